"""Read what is near a robot from `nearby` and from `scan`."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseArray
from sensor_msgs.msg import LaserScan

from ...core.linalg import Vector, length, minus, plus, turned, vector
from ...motion.body import Pose, Surroundings
from ...scenario.parameters import AgentSetup
from ..common.messages import NEWEST
from ..common.node import BaseNode
from .pose_input import PoseInput

_BODY_FRAMES = ("base_link", "base_footprint")
_SECTORS = 72  # of a scan, each of which gives its nearest hit


class SensingInput:
    """Holds the latest obstacles, in the world's frame."""

    def __init__(self, node: BaseNode, setup: AgentSetup, poses: PoseInput) -> None:
        self._node, self._robot, self._radius, self._poses = node, setup.robot, setup.nearby_radius, poses
        self._reach = setup.robot.body.sensing_range(0.0, 1.0 / setup.team.rate)
        self._bodies: Surroundings | None = None
        self._hits: Surroundings | None = None
        node.create_subscription(PoseArray, "nearby", self._receive_nearby, NEWEST)
        node.create_subscription(LaserScan, "scan", self._receive_scan, NEWEST)

    def surroundings(self, pose: Pose | None) -> Surroundings | None:
        """Once a source has been heard it counts, so either one falling silent makes the whole stale."""
        bodies, hits = self._bodies, self._hits
        if not (bodies and hits and pose):
            return bodies or hits
        points = list(bodies.points)
        for hit in hits.points:  # as a body that stands just behind the hit, unless it is on a known one
            if all(math.dist(hit, body) > self._radius for body in bodies.points):
                away = minus(hit, pose.position)
                points.append(plus(hit, away, self._radius / max(length(away), 1e-9)))
        return Surroundings(points, self._radius, min(bodies.at, hits.at))

    def _receive_nearby(self, message: Any) -> None:
        points = [vector((p.position.x, p.position.y, p.position.z)[: self._robot.dimension]) for p in message.poses]
        if message.header.frame_id.endswith(_BODY_FRAMES):
            if self._poses.pose is None:
                return
            points = [_in_world(self._poses.pose, point) for point in points]
        self._bodies = Surroundings(points, self._radius, self._node.now())

    def _receive_scan(self, message: Any) -> None:
        pose, ranges = self._poses.pose, np.array(message.ranges, float)
        if pose is None or np.isnan(ranges).all() or not math.isfinite(message.angle_min + message.angle_increment):
            return  # a blind scan is no news, and sensing goes stale
        ranges[ranges == -np.inf] = max(message.range_min, 1e-3)  # too near to measure
        # Lasers give 0, NaN or a value out of their range where nothing came back.
        beams = np.flatnonzero((ranges >= max(message.range_min, 1e-3)) & (ranges <= self._reach))
        beams = beams[ranges[beams] <= (message.range_max or math.inf)]
        beams = beams[np.argsort(ranges[beams])]
        x, y, yaw = self._robot.wiring.scan_pose
        angles = yaw + message.angle_min + message.angle_increment * beams
        nearest = np.unique(angles % math.tau * _SECTORS // math.tau, return_index=True)[1]
        hits = zip(ranges[beams[nearest]].tolist(), angles[nearest].tolist())
        points = [_in_world(pose, (x + r * math.cos(angle), y + r * math.sin(angle), 0.0)) for r, angle in hits]
        self._hits = Surroundings(points, 0.0, self._node.now())


def _in_world(pose: Pose, point: Vector) -> Vector:
    return plus(pose.position, turned(point, pose.heading))

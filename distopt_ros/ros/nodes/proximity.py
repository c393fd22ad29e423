"""Stand in for a sensor and a radio: from everyone's pose, tell each robot which bodies and which robots are near."""

from __future__ import annotations

import math

from geometry_msgs.msg import Pose, PoseArray
from std_msgs.msg import Float64MultiArray, String

from ...core.linalg import Vector
from ...scenario.graph import range_graph, within_range
from ...scenario.parameters import read_bodies
from ...scenario.robot import Robot
from ...senses.origin import Origin, SensorConfig
from ..agent.pose_input import PoseInput
from ..common.messages import NEWEST, OFFERED, Report, put, put_stamp
from ..common.node import BaseNode

_FRESH = 0.5  # seconds for which a pose or a report counts
_RESET = 0.25  # metres between odometry and its agent's report, beyond which the odometry has lost its origin


class _Whereabouts:
    """Where one robot is. Only its agent knows where odometry was first read, or that it has been reset since.

    A pose from TF is taken from the agent's report too, which spares this node every robot's transforms.
    """

    def __init__(self, node: BaseNode, robot: Robot) -> None:
        self.poses = None if robot.wiring.pose_frame else PoseInput(node, robot)
        self.world_frame = robot.wiring.world_frame
        self._node, self._only_reported = node, robot.wiring.pose_origin == "first"
        self._origin = Origin(SensorConfig(robot.start, robot.heading, robot.wiring.pose_origin))
        self._reported, self._reported_at = robot.start if robot.has_start else None, -math.inf
        self._reports = None
        if self._origin.is_odometry or not self.poses:
            self._reports = node.create_polled_subscription(Float64MultiArray, f"{robot.name}/report", NEWEST)

    def is_fresh(self) -> bool:
        pose_at = self.poses.pose.at if self.poses and self.poses.pose else -math.inf
        return self._node.now() - (pose_at if self.poses else self._reported_at) < _FRESH

    def position(self) -> Vector | None:
        if self.poses:
            self.poses.take()
        data = self._node.poll(self._reports, raw=True) if self._reports else None
        if data and (report := Report.read(data)) and math.isfinite(sum(report.position)):
            self._reported, self._reported_at = report.position, self._node.now()
        if self._only_reported or not self.poses:
            return self._reported
        reading = self.poses.pose
        if reading is None or not math.isfinite(reading.heading):
            return None
        position = self._origin.in_world(reading).position
        reported = self._reported if abs(self._node.now() - self._reported_at) < _FRESH else None
        return reported if reported and math.dist(position, reported) > _RESET else position


class ProximityNode(BaseNode):
    """Publishes `nearby` for each body and, with a range graph, `in_range` for each robot."""

    def __init__(self, namespace: str = "") -> None:
        super().__init__("proximity", namespace)
        required = ("robots", "rate", "sensing_range")
        fields = self.settings().fields((*required, "range", "nearby"), required)
        robots = read_bodies(fields["robots"])
        self._sensing_range = fields["sensing_range"].number(1e-3)
        self._inputs = {robot.name: _Whereabouts(self, robot) for robot in robots}
        self._positions = {r.name: r.start for r in robots if r.has_start}  # a body that is not heard is still there
        sensed = "nearby" not in fields or fields["nearby"].flag()
        self._bodies = {robot.name: Pose() for robot in robots if robot.body.radius and sensed}
        self._nearby = {name: self.create_publisher(PoseArray, f"{name}/nearby", OFFERED) for name in self._bodies}
        self.every(1.0 / fields["rate"].number(1.0), self._publish_nearby)
        self.every(0.25, self._poll_graph, real_time=True)
        if "range" in fields:
            self._range = fields["range"].number(1e-3)
            self._in_range = {name: self.create_publisher(String, f"{name}/in_range", OFFERED) for name in self._inputs}
            self.every(0.2, self._publish_in_range)

    def _poll_graph(self) -> None:
        for whereabouts in self._inputs.values():
            if whereabouts.poses:
                whereabouts.poses.poll_graph()

    def _publish_nearby(self) -> None:
        for name, whereabouts in self._inputs.items():
            if position := whereabouts.position():
                self._positions[name] = position
        known = {name: self._positions[name] for name in self._bodies if name in self._positions}
        for name, position in known.items():
            put(self._bodies[name].position, position)
        message = PoseArray()
        put_stamp(message.header, self.ros_time())
        for name, others in within_range(known, self._sensing_range).items():
            if self._inputs[name].is_fresh():  # what is near a robot is unknown while its own place is
                message.header.frame_id = self._inputs[name].world_frame
                message.poses = [self._bodies[other] for other in others]
                self._nearby[name].publish(message)

    def _publish_in_range(self) -> None:
        for name, others in range_graph(self._positions, self._range).items():
            self._in_range[name].publish(String(data=" ".join(others)))

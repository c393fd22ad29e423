"""Read what is around the robot: `nearby`, the laser and the map."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseArray
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import LaserScan

from ...core.body import Discs, Pose
from ...core.errors import InputError
from ...core.fault import Fault, Kind
from ...core.geometry import heading_of
from ...core.linalg import plus, turned, vector
from ...problem.maps.grid import MOST_CELLS, Grid, Origin
from ...scenario.map_file import grid_of_occupancy
from ...scenario.parameters import AgentSetup
from ...scenario.robot import Robot
from ...senses.lateness import always_late
from ...senses.scan import Scan
from ..common.graph import is_latched
from ..common.messages import LATCHED, NEWEST
from ..common.node import BaseNode, PolledSubscription
from .pose_input import PoseInput, Stamps
from .tf_input import InWorld, TfInput

_BODY_FRAMES = ("base_link", "base_footprint")
_PARTS = QoSProfile(depth=32, reliability=ReliabilityPolicy.BEST_EFFORT)  # of sweeps, that may come within one tick


class SensingInput:
    """Holds the latest of each, dated on the node's clock."""

    def __init__(
        self, node: BaseNode, setup: AgentSetup, poses: PoseInput | TfInput, where: Callable[[float], Pose | None]
    ) -> None:
        """`where` gives the robot's pose in the world at a time."""
        self.fault: Fault | None = None
        self._mount_of = poses.mount_of if isinstance(poses, TfInput) else None  # a frame's place on the body
        self.nearby: Discs | None = None
        self.scans: tuple[Scan, ...] = ()
        self.scan_topic = node.topic_of(setup.robot.name, setup.robot.wiring.scan_topic or "scan")
        self._node, self._setup, self._poses, self._where = node, setup, poses, where
        self._stamps = Stamps(node)
        self._inlets = (
            PolledSubscription(node, PoseArray, "nearby", NEWEST, self._receive_nearby),
            PolledSubscription(node, LaserScan, self.scan_topic, _PARTS, self._receive_scan),
        )

    def take(self) -> None:
        """Bring `nearby` and `scans` up to date."""
        for inlet in self._inlets:
            inlet.take()

    def unheard_laser(self) -> str:
        """Words for a robot that has a laser, by its `base` or its `scan_pose`, and drives without it."""
        robot = self._setup.robot
        if self.scans or self._setup.simulator or "scan_pose" not in robot.settings:
            return ""
        home = f"{self._node.home(robot.name)}/"
        lasers = [
            topic
            for topic, types in self._node.get_topic_names_and_types()
            if "sensor_msgs/msg/LaserScan" in types and topic != self.scan_topic and topic.startswith((home, "/scan"))
        ]
        remedy = f"there is one on {lasers[0]}, so set 'scan_topic'" if lasers else "set 'scan_topic' to wait for it"
        return f"no laser is heard on {self.scan_topic}, so the robot avoids its teammates and nothing else; {remedy}"

    def _receive_nearby(self, message: Any, at: float) -> None:
        dimension = self._setup.robot.dimension
        points = [vector((p.position.x, p.position.y, p.position.z)[:dimension]) for p in message.poses]
        if message.header.frame_id.endswith(_BODY_FRAMES):
            pose = self._where(at)
            if pose is None:
                return
            points = [plus(pose.position, turned(point, pose.heading)) for point in points]
        self.nearby = Discs(points, self._setup.nearby_radius, at)

    def _receive_scan(self, message: Any, at: float) -> None:
        scan, frame = Scan.of(message), message.header.frame_id
        ended_at = at - (self._lateness(scan.ended_at, at) if scan.at else 0.0)
        mount = self._mount_of(frame) if self._mount_of else None
        self.scans = (*self.scans[1 - _PARTS.depth :], scan.ending_at(ended_at)._replace(mount=mount))
        self.fault = None
        if self._mount_of and not mount and "scan_pose" not in self._setup.robot.settings:
            cause = f"TF does not say where the laser's frame '{frame}' is"
            self.fault = Fault(Kind.LASER_MOUNT, cause, "publish that, or set 'scan_pose'")

    def _lateness(self, stamp: float, at: float) -> float:
        stamps = self._stamps
        return max(stamps.lateness(stamp, at), always_late(stamps.skew, stamps.stepped, self._poses.stamps.skew))


class MapInput:
    """Calls `take` with each map that differs from the last, in the world's frame."""

    def __init__(self, node: BaseNode, robot: Robot, take: Callable[[Grid], None], in_world: InWorld | None) -> None:
        self.topic = node.topic_of(robot.name, robot.wiring.map_topic)
        self.fault: Fault | None = None  # why the last map could not be used
        self._node, self._robot, self._take, self._in_world = node, robot, take, in_world
        self._checksum: tuple[object, ...] = ()
        self._elsewhere: Any = None  # the last message, if TF must say where it lies
        self._unlatched = self._has_warned = False
        node.create_subscription(OccupancyGrid, self.topic, self._receive, LATCHED)

    def poll_graph(self) -> None:
        """map_server latches its map. Subscribe in another way only for a publisher that does not."""
        if not (self._unlatched or all(map(is_latched, self._node.graph.publishers(self.topic)))):
            self._unlatched = True
            self._node.create_subscription(OccupancyGrid, self.topic, self._receive, NEWEST)
        if self._elsewhere:
            self._receive(self._elsewhere)

    def _receive(self, message: Any) -> None:
        info, cells = message.info, np.frombuffer(message.data, np.int8)
        try:
            origin = self._origin(message)
            checksum = zlib.crc32(cells.data), info.width, info.height, info.resolution, origin
            if checksum == self._checksum:
                return
            if not 0 < len(cells) == info.width * info.height <= MOST_CELLS:
                raise InputError(
                    f"it has {len(cells)} cells for {info.width} by {info.height}; the limit is {MOST_CELLS:,}"
                )
            if not (1e-4 <= info.resolution <= 10.0 and math.isfinite(sum(origin))):
                raise InputError("its resolution or its origin cannot be right")
            occupancy = cells.reshape(info.height, info.width)
            self._take(grid_of_occupancy(occupancy, info.resolution, origin, self._robot.wiring.occupied_from))
            self._checksum, self.fault = checksum, None
        except InputError as error:
            self._checksum, self.fault = (), Fault(Kind.NO_MAP, f"the map on {self.topic} cannot be used: {error}")

    def _origin(self, message: Any) -> Origin:
        place, yaw = message.info.origin.position, heading_of(message.info.origin.orientation)
        x, y, yaw = place.x, place.y, yaw if math.isfinite(yaw) else 0.0
        frame, world = message.header.frame_id.removeprefix("/"), self._robot.wiring.world_frame
        self._elsewhere, differs = None, f"is in the frame '{frame}', not in the 'world_frame', '{world}'"
        if frame in ("", world):
            return x, y, yaw
        if self._in_world:
            self._elsewhere = message
            ends = [self._in_world((x + k * math.cos(yaw), y + k * math.sin(yaw), 0.0), frame) for k in (0.0, 1.0)]
            if not (ends[0] and ends[1]):
                raise InputError(f"it {differs}, and TF has no recent transform between them")
            (x, y, _), (u, v, _) = ends[0], ends[1]
            # Rounded, so that one that stays put is the same.
            return round(x, 3), round(y, 3), round(math.atan2(v - y, u - x), 4)
        if "world_frame" in self._robot.settings:
            raise InputError(f"it {differs}; correct that key, or take the pose from TF with 'pose_frame'")
        if not self._has_warned:  # the default is only a name, so the poses may well be in the map's frame
            self._has_warned = True
            words = f"the map on {self.topic} {differs}; the two are taken to be one. If they are, set that key"
            self._node.get_logger().warning(words)
        return x, y, yaw

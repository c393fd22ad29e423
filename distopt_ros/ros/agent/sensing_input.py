"""Read `nearby` and the laser."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseArray
from sensor_msgs.msg import LaserScan

from ...core.body import Discs, Pose
from ...core.fault import Fault, Kind
from ...core.linalg import plus, turned, vector
from ...scenario.parameters import AgentSetup
from ...senses.lateness import always_late
from ...senses.scan import Mount, Scan
from ..common.messages import NEWEST
from ..common.node import BaseNode, PolledSubscription
from .pose_input import PoseInput
from .stamps import Stamps
from .tf_input import TfInput

_BODY_FRAMES = ("base_link", "base_footprint")


class SensingInput:
    """Holds the latest of each, dated on the node's clock."""

    def __init__(
        self,
        node: BaseNode,
        setup: AgentSetup,
        poses: PoseInput | TfInput,
        where: Callable[[float], Pose | None],
        mount_of: Callable[[str], Mount | None] | None,
    ) -> None:
        """`where` gives the robot's pose in the world at a time, and `mount_of` a frame's place on the body, by TF."""
        self.problem: Fault | None = None
        self._mount_of = mount_of
        self.nearby: Discs | None = None
        self.scan: Scan | None = None
        self.scan_topic = node.topic_of(setup.robot.name, setup.robot.wiring.scan_topic or "scan")
        self._node, self._setup, self._poses, self._where = node, setup, poses, where
        self._stamps = Stamps(node)
        self._inlets = (
            PolledSubscription(node, PoseArray, "nearby", NEWEST, self._receive_nearby),
            PolledSubscription(node, LaserScan, self.scan_topic, NEWEST, self._receive_scan),
        )

    def take(self) -> None:
        """Bring `nearby` and `scan` up to date."""
        for inlet in self._inlets:
            inlet.take()

    def unheard_laser(self) -> str:
        """Words for a robot that has a laser, by its `base` or its `scan_pose`, and drives without it."""
        robot = self._setup.robot
        if self.scan or self._setup.simulator or "scan_pose" not in robot.settings:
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
        self.scan, self.problem = scan.ending_at(ended_at)._replace(mount=mount), None
        if self._mount_of and not mount and "scan_pose" not in self._setup.robot.settings:
            cause = f"TF does not say where the laser's frame '{frame}' is"
            self.problem = Fault(Kind.LASER_MOUNT, cause, "publish that, or set 'scan_pose'")

    def _lateness(self, stamp: float, at: float) -> float:
        stamps = self._stamps
        return max(stamps.lateness(stamp, at), always_late(stamps.skew, stamps.stepped, self._poses.skew))

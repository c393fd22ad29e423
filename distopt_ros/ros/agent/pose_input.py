"""Read a robot's pose, in whichever type its topic has."""

from __future__ import annotations

import math
from typing import Any

from rclpy.qos import DurabilityPolicy

from ...core.linalg import vector
from ...motion.body import Pose
from ...scenario.robot import Robot
from ..common.endpoints import nodes_of
from ..common.messages import LATCHED, NEWEST, heading_of, message_class, stamp_of, tilt_of
from ..common.node import BaseNode
from .stamps import SKEWED, Stamps

_TYPES = {
    "nav_msgs/msg/Odometry": "Odometry",
    "geometry_msgs/msg/PoseStamped": "PoseStamped",
    "geometry_msgs/msg/PoseWithCovarianceStamped": "PoseWithCovarianceStamped",
    "turtlesim/msg/Pose": "Pose",
    "turtlesim_msgs/msg/Pose": "Pose",  # from Kilted on
}
_LINGERS = 25.0  # seconds for which the ROS graph may show a publisher that was killed


class PoseInput:
    """Holds the latest pose, in its sensor's own frame and dated on the node's clock."""

    def __init__(self, node: BaseNode, robot: Robot) -> None:
        self.topic = node.topic_of(robot.name, robot.wiring.pose_topic)
        self.pose: Pose | None = None
        self.problem = f"nothing publishes on {self.topic}"  # why no pose can come, if none can
        self._node, self._robot = node, robot
        self._stamps = Stamps(node)
        self._type, self._latched = "", False  # of the subscription
        self._subscription: Any = None
        self._backlog = False  # the next message is one that was latched, of any age
        self._heard_at = self._interrupted_at = -math.inf
        self._publishers: list[Any] = []
        self._appeared: dict[str, float] = {}  # when each type was first seen on the graph
        named = [full for full, short in _TYPES.items() if short == robot.wiring.pose_type]
        if len(named) == 1:
            self._subscribe(named[0], False)

    @property
    def skew(self) -> float:
        """Seconds by which the node's ROS clock is ahead of the pose's stamps."""
        return self._stamps.skew

    @property
    def base_skew(self) -> float:
        """The same, if it is large and the pose is odometry, which is stamped by the base that takes the commands."""
        return self.skew if self._type.endswith("Odometry") and abs(self.skew) > SKEWED else 0.0

    def survey(self) -> None:
        """Look at the ROS graph for what is published, and subscribe to that unless poses are coming."""
        now, wanted = self._node.now(), self._robot.wiring.pose_type
        publishers = self._publishers = self._node.get_publishers_info_by_topic(self.topic)
        self._appeared = {info.topic_type: self._appeared.get(info.topic_type, now) for info in publishers}
        self.problem = ""
        if self.pose and now - self.pose.at < self._robot.wiring.sensor_timeout:
            return
        usable = [name for name in self._appeared if name in _TYPES and wanted in ("auto", _TYPES[name])]
        if not publishers:
            self.problem = f"nothing publishes on {self.topic}; check 'pose_topic', the namespace and ROS_DOMAIN_ID"
        elif not usable:
            known = ", ".join(dict.fromkeys(_TYPES.values())) if wanted == "auto" else f"{wanted} ('pose_type')"
            self.problem = (
                f"{self.topic} carries {min(self._appeared)}, not {known}; correct 'pose_topic' or 'pose_type'"
            )
        else:
            newest = max(sorted(usable), key=self._appeared.__getitem__)  # an older one may be a dead driver's
            latched = all(info.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for info in publishers)
            if (newest, latched) != (self._type, self._latched):
                self._subscribe(newest, latched)
            if latched and self.pose:
                self.problem = (
                    f"{self.topic} is latched, and silent while the robot stands, as AMCL's pose is; "
                    "take the pose from a source that keeps publishing"
                )

    def warnings(self) -> list[str]:
        found = []
        if len(self._publishers) > 1 and self._node.now() - self._interrupted_at > _LINGERS:
            found.append(
                f"{self.topic} has {len(self._publishers)} publishers ({nodes_of(self._publishers)}); keep one"
            )
        return found + self._stamps.warnings(self.topic)

    def _subscribe(self, full_name: str, latched: bool) -> None:
        kind, package = message_class(full_name), full_name.partition("/")[0]
        if kind is None:
            self.problem = f"{self.topic} carries {full_name}, but the package {package} is not installed here"
            return
        if self._subscription:  # it lingers until the executor has let go of it, so the next survey makes the new one
            self._node.destroy_subscription(self._subscription)
            self._subscription, self._type = None, ""
            self.problem = f"{self.topic} has changed; subscribing anew"
            return
        qos = LATCHED if latched else NEWEST
        self._subscription = self._node.attempt(self._node.create_subscription, kind, self.topic, self._receive, qos)
        if self._subscription:
            self._type, self._latched, self._backlog = full_name, latched, latched

    def _receive(self, message: Any) -> None:
        at, timeout, tilt = self._node.now(), self._robot.wiring.sensor_timeout, 0.0
        if self.pose and at - self._heard_at > timeout:
            self._interrupted_at = at
        self._heard_at = at
        if hasattr(message, "theta"):
            values, heading = (message.x, message.y, 0.0), message.theta
        else:
            pose = getattr(message.pose, "pose", message.pose)
            values = pose.position.x, pose.position.y, pose.position.z
            heading, tilt = heading_of(pose.orientation), tilt_of(pose.orientation)
            if not self._backlog and (stamp := stamp_of(message.header)):
                at -= self._stamps.lateness(stamp, at)
        if self._backlog:
            self._backlog, at = False, at - 2.0 * timeout
        if math.isfinite(sum(values) + heading):
            self.pose = Pose(vector(values[: self._robot.dimension]), heading, at, tilt)
        else:
            self.pose = Pose((math.nan,) * 3, math.nan, at)

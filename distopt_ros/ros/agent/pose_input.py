"""Read a robot's pose, in whichever type and frame its topic has."""

from __future__ import annotations

import importlib
import math
from typing import Any

from ...core.linalg import plus, turned, vector
from ...motion.body import Pose
from ...scenario.robot import Robot
from ..common.messages import NEWEST, heading_of
from ..common.node import BaseNode

_TYPES = {
    "nav_msgs/msg/Odometry": "Odometry",
    "geometry_msgs/msg/PoseStamped": "PoseStamped",
    "geometry_msgs/msg/PoseWithCovarianceStamped": "PoseWithCovarianceStamped",
    "turtlesim/msg/Pose": "Pose",
    "turtlesim_msgs/msg/Pose": "Pose",  # from Kilted on
}
SKEWED = 0.25  # seconds between two clocks that are worth a warning; bases drop commands at 0.5
_DRIFT = 0.02  # the most that one clock is taken to run slower than another


class PoseInput:
    """Holds the latest pose, in the world's frame and dated on the node's clock."""

    def __init__(self, node: BaseNode, robot: Robot) -> None:
        topic = robot.wiring.pose_topic
        self.topic = topic if topic.startswith("/") else f"{node.home(robot.name)}/{topic}"
        self.pose: Pose | None = None
        self.problem = f"nothing publishes on {self.topic}"  # why no pose can come, if none can
        self.skew = 0.0  # seconds by which the node's ROS clock is ahead of the pose's stamps
        self.from_base = False  # odometry: its stamps are in the clock of the base that takes the commands
        self._node, self._robot = node, robot
        self._type = ""
        self._subscription: Any = None
        self._stamp = self._quickest = self._heard_at = 0.0
        named = [full for full, short in _TYPES.items() if short == robot.wiring.pose_type]
        if len(named) == 1:
            self._subscribe(named[0])

    def survey(self) -> None:
        """Look at the ROS graph for the type that is published, unless poses are coming."""
        if self.pose and self._node.now() - self.pose.at < self._robot.wiring.sensor_timeout:
            self.problem = ""
            return
        wanted = self._robot.wiring.pose_type
        offered = sorted({info.topic_type for info in self._node.get_publishers_info_by_topic(self.topic)})
        usable = [name for name in offered if name in _TYPES and wanted in ("auto", _TYPES[name])]
        if not offered:
            self.problem = f"nothing publishes on {self.topic}; check 'pose_topic', the namespace and ROS_DOMAIN_ID"
        elif not usable:
            known = ", ".join(dict.fromkeys(_TYPES.values())) if wanted == "auto" else f"{wanted} ('pose_type')"
            self.problem = f"{self.topic} carries {offered[0]}, not {known}; correct 'pose_topic' or 'pose_type'"
        else:
            self.problem = ""
            if self._type not in usable:
                self._subscribe(usable[0])

    def _subscribe(self, full_name: str) -> None:
        package, _, name = full_name.split("/")
        try:
            kind = getattr(importlib.import_module(f"{package}.msg"), name)
        except ImportError:
            self.problem = f"{self.topic} carries {full_name}, but the package {package} is not installed here"
            return
        if self._subscription:
            self._node.destroy_subscription(self._subscription)
        self._type, self.from_base = full_name, name == "Odometry"
        self._subscription = self._node.create_subscription(kind, self.topic, self._receive, NEWEST)

    def _receive(self, message: Any) -> None:
        robot, at = self._robot, self._node.now()
        if hasattr(message, "theta"):
            values, heading = (message.x, message.y, 0.0), message.theta
        else:
            pose = getattr(message.pose, "pose", message.pose)
            values, heading = (pose.position.x, pose.position.y, pose.position.z), heading_of(pose.orientation)
            stamp = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
            at -= self._age(stamp, at) if stamp else 0.0
        if not math.isfinite(sum(values) + heading):
            self.pose = Pose((math.nan,) * 3, math.nan, at)
            return
        if robot.wiring.pose_origin == "start":
            values, heading = plus(robot.start, turned(values, robot.heading)), heading + robot.heading
        self.pose = Pose(vector(values[: robot.dimension]), heading, at)

    def _age(self, stamp: float, now: float) -> float:
        """How much later than the quickest so far this pose has come. That needs no agreement between the clocks."""
        transit = now - stamp
        afresh = not self._stamp or stamp < self._stamp - 1.0  # the sender's clock has only now begun
        if afresh or (self._node.sim_time and abs(transit) < SKEWED):  # or ours has caught up with /clock
            self._quickest = transit
        self._quickest = min(transit, self._quickest + _DRIFT * (now - self._heard_at))
        self._stamp, self._heard_at = stamp, now
        self.skew = self._node.get_clock().now().nanoseconds / 1e9 - stamp
        return transit - self._quickest

    def clock_warning(self) -> str:
        if abs(self.skew) < SKEWED:
            return ""
        return (
            f"the stamps on {self.topic} are {abs(self.skew):.3g} s {'behind' if self.skew > 0 else 'ahead of'} this "
            f"node's clock (use_sim_time is {str(self._node.sim_time).lower()} here); give every node the same "
            "use_sim_time, and synchronise the machines' clocks"
        )

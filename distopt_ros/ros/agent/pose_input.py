"""Read a robot's pose, in whichever type its topic has, and date it on the node's clock."""

from __future__ import annotations

import functools
import math
from typing import Any

from ...core.body import Pose
from ...core.fault import Fault, Kind
from ...core.geometry import checked_heading_of, tilt_of
from ...core.linalg import Vector, vector
from ...scenario.robot import Robot
from ...senses.lateness import SKEWED, Lateness
from ..common.graph import is_latched, nodes_of
from ..common.messages import LATCHED, NEWEST, message_class
from ..common.node import BaseNode, PolledSubscription
from ..common.packing import pose_in

_TYPES = {
    "nav_msgs/msg/Odometry": "Odometry",
    "geometry_msgs/msg/PoseStamped": "PoseStamped",
    "geometry_msgs/msg/PoseWithCovarianceStamped": "PoseWithCovarianceStamped",
    "turtlesim/msg/Pose": "Pose",
    "turtlesim_msgs/msg/Pose": "Pose",  # from Kilted on
}
_ROUNDING = 1e-6  # seconds between a stamp and the same time on the clock
_LINGERS = 25.0  # seconds for which the ROS graph may show a publisher that was killed


class Stamps:
    """Tells how late each message is, and how far the sender's clock is from ours."""

    def __init__(self, node: BaseNode) -> None:
        self.skew = 0.0  # seconds by which the node's ROS clock was ahead of the last stamp, as that message came
        self.stepped = 0.0  # of those, the seconds that are known to come from setting either clock
        self._node, self._lateness = node, Lateness()
        self._first_offset = self._offset()

    def start_afresh(self) -> None:
        self._lateness.start_afresh()

    def lateness(self, stamp: float, at: float) -> float:
        """How much later than the quickest so far this message came, `at` that time of the node's clock."""
        if self._node.sim_time and abs(at - stamp) < SKEWED:  # ours has caught up with /clock
            self.start_afresh()
        late, offset = self._lateness.of(stamp, at), self._offset()
        self.skew, self.stepped = at + offset - stamp, self._lateness.set_back + offset - self._first_offset
        return late

    def warnings(self, topic: str) -> list[str]:
        if abs(self.skew) < SKEWED:
            return []
        return [
            f"the stamps on {topic} are {abs(self.skew):.3g} s {'behind' if self.skew > 0 else 'ahead of'} "
            f"this node's clock (use_sim_time is {str(self._node.sim_time).lower()} here); give every node the "
            "same use_sim_time, and synchronise the machines' clocks"
        ]

    def _offset(self) -> float:
        """Of the node's ROS clock from its steady one."""
        return self._node.ros_time() / 1e9 - self._node.now()


class PoseInput:
    """Holds the latest pose, in its sensor's own frame and dated on the node's clock."""

    def __init__(self, node: BaseNode, robot: Robot) -> None:
        self.topic = node.topic_of(robot.name, robot.wiring.pose_topic)
        self.pose: Pose | None = None
        self._early: Pose | None = None  # one that has overtaken /clock, and waits for it
        self.fault: Fault | None = self._unpublished()  # why no pose can come, if none can
        self._node, self._robot = node, robot
        self.stamps = Stamps(node)
        self._type, self._latched = "", False  # of the subscription
        self._inlet: PolledSubscription | None = None
        self._backlog = False  # the next message is one that was latched, of any age
        self._heard_at = self._interrupted_at = -math.inf
        self._publishers: list[Any] = []
        self._appeared: dict[str, float] = {}  # when each type was first seen on the graph
        named = [full for full, short in _TYPES.items() if short == robot.wiring.pose_type]
        if len(named) == 1:
            self._subscribe(named[0], False)

    @property
    def base_skew(self) -> float:
        """The stamps' skew, if it is large and the pose is odometry, stamped by the base that takes the commands."""
        return self.stamps.skew if self._type.endswith("Odometry") and abs(self.stamps.skew) > SKEWED else 0.0

    def take(self) -> None:
        """Bring `pose` up to date."""
        if self._inlet:
            self._inlet.take()
        if self._early and self._early.at <= self._node.now():
            self.pose, self._early = self._early, None

    def poll_graph(self) -> None:
        """Look at the ROS graph for what is published, and subscribe to that unless poses are coming."""
        self.take()
        now, wanted, graph = self._node.now(), self._robot.wiring.pose_type, self._node.graph
        coming = self.pose and now - self.pose.at < self._robot.wiring.sensor_timeout
        publishers = self._publishers = graph.publishers(self.topic, graph.routine if coming else 0.0)
        self._appeared = {info.topic_type: self._appeared.get(info.topic_type, now) for info in publishers}
        self.fault = None
        if coming:
            return
        usable = [name for name in self._appeared if name in _TYPES and wanted in ("auto", _TYPES[name])]
        if not publishers:
            self.fault = self._unpublished()
        elif not usable:
            known = ", ".join(dict.fromkeys(_TYPES.values())) if wanted == "auto" else f"{wanted} ('pose_type')"
            cause = f"{self.topic} carries {min(self._appeared)}, not {known}"
            self.fault = Fault(Kind.NO_POSE, cause, "correct 'pose_topic' or 'pose_type'")
        else:
            newest = max(sorted(usable), key=self._appeared.__getitem__)  # an older one may be a dead driver's
            latched = all(map(is_latched, publishers))
            if (newest, latched) != (self._type, self._latched):
                self._subscribe(newest, latched)
            if latched and self.pose:
                cause = f"{self.topic} is latched, and silent while the robot stands, as AMCL's pose is"
                self.fault = Fault(Kind.POSE_STALE, cause, "take the pose from a source that keeps publishing")

    def warnings(self) -> list[str]:
        found, count = [], len(self._publishers)
        if count > 1 and self._node.now() - self._interrupted_at > _LINGERS:
            found.append(f"{self.topic} has {count} publishers ({nodes_of(self._publishers)}); keep one")
        return found + self.stamps.warnings(self.topic)

    def _unpublished(self) -> Fault:
        remedy = "check 'pose_topic', the namespace and ROS_DOMAIN_ID"
        return Fault(Kind.NO_POSE, f"nothing publishes on {self.topic}", remedy)

    def _subscribe(self, full_name: str, latched: bool) -> None:
        kind, package = message_class(full_name), full_name.partition("/")[0]
        if kind is None:
            cause = f"{self.topic} carries {full_name}, but the package {package} is not installed here"
            self.fault = Fault(Kind.NO_POSE, cause, "install it")
            return
        if self._inlet:  # it lingers until the executor has let go of it, so the next poll makes the new one
            self._inlet.close()
            self._inlet, self._type = None, ""
            self.fault = Fault(Kind.NO_POSE, f"{self.topic} has changed", "subscribing anew")
            return
        qos, stamped = LATCHED if latched else NEWEST, _TYPES[full_name] != "Pose"
        receive = functools.partial(self._receive_stamped, kind) if stamped else self._receive_turtles
        self._inlet = self._node.attempt(PolledSubscription, self._node, kind, self.topic, qos, receive, raw=stamped)
        if self._inlet:
            self._type, self._latched, self._backlog = full_name, latched, latched

    def _receive_turtles(self, message: Any, at: float) -> None:
        self._receive((message.x, message.y, 0.0), message.theta, 0.0, 0.0, at)

    def _receive_stamped(self, kind: Any, data: bytes, at: float) -> None:
        if found := pose_in(data, kind):
            stamp, position, orientation = found
            self._receive(position, checked_heading_of(orientation), tilt_of(orientation), stamp, at)

    def _receive(self, position: Vector, heading: float, tilt: float, stamp: float, at: float) -> None:
        timeout = self._robot.wiring.sensor_timeout
        if self.pose and at - self._heard_at > timeout:
            self._interrupted_at = at
        self._heard_at = at
        if self._backlog:
            self._backlog, at = False, at - 2.0 * timeout
        elif stamp:
            late = self.stamps.lateness(stamp, at)
            # In a simulation all share one clock, whose steps may be too coarse to date a pose by its arrival.
            at = stamp if self._node.sim_time and abs(at - stamp) < SKEWED else at - late
        if not self._heard_at:  # /clock has yet to come
            return
        pose = Pose((math.nan,) * 3, math.nan, at)
        if math.isfinite(sum(position)):
            pose = Pose(vector(position[: self._robot.dimension]), heading, at, tilt)
        if at > self._heard_at + _ROUNDING:
            self.pose = self._early if self._early and self._early.at <= self._heard_at else self.pose
            self._early = pose._replace(at=at - _ROUNDING)
        else:
            self.pose, self._early = pose._replace(at=min(at, self._heard_at)), None

"""Follow the topics that a robot's `follow` names."""

from __future__ import annotations

import math
import re
import time
from collections.abc import Callable
from typing import Any

from ...core.fault import Fault, Kind
from ...core.linalg import Vector, vector
from ...scenario.entry import LARGEST_NUMBER
from ...scenario.robot import Robot
from ...scenario.robot_keys import Value, is_point
from ..common.graph import is_latched, is_reliable
from ..common.messages import LATCHED, NEWEST, OFFERED, message_class
from ..common.node import BaseNode

_NUMBERS = re.compile(r"std_msgs/msg/(Float|U?Int)[0-9]+|sensor_msgs/msg/BatteryState")
_POINTS = re.compile(
    r"geometry_msgs/msg/(Point|Point32|Pose2D|Pose|PoseWithCovariance)(Stamped)?|nav_msgs/msg/Odometry"
    r"|turtlesim(_msgs)?/msg/Pose"
)
# Without a `value_timeout`, a topic that has sent so many messages is stale after so many of its usual intervals, and
# so many seconds at least. Less takes a lost message for that, or a few clicks for a stream; more is slow to say so.
_A_STREAM, _INTERVALS, _LEAST_SILENCE = 5, 5.0, 2.0
_UNSEEN = 1.0  # seconds without a publisher in sight, until it subscribes all the same. Less often guesses in vain
_LIKELY_NUMBER, _LIKELY_POINT = "sensor_msgs/msg/BatteryState", "geometry_msgs/msg/PointStamped"

InWorld = Callable[[Vector, str], Vector | None]


class FollowedValue:
    """One value's topic. A message that cannot be used leaves the last value as it was, and says why."""

    def __init__(self, node: BaseNode, robot: Robot, name: str, in_world: InWorld | None) -> None:
        """`in_world` takes a point out of another frame."""
        self.name, self.topic = name, node.topic_of(robot.name, robot.follow[name])
        self._news: Value | None = None
        self._node, self._robot, self._in_world = node, robot, in_world
        self._is_point = is_point(robot.values[name])
        self._subscription: Any = None
        self._subscribed: tuple[str, Any] | None = None  # the type, and the quality of service
        self._fault, self._began_at = "", time.monotonic()
        self._count, self._interval = 0, 0.0
        self._heard_at = self._accepted_at = -math.inf

    @property
    def warning(self) -> str:
        silence = self._node.now() - self._heard_at
        usual = max(_LEAST_SILENCE, _INTERVALS * self._interval) if self._count >= _A_STREAM else math.inf
        timeout = self._robot.wiring.value_timeout
        if self._count and silence > (timeout if timeout < math.inf else usual):
            return f"the value '{self.name}' is stale: {self.topic} has fallen silent, so the last one stays"
        if self._fault:
            return f"the value '{self.name}' on {self.topic} {self._fault}, so the last one stays"
        return "" if self._count else f"the value '{self.name}' has not come on {self.topic}, so the first one stays"

    @property
    def reason_to_hold(self) -> Fault | None:
        timeout = self._robot.wiring.value_timeout
        if timeout == math.inf or self._node.now() - self._accepted_at <= timeout:
            return None
        cause = f"the value '{self.name}' is stale: none that can be used within 'value_timeout'"
        return Fault(Kind.VALUE_STALE, cause, f"check what publishes {self.topic}")

    def take(self) -> tuple[Value, float] | None:
        """The newest value that has not been taken, and when it came: for the node to `accept` or `refuse`."""
        news, self._news = self._news, None
        return None if news is None else (news, self._heard_at)

    def accept(self, heard_at: float) -> None:
        self._accepted_at = heard_at
        self._fault = "" if heard_at == self._heard_at or self._news is not None else self._fault

    def refuse(self, fault: str) -> None:
        self._fault = fault

    def survey(self) -> None:
        """Subscribe to the type that is published, as surely as all its publishers allow: a click comes only once."""
        publishers = self._node.graph.publishers(self.topic)
        usable = [info for info in publishers if (_POINTS if self._is_point else _NUMBERS).fullmatch(info.topic_type)]
        if publishers and not usable:
            self.refuse(f"is a {publishers[0].topic_type}, which is no {'point' if self._is_point else 'number'}")
        if usable:
            qos = NEWEST if not all(map(is_reliable, usable)) else LATCHED if all(map(is_latched, usable)) else OFFERED
            self._subscribe(max(info.topic_type for info in usable), qos)
        elif not (publishers or self._subscription) and time.monotonic() - self._began_at > _UNSEEN:
            # A discovery server shows no publisher until the topic has a subscriber here, of whatever type.
            self._subscribe(_LIKELY_POINT if self._is_point else _LIKELY_NUMBER, NEWEST)

    def _subscribe(self, type_name: str, qos: Any) -> None:
        if (type_name, qos) == self._subscribed:
            return
        if self._subscription:
            self._node.destroy_subscription(self._subscription)
        kind = message_class(type_name)
        if kind is None:
            self.refuse(f"is a {type_name}, whose package is not installed here")
        subscribe = self._node.create_subscription
        self._subscription = kind and self._node.attempt(subscribe, kind, self.topic, self._receive, qos)
        self._subscribed = (type_name, qos) if self._subscription else None

    def _receive(self, message: Any) -> None:
        now = self._node.now()
        if self._count:
            self._interval += (now - self._heard_at - self._interval) / min(self._count, _A_STREAM)
        self._count, self._heard_at, self._news = self._count + 1, now, None
        numbers = _point_in(message) if self._is_point else (_number_in(message),)
        frame = message.header.frame_id.removeprefix("/") if self._is_point and hasattr(message, "header") else ""
        world = self._robot.wiring.world_frame
        if not all(abs(number) <= LARGEST_NUMBER for number in numbers):
            self.refuse("is not finite, or is far too large")
        elif not self._is_point:
            self._news = numbers[0]
        elif frame in ("", world):
            self._news = numbers
        elif point := self._in_world and self._in_world(vector(numbers), frame):
            self._news = point
        else:
            way = ", and TF has no fresh way between them" if self._in_world else ""
            self.refuse(f"is in the frame '{frame}', not in '{world}'{way}")


def _number_in(message: Any) -> float:
    return float(message.percentage if hasattr(message, "percentage") else message.data)


def _point_in(message: Any) -> Vector:
    for part in ("pose", "pose", "position", "point"):
        message = getattr(message, part, message)
    return message.x, message.y, getattr(message, "z", 0.0)

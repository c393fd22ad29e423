"""Hear /stop or /meet from publishers of any quality of service, and obey their orders in the sequence they were given.

That takes several subscriptions to a topic. So one order may come several times, and a latched one may be old. The
time at which the middleware sent a message tells a copy from a new order, and gives a latched one its age.
"""

from __future__ import annotations

import functools
import itertools
import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Bool

from ..common.graph import is_latched, is_reliable
from ..common.node import BaseNode

_SHARED_FOR = 0.2  # seconds for which one look at the topic serves all nodes of a process. More delays a halt
_DEPTH = 5  # messages that a subscription holds. With 1, one latched publisher's order would push out another's
_REMEMBERED = 100  # orders. With fewer, a copy that a slow link has held up passes for a new order
_QOS = {
    "reliable": QoSProfile(depth=_DEPTH),
    "best effort": QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT),
    "latched": QoSProfile(depth=_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL),
}


class Channel(NamedTuple):
    """One subscription."""

    topic: str
    kind: str  # a key of `_QOS`


class Heard(NamedTuple):
    sent_at: float  # seconds, by the publisher's system clock; 0 if the middleware does not tell
    is_on: bool


class OrderSequence:
    """Decides which of the messages on a switch's subscriptions count, and how old each is."""

    def __init__(self, is_a_stop: bool) -> None:
        self._is_a_stop = is_a_stop
        self._obeyed: deque[Heard] = deque(maxlen=_REMEMBERED)
        self._channels: set[Channel] = set()  # that have brought the last of those
        self._skew = 0.0  # seconds by which this machine's clock is ahead of the operator's, as far as is known

    def age_of(self, heard: Heard, channel: Channel, now: float) -> float | None:
        """Seconds since the order was given; None if it does not count. `now` is by this machine's system clock."""
        is_live, is_the_last = channel.kind != "latched", bool(self._obeyed) and heard == self._obeyed[-1]
        if is_the_last:
            self._channels.add(channel)
        elif heard.sent_at and heard in self._obeyed and channel not in self._channels:
            return None  # a copy, from a subscription that lags behind another
        if is_live and heard.sent_at:
            self._skew = now - heard.sent_at
        age = 0.0 if is_live else None if is_the_last and heard.sent_at else self._age_of_latched(heard, now)
        if age is not None and not is_the_last:
            self._obeyed.append(heard)
            self._channels = {channel}
        return age

    def _age_of_latched(self, heard: Heard, now: float) -> float | None:
        """In doubt a halt counts as new, and a release does not count."""
        if self._is_a_stop and heard.is_on:
            return 0.0
        if not heard.sent_at:
            return None if self._is_a_stop else 0.0
        age = now - self._skew - heard.sent_at
        if (self._obeyed and heard.sent_at < self._obeyed[-1].sent_at) or (self._is_a_stop and age < 0.0):
            return None
        return max(age, 0.0)


class SwitchInput:
    """Calls `obey` with each order that counts, and its age in seconds.

    Its subscriptions are polled, since not every executor can tell a callback when a message was sent.
    """

    def __init__(
        self, node: BaseNode, topics: Iterable[str], obey: Callable[[bool, float], None], is_a_stop: bool
    ) -> None:
        self._node, self._topics, self._obey = node, list(topics), obey
        self._sequence = OrderSequence(is_a_stop)
        self._polled: dict[Channel, Any] = {}
        for topic in self._topics:
            self._subscribe(Channel(topic, "reliable"))

    def wake_on_true(self, wake: Callable[[], None]) -> None:
        """For a node that ticks slowly meanwhile. Its next tick takes the order itself."""
        for topic in self._topics:
            self._node.create_subscription(
                Bool, topic, lambda message: wake() if message.data else None, _QOS["reliable"]
            )

    def take(self) -> None:
        """Before each tick. Of what latched publishers have kept, only the newest order is news."""
        for channel, subscription in self._polled.items():
            waiting = list(itertools.islice(iter(functools.partial(self._node.take, subscription), None), _DEPTH))
            if channel.kind == "latched":
                waiting = sorted(waiting, key=lambda taken: _heard(*taken))[-1:]
            for message, info in waiting:
                self._hear(channel, message, info)

    def poll_graph(self) -> None:
        """Subscribe in further ways only when a publisher needs it: ROS warns each publisher of every mismatch."""
        for topic in self._topics:
            for info in self._node.graph.publishers(topic, _SHARED_FOR):
                if not is_reliable(info):
                    self._subscribe(Channel(topic, "best effort"))
                elif is_latched(info):
                    self._subscribe(Channel(topic, "latched"))
        self.take()  # no tick comes while /clock stands still

    def _subscribe(self, channel: Channel) -> None:
        if channel not in self._polled:
            self._polled[channel] = self._node.create_polled_subscription(Bool, channel.topic, _QOS[channel.kind])

    def _hear(self, channel: Channel, message: Any, info: dict[str, Any]) -> None:
        came_at = (info.get("received_timestamp") or 0) / 1e9 if channel.kind != "latched" else 0.0
        if (age := self._sequence.age_of(_heard(message, info), channel, came_at or time.time())) is not None:
            self._obey(message.data, age)


def _heard(message: Any, info: dict[str, Any]) -> Heard:
    return Heard((info.get("source_timestamp") or 0) / 1e9, message.data)

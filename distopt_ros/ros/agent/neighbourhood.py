"""The topics between an agent and its graph neighbours: `nu` and `position`."""

from __future__ import annotations

import math
from array import array
from collections import deque
from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import PointStamped
from std_msgs.msg import Float64MultiArray

from ...core.linalg import Vector
from ...protocol.wire import Packet
from ..common.messages import NEWEST, OFFERED, RECENT, nu_array, put, put_stamp
from ..common.node import BaseNode

# Seconds between plans on `position`, which only diagnostics and viewers read. Less costs traffic; more makes them lag.
_POSITION_EVERY, _QUIET_POSITION_EVERY = 0.22, 1.0


class Neighbourhood:
    """Publishes this robot's two topics, and queues its neighbours' messages for the next tick."""

    def __init__(self, node: BaseNode) -> None:
        self._node = node
        self._inbox: deque[Packet] = deque(maxlen=10_000)
        self._by_name: dict[str, list[Any]] = {}  # the subscriptions to each neighbour
        self._plans: dict[str, Vector] = {}
        self._lengths: dict[str, int] = {}
        self._nu_publisher = node.create_publisher(Float64MultiArray, "nu", OFFERED)
        self._position_publisher = node.create_publisher(PointStamped, "position", OFFERED)
        self._nu, self._told_at = nu_array(), -math.inf
        self._position = PointStamped()
        self._position.header.frame_id = node.world_frame

    @property
    def names(self) -> list[str]:
        return list(self._by_name)

    def listen_to(self, names: Sequence[str]) -> None:
        before, self._by_name = self._by_name, {}
        for name in names:
            self._by_name[name] = before.pop(name) if name in before else self._subscribe(name)
        for name, subscriptions in before.items():
            self._plans.pop(name, None)
            for subscription in subscriptions:
                self._node.destroy_subscription(subscription)

    def _subscribe(self, name: str) -> list[Any]:
        node, home = self._node, self._node.home(name)

        def hear_nu(message: Any) -> None:
            self._inbox.append(Packet(name, message.data, node.now()))

        return [
            node.create_subscription(Float64MultiArray, f"{home}/nu", hear_nu, RECENT),
            node.create_polled_subscription(PointStamped, f"{home}/position", NEWEST),  # for the diagnostics alone
        ]

    def has_news(self) -> bool:
        """Whether a message has come of another length than its sender's last, as one that is no longer calm is."""
        return any(len(packet.data) != self._lengths.get(packet.sender) for packet in self._inbox)

    def collect(self) -> list[Packet]:
        packets = list(self._inbox)
        self._inbox.clear()
        self._lengths |= {packet.sender: len(packet.data) for packet in packets}
        return packets

    def publish(self, message: array[float], plan: Vector | None, quiet: bool) -> None:
        """An idle robot has no plan."""
        self._nu_publisher.publish(self._nu.holding(message))
        now = self._node.now()
        if plan is None or abs(now - self._told_at) < (_QUIET_POSITION_EVERY if quiet else _POSITION_EVERY):
            return
        self._told_at = now
        put_stamp(self._position.header, self._node.get_clock().now().nanoseconds)
        put(self._position.point, plan)
        self._position_publisher.publish(self._position)

    def disagreement(self, plan: Vector) -> float:
        """Metres from this plan to the furthest of the neighbours' last ones."""
        for name, (_, positions) in self._by_name.items():
            if message := self._node.poll(positions):
                self._plans[name] = message.point.x, message.point.y, message.point.z
        return max([math.dist(plan, other) for other in self._plans.values()], default=0.0)

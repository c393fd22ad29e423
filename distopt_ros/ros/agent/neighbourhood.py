"""The topics between an agent and its graph neighbours: `nu`, `position` and `relay`."""

from __future__ import annotations

import math
from array import array
from collections import deque
from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import PointStamped
from std_msgs.msg import Float64MultiArray, Header, String

from ...core.linalg import Vector
from ...team.requests.relay import Relayed
from ...team.wire import Packet
from ..common.messages import NEWEST, OFFERED, RECENT, packed_nu, put, put_stamp
from ..common.node import BaseNode, PolledSubscription
from ..common.packing import array_in

# Seconds between plans on `position`, which only diagnostics and viewers read. Less costs traffic; more makes them lag.
_POSITION_EVERY, _QUIET_POSITION_EVERY = 0.22, 1.0


class Neighbourhood:
    """Publishes this robot's topics, and queues its neighbours' messages for the next tick."""

    def __init__(self, node: BaseNode, takes_requests: bool) -> None:
        """An access policy that was made for an earlier release refuses `relay`, and the agent does without."""
        self._relay = node.attempt(node.create_publisher, String, "relay", OFFERED) if takes_requests else None
        self._relays: dict[str, PolledSubscription | None] = {}
        self._relayed: deque[Relayed] = deque(maxlen=1000)
        self._node = node
        self._inbox: deque[Packet] = deque(maxlen=10_000)
        self._by_name: dict[str, tuple[PolledSubscription, Any]] = {}  # each neighbour's `nu` and `position`
        self._plans: dict[str, Vector] = {}
        self._nu_publisher = node.create_publisher(Float64MultiArray, "nu", OFFERED)
        self._position_publisher = node.create_publisher(PointStamped, "position", OFFERED)
        self._told_at = -math.inf
        self._position = PointStamped(header=Header(frame_id=node.world_frame))

    @property
    def names(self) -> list[str]:
        return list(self._by_name)

    def listen_to(self, names: Sequence[str]) -> None:
        before, self._by_name = self._by_name, {}
        for name in names:
            self._by_name[name] = before.pop(name) if name in before else self._subscribe(name)
        for name, (inlet, positions) in before.items():
            self._plans.pop(name, None)
            inlet.close()
            self._node.destroy_subscription(positions)
            if relay := self._relays.pop(name, None):
                relay.close()

    def _subscribe(self, name: str) -> tuple[PolledSubscription, Any]:
        node, home = self._node, self._node.home(name)

        def hear_nu(data: bytes, at: float) -> None:
            self._inbox.append(Packet(name, array_in(data), at))

        def hear_relay(message: Any, at: float) -> None:
            self._relayed.append(Relayed(name, message.data, at))

        if self._relay:
            self._relays[name] = node.attempt(PolledSubscription, node, String, f"{home}/relay", RECENT, hear_relay)
        return (
            PolledSubscription(node, Float64MultiArray, f"{home}/nu", RECENT, hear_nu, raw=True),
            node.create_polled_subscription(PointStamped, f"{home}/position", NEWEST),  # for the diagnostics alone
        )

    def collect(self) -> list[Packet]:
        """All that has come since the last call."""
        for inlet, _ in self._by_name.values():
            inlet.take()
        packets = list(self._inbox)
        self._inbox.clear()
        return packets

    def collect_relayed(self) -> list[Relayed]:
        for inlet in filter(None, self._relays.values()):
            inlet.take()
        relayed = list(self._relayed)
        self._relayed.clear()
        return relayed

    def relay(self, text: str | None) -> None:
        if text and self._relay:
            self._relay.publish(String(data=text))

    def publish(self, message: array[float], plan: Vector | None, quiet: bool) -> None:
        """An idle robot has no plan."""
        self._nu_publisher.publish(packed_nu(message))
        now = self._node.now()
        if plan is None or abs(now - self._told_at) < (_QUIET_POSITION_EVERY if quiet else _POSITION_EVERY):
            return
        self._told_at = now
        put_stamp(self._position.header, self._node.ros_time())
        put(self._position.point, plan)
        self._position_publisher.publish(self._position)

    def disagreement(self, plan: Vector) -> float:
        """Metres from this plan to the furthest of the neighbours' last ones."""
        for name, (_, positions) in self._by_name.items():
            if message := self._node.poll(positions):
                self._plans[name] = message.point.x, message.point.y, message.point.z
        return max([math.dist(plan, other) for other in self._plans.values()], default=0.0)

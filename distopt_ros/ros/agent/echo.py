"""Notice that somebody else publishes on one of our topics.

The ROS graph alone cannot tell: it shows publishers that are idle, and for a while those that were killed.
"""

from __future__ import annotations

import time
from collections import deque
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy

from ..common.node import BaseNode

_WINDOW = 4.0  # seconds. Less misses `ros2 topic pub`, which sends once a second; more is slow to see it gone
_SURPLUS = 3  # messages. Fewer could be our own, on their way as the count was taken
_ALL = QoSProfile(depth=50, reliability=ReliabilityPolicy.BEST_EFFORT)


class Echo:
    """Listens to the topic while the graph shows a suspect, and counts whether more is heard than was sent."""

    def __init__(self, node: BaseNode, topic: str) -> None:
        self._node, self._topic = node, topic
        self._heard = 0
        self._subscription: Any = None
        self._balances: deque[tuple[float, int]] = deque()  # when, and heard less sent

    def others_publish(self, kind: Any, sent: int, suspected: bool) -> bool:
        """To be called about once a second, with the topic's type and the count of all that we have sent on it."""
        if not suspected:
            self.close()
            return False
        if self._subscription is None:
            subscribe = self._node.create_subscription
            self._subscription = self._node.attempt(subscribe, kind, self._topic, self._hear, _ALL, raw=True)
        now, balance = time.monotonic(), self._heard - sent
        self._balances.append((now, balance))
        while self._balances[0][0] < now - _WINDOW:
            self._balances.popleft()
        return balance - min(earlier for _, earlier in self._balances) >= _SURPLUS

    def close(self) -> None:
        if self._subscription:
            self._node.destroy_subscription(self._subscription)
        self._subscription = None
        self._balances.clear()

    def _hear(self, _: bytes) -> None:
        self._heard += 1

"""A subscription whose messages wait in the middleware until a tick asks for them."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rclpy.utilities import get_rmw_implementation_identifier

from .node import BaseNode


class PolledSubscription:
    """Calls `receive` with each message and the time at which it came, on the node's clock; at the latest in `take`.

    To wake the executor for a message costs more than to use it. But only Fast DDS is known to tell afterwards when a
    message came, and only by the system's clock. So otherwise the executor hands each over as it comes.
    """

    def __init__(
        self, node: BaseNode, kind: Any, topic: str, qos: Any, receive: Callable[[Any, float], None], raw: bool = False
    ) -> None:
        """A `raw` message is its serialised bytes."""
        self._node, self._receive, self._raw, self._depth = node, receive, raw, qos.depth
        self._waits = not node.sim_time and "fastrtps" in get_rmw_implementation_identifier()
        self._taken_at = time.monotonic()
        if self._waits:
            self._subscription = node.create_polled_subscription(kind, topic, qos)
        else:
            self._subscription = node.create_subscription(kind, topic, lambda m: receive(m, node.now()), qos, raw=raw)

    def take(self) -> None:
        if not self._waits:
            return
        earliest, self._taken_at = self._taken_at, time.monotonic()
        for _ in range(self._depth):  # no more, or a flood could hold the tick up for ever
            if not (taken := self._node.take(self._subscription, self._raw)):
                break
            message, info = taken
            age = max(0.0, time.time() - info["received_timestamp"] / 1e9)  # wrong if NTP has stepped the clock
            self._receive(message, max(earliest, time.monotonic() - age))

    def close(self) -> None:
        self._node.destroy_subscription(self._subscription)

"""Hear /meet_request."""

from __future__ import annotations

import functools
import time
from collections.abc import Callable
from typing import Any

from rclpy.qos import QoSProfile
from std_msgs.msg import String

from ...core.errors import InputError
from ...scenario.requests import UNREADABLE, id_in, read_order
from ...team.requests.desk import Release, Submission
from ...team.requests.request import Request
from ..common.node import BaseNode

# Messages that wait for the executor. Fewer lose some of the requests that a fleet manager sends at once.
_QUEUE = QoSProfile(depth=20)
# Of the time, that reading requests may take. Beyond that they are dropped, so that a flood costs no ticks.
_SHARE, _SAVED_UP = 0.2, 0.05  # the second is the seconds of reading that may come at once
_WARN_EVERY = 1.0  # seconds


class RequestInput:
    """An access policy that was made for an earlier release refuses the topic, and the agent then does without."""

    def __init__(self, node: BaseNode, dimension: int, obey: Callable[[Submission | Release], None]) -> None:
        self._node, self._obey = node, obey
        self._read = functools.lru_cache(maxsize=8)(functools.partial(read_order, dimension=dimension))
        self._busy_until = self._warned_at = -float("inf")
        for topic in {"/meet_request", node.home("meet_request")}:
            node.attempt(node.create_subscription, String, topic, self._hear, _QUEUE)

    def warn(self, words: str) -> None:
        if words and time.monotonic() - self._warned_at > _WARN_EVERY:
            self._warned_at = time.monotonic()
            self._node.get_logger().warning(words)

    def _hear(self, message: Any) -> None:
        began, cpu = time.monotonic(), time.thread_time()
        if self._busy_until - began > _SAVED_UP / _SHARE:
            self.warn("ignored a request: they come faster than they can be read")
            return
        try:
            self._obey(self._read(message.data))
        except InputError as error:
            self._node.get_logger().warning(f"ignored a request: {error}")
            if name := id_in(message.data):
                self._obey(Submission(Request(), name, refusal=f"{self._node.robot_name} {UNREADABLE}: {error}"))
        self._busy_until = max(self._busy_until, began) + (time.thread_time() - cpu) / _SHARE

"""Ask the ROS graph who is on a topic, no more often than a process with many nodes can afford."""

from __future__ import annotations

import random
import time
from collections.abc import Callable
from typing import Any, ClassVar

# Seconds for which a routine answer holds, for each other node in the process. Every question searches all endpoints,
# so with less a hundred agents spend a third of a core on them; more is slow to tell of a rival.
_ROUTINE = 0.2


class Graph:
    """One node's view. The nodes of a process share their answers, and one that is alone always gets a fresh one."""

    _answers: ClassVar[dict[tuple[str, str], tuple[float, list[Any]]]] = {}  # and when each was given
    _nodes = 0

    def __init__(self, node: Any) -> None:
        self._node = node
        Graph._nodes += 1

    @property
    def routine(self) -> float:
        """Seconds that an answer may be old, if it only confirms that all is well. It varies, to spread the work."""
        return _ROUTINE * (Graph._nodes - 1) * random.uniform(0.5, 1.5)

    def publishers(self, topic: str, max_age: float = 0.0) -> list[Any]:
        return self._ask(self._node.get_publishers_info_by_topic, topic, max_age)

    def subscribers(self, topic: str, max_age: float = 0.0) -> list[Any]:
        return self._ask(self._node.get_subscriptions_info_by_topic, topic, max_age)

    def _ask(self, question: Callable[[str], list[Any]], topic: str, max_age: float) -> list[Any]:
        key, now = (question.__name__, topic), time.monotonic()
        if key not in self._answers or now - self._answers[key][0] >= max_age:
            self._answers[key] = now, question(topic)
        return self._answers[key][1]

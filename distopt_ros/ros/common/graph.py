"""Who is at the other end of a topic, as far as the ROS graph tells.

The graph is asked no more often than a process with many nodes can afford.
"""

from __future__ import annotations

import random
import re
import time
from collections.abc import Callable, Iterable
from typing import Any, ClassVar

from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

# Seconds for which a routine answer holds, for each other node in the process. Every question searches all endpoints,
# so with less a hundred agents spend a third of a core on them; more is slow to tell of a rival.
_ROUTINE = 0.2

# Tools that only look. Their nodes listen on cmd_vel as a base does, but move nothing.
_ONLOOKER = re.compile(r"^_ros2cli|rosbag|record|logger|rqt|rviz|foxglove|plotjuggler")
_FAST_DDS = [1, 15]  # its vendor id, which begins each endpoint's id; the next two bytes stand for the host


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


def node_of(endpoint: Any) -> str:
    """The full name of an endpoint's node."""
    return f"{endpoint.node_namespace.rstrip('/')}/{endpoint.node_name}"


def nodes_of(endpoints: Iterable[Any]) -> str:
    return ", ".join(sorted({node_of(endpoint) for endpoint in endpoints}))


def is_latched(endpoint: Any) -> bool:
    """Whether it offers, or asks for, the last message that was sent before the two met."""
    return endpoint.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL


def is_reliable(endpoint: Any) -> bool:
    """Whether it sends a lost message again, or asks for that."""
    return endpoint.qos_profile.reliability != ReliabilityPolicy.BEST_EFFORT


def is_onlooker(endpoint: Any) -> bool:
    return bool(_ONLOOKER.search(endpoint.node_name))


def is_ours(endpoint: Any, namespace: str) -> bool:
    """Whether it belongs to the agent or the watchdog of the robot with this namespace."""
    return endpoint.node_namespace == namespace and endpoint.node_name in ("agent", "watchdog")


def on_one_host(a: Any, b: Any) -> bool:
    """False also where the middleware does not tell."""
    first, second = list(a.endpoint_gid), list(b.endpoint_gid)
    return first[:2] == _FAST_DDS and first[:4] == second[:4]


def on_other_hosts(a: Any, b: Any) -> bool:
    """False also where the middleware does not tell."""
    first, second = list(a.endpoint_gid), list(b.endpoint_gid)
    return first[:2] == second[:2] == _FAST_DDS and first[2:4] != second[2:4]

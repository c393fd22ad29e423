"""Who is at the other end of a topic, as far as the ROS graph tells."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

# Tools that only look. Their nodes listen on cmd_vel as a base does, but move nothing.
_ONLOOKER = re.compile(r"^_ros2cli|rosbag|record|logger|rqt|rviz|foxglove|plotjuggler")
_FAST_DDS = [1, 15]  # its vendor id, which begins each endpoint's id; the next two bytes stand for the host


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


def on_other_hosts(a: Any, b: Any) -> bool:
    """False also where the middleware does not tell."""
    first, second = list(a.endpoint_gid), list(b.endpoint_gid)
    return first[:2] == second[:2] == _FAST_DDS and first[2:4] != second[2:4]

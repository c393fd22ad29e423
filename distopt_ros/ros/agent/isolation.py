"""Keep a simulated team from commanding a real robot of the same name.

Discovery on localhost is not enough: another machine can list this one as a static peer, and some middlewares ignore
the range. So a simulated robot's nodes send nothing at all, not even zero, while a real base may be listening.
"""

from __future__ import annotations

import time
from typing import Any

from rclpy.node import NodeNameNonExistentError

from ...core.fault import Fault, Kind
from ..common.graph import node_of, nodes_of, on_other_hosts
from ..common.node import BaseNode

# Seconds for which a new listener is taken for a base, while the rest of its node is discovered. With less a real base
# can be commanded before it is recognised; more only holds the simulation up.
_QUARANTINE = 1.5


class Isolation:
    """`simulator` is the name of the node that simulates the robot, or "any" if that is not known."""

    def __init__(self, node: BaseNode, simulator: str, pose_topic: str) -> None:
        self._node, self._simulator, self._pose_topic = node, simulator, pose_topic
        self._first_seen: dict[tuple[int, ...], float] = {}

    def objection(self, topic: str, listeners: list[Any]) -> Fault | None:
        """Why nothing may be sent to these listeners, of which none is an onlooker."""
        now = time.monotonic()
        strangers = {tuple(info.endpoint_gid): info for info in listeners if info.node_name != self._simulator}
        self._first_seen = {gid: self._first_seen.get(gid, now) for gid in strangers}
        if real := self._real_bases(topic, list(strangers.values())):
            return Fault(
                Kind.REAL_ROBOT,
                f"this team is simulated, but {nodes_of(real)} on {topic} seems to be a real robot, so nothing is sent",
                "give the simulation a ROS_DOMAIN_ID of its own",
            )
        if any(now - since < _QUARANTINE for since in self._first_seen.values()):
            return Fault(Kind.REAL_ROBOT, f"making sure that a new listener on {topic} is no real robot")
        return None

    def _real_bases(self, topic: str, strangers: list[Any]) -> list[Any]:
        if not strangers:
            return []
        sources = self._node.graph.publishers(self._pose_topic)
        known = self._simulator != "any"
        if any(info.node_name != self._simulator for info in sources) if known else len(sources) > 1:
            return strangers
        own = [info for info in self._node.graph.publishers(topic) if node_of(info) == self._name]
        remote = [info for info in strangers if own and all(on_other_hosts(info, mine) for mine in own)]
        return remote or [info for info in strangers if known and self._has_odometry(info)]

    @property
    def _name(self) -> str:
        return self._node.get_fully_qualified_name()

    def _has_odometry(self, info: Any) -> bool:
        try:
            topics = self._node.get_publisher_names_and_types_by_node(info.node_name, info.node_namespace)
        except (NodeNameNonExistentError, RuntimeError, ValueError):
            return False
        return any("nav_msgs/msg/Odometry" in types for _, types in topics)

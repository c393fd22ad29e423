"""Listen on /stop or /meet, with whatever quality of service it is published."""

from __future__ import annotations

from collections.abc import Callable

from rclpy.qos import QoSProfile
from std_msgs.msg import Bool

from ..common.graph import is_latched, is_reliable
from ..common.messages import LATCHED, RECENT
from ..common.node import BaseNode

_SHARED_FOR = 0.2  # seconds for which one look at the topic serves all nodes of a process. More delays a halt


class SwitchInput:
    """Calls `obey` with each value that is heard."""

    def __init__(self, node: BaseNode, topic: str, obey: Callable[[bool], None]) -> None:
        self._node, self._topic, self._obey = node, topic, obey
        self._extras = {"best effort": RECENT, "latched": LATCHED}
        self._subscribe(QoSProfile(depth=5))

    def survey(self) -> None:
        """Subscribe in further ways only when a publisher needs it: ROS warns each publisher of every mismatch."""
        for info in self._node.graph.publishers(self._topic, _SHARED_FOR):
            if not is_reliable(info):
                self._subscribe(self._extras.pop("best effort", None))
            elif is_latched(info):
                self._subscribe(self._extras.pop("latched", None))

    def _subscribe(self, qos: QoSProfile | None) -> None:
        if qos:
            self._node.create_subscription(Bool, self._topic, lambda message: self._obey(message.data), qos)

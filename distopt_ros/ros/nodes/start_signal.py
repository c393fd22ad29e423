"""Start a simulated team only once its monitor can hear all of it, so that every robot is recorded from its start.

DDS connects each pair of processes in its own time, and agents may find each other seconds before the monitor finds
them. But an agent commands nothing until it has a pose. So the plant publishes none until it gets this signal.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable

from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Empty, Float64MultiArray

from ..common.messages import LATCHED, Report
from ..common.node import BaseNode

START_TOPIC = "plant/start"

# Seconds in which no further agent is heard, after which the others start without it. Less gives up on one that a busy
# machine starts late; more holds up a team that has lost an agent.
_PATIENCE = 10.0
# Reports that may wait. With fewer, a monitor that is held up for a moment misses the one from a robot's start.
_BACKLOG = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


class StartSignal:
    """The monitor's side. It also calls `hear` with each robot's first report that has a position."""

    def __init__(self, node: BaseNode, names: Iterable[str], hear: Callable[[str, bytes], None]) -> None:
        self._node, self._hear = node, hear
        self._output = node.create_publisher(Empty, START_TOPIC, LATCHED)
        self._unlocated = {
            name: node.create_polled_subscription(Float64MultiArray, f"{name}/report", _BACKLOG) for name in names
        }
        self._unheard = set(self._unlocated)
        self._due_at = math.inf  # by the steady clock
        self._given_at: float | None = None

    @property
    def seconds_ago(self) -> float:
        """Zero until it is given."""
        return 0.0 if self._given_at is None else time.monotonic() - self._given_at

    def update(self) -> None:
        """On each tick, before the newest reports are taken."""
        for name in list(self._unlocated):
            self._take_reports(name)
        if self._given_at is None and (not self._unheard or time.monotonic() > self._due_at):
            self._given_at = time.monotonic()
            self._output.publish(Empty())

    def _take_reports(self, name: str) -> None:
        for _ in range(_BACKLOG.depth):
            if not (data := self._node.poll(self._unlocated[name], raw=True)):
                return
            if name in self._unheard:
                self._unheard.remove(name)
                self._due_at = time.monotonic() + _PATIENCE
            if (report := Report.read(data)) and math.isfinite(sum(report.position)):
                self._hear(name, data)
                self._node.destroy_subscription(self._unlocated.pop(name))
                return

"""The stamps on one topic against the node's clocks."""

from __future__ import annotations

from ...senses.lateness import SKEWED, Lateness
from ..common.node import BaseNode


class Stamps:
    """Tells how late each message is, and how far the sender's clock is from ours."""

    def __init__(self, node: BaseNode) -> None:
        self.skew = 0.0  # seconds by which the node's ROS clock was ahead of the last stamp, as that message came
        self.stepped = 0.0  # of those, the seconds that are known to come from setting either clock
        self._node, self._lateness = node, Lateness()
        self._first_offset = self._offset()

    def start_afresh(self) -> None:
        self._lateness.start_afresh()

    def lateness(self, stamp: float, at: float) -> float:
        """How much later than the quickest so far this message came, `at` that time of the node's clock."""
        if self._node.sim_time and abs(at - stamp) < SKEWED:  # ours has caught up with /clock
            self.start_afresh()
        late, offset = self._lateness.of(stamp, at), self._offset()
        self.skew, self.stepped = at + offset - stamp, self._lateness.set_back + offset - self._first_offset
        return late

    def warnings(self, topic: str) -> list[str]:
        if abs(self.skew) < SKEWED:
            return []
        return [
            f"the stamps on {topic} are {abs(self.skew):.3g} s {'behind' if self.skew > 0 else 'ahead of'} "
            f"this node's clock (use_sim_time is {str(self._node.sim_time).lower()} here); give every node the "
            "same use_sim_time, and synchronise the machines' clocks"
        ]

    def _offset(self) -> float:
        """Of the node's ROS clock from its steady one."""
        return self._node.ros_time() / 1e9 - self._node.now()

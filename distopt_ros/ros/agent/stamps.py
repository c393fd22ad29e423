"""How late a message is, by its stamp, when the sender's clock need not agree with ours."""

from __future__ import annotations

from ..common.node import BaseNode

SKEWED = 0.25  # seconds between two clocks that are worth a warning; bases drop commands at 0.5
_DRIFT = 0.02  # the most that one clock is taken to run slower than another


class Stamps:
    """Follows the stamps on one topic."""

    def __init__(self, node: BaseNode) -> None:
        self.skew = 0.0  # seconds by which the node's ROS clock was ahead of the last stamp, as that message came
        self._node = node
        self._stamp = self._quickest = self._heard_at = 0.0

    def lateness(self, stamp: float, at: float) -> float:
        """How much later than the quickest so far this message came, `at` that time of the node's clock."""
        transit = at - stamp
        afresh = not self._stamp or stamp < self._stamp - 1.0  # the sender's clock has only now begun
        if afresh or (self._node.sim_time and abs(transit) < SKEWED):  # or ours has caught up with /clock
            self._quickest = transit
        self._quickest = min(transit, self._quickest + _DRIFT * (at - self._heard_at))
        self._stamp, self._heard_at = stamp, at
        self.skew = self._node.ros_time() / 1e9 - (self._node.now() - at) - stamp
        return transit - self._quickest

    def warnings(self, topic: str) -> list[str]:
        if abs(self.skew) < SKEWED:
            return []
        return [
            f"the stamps on {topic} are {abs(self.skew):.3g} s {'behind' if self.skew > 0 else 'ahead of'} "
            f"this node's clock (use_sim_time is {str(self._node.sim_time).lower()} here); give every node the "
            "same use_sim_time, and synchronise the machines' clocks"
        ]

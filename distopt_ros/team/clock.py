"""The team's clock, t."""

from __future__ import annotations

import math


class TeamClock:
    """A max-consensus, t_i = max(t_i, t_j), so that it never goes back and needs no synchronised machines."""

    def __init__(self) -> None:
        self.started_at = self._zero = math.inf  # by the host's clock: this robot, and the team

    @property
    def head_start(self) -> float:
        """Seconds for which the team had been running when this robot started, less the network's delay."""
        return self.started_at - self._zero

    def start(self, now: float) -> None:
        self.started_at = self._zero = now

    def hear(self, clock: float, received_at: float) -> None:
        if received_at - clock < self._zero:
            self._zero = received_at - clock

    def at(self, now: float) -> float:
        """The team's t at a moment of the host's clock."""
        return now - self._zero

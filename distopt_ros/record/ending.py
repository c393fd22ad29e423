"""When a run with no set duration is over."""

from __future__ import annotations

from collections.abc import Collection

from ..agent import State

LONGEST = 3600.0  # seconds
# Seconds for which an ending must hold. Less ends a run on a state that passes; more only adds to the wait.
ARRIVED_FOR, FAILED_FOR = 0.5, 2.0


class Ending:
    """A run ends once every running robot has arrived, or has long been unable to."""

    def __init__(self, not_before: float = 0.0, patience: float = 5.0) -> None:
        """`patience` is the seconds to bear with robots that only wait."""
        self._not_before, self._patience = not_before, patience
        self._busy_at = 0.0

    def reached(self, time: float, states: Collection[State], moving: bool) -> bool:
        retreating = State.NO_AGREEMENT in states and moving  # robots are still driving into their regions
        if time <= self._not_before or State.AGREEING in states or State.DRIVING in states or retreating:
            self._busy_at = time
        quiet = (
            self._patience if State.WAITING in states else FAILED_FOR if State.NO_AGREEMENT in states else ARRIVED_FOR
        )
        return time - self._busy_at >= quiet or time >= self._not_before + LONGEST

"""What the team agrees on by taking the largest: its clock, and the operator's two switches, /stop and /meet."""

from __future__ import annotations

import math
from typing import NamedTuple

from .links import Link
from .wire import Extension, Header


class MaxConsensus:
    """The team's clock, t_i = max(t_i, t_j), which so never goes back; and the changes of /stop, likewise."""

    def __init__(self) -> None:
        self.halts = 0.0  # changes of /stop that the team has heard of
        self.started_at = self._clock_zero = math.inf  # by the host's clock: this robot, and the team

    def start(self, now: float) -> None:
        self.started_at = self._clock_zero = now

    def hear(self, header: Header, received_at: float) -> None:
        if received_at - header.clock < self._clock_zero:
            self._clock_zero = received_at - header.clock
        if header.halts > self.halts:
            self.halts = header.halts

    def clock_at(self, now: float) -> float:
        """The team's t at a moment of the host's clock."""
        return now - self._clock_zero

    @property
    def halted(self) -> bool:
        """Whether the latest change of /stop that the team has heard of was to true."""
        return self.halts % 2 == 1

    @property
    def releases(self) -> float:
        """How often /stop has gone true and then false."""
        return self.halts // 2

    def halt(self, halted: bool) -> None:
        """Tell the team of a change of /stop."""
        if halted != self.halted:
            self.halts += 1.0


class Call(NamedTuple):
    """Whether the team is to meet."""

    number: float  # of the changes of /meet; the highest that any robot knows is the team's
    is_on: bool

    def switched(self, called: bool) -> Call:
        """After a message on /meet."""
        return self if called == self.is_on else Call(self.number + 1.0, called)

    def highest(self, alive: list[Link]) -> Call:
        """Of this one and the neighbours'. An odd number is a call."""
        heard = (link.extension(Extension.CALL, 1) for link in alive)
        number = max([self.number, *(values[0] // 1.0 for values in heard if values)])
        return Call(number, number % 2 == 1)

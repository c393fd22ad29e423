"""What the team agrees on by taking the largest: its clock, and the operator's two switches, /stop and /meet."""

from __future__ import annotations

import math

from ..core.fault import Fault, Kind
from .wire import Header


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


class Call:
    """Counts the changes of /meet, so an odd `number` is a call. The highest that any robot knows is the team's."""

    def __init__(self, on_call: bool, number: float = 0.0) -> None:
        self.number, self._on_call = number, on_call
        self._answered = -1.0 if on_call else 0.0  # the number that the law belongs to

    @property
    def is_on(self) -> bool:
        return not self._on_call or self.number % 2 == 1

    def hear(self, called: bool) -> None:
        if self._on_call and called != self.is_on:
            self.number += 1.0

    def catch_up(self, number: float) -> None:
        self.number = number

    def answer(self, has_pose: bool, is_resting: bool) -> bool:
        """Return whether a meeting or a rest must begin. A meeting needs a pose; until it has one, the robot rests."""
        must_wait = self.is_on and not has_pose
        if self.number == self._answered or (must_wait and is_resting):
            return False
        self._answered = -1.0 if must_wait else self.number
        return True


class Halt:
    """True and then false on /stop is a release: somebody has looked at the robot."""

    def __init__(self, is_on: bool = False) -> None:
        self.is_on = is_on
        self._began_on_refusal, self._releases = False, 0.0

    def hear(self, halted: bool, pose_fault: Fault | None) -> bool:
        """Return whether this releases a refused first pose. Only a halt that began after the refusal can."""
        if halted == self.is_on:
            return False
        releases, self.is_on = self._began_on_refusal and not halted, halted
        self._began_on_refusal = bool(pose_fault and pose_fault.kind is Kind.FIRST_POSE)
        return releases

    def catch_up(self, releases: float) -> bool:
        """Return whether the team's count of releases is news."""
        is_news, self._releases = releases != self._releases, releases
        return is_news

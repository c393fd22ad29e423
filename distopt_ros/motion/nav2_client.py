"""Leave the driving to another navigator: which goal it is given, and what its news means."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..core.body import Body, Pose
from ..core.fault import Fault, Kind
from ..core.linalg import Vector, minus
from ..core.state import Decision, State
from .progress import RETRY, ProgressChecker

# A new goal makes the navigator plan afresh. So the place must have moved by this fraction of its tolerance, and the
# last goal be so many seconds old. Less keeps it planning; more eats up the gap between places, and lags behind.
REALLY_MOVED, GOAL_EVERY = 0.4, 1.0
OVERRUN = 0.1  # metres beyond its tolerance at which a navigator's success is believed: it brakes after it has arrived


class Navigation(NamedTuple):
    """What the host has heard from the navigator."""

    reached: Pose | None = None  # the goal that it says it has reached
    fault: Fault | None = None


NO_NEWS = Navigation()


class Nav2Client:
    """`goal` is None while the navigator must not drive for us."""

    def __init__(self, tolerance: float, headway: ProgressChecker) -> None:
        self.goal: Pose | None = None
        self.has_arrived = self._fell_short = False
        self._off = math.inf  # metres from the goal
        self._tolerance, self._headway = tolerance, headway

    def withdraw(self) -> None:
        self.goal = None

    def steer(self, now: float, news: Navigation, place: Vector | None, centre: Vector, position: Vector) -> None:
        """The goal faces the meeting point, or the way that the robot came."""
        goal, self._off = self.goal, math.dist(position, self.goal.position) if self.goal else math.inf
        moved = place and goal and math.dist(place, goal.position) > REALLY_MOVED * self._tolerance
        succeeded = goal is not None and news.reached is goal
        self.has_arrived = succeeded and not moved and self._off <= self._tolerance + OVERRUN
        self._fell_short = self._fell_short or succeeded
        # Nav2 may say that it has arrived when it has not: it is asked again, and ever more seldom.
        is_wrong, pause = moved or (succeeded and not self.has_arrived), self._pause(bool(moved))
        if place is None:
            self.goal = None
        elif goal is None or (is_wrong and now - goal.at >= pause):
            x, y, _ = minus(centre, place if math.dist(centre, place) > self._tolerance else position)
            self.goal = Pose(place, math.atan2(y, x), now)

    def decide(self, news: Navigation, agreed: bool, body: Body, position: Vector, to_go: float | None) -> Decision:
        """After `steer`. `to_go` is along the route, on a map."""
        headway = self._headway
        if self.has_arrived or self.goal is None:
            headway.restart()
        elif not news.fault:
            headway.update(body, position, self._off if to_go is None else to_go, True)
        self._fell_short = self._fell_short and headway.stalled > 0.0
        if news.fault:
            return Decision(State.WAITING, news.fault)
        if self.goal is None or not agreed:
            return Decision(State.AGREEING)
        if headway.is_lost:
            return Decision(State.WAITING, self._why_no_nearer())
        return Decision(State.ARRIVED if self.has_arrived else State.DRIVING)

    def _pause(self, moved: bool) -> float:
        return RETRY if self._headway.is_lost and not moved else GOAL_EVERY

    def _why_no_nearer(self) -> Fault:
        if not self._fell_short:
            return self._headway.fault("Nav2 has the goal, but the robot gets no nearer", "see its log")
        cause = f"Nav2 says that it has arrived, but the robot is {self._off:.1f} m from its place"
        return Fault(Kind.NAV2, cause, "it is asked again. Is the place blocked, or 'goal_tolerance' below Nav2's own?")

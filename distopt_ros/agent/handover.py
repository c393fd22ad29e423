"""Leave the driving to another navigator: which goal it is given, and what its news means."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..core.fault import Fault, Kind
from ..core.linalg import Vector, minus
from ..motion.body import Pose
from .config import Decision, State

# A new goal makes the navigator plan afresh. So the place must have moved by this fraction of its tolerance, and the
# last goal be so many seconds old. Less keeps it planning; more eats up the gap between places, and lags behind.
REALLY_MOVED, GOAL_EVERY = 0.4, 1.0
OVERRUN = 0.1  # metres beyond its tolerance at which a navigator's success is believed: it brakes after it has arrived


class Navigation(NamedTuple):
    """What the host has heard from the navigator."""

    reached: Pose | None = None  # the goal that it says it has reached
    fault: Fault | None = None


class Handover:
    """`goal` is None while the navigator must not drive for us."""

    def __init__(self, tolerance: float) -> None:
        self.goal: Pose | None = None
        self.news = Navigation()
        self._tolerance = tolerance

    def decide(self, now: float, agreed: bool, place: Vector | None, centre: Vector, pose: Pose) -> Decision:
        """The goal faces the meeting point, `centre`; a robot that stands on that keeps the way it came."""
        goal = self.goal
        moved = place and goal and math.dist(place, goal.position) > REALLY_MOVED * self._tolerance
        if place is None:
            self.goal = None
        elif goal is None or (moved and now - goal.at >= GOAL_EVERY):
            x, y, _ = minus(centre, place if math.dist(centre, place) > self._tolerance else pose.position)
            self.goal, moved = Pose(place, math.atan2(y, x), now), False
        if self.news.fault:
            return Decision(State.WAITING, self.news.fault)
        if self.goal is None or not agreed:
            return Decision(State.AGREEING)
        if moved or self.news.reached is not self.goal:
            return Decision(State.DRIVING)
        if (off := math.dist(pose.position, self.goal.position)) > self._tolerance + OVERRUN:
            cause = f"Nav2 says that it has arrived, but the robot is {off:.1f} m from its place"
            remedy = "is 'goal_tolerance' below Nav2's own, or has the robot been moved?"
            return Decision(State.WAITING, Fault(Kind.NAV2, cause, remedy))
        return Decision(State.ARRIVED)

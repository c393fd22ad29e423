"""When a robot has come as near as it will. It then rests, and noise in its pose cannot make it tremble."""

from __future__ import annotations

import math

from ..core.linalg import Vector, minus, plus
from .progress import NEAR, SMOOTHING
from .situation import Situation

# Metres from its place at which a robot stops at once. Less, and it hunts about the place; more shows in the result.
HOLONOMIC_TOLERANCE, DIFFERENTIAL_TOLERANCE = 0.0005, 0.005
PUSHED = 0.05  # metres that a resting robot may be displaced. Less, and noise wakes it; more, and a nudge goes unmended
ROLLING = 1.5  # seconds in which a stopped body and the filter on its position settle. Less takes the roll for a push
LONG_STALL = 4.0  # patiences, after which a robot within PUSHED of its place accepts it. Fewer accept a passing jam
CROWD_STALL = 2.0  # patiences, after which one that gathers asks the others to make way. Fewer keep scattering a crowd


class GoalChecker:
    """A robot `stands` from when it has `arrived`. It is still that while it keeps up with a place that moves."""

    def __init__(self) -> None:
        self.arrived = self.stands = False
        self._filtered: Vector | None = None  # the position
        self._target = self._anchor = (math.inf, 0.0, 0.0)  # the place and the body, as it came to rest
        self._since = 0.0

    def wake(self) -> None:
        self.stands = False

    def update(self, now: float, situation: Situation) -> None:
        body, goal, position, target = situation.body, situation.goal, situation.position, situation.target
        before = self._filtered or position
        filtered = self._filtered = plus(before, minus(position, before), min(1.0, situation.elapsed / SMOOTHING))
        unfiltered = goal.to_go if goal.waypoint else math.dist(position, target)
        distance = unfiltered if goal.waypoint else math.dist(filtered, target)
        tolerance = max(DIFFERENTIAL_TOLERANCE if body.differential else HOLONOMIC_TOLERANCE, goal.slack / 2.0)
        near = max(NEAR, body.dead_zone(situation.period), goal.slack)
        if any(situation.drift) or any(situation.push):  # there is no rest
            self.stands, self.arrived = False, self._keeps_up(situation, unfiltered, near)
        elif self.stands:
            self._anchor = filtered if now - self._since < ROLLING + body.reaction_time else self._anchor
            moved = math.dist(filtered, self._anchor) > PUSHED or math.dist(target, self._target) > 2.0 * tolerance
            self.stands = not (moved or distance > near + PUSHED)  # a late base may roll past
        elif _is_as_near_as_it_gets(situation, distance, near, unfiltered < tolerance):
            self.arrived = self.stands = True
            self._target, self._since = target, now
        elif distance >= 2.0 * near:
            self.arrived = False

    def _keeps_up(self, situation: Situation, distance: float, near: float) -> bool:
        """With a place that moves, which is to have arrived there."""
        allowed = max(near, PUSHED if self.arrived else 0.0) + 2.0 * situation.goal.slack
        return distance < allowed and any(situation.drift) and situation.is_inside


def _is_as_near_as_it_gets(situation: Situation, distance: float, near: float, is_on_the_spot: bool) -> bool:
    stalled = situation.headway.stalled
    if distance < near and (is_on_the_spot or stalled > 1.0) and situation.is_inside:
        return True
    # The base may ignore so slow a command; and if it is the pose that does, to go on would overshoot.
    return distance < PUSHED and ((stalled > LONG_STALL and not situation.goal.give_way) or situation.footing.ignored)

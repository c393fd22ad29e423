"""The rules for driving. Each takes the `Situation`, and changes the wish that the rules before it have made."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from ..core.linalg import ZERO, Vector, length, limited, minus, plus, scaled
from ..maps.route import LOOK_AHEAD
from .courtesy import LONGEST_TETHERED_MOVE, PRESSED, Claim
from .detour import Detour
from .headway import IN_THE_WAY
from .rest import LONG_STALL
from .safety import CLEARANCE, Limit
from .situation import Situation

# m/s from which a place is followed rather than reached. Lower, and the body never rests behind a plan that still
# creeps; higher, and it follows a slow target in fits and starts.
MOVING = 0.002
# Metres by which a differential drive's move is shortened, and by half at most, so that it closes in more slowly than
# its heading does. Less, and it circles its target; more makes the last centimetres slow.
FINAL_APPROACH = 0.05
FASTEST_OTHER = 2.0  # m/s, in place of a higher limit on speed, with which any old sighting would stop the robot
GOING_ROUND = 12.0  # seconds, after pressing has failed. Less turns back halfway round; more circles a willing crowd
IN_TURN = 1.0  # radii of gap to one that goes first. Near COMFORT two jam in a door; more slows a queue
# Patiences behind a body, in a team that gathers. Less goes round before it has looked for another place; more is slow.
QUEUEING = 1.5
CLAIMED_SPEED = 0.4  # of its own, at which a robot asks others to make way. More scatters them; less is slow


@dataclass
class Wish:
    """A move, before the safety filter."""

    longest: float  # metres
    move: Vector = ZERO
    limits: list[Limit] = field(default_factory=list)


def head_for_the_place(situation: Situation, wish: Wish) -> None:
    """move = (place - position) + T velocity. A waypoint is no place to stop."""
    body, goal = situation.body, situation.goal
    way = minus(goal.waypoint or situation.target, situation.position)
    distance, speed = length(way), length(goal.velocity)
    if goal.waypoint and distance:
        wish.move = scaled(way, max(distance, min(wish.longest, LOOK_AHEAD)) / distance)
        return
    wish.move = limited(way, max(0.5 * distance, distance - FINAL_APPROACH)) if body.differential else way
    if speed > MOVING:
        wish.move = plus(wish.move, goal.velocity, body.stopping_distance(speed, situation.horizon) / speed)


def keep_the_order(situation: Situation, wish: Wish) -> None:
    """Where ways join, as at a door, the one nearer to the meeting point goes first."""
    route, position, radius = situation.goal.route, situation.position, situation.body.radius
    if route and situation.goal.waypoint and situation.gaps:
        own, apart = route.to_go(position), radius + max(radius, situation.obstacles[0].radius)
        ahead = [(n, gap) for n, gap in situation.gaps if route.to_go(plus(position, n, gap + apart)) < own]
        wish.limits += [Limit(normal, max(0.0, gap - IN_TURN * radius) / 2.0) for normal, gap in ahead]


def make_way(situation: Situation, wish: Wish) -> None:
    """Keep a wide berth while a teammate has the right of way, and back away from whoever is within it."""
    if any(situation.push):
        seconds = situation.horizon + length(situation.drift) / situation.body.max_acceleration
        wish.move, wish.limits = plus(situation.push, situation.drift, seconds), []
    else:
        wish.limits += [Limit(normal, metres / 2.0) for normal, metres in situation.spare]


def keep_ahead_of_boundaries(situation: Situation, wish: Wish) -> None:
    wish.limits[:0] = situation.oncoming.limits


def keep_the_links(situation: Situation, wish: Wish) -> None:
    if situation.goal.tethers:
        wish.longest = min(wish.longest, LONGEST_TETHERED_MOVE * situation.goal.link_range)


class GoRound:
    """Go round bodies, but never round one that stands on the place.

    With the right of way the robot presses straight on, unless that has moved nothing: a dead robot does not yield.
    """

    def __init__(self, period: float) -> None:
        self.claim: Claim | None = None  # this robot's, for the right of way
        self._detour, self._period = Detour(), period
        self._round_for = 0.0  # seconds that are left

    def __call__(self, situation: Situation, wish: Wish) -> None:
        goal, radius, self._round_for = situation.goal, situation.body.radius, self._round_for - self._period
        self.claim = _claim(situation, bool(self.claim))
        jostled = goal.in_crowd and (goal.give_way or any(situation.oncoming.retreat))
        if not any(discs.points for discs in situation.obstacles) or any(situation.push) or jostled:
            return
        if situation.headway.stuck:
            if not self.claim or self._round_for > 0.0:
                self._detour.try_other_side()
            self._round_for = GOING_ROUND
        if self.claim and not goal.give_way and self._round_for <= 0.0:
            return
        obstacles = [
            discs._replace(points=[p for p in discs.points if math.dist(p, situation.target) > taken])
            for discs in situation.obstacles
            for taken in [discs.radius + (1.0 + CLEARANCE) * radius]
        ]
        if goal.slack and situation.headway.stalled < QUEUEING and not self._detour.blocked:
            obstacles = obstacles[1:]  # those ahead of it in its lane are on their way
        wish.move = self._detour.around(situation.position, wish.move, obstacles, radius, goal.walls)


def _claim(situation: Situation, already: bool) -> Claim | None:
    """A robot claims the right of way if others hold it up, or keep it from backing away from a boundary."""
    body, goal, (_, retreat, notice) = situation.body, situation.goal, situation.oncoming
    if not any(gap < IN_THE_WAY * body.radius for _, gap in (*situation.gaps, *goal.tethers)):
        return None
    if any(retreat):
        return Claim(PRESSED + math.pi / 2.0 - math.atan(notice), retreat)
    way, urgency = minus(goal.waypoint or situation.target, situation.position), 0.0 if situation.is_inside else 1.0
    patiences = LONG_STALL if goal.in_crowd else LONG_STALL / 2.0 if goal.slack else 1.0  # a crowd is not to scatter
    held_up = (already and not goal.in_crowd) or situation.headway.stalled > patiences
    if held_up and any(way) and (goal.give_way is None or goal.give_way.urgency < urgency):
        return Claim(urgency, scaled(way, CLAIMED_SPEED * min(body.max_speed, FASTEST_OTHER) / length(way)))
    return None

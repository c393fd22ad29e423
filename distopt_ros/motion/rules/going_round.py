"""Get past other bodies: round them, or with the right of way. The safety filter alone would stop behind them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...core.body import CLEARANCE, COMFORT, FASTEST_OTHER, Body, Discs
from ...core.linalg import Vector, length, minus, plus, scaled
from ..goal_checker import CROWD_STALL
from ..progress import IN_THE_WAY
from ..right_of_way import PRESSED, Claim
from ..safety import Gap, Walls
from ..situation import Situation
from . import RULES, Wish

RIGHT, LEFT = -1.0, 1.0  # the sign of a turn

# A body may be passed on the other side if so small a turn clears it, and saves so much. With a larger turn or a
# smaller saving, two robots that meet take opposite sides; the other way about, one rounds a body that it only grazes.
GLANCING_TURN, LEAST_SAVING = 0.6, 0.2  # radians
# How far the robot may lose ground on one side before it tries the other, in widths of an obstacle. It doubles at each
# change. Less turns back halfway round a crowd; more follows a dead end for long.
FIRST_EXCURSION = 4.0
# Among walls: the widest turn, in radians, and the widths of an obstacle for which it must be free. A wider turn leaves
# the queue at a door; a shorter look squeezes in beside it.
WIDEST_INDOORS, ROUND_THE_BODY = 1.9, 1.5
_JUST_WITHIN = 0.999  # of a body's distance from the goal, so that its shadow ends short of the goal
_NO_MOVE = 1e-9  # metres
_VERTICAL = 1e-6  # the level part of a direction that has no left and right

GOING_ROUND = 12.0  # seconds, after pressing has failed. Less turns back halfway round; more circles a willing crowd
# Patiences behind a body, in a team that gathers. Less goes round before it has looked for another place; more is slow.
QUEUEING = 1.5
CLAIMED_SPEED = 0.4  # of its own, at which a robot asks others to make way. More scatters them; less is slow


class Shadow(NamedTuple):
    """The directions that one body blocks, in radians to the left of the straight line."""

    bearing: float
    half_width: float


class Detour:
    """A tangent-bug rule: follow the edge of whatever blocks the straight line, until the line is free.

    A body at the distance d, to be passed at the distance R, blocks the bearings within asin(R / d) of its own. The
    move is turned to the first bearing, on one side, that no body blocks.

    Robots keep right. Two that took opposite sides would escort each other away for ever. The left is for where
    the right leads nowhere.
    """

    def __init__(self) -> None:
        self.blocked = False
        self._side = RIGHT
        self._nearest = math.inf  # to the goal, on this side
        self._excursion = FIRST_EXCURSION

    def try_other_side(self) -> None:
        self._side, self._nearest = -self._side, math.inf

    def around(
        self, position: Vector, move: Vector, obstacles: Sequence[Discs], radius: float, walls: Walls | None = None
    ) -> Vector:
        """Turn `move` just enough for a body of this radius to pass every obstacle in comfort.

        If walls leave no way round on either side, it goes straight on, and queues.
        """
        distance = length(move)
        if distance < _NO_MOVE:
            return move
        ahead = scaled(move, 1.0 / distance)
        left = _left_of(ahead)
        shadows = [shadow for discs in obstacles for shadow in _shadows(position, move, ahead, left, discs, radius)]
        self.blocked = any(abs(bearing) < half_width for bearing, half_width in shadows)
        if not self.blocked:
            self._side, self._nearest, self._excursion = RIGHT, math.inf, FIRST_EXCURSION
            return move
        self._nearest = min(self._nearest, distance)
        width = radius + max(discs.radius for discs in obstacles) + COMFORT * radius
        if distance > self._nearest + self._excursion * width:
            self._excursion *= 2.0
            self.try_other_side()
        first = self._turn(shadows)
        other_side = -math.copysign(1.0, first)
        for angle in (first, other_side * _edge(shadows, other_side)) if walls else (first,):
            turned = plus(scaled(move, math.cos(angle)), left, distance * math.sin(angle))
            if walls is None:
                return turned if abs(angle) < math.tau else move  # or else it is hemmed in
            if (
                abs(angle) < WIDEST_INDOORS
                and walls.safe_fraction(scaled(turned, ROUND_THE_BODY * width / distance)) == 1.0
            ):
                self._side = math.copysign(1.0, angle) if angle != first else self._side
                return turned
        return move

    def _turn(self, shadows: list[Shadow]) -> float:
        own_side, other_side = _edge(shadows, self._side), _edge(shadows, -self._side)
        if other_side < min(GLANCING_TURN, own_side - LEAST_SAVING):
            return -self._side * other_side
        return self._side * own_side


def _shadows(position: Vector, move: Vector, ahead: Vector, left: Vector, discs: Discs, radius: float) -> list[Shadow]:
    """Of the discs that are nearer than the move is long."""
    apart, touching = (radius + discs.radius + gap * radius for gap in (COMFORT, CLEARANCE))
    (ax, ay, az), (lx, ly, lz), goal, distance = ahead, left, plus(position, move), length(move)
    shadows = []
    for point in discs.points:
        x, y, z = point[0] - position[0], point[1] - position[1], point[2] - position[2]
        from_goal = math.dist(point, goal)
        wide = _JUST_WITHIN * from_goal if touching < from_goal < apart else apart  # a tight place is still a place
        u, v = x * ax + y * ay + z * az, x * lx + y * ly + z * lz  # ahead, and to the left
        squared = wide * wide - (x * x + y * y + z * z - u * u - v * v)  # of its section by the plane of travel
        if squared > 0.0 and u * u + v * v - squared < distance * distance:
            shadows.append(Shadow(math.atan2(v, u), math.asin(math.sqrt(squared / max(u * u + v * v, squared)))))
    return shadows


def _left_of(ahead: Vector) -> Vector:
    x, y, z = ahead
    level = math.hypot(x, y)
    return (-y / level, x / level, 0.0) if level > _VERTICAL else (0.0, z, 0.0)


def _edge(shadows: list[Shadow], side: float) -> float:
    """The smallest turn to one side that leads out of every shadow."""
    turn = 0.0
    spans = [((side * bearing) % math.tau + lap, half) for bearing, half in shadows for lap in (-math.tau, 0.0)]
    for low, high in sorted((middle - half, middle + half) for middle, half in spans):
        if low > turn:
            break
        turn = max(turn, high)
    return turn


@RULES.add(order=15)
def claim_the_way(situation: Situation, wish: Wish) -> None:
    """A robot claims the right of way if others hold it up, or keep it from backing away from a boundary.

    In a crowd with no reserved places, to be held up by bodies is how it finds its place. There a claim would
    only scatter those at rest.
    """
    body, goal, (_, retreat, notice) = situation.body, situation.goal, situation.oncoming
    may_stay = goal.in_throng and situation.is_inside and not any(retreat)
    holding = goal.tethers if may_stay else (*situation.gaps, *goal.tethers)
    if not _is_near_any(holding, body):
        return
    if any(retreat):
        wish.claim = Claim(PRESSED + math.pi / 2.0 - math.atan(notice), retreat)
        return
    way, urgency = minus(goal.waypoint or situation.target, situation.position), 0.0 if situation.is_inside else 1.0
    patiences = CROWD_STALL if goal.slack else 1.0
    held_up = situation.has_claimed or situation.headway.stalled > patiences
    if held_up and any(way) and (goal.give_way is None or goal.give_way.urgency < urgency):
        wish.claim = Claim(urgency, scaled(way, CLAIMED_SPEED * min(body.max_speed, FASTEST_OTHER) / length(way)))


@RULES.add(order=20)
class GoRound:
    """Go round bodies, but never round one that stands on the place.

    With the right of way the robot presses straight on, unless that has moved nothing: a dead robot does not yield.
    So it does in such a crowd once going round gains nothing, or else it would circle the others and never touch them.
    """

    def __init__(self) -> None:
        self._detour = Detour()
        self._round_for = 0.0  # seconds that are left
        self._closes_in = False  # on such a crowd

    def __call__(self, situation: Situation, wish: Wish) -> None:
        goal, self._round_for = situation.goal, self._round_for - situation.elapsed
        if not any(discs.points for discs in situation.obstacles) or any(situation.push):
            return
        still_closes_in = self._closes_in and _is_near_any(situation.gaps, situation.body)
        self._closes_in = goal.in_throng and (still_closes_in or situation.headway.stalled > CROWD_STALL)
        presses = bool(wish.claim) or self._closes_in
        if situation.headway.stuck:
            if not presses or self._round_for > 0.0:
                self._detour.try_other_side()
            self._round_for = GOING_ROUND
        if not presses or goal.give_way or self._round_for > 0.0:
            obstacles, radius = self._to_go_round(situation), situation.body.radius
            wish.move = self._detour.around(situation.position, wish.move, obstacles, radius, goal.walls)

    def _to_go_round(self, situation: Situation) -> list[Discs]:
        """In a team that gathers, the bodies ahead in its lane are on their way."""
        queues = situation.goal.slack and situation.headway.stalled < QUEUEING and not self._detour.blocked
        berth, target = (1.0 + CLEARANCE) * situation.body.radius, situation.target
        return [
            Discs([p for p in points if math.dist(p, target) > radius + berth], radius, at)
            for points, radius, at in situation.obstacles[1 if queues else 0 :]
        ]


def _is_near_any(gaps: Sequence[Gap], body: Body) -> bool:
    return any(gap < IN_THE_WAY * body.radius for _, gap in gaps)

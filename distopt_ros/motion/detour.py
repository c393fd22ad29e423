"""The way around bodies. The safety filter alone would stop behind a parked robot, or in a head-on meeting."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..core.linalg import Vector, length, plus, scaled
from .body import Discs
from .safety import CLEARANCE, COMFORT
from .walls import Walls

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

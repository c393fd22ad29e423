"""The safety filter: the convex cell in which a robot may move without asking anyone."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..core.linalg import ZERO, Vector, dot, minus, plus, resolution, scaled
from ..problem.formula import UndefinedError
from ..problem.halfspaces import nearest
from ..problem.region import Region, tangent
from .walls import Walls

# Gaps between bodies, in radii.
CLEARANCE = 0.4  # never driven into. Less, and noise or lag make bodies touch; more, and a gathered team spreads
COMFORT = 0.6  # steered for. Nearer to CLEARANCE, a differential drive cannot slide past; more closes narrow ways
PUSH_OFF = 0.1  # the most that a robot backs away within COMFORT. At 0 a differential drive sticks; more jostles

# Metres outside a constraint from which the robot counts as on its way in, and the constraint does not yet hold it.
# Less, and noise in the pose lets it out; more, and it cannot go round a body that blocks its way in.
NOT_YET_IN = 0.05
_BISECTIONS = 10  # along a move that leaves the region: to a thousandth of its length
_ROUNDING = 1e-10  # metres
_PARALLEL = 1e-12  # metres that a move may close on a body, and count as going past it

Gap = tuple[Vector, float]  # the direction of a body, and the free metres to it


class Limit(NamedTuple):
    """A half-space of moves d: normal . d <= room."""

    normal: Vector
    room: float


class SafeCell:
    """A buffered Voronoi cell, within the robot's own region. A move d from the position p is safe if

        n_j . d <= (gap_j - CLEARANCE radius) / 2    for each body j, in the direction n_j, and
        g_k(p + d, t) <= 0                           for each constraint that the robot has reached.

    Each robot keeps to its half of every gap, so two that each can stop within their own cell cannot touch.
    """

    def __init__(
        self,
        position: Vector,
        region: Region,
        time: float,
        inset: float,
        limit: float,
        radius: float,
        gaps: Sequence[Gap],
        walls: Walls | None = None,
    ) -> None:
        """`time` is when the move will end, and `inset` and `limit` are as in `Confinement`."""
        self._position, self._time, self._inset, self._radius, self._gaps = position, time, inset, radius, gaps
        self._walls = walls
        self._in_force = []  # each such constraint, and how far outside it the robot may be
        for constraint in region.constraints:
            try:
                _, outside = tangent(constraint, position, time)
            except UndefinedError:
                continue
            if outside < NOT_YET_IN:
                self._in_force.append((constraint, max(outside, -limit) + resolution(position)))

    def steer(self, move: Vector, limits: Sequence[Limit] = ()) -> Vector:
        """The nearest move that keeps a comfortable distance from bodies and from the boundary, and within `limits`.

        Where they cannot all be kept, the bodies come first, and the move then goes as far as it can.
        """
        solid = self._walls.limits(move) if self._walls else []
        if limits:
            move = nearest(move, limits) or move
        region, goal = Region([constraint for constraint, _ in self._in_force]), plus(self._position, move)
        rooms = [(normal, (gap - COMFORT * self._radius) / 2.0) for normal, gap in self._gaps]
        # Where it is tight, give up first the push, then the inset. A robot that is just outside, with bodies in its
        # way, may at least slide along them.
        push, inset, anywhere = PUSH_OFF * self._radius, self._inset, Region(())
        attempts = [(region, push, inset, limits)] if limits else []
        attempts += (region, push, inset, ()), (region, 0, inset, ()), (region, 0, 0, ()), (anywhere, 0, 0, ())
        for within, away, inside, more in attempts:
            walls = [(n, dot(n, self._position) + max(-away, room)) for n, room in rooms]
            walls += [(n, dot(n, self._position) + (room if away else max(room, 0.0))) for n, room in solid]
            walls += [(n, dot(n, self._position) + room) for n, room in more]
            found = within.project_within(goal, self._time, inside, walls)
            if found is not None:
                return minus(found, self._position)
        return ZERO

    def free_fraction(self, move: Vector) -> float:
        """How much of a straight move keeps clear of bodies and walls, from 0 to 1."""
        free = self._walls.safe_fraction(move) if self._walls else 1.0
        for normal, gap in self._gaps:
            closing = dot(normal, move)
            if closing > _PARALLEL:
                free = min(free, max(0.0, gap - CLEARANCE * self._radius) / 2.0 / closing)
        return free

    def safe_fraction(self, move: Vector) -> float:
        """How much of it stays in the region too."""
        high = self.free_fraction(move)
        if self._stays_in_region(scaled(move, high)):
            return high
        low = 0.0
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2.0
            low, high = (middle, high) if self._stays_in_region(scaled(move, middle)) else (low, middle)
        return low

    def _stays_in_region(self, move: Vector) -> bool:
        point = plus(self._position, move)
        try:
            for constraint, allowed in self._in_force:
                _, outside = tangent(constraint, point, self._time)
                if outside > allowed + _ROUNDING:
                    return False
        except UndefinedError:
            return False
        return True


def gaps_to(position: Vector, points: Sequence[Vector], apart: float, within: float) -> list[Gap]:
    """The gap to each body whose centre must stay `apart`, if that gap is less than `within`."""
    x, y, z = position
    # Nearest first: the projection then seldom has to go back on its answer.
    near = sorted([(distance, p) for p in points if (distance := math.dist(p, position)) - apart < within])
    return [(((u - x) / d, (v - y) / d, (w - z) / d) if d else (1.0, 0.0, 0.0), d - apart) for d, (u, v, w) in near]

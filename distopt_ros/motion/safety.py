"""The safety filter: the convex cell in which a robot may move without asking anyone.

The cell is the robot's own region, cut by a plane halfway across the gap to each body nearby (a buffered Voronoi
cell). Two robots that each can stop within their own cell cannot touch.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..core.linalg import Vector, dot, minus, plus, scaled
from ..problem.formula import UndefinedError
from ..problem.region import Region, tangent

# Gaps between bodies, in radii. Robots steer to keep the first, and never drive on within the second.
COMFORT, CLEARANCE = 0.6, 0.4
NOT_YET_IN = 0.05  # metres outside a constraint from which the robot counts as on its way in


class Cell:
    def __init__(
        self,
        position: Vector,
        region: Region,
        time: float,
        inset: float,
        radius: float,
        gaps: Sequence[tuple[Vector, float]],
    ) -> None:
        """`gaps` holds the direction of each body and the free metres to it; `time` is when the move will end."""
        self._position, self._time, self._inset, self._radius, self._gaps = position, time, inset, radius, gaps
        self._allowed = []  # each constraint in force, and how far outside it the robot may be
        for constraint in region.constraints:
            try:
                outside = tangent(constraint, position, time)[1]
            except UndefinedError:
                continue
            if outside < NOT_YET_IN:
                self._allowed.append((constraint, max(outside, -inset / 4.0)))

    def steer(self, move: Vector) -> Vector:
        """The nearest move that keeps a comfortable distance from bodies and from the boundary."""
        region, goal = Region([constraint for constraint, _ in self._allowed]), plus(self._position, move)
        rooms = [(normal, (gap - COMFORT * self._radius) / 2.0) for normal, gap in self._gaps]
        # A slight push away lets a differential drive get going along an obstacle; give it up where it is tight.
        # A robot that is just outside, with bodies in its way, may at least slide along them.
        push, inset, anywhere = 0.1 * self._radius, self._inset, Region(())
        for within, away, inside in ((region, push, inset), (region, 0, inset), (region, 0, 0), (anywhere, 0, 0)):
            walls = [(n, dot(n, self._position) + max(-away, room)) for n, room in rooms]
            found = within.project_within(goal, self._time, inside, walls)
            if found is not None:
                return minus(found, self._position)
        return (0.0, 0.0, 0.0)

    def share_allowed(self, move: Vector) -> float:
        """How much of a straight move is safe, from 0 to 1."""
        share = 1.0
        for normal, gap in self._gaps:
            closing = dot(normal, move)
            if closing > 1e-12:
                share = min(share, max(0.0, gap - CLEARANCE * self._radius) / 2.0 / closing)
        if self._holds(scaled(move, share)):
            return share
        low = 0.0
        for _ in range(10):
            middle = (low + share) / 2.0
            low, share = (middle, share) if self._holds(scaled(move, middle)) else (low, middle)
        return low

    def _holds(self, move: Vector) -> bool:
        point = plus(self._position, move)
        try:
            return all(tangent(g, point, self._time)[1] <= allowed + 1e-10 for g, allowed in self._allowed)
        except UndefinedError:
            return False


def gaps_to(position: Vector, points: Sequence[Vector], apart: float, within: float) -> list[tuple[Vector, float]]:
    """The direction and the free metres to each body whose centre must stay `apart`, if that is less than `within`."""
    x, y, z = position
    # Nearest first: the projection then seldom has to go back on its answer.
    near = sorted([(distance, p) for p in points if (distance := math.dist(p, position)) - apart < within])
    return [(((u - x) / d, (v - y) / d, (w - z) / d) if d else (1.0, 0.0, 0.0), d - apart) for d, (u, v, w) in near]

"""The convex set in which one robot must stay."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..core.linalg import Vector, dot, length, minus, scaled
from .derivatives import GRADIENT, VALUE
from .formula import Formula, UndefinedError
from .halfspaces import HalfSpace, nearest

_MOST_CUTS = 200


class EmptyRegionError(ArithmeticError):
    """A robot's own constraints leave it no room."""


def tangent(constraint: Formula, point: Vector, time: float) -> tuple[Vector, float]:
    """The outward normal, and the metres by which the point is outside, to first order."""
    jet = constraint.jet(point, time)
    gradient = jet[GRADIENT]
    slope = length(gradient)
    if slope < 1e-30:  # the constraint's lowest point, such as a circle's centre
        return (1.0, 0.0, 0.0), -math.inf if jet[VALUE] <= 0.0 else math.inf
    return scaled(gradient, 1.0 / slope), jet[VALUE] / slope


class Region:
    def __init__(self, constraints: Sequence[Formula]) -> None:
        self.constraints = tuple(constraints)

    def outside(self, point: Vector, time: float) -> float:
        """Metres beyond the worst constraint, to first order; negative inside."""
        try:
            return max([tangent(c, point, time)[1] for c in self.constraints], default=-math.inf)
        except UndefinedError:
            return math.inf

    def project(self, point: Vector, time: float, margin: float = 0.0) -> Vector:
        """The nearest point that is `margin` metres inside, or less in a region that is too thin for that."""
        while (found := self.project_within(point, time, margin)) is None:
            if not margin:
                raise EmptyRegionError("its own constraints have no common point")
            margin = margin / 4.0 if margin > 1e-6 else 0.0
        return found

    def project_within(
        self, point: Vector, time: float, margin: float, walls: Sequence[HalfSpace] = ()
    ) -> Vector | None:
        """The nearest point that is about `margin` inside and behind all the walls; None if there is none.

        Cutting planes: project on the tangents found so far, and add those of the constraints still broken.
        """
        cuts = list(walls)
        answer = nearest(point, cuts)
        for _ in range(_MOST_CUTS):
            if answer is None or length(minus(answer, point)) > 1e9:
                break
            known, undefined = len(cuts), None
            for constraint in self.constraints:
                try:
                    normal, outside = tangent(constraint, answer, time)
                except UndefinedError as error:
                    undefined = error  # another constraint may lead back into this one's domain
                    continue
                if outside == math.inf:
                    return None
                if outside > 1e-10 - 0.9 * margin:
                    cuts.append((normal, dot(normal, answer) - outside - margin))
            if len(cuts) == known:
                if undefined:
                    raise undefined
                return answer
            answer = nearest(point, cuts[::-1])
        return None

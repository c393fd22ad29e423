"""The convex set in which one robot must stay, and the nearest point of it."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from ..core.errors import UndefinedError
from ..core.linalg import Vector, dot, length, minus, plus, resolution, scaled
from .formula import Formula

HalfSpace = tuple[Vector, float]  # a unit normal n and a bound b: the points p with n.p <= b

_ROUNDING = 1e-12  # metres beyond a plane that count as on it
_PARALLEL = 1e-7  # sine of the angle between two planes, below which their line of intersection is rounding error
_APART = 1e-9  # metres between two parallel half-spaces from which they have no common point

_MOST_CUTS = 200  # rounds of tangents. Fewer would give up on sharp corners; more only delay "no such point"
_FLAT = 1e-30  # a gradient that is shorter has no direction
_ON_THE_BOUNDARY = 1e-10  # metres outside that are rounding error
_MARGIN_KEPT = 0.9  # of the margin asked for. Tangents reach all of it only in the limit
_LEAST_MARGIN = 1e-6  # metres, below which a margin is given up altogether
_NOWHERE = 1e9  # metres: tangents that send the answer this far are parallel, and have no common point
_STENCIL = np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])  # a point, and its neighbours for central differences


def nearest(point: Vector, halfspaces: Sequence[HalfSpace], blur: float = 0.0) -> Vector | None:
    """Project exactly; None if the half-spaces have no common point.

    Seidel's incremental method: when the answer so far breaks the next half-space, the new answer lies on that
    one's plane, which leaves the same problem in one dimension less.
    """
    answer, blur = point, blur or resolution(point)
    for index, (normal, bound) in enumerate(halfspaces):
        if dot(normal, answer) <= bound + _ROUNDING + blur:
            continue
        within_plane = []
        for other, other_bound in halfspaces[:index]:
            overlap = dot(other, normal)
            along, room = plus(other, normal, -overlap), other_bound - overlap * bound
            size = length(along)
            if size > _PARALLEL:
                within_plane.append((scaled(along, 1.0 / size), room / size))
            elif room < -_APART - 4.0 * blur:
                return None
        found = nearest(plus(point, normal, bound - dot(normal, point)), within_plane, blur)
        if found is None:
            return None
        answer = found
    return answer


class EmptyRegionError(ArithmeticError):
    """A robot's own constraints leave it no room."""


def tangent(constraint: Formula, point: Vector, time: float) -> tuple[Vector, float]:
    """The outward normal, and the metres by which the point is outside, to first order."""
    value, (x, y, z), _, _, _ = constraint.jet(point, time)
    slope = math.hypot(x, y, z)
    if slope < _FLAT:  # the constraint's lowest point, such as a circle's centre
        return (1.0, 0.0, 0.0), -math.inf if value <= 0.0 else math.inf
    return (x / slope, y / slope, z / slope), value / slope


def depths(constraint: Formula, points: np.ndarray, time: float | np.ndarray, step: float, axes: int = 3) -> np.ndarray:
    """Metres inside a constraint, -g / |grad g|, at an array of points; -inf where it is undefined.

    The gradient is taken by central differences of `step` metres, along so many axes.
    """
    with np.errstate(all="ignore"):
        shifts = step * np.eye(3)[:axes]
        rises = [constraint.values(points + shift, time) - constraint.values(points - shift, time) for shift in shifts]
        return _depths(constraint.values(points, time), rises, step)


def pulled_in(
    constraint: Formula, points: np.ndarray, time: float, step: float, furthest: float
) -> tuple[np.ndarray, np.ndarray]:
    """A few points, of which those up to `furthest` metres outside are put on the boundary; and their `depths`."""
    with np.errstate(all="ignore"):
        values = constraint.values(points + step * _STENCIL[:, None], time)
        rises = values[1:4] - values[4:]
        depth = _depths(values[0], rises, step)
    near = (-furthest < depth) & (depth < 0.0)
    if near.any():
        points, normals = points.copy(), rises.T[near]
        points[near] += depth[near, None] * normals / np.linalg.norm(normals, axis=-1, keepdims=True).clip(_FLAT)
        depth[near] = 0.0
    return points, depth


def _depths(values: np.ndarray, rises: Iterable[np.ndarray], step: float) -> np.ndarray:
    slope = functools.reduce(np.hypot, rises, np.zeros_like(values)) / (2.0 * step)
    depth = -values / np.maximum(slope, _FLAT)
    return np.where(np.isnan(depth), -np.inf, depth)


class Region:
    """The points at which every constraint g(x, t) <= 0 holds. Distances to its boundary are g / |grad g|."""

    def __init__(self, constraints: Sequence[Formula]) -> None:
        self.constraints = tuple(constraints)

    def outside(self, point: Vector, time: float) -> float:
        """Metres beyond the worst constraint, to first order; negative inside."""
        try:
            return max([tangent(c, point, time)[1] for c in self.constraints]) if self.constraints else -math.inf
        except UndefinedError:
            return math.inf

    def project(self, point: Vector, time: float, margin: float = 0.0) -> Vector:
        """The nearest point that is `margin` metres inside, or less in a region that is too thin for that."""
        while (found := self.project_within(point, time, margin)) is None:
            if not margin:
                raise EmptyRegionError("its own constraints have no common point")
            margin = margin / 4.0 if margin > _LEAST_MARGIN else 0.0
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
            if answer is None or length(minus(answer, point)) > _NOWHERE:
                break
            known, undefined = len(cuts), None
            on_the_boundary = _ON_THE_BOUNDARY + 2.0 * max(resolution(point), resolution(answer))
            for constraint in self.constraints:
                try:
                    normal, outside = tangent(constraint, answer, time)
                except UndefinedError as error:
                    undefined = error  # another constraint may lead back into this one's domain
                    continue
                if outside == math.inf:
                    return None
                if outside > on_the_boundary - _MARGIN_KEPT * margin:
                    cuts.append((normal, dot(normal, answer) - outside - margin))
            if len(cuts) == known:
                if undefined:
                    raise undefined
                return answer
            answer = nearest(point, cuts[::-1])
        return None

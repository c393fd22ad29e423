"""The team's optimum, found centrally. It checks scenarios and judges runs; no agent ever sees it.

The ellipsoid method shares nothing with the protocols: no barrier, no Hessian, no rounding of kinks. In three
dimensions or fewer it is quick, needs no start inside the regions, and does not care about units.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.errors import UndefinedError
from ..core.linalg import Vector, length, vector
from .formula import Formula
from .region import tangent

REACH = 10_000.0  # metres around the team within which a minimum is sought
TOLERANCE = 1e-8  # metres by which a point may be outside and still count as inside
BINDING = 1e-4  # metres from its boundary within which a constraint binds
_NEAR = REACH / 300.0  # metres: the first, smaller search
_BEYOND = 1.25  # times REACH: the second search, so that a minimum at REACH is not on its edge
_EDGE = 0.9  # of a search's reach, beyond which the best point may only be the best within it
_LEVEL = 1e-13  # of the cost: differences that are rounding error
_NO_RISE = 1e-30  # of the cost
_FAR = 30.0  # metres from the team, beyond which a level cost is taken to fall for ever
_PROBE = 0.05  # metres within which the cost must rise, for the optimum to be unique


@dataclass(frozen=True)
class Solution:
    """The best point found, and what kind of answer it is."""

    status: str  # "optimal", "not unique", "no minimum" or "infeasible"
    point: Vector
    cost: float

    @property
    def found(self) -> bool:
        return self.status in ("optimal", "not unique")


class _Oracle:
    """Says of a point on which side the optimum lies."""

    def __init__(
        self, costs: Sequence[Formula], constraints: Sequence[Formula], centre: Vector, time: float, worst: bool
    ) -> None:
        self._worst = worst
        self.costs, self.constraints, self.time = costs, list(constraints), time
        self.home = np.array(centre)
        self.defined_at = self.home
        self.steepness = 0.0  # the costs' slopes at the last point, added up without their signs

    def cut(self, point: Vector) -> tuple[float, np.ndarray]:
        """The cost (infinite outside a region), and a direction in which no better point lies."""
        try:
            return self._cut(point)
        except UndefinedError:
            pass
        # An overflow, or a logarithm's edge: use the cut at the nearest point on the way back that has one.
        defined, undefined = self.defined_at, np.array(point)
        slope = undefined - defined
        for _ in range(30):
            middle = (defined + undefined) / 2.0
            try:
                slope, defined = self._cut(vector(middle.tolist()))[1], middle
            except UndefinedError:
                undefined = middle
        slope = slope / (np.abs(slope).max() or 1.0)
        return math.inf, slope if slope @ (point - defined) > 0.0 else point - defined

    def _cut(self, point: Vector) -> tuple[float, np.ndarray]:
        undefined = None
        for index, constraint in enumerate(self.constraints):
            try:
                normal, outside = tangent(constraint, point, self.time)
            except UndefinedError as error:
                undefined = error
                continue
            if outside > TOLERANCE:
                self.constraints.insert(0, self.constraints.pop(index))  # the same few keep cutting
                return math.inf, np.array(normal)
        if undefined:
            raise undefined
        jets = [cost.jet(point, self.time) for cost in self.costs]
        if self._worst and jets:
            jets = [max(jets, key=lambda jet: jet.value)]
        self.defined_at, self.steepness = np.array(point), sum(length(jet.gradient) for jet in jets)
        slope = np.array([math.fsum(axis) for axis in zip((0.0, 0.0, 0.0), *(jet.gradient for jet in jets))])
        return math.fsum(jet.value for jet in jets), slope if slope.any() else point - self.home


def solve(
    costs: Sequence[Formula],
    constraints: Sequence[Formula],
    centre: Vector,
    dimension: int,
    time: float = 0.0,
    worst: bool = False,
) -> Solution:
    """Minimise the sum of the costs, or the `worst`, under all the constraints, within `REACH` of `centre`."""
    oracle = _Oracle(costs, constraints, centre, time, worst)
    for reach in (_NEAR, _BEYOND * REACH):  # near the team first, where formulas are least likely to overflow
        best, lowest, axes = _search(oracle, centre, dimension, reach)
        if lowest < math.inf and math.dist(best, centre) < _EDGE * reach:
            break
    if lowest == math.inf:
        return Solution("infeasible", centre, math.inf)
    return Solution(_kind(oracle, best, lowest, axes[:dimension]) if costs else "not unique", best, lowest)


def _search(oracle: _Oracle, centre: Vector, dimension: int, reach: float) -> tuple[Vector, float, np.ndarray]:
    """The best point within `reach`, its cost, and the axes of the last ellipsoid."""
    n = max(dimension, 2)  # the update below needs two axes; no formula uses a spare one
    point, axes = np.array(centre), reach * np.eye(3)[:, :n]
    best, lowest = centre, math.inf
    for _ in range(250 * n * n):
        within = np.linalg.norm(point - centre) <= reach
        cost, slope = oracle.cut(vector(point.tolist())) if within else (math.inf, point - centre)
        # Where costs differ by less than their rounding, the slopes still lead on, so the later point is the better.
        if cost < math.inf and cost <= lowest + _LEVEL * abs(lowest):
            best, lowest = vector(point.tolist()), cost
            if not oracle.costs:
                break
        direction = axes.T @ (slope / (np.abs(slope).max() or 1.0))
        width = float(np.linalg.norm(direction))
        if width < 1e-14 or np.abs(axes[:dimension]).max() < 1e-8:
            break
        direction /= width
        shift = axes @ direction
        point = point - shift / (n + 1)
        stretch = n / math.sqrt(n * n - 1.0)
        axes = stretch * axes + (n / (n + 1.0) - stretch) * np.outer(shift, direction)
    return best, lowest, axes


def _kind(oracle: _Oracle, best: Vector, lowest: float, axes: np.ndarray) -> str:
    """Tell one minimum from many, and from a cost that falls for ever."""

    def no_worse(step: np.ndarray) -> bool:
        cost, slope = oracle.cut(vector((best + step).tolist()))
        rise = slope @ step  # it shows a light cost that is lost in the rounding of a heavy one
        return cost <= lowest + _LEVEL * abs(lowest) and rise <= _LEVEL * oracle.steepness + _NO_RISE

    # Equally good points are never cut away, so the last ellipsoid is long in their direction.
    directions = [np.array(vector(d.tolist())) for d in (*np.linalg.svd(axes)[0].T, *np.eye(len(axes)))]
    outwards = best - oracle.home
    # A cost such as exp(-x) falls for ever, but far away it is level to within rounding.
    ways_out = [way for way in (outwards, *(d * (d @ outwards) for d in directions)) if np.linalg.norm(way) > _FAR]
    if np.linalg.norm(outwards) > REACH or any(no_worse(way) and not no_worse(-way) for way in ways_out):
        return "no minimum"
    flat = any(no_worse(_PROBE * sign * d) for d, sign in itertools.product(directions, (1.0, -1.0)))
    return "not unique" if flat else "optimal"


def smallest_conflict(constraints: Sequence[Formula], centre: Vector, dimension: int, time: float = 0.0) -> list[int]:
    """Of constraints with no common point, the indices of a few that have none, and of which each is needed."""

    def conflict(indices: list[int]) -> bool:
        return not solve([], [constraints[i] for i in indices], centre, dimension, time).found

    needed: list[int] = []
    high = len(constraints)
    while high and not conflict(needed):
        low = 0  # the shortest prefix that still conflicts ends with a needed constraint
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if conflict(needed + list(range(middle))) else (middle, high)
        high -= 1
        needed.append(high)
    return sorted(needed)

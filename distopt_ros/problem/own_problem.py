"""A robot's cost and constraints, with their parameters' present values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ..core.linalg import ZERO, Vector
from .formula import DEPARTURE, Formula
from .local import LocalProblem
from .maps.cost_table import Problem
from .region import Region


class OwnProblem:
    """It never changes; each change makes another. `travel` is measured from the `departure`."""

    def __init__(
        self,
        cost: Formula,
        constraints: Sequence[Formula],
        offset: Vector = ZERO,
        departure: Vector = ZERO,
        has_map: bool = False,
    ) -> None:
        values = dict(zip(DEPARTURE, departure))
        self.cost, self.constraints = cost.bound(values), tuple(g.bound(values) for g in constraints)
        self.offset, self.departure, self.has_map = offset, departure, has_map
        self.uses_travel = any(formula.uses_travel for formula in (cost, *constraints))
        self.for_the_law = LocalProblem(self.cost, self.constraints, offset)
        self.for_a_table = Problem(self.cost, self.constraints, offset, departure)
        self.region = Region(() if has_map else self.constraints)  # for the body; a map takes them in as walls

    def departed_from(self, departure: Vector) -> OwnProblem:
        return OwnProblem(self.cost, self.constraints, self.offset, departure, self.has_map)

    def with_formulas(self, cost: Formula, constraints: Sequence[Formula]) -> OwnProblem:
        return OwnProblem(cost, constraints, self.offset, self.departure, self.has_map)

    def with_values(self, values: Mapping[str, float]) -> OwnProblem:
        return self.with_formulas(self.cost.bound(values), [g.bound(values) for g in self.constraints])

"""A robot's cost and constraints, with their parameters' present values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ..core.linalg import ZERO, Vector
from .formula import DEPARTURE, Formula
from .local import LocalProblem
from .maps.cost_table import Problem


class OwnProblem:
    """It never changes; each change makes another. `travel` is measured from the `departure`."""

    def __init__(self, cost: Formula, constraints: Sequence[Formula], offset: Vector, departure: Vector = ZERO) -> None:
        values = dict(zip(DEPARTURE, departure))
        self.cost, self.constraints = cost.bound(values), tuple(g.bound(values) for g in constraints)
        self.offset, self.departure = offset, departure
        self.uses_travel = any(formula.uses_travel for formula in (cost, *constraints))
        self.for_the_law = LocalProblem(self.cost, self.constraints, offset)
        self.for_a_table = Problem(self.cost, self.constraints, offset, departure)

    def departed_from(self, departure: Vector) -> OwnProblem:
        return OwnProblem(self.cost, self.constraints, self.offset, departure)

    def with_values(self, values: Mapping[str, float]) -> OwnProblem:
        constraints = [g.bound(values) for g in self.constraints]
        return OwnProblem(self.cost.bound(values), constraints, self.offset, self.departure)

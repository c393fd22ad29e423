"""One robot's private part of the team's problem."""

from __future__ import annotations

from collections.abc import Sequence

from ..core.linalg import ZERO, Vector
from .formula import Formula
from .region import Region


def with_domains(cost: Formula, constraints: Sequence[Formula]) -> list[Formula]:
    """The constraints, after those that the formulas' roots and fractional powers imply."""
    return [*(edge for formula in (cost, *constraints) for edge in formula.domain), *constraints]


class LocalProblem:
    """The cost f_i and the constraints g_i <= 0, as functions of the meeting point."""

    def __init__(self, cost: Formula, constraints: Sequence[Formula], offset: Vector = ZERO) -> None:
        constraints = with_domains(cost, constraints)
        self.cost = cost.shifted(offset)
        self.constraints = tuple(constraint.shifted(offset) for constraint in constraints)
        self.region = Region(self.constraints)
        self.depends_on_time = any(formula.depends_on_time for formula in (cost, *constraints))

"""One robot's private part of the team's problem."""

from __future__ import annotations

from collections.abc import Sequence

from ..core.linalg import ZERO, Vector
from .formula import Formula
from .region import Region


class LocalProblem:
    """The cost f_i and the constraints g_i <= 0, as functions of the meeting point."""

    def __init__(self, cost: Formula, constraints: Sequence[Formula], offset: Vector = ZERO) -> None:
        self.cost = cost.shifted(offset)
        self.constraints = tuple(constraint.shifted(offset) for constraint in constraints)
        self.region = Region(self.constraints)
        self.depends_on_time = any(formula.depends_on_time for formula in (cost, *constraints))

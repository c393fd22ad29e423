"""One robot's private part of the team's problem, and its logarithmic barrier."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..core.errors import PrivateError
from ..core.linalg import ZERO, Vector, plus, plus_outer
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


class OutsideError(PrivateError):
    """The logarithm's domain has been left."""


def barrier_derivatives(
    problem: LocalProblem, point: Vector, time: float, weight: float, weight_rate: float, rounding: float
) -> list[float]:
    """The gradient (3), its derivative in time (3) and the Hessian (6) of L = f - weight * sum log(-g)."""
    jet = problem.cost.jet(point, time, rounding)
    gradient, drift, hessian = jet.gradient, jet.drift, list(jet.hessian)
    for constraint in problem.constraints:
        jet = constraint.jet(point, time, rounding)
        slack, normal = -jet.value, jet.gradient
        if slack <= 0.0:
            words = "the plan left the feasible set"
            raise OutsideError(f"{words}: {constraint.text} is broken by {-slack:.3g}", words)
        force = weight / slack
        gradient = plus(gradient, normal, force)
        drift = plus(plus(drift, jet.drift, force), normal, (weight_rate + force * jet.rate) / slack)
        hessian = [h + force * bend for h, bend in zip(plus_outer(hessian, normal, force / slack), jet.hessian)]
    return [*gradient, *drift, *hessian]


def multiplier(value: float, compliance: float, weight: float) -> float:
    """The force m > 0 with which a barrier of this weight holds a constraint that yields to force.

    Left alone the constraint g would have this `value`; it falls by `compliance` for each unit of force.
    The barrier asks for m * slack = weight, so m solves m * (compliance * m - value) = weight.
    """
    root = math.sqrt(value * value + 4.0 * compliance * weight)
    return (value + root) / (2.0 * compliance) if value > 0.0 else 2.0 * weight / (root - value)

"""One robot's private part of the team's problem, and its logarithmic barrier."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..core.errors import PrivateError
from ..core.linalg import ZERO, Vector, plus, plus_outer
from .derivatives import Jet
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


def barrier_jet(
    problem: LocalProblem,
    point: Vector,
    time: float,
    weight: tuple[float, float],
    slack: tuple[float, float] = (0.0, 0.0),
    rounding: float = 0.0,
) -> Jet:
    """Of L = f - weight * sum log(slack - g). The weight and the slack each come with their derivative in time."""
    value, gradient, hessian, drift, rate = problem.cost.jet(point, time, rounding)
    for constraint in problem.constraints:
        jet = constraint.jet(point, time, rounding)
        room, normal, closing = slack[0] - jet.value, jet.gradient, jet.rate - slack[1]
        if room <= 0.0:
            words = "the plan left the feasible set"
            raise OutsideError(f"{words}: {constraint.text} is broken by {abs(room):.3g}", words)
        force, logarithm = weight[0] / room, math.log(room)
        value, rate = value - weight[0] * logarithm, rate - weight[1] * logarithm + force * closing
        gradient = plus(gradient, normal, force)
        drift = plus(plus(drift, jet.drift, force), normal, (weight[1] + force * closing) / room)
        hessian = [h + force * bend for h, bend in zip(plus_outer(hessian, normal, force / room), jet.hessian)]
    return Jet(value, gradient, hessian, drift, rate)


def barrier_derivatives(
    problem: LocalProblem, point: Vector, time: float, weight: float, weight_rate: float, rounding: float
) -> list[float]:
    """The gradient (3), its derivative in time (3) and the Hessian (6) of L = f - weight * sum log(-g)."""
    jet = barrier_jet(problem, point, time, (weight, weight_rate), rounding=rounding)
    return [*jet.gradient, *jet.drift, *jet.hessian]


def multiplier(value: float, compliance: float, weight: float) -> float:
    """The force m > 0 with which a barrier of this weight holds a constraint that yields to force.

    Left alone the constraint g would have this `value`; it falls by `compliance` for each unit of force.
    The barrier asks for m * slack = weight, so m solves m * (compliance * m - value) = weight.
    """
    root = math.sqrt(value * value + 4.0 * compliance * weight)
    return (value + root) / (2.0 * compliance) if value > 0.0 else 2.0 * weight / (root - value)

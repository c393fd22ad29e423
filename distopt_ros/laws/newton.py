"""One robot's quadratic model of its barrier function L_i, and the Newton step that the team's models give.

Each constraint g enters as a spring. A barrier of weight mu pushes with the force m = mu / slack, and stiffens as
m^2 / mu. The force, a Lagrange multiplier, is kept as state instead of being read off the slack, which at the end is
below a nanometre; and the stiffness is capped, as if a second spring stood in series. So the model exists on both sides
of the boundary. A moving boundary or a start outside is no special case, and regions that cannot all be met show as a
violation that stays.

A model's b is H x, and H reaches 1e6 times the cost's own. At UTM coordinates the gradient would drown in b's rounding.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from operator import add
from typing import NamedTuple, Protocol

from ..core.errors import UndefinedError
from ..core.linalg import (
    ZERO,
    Symmetric,
    Vector,
    dot,
    length,
    minus,
    plus,
    plus_identity,
    plus_outer,
    scaled,
    solve,
    times,
    vector,
)
from ..problem.derivatives import Jet
from ..problem.local import multiplier
from ..problem.python_function import FunctionError
from ..team.links import Link
from ..team.wire import Extension, Extensions

COEFFICIENTS = 12  # of a model: H (6), b (3) and c (3)
_HESSIAN, _OFFSET, _DRIFT = slice(0, 6), slice(6, 9), slice(9, 12)

FLAT = 1e-30  # added to a gradient's size, so that a constraint's lowest point divides by no zero
LEAST_PIVOT = 1e-12  # in Sherman-Morrison's formula, where a spring is all of the stiffness and rounding leaves none

NEGLIGIBLE_MOVE = 0.1  # of delta. Within it a model's error is not looked at; less takes rounding errors for one
MOST_HALVINGS = 30  # by then a step is below a billionth of itself
MOST_OVERRUN = 0.3  # of a step's length, beyond a constraint. Lower creeps along curved boundaries; higher zigzags
ROUNDING_ERROR = 1e-13  # of a formula's value

GRID = 256.0  # metres between origins. Less sends an extension in every large room; more loses digits


class Weights(NamedTuple):
    """What the schedule sets on each tick."""

    barrier: float  # mu, in units of cost
    stiffness: float  # the cap, in cost per square metre
    proximal: float  # a pull towards the present point, likewise; it bounds the step where costs are linear


class Jets(NamedTuple):
    """A robot's formulas, expanded at one point."""

    cost: Jet
    constraints: list[Jet]


class NewtonStep(NamedTuple):
    """To the minimum of the team's model."""

    move: Vector
    velocity: Vector  # of that minimum
    decrease: float  # of the team's cost along the move, to first order
    multipliers: list[float]  # of this robot's constraints there
    hessian: Symmetric | None  # the team's, if it is over x alone


def moved_origin(coefficients: Sequence[float], shift: Vector) -> list[float]:
    """The same model, for an x that is measured from an origin which lies further by `shift`."""
    offset = minus(coefficients[_OFFSET], times(coefficients[_HESSIAN], shift))
    return [*coefficients[_HESSIAN], *offset, *coefficients[_DRIFT]]


def resting_multiplier(constraint: Jet, weights: Weights) -> float:
    """The force of a constraint's spring at the point where the constraint was evaluated."""
    return multiplier(constraint.value, _softness(constraint.gradient, weights), weights.barrier)


def _softness(normal: Sequence[float], weights: Weights) -> float:
    """The compliance of the spring in series: how far g gives for each unit of its multiplier."""
    return (dot(normal, normal) + FLAT) / weights.stiffness


class Spring:
    """One constraint g, linearised about a force m: it pushes with push + stiffness (g - value).

    slack = mu / m,    stiffness = 1 / (softness + slack / m),    push = m + stiffness (value + slack - m softness)
    """

    __slots__ = ("barrier", "force", "push", "softness", "stiffness", "value")

    def __init__(self, value: float, force: float, softness: float, barrier: float) -> None:
        self.value, self.force, self.softness, self.barrier = value, force, softness, barrier
        slack = barrier / force
        self.stiffness = 1.0 / (softness + slack / force)
        self.push = force + self.stiffness * (value + slack - force * softness)

    def balanced(self, compliance: float, change: float) -> Spring:
        """Take the spring out (Sherman-Morrison), see where the rest would go, and put it back as it then stands.

        With the spring still in, the team's Newton step changes g by `change`, and a unit of force by `compliance`.
        """
        compliance /= max(1.0 - self.stiffness * compliance, LEAST_PIVOT)
        unheld = self.value + change + compliance * (self.push + self.stiffness * change)
        force = multiplier(unheld, compliance + self.softness, self.barrier)
        return Spring(self.value, force, self.softness, self.barrier)


class LocalModel(Protocol):
    """What `TreeLaw` asks of a model; see `QuadraticModel`."""

    def coefficients(self, point: Vector, time: float) -> list[float]: ...

    def newton_step(self, point: Vector, time: float, others: Sequence[float]) -> NewtonStep: ...


class QuadraticModel:
    """L_i to second order about one point. With each spring's multiplier m, stiffness k and push p:

    Hessian  = hess f + proximal I + sum (m hess g + k grad g grad g')
    gradient = grad f + sum p grad g
    """

    def __init__(self, jets: Jets, multipliers: list[float], weights: Weights) -> None:
        _, gradient, hessian, drift, _ = jets.cost
        hessian = plus_identity(hessian, weights.proximal)
        self._springs = []
        for jet, force in zip(jets.constraints, multipliers):
            normal = jet.gradient
            spring = Spring(jet.value, force, _softness(normal, weights), weights.barrier)
            hessian = plus_outer([h + force * bend for h, bend in zip(hessian, jet.hessian)], normal, spring.stiffness)
            gradient = plus(gradient, normal, spring.push)
            if jet.rate:
                drift = plus(plus(drift, jet.drift, force), normal, spring.stiffness * jet.rate)
            self._springs.append((normal, spring))
        self._hessian, self._gradient, self._drift = hessian, gradient, drift

    def coefficients(self, point: Vector, time: float) -> list[float]:
        """H, b and c such that the gradient is H x - b + c t. In this form the models of many robots add up."""
        offset = plus(minus(times(self._hessian, point), self._gradient), self._drift, time)
        return [*self._hessian, *offset, *self._drift]

    def newton_step(self, point: Vector, time: float, others: Sequence[float]) -> NewtonStep:
        """Minimise this model plus the `coefficients` of the others, with this robot's springs solved exactly."""
        their_hessian, their_offset, their_drift = others[_HESSIAN], others[_OFFSET], others[_DRIFT]
        hessian: Symmetric = tuple(map(add, self._hessian, their_hessian))
        gradient = plus(self._gradient, plus(minus(times(their_hessian, point), their_offset), their_drift, time))
        drift = plus(self._drift, their_drift)
        velocity = scaled(solve(hessian, drift), -1.0) if any(drift) else drift
        multipliers = []
        for normal, old in self._springs:
            give = solve(hessian, normal)
            new = old.balanced(dot(normal, give), -dot(give, gradient))
            hessian = plus_outer(hessian, normal, new.stiffness - old.stiffness)
            gradient = plus(gradient, normal, new.push - old.push)
            multipliers.append(new.force)
        move = scaled(solve(hessian, gradient), -1.0)
        return NewtonStep(move, velocity, -dot(gradient, move), multipliers, hessian)


class Stride(NamedTuple):
    """The part of a step that is taken, and where it leads."""

    fraction: float
    point: Vector
    jets: Jets


def backtrack(
    reach: Callable[[Vector], tuple[Vector, Jets]],
    jets: Jets,
    step: NewtonStep,
    weights: Sequence[float],
    fraction: float,
    delta: float,
) -> Stride | None:
    """Halve the `fraction` of the step until the Lagrangian rises little above its model, as Armijo's rule does.

    `reach` gives the end of a move, and the formulas there. `weights` are the cost's in the Lagrangian, and then each
    constraint's.
    """
    for _ in range(MOST_HALVINGS):
        move = scaled(step.move, fraction)
        try:
            point, reached = reach(move)
            if _is_foreseen(jets, reached, move, weights, 0.5 * fraction * step.decrease, delta):
                return Stride(fraction, point, reached)
        except FunctionError:
            raise
        except UndefinedError:
            pass
        fraction /= 2.0
    return None


def _is_foreseen(before: Jets, after: Jets, move: Vector, weights: Sequence[float], most: float, delta: float) -> bool:
    """Whether the model's error is at `most` this, and no constraint was overrun by far."""
    distance = length(move)
    if distance < NEGLIGIBLE_MOVE * delta:
        return True
    cost_weight, *forces = weights
    error = cost_weight * _model_error(before.cost, after.cost, move)
    for old, new, force in zip(before.constraints, after.constraints, forces):
        if new.value > max(old.value, 0.0) + length(old.gradient) * max(delta, MOST_OVERRUN * distance):
            return False
        error += force * _model_error(old, new, move)
    return error <= most


def _model_error(before: Jet, after: Jet, move: Vector) -> float:
    """How far a formula's value came out above its second-order expansion, beyond rounding errors."""
    expected = before.value + dot(before.gradient, move) + 0.5 * dot(move, times(before.hessian, move))
    return after.value - expected - ROUNDING_ERROR * abs(expected)


def origin_of(link: Link) -> Vector:
    """From where a neighbour's models measure x."""
    return vector(link.extension(Extension.ORIGIN, 3) or ZERO)


def choose_origin(point: Vector, alive: list[Link]) -> tuple[Vector, Extensions]:
    """The grid's point nearest to the plan, and the extension that tells of it; none is needed near zero.

    Release 0.1.0 measures from zero, and sends no such extension. So does a robot that has a neighbour without one.
    """
    if max(map(abs, point)) <= GRID / 2.0:
        return ZERO, {}
    understood = all(link.extension(Extension.ORIGIN, 3) for link in alive)
    origin = vector([GRID * round(value / GRID) for value in point]) if understood else ZERO
    return origin, {Extension.ORIGIN: origin}

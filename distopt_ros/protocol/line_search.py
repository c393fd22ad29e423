"""How much of a Newton step a robot takes: as much as its own model foresees well."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..core.linalg import Vector, dot, length, scaled, times
from ..problem.derivatives import Jet
from ..problem.formula import UndefinedError
from ..problem.python_function import FunctionError
from .model import Jets, NewtonStep

NEGLIGIBLE_MOVE = 0.1  # of delta. Within it a model's error is not looked at; less takes rounding errors for one
MOST_HALVINGS = 30  # by then a step is below a billionth of itself
MOST_OVERRUN = 0.3  # of a step's length, beyond a constraint. Lower creeps along curved boundaries; higher zigzags
ROUNDING_ERROR = 1e-13  # of a formula's value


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

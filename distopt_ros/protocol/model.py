"""One robot's quadratic model of its barrier function L_i, and the Newton step that the team's models give.

Each constraint g enters as a spring. A barrier of weight mu pushes with the force m = mu / slack, and stiffens as
m^2 / mu. The force is kept as state instead of being read off the slack, which at the end is below a nanometre; and
the stiffness is capped, as if a second spring stood in series. So the model exists on both sides of the boundary.
A moving boundary or a start outside is no special case, and regions that cannot all be met show as a stretch.
"""

from __future__ import annotations

from collections.abc import Sequence
from operator import add
from typing import NamedTuple

from ..core.linalg import Symmetric, Vector, dot, minus, plus, plus_identity, plus_outer, scaled, solve, times
from ..problem.barrier import multiplier
from ..problem.derivatives import DRIFT, GRADIENT, HESSIAN, RATE, VALUE, Jet


class Weights(NamedTuple):
    barrier: float  # mu
    stiffness: float  # the cap, in cost per square metre
    pull: float  # towards the present point; it bounds the step where costs are linear


class Step(NamedTuple):
    move: Vector  # to the minimum of the team's model
    velocity: Vector  # of that minimum
    decrease: float  # of the team's cost along the move, to first order
    forces: list[float]  # of this robot's constraints there


def resting_force(constraint: Jet, weights: Weights) -> float:
    """The force of a constraint's spring at the point where the constraint was evaluated."""
    return multiplier(constraint[VALUE], _softness(constraint[GRADIENT], weights), weights.barrier)


def _softness(normal: Sequence[float], weights: Weights) -> float:
    return (dot(normal, normal) + 1e-30) / weights.stiffness


def _spring(value: float, force: float, softness: float, barrier: float) -> tuple[float, float]:
    """Linearise a spring about `force`: its stiffness, and its push where the constraint has `value`."""
    slack = barrier / force
    stiffness = 1.0 / (softness + slack / force)
    return stiffness, force + stiffness * (value + slack - force * softness)


class Model:
    """L_i to second order about one point, from the jets of the cost and the constraints there."""

    def __init__(self, cost: Jet, constraints: list[Jet], forces: list[float], weights: Weights) -> None:
        hessian: Symmetric = plus_identity(cost[HESSIAN], weights.pull)
        gradient: Sequence[float] = cost[GRADIENT]
        drift: Sequence[float] = cost[DRIFT]
        self._springs = []
        for jet, force in zip(constraints, forces):
            normal = jet[GRADIENT]
            softness = _softness(normal, weights)
            stiffness, push = _spring(jet[VALUE], force, softness, weights.barrier)
            hessian = plus_outer([h + force * bend for h, bend in zip(hessian, jet[HESSIAN])], normal, stiffness)
            gradient = plus(gradient, normal, push)
            if jet[RATE]:
                drift = plus(plus(drift, jet[DRIFT], force), normal, stiffness * jet[RATE])
            self._springs.append((jet[VALUE], normal, softness, stiffness, push))
        self._hessian, self._gradient, self._drift = hessian, gradient, drift
        self._barrier = weights.barrier

    def coefficients(self, point: Vector, time: float) -> list[float]:
        """H, b and c such that the gradient is H x - b + c t. In this form the models of many robots add up."""
        offset = plus(minus(times(self._hessian, point), self._gradient), self._drift, time)
        return [*self._hessian, *offset, *self._drift]

    def step(self, point: Vector, time: float, others: Sequence[float]) -> Step:
        """Minimise this model plus the `coefficients` of the others, with this robot's springs solved exactly."""
        their_hessian, their_offset, their_drift = others[:6], others[6:9], others[9:]
        hessian: Symmetric = tuple(map(add, self._hessian, their_hessian))
        gradient = plus(self._gradient, plus(minus(times(their_hessian, point), their_offset), their_drift, time))
        drift = plus(self._drift, their_drift)
        velocity = scaled(solve(hessian, drift), -1.0) if any(drift) else drift
        forces = []
        for value, normal, softness, stiffness, push in self._springs:
            # Take the spring out (Sherman-Morrison), see where the rest would go, and put it back as it then stands.
            give = solve(hessian, normal)
            compliance, change = dot(normal, give), -dot(give, gradient)
            compliance /= max(1.0 - stiffness * compliance, 1e-12)
            unheld = value + change + compliance * (push + stiffness * change)
            force = multiplier(unheld, compliance + softness, self._barrier)
            new_stiffness, new_push = _spring(value, force, softness, self._barrier)
            hessian = plus_outer(hessian, normal, new_stiffness - stiffness)
            gradient = plus(gradient, normal, new_push - push)
            forces.append(force)
        move = scaled(solve(hessian, gradient), -1.0)
        return Step(move, velocity, -dot(gradient, move), forces)

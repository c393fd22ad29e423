"""`tree` for `objective: worst`: the largest of the costs, as the least level z that none of them exceeds.

    minimise z    such that    f_i(x) - z <= 0  and  g_ik(x) <= 0

Each cost becomes one more spring, and z a fourth axis, in units of cost. All else is `TreeLaw`'s.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.linalg import NotPositiveDefiniteError, Vector, as_matrix, length, vector
from ..problem.derivatives import Jet
from ..problem.local import multiplier
from ..team.wire import Layout
from .law import LawStart
from .newton import FLAT, Jets, NewtonStep, Spring, Weights, resting_multiplier
from .schedule import SLOPE_LENGTH
from .tree import TreeLaw

_UPPER = np.triu_indices(4)
_HESSIAN, _OFFSET, _DRIFT = slice(0, 10), slice(10, 14), slice(14, 18)  # of the coefficients


def _matrix(coefficients: Sequence[float]) -> np.ndarray:
    matrix = np.zeros((4, 4))
    matrix[_UPPER] = matrix.T[_UPPER] = coefficients[_HESSIAN]
    return matrix


class _EpigraphModel:
    """As `QuadraticModel`, in (x, z). Each robot adds z to the team's cost, so the costs' multipliers add up to N."""

    def __init__(self, jets: Jets, multipliers: list[float], weights: Weights, level: float, slope: float) -> None:
        self._level = level
        self.hessian = weights.proximal * np.diag([1.0, 1.0, 1.0, 1.0 / slope**2])
        self.gradient, self.drift = np.array([0.0, 0.0, 0.0, 1.0]), np.zeros(4)
        self._springs = []
        for index, (jet, force) in enumerate(zip((jets.cost, *jets.constraints), multipliers)):
            is_cost = index == 0
            value, normal = jet.value - (level if is_cost else 0.0), np.array([*jet.gradient, -1.0 if is_cost else 0.0])
            spring = Spring(value, force, _softness(jet, slope if is_cost else 0.0, weights), weights.barrier)
            self.hessian[:3, :3] += force * np.array(as_matrix(jet.hessian, 3))
            self.hessian += spring.stiffness * np.outer(normal, normal)
            self.gradient += spring.push * normal
            self.drift += force * np.array([*jet.drift, 0.0]) + spring.stiffness * jet.rate * normal
            self._springs.append((normal, spring))
        self.level_move = self.level_rate = 0.0  # of the last step

    def coefficients(self, point: Vector, time: float) -> list[float]:
        offset = self.hessian @ (*point, self._level) - self.gradient + time * self.drift
        return [*self.hessian[_UPPER].tolist(), *offset.tolist(), *self.drift.tolist()]

    @np.errstate(all="ignore")  # sums that are no convex model show in `_solve`
    def newton_step(self, point: Vector, time: float, others: Sequence[float]) -> NewtonStep:
        theirs, their_drift = _matrix(others), np.array(others[_DRIFT])
        hessian = self.hessian + theirs
        gradient = self.gradient + theirs @ (*point, self._level) - others[_OFFSET] + time * their_drift
        velocity, multipliers = -_solve(hessian, self.drift + their_drift), []
        for normal, old in self._springs:
            give = _solve(hessian, normal)
            if (compliance := float(normal @ give)) + old.softness < 0.0:
                raise NotPositiveDefiniteError("the Hessian is not positive definite")
            new = old.balanced(compliance, -float(give @ gradient))
            hessian = hessian + (new.stiffness - old.stiffness) * np.outer(normal, normal)
            gradient = gradient + (new.push - old.push) * normal
            multipliers.append(new.force)
        move = -_solve(hessian, gradient)
        self.level_move, self.level_rate = float(move[3]), float(velocity[3])
        return NewtonStep(
            vector(move[:3].tolist()), vector(velocity[:3].tolist()), -float(gradient @ move), multipliers, None
        )


def _softness(jet: Jet, slope: float, weights: Weights) -> float:
    return (length(jet.gradient) ** 2 + slope * slope + FLAT) / weights.stiffness


def _solve(matrix: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Scaled to a unit diagonal, since x and z have different units."""
    if not (np.isfinite(matrix).all() and matrix.diagonal().min() > 0.0):
        raise NotPositiveDefiniteError("the Hessian is not positive definite")
    scales = matrix.diagonal() ** -0.5
    try:
        return scales * np.linalg.solve(matrix * scales * scales[:, None], scales * b)
    except np.linalg.LinAlgError:
        raise NotPositiveDefiniteError("the Hessian is not positive definite") from None


class MinimaxLaw(TreeLaw):
    """The first multiplier is the cost's."""

    layout = Layout(code=3, body=0, edge=0, sums=1 + 18, maxima=2)

    def __init__(self, start: LawStart) -> None:
        super().__init__(start)
        self._level = self._level_rate = 0.0
        self._last: _EpigraphModel | None = None

    @property
    def _slope(self) -> float:
        """A typical cost for each metre, which makes a length of z."""
        return SLOPE_LENGTH * self._weighting.scale

    def _first_multipliers(self, jets: Jets, weights: Weights) -> list[float]:
        self._level = max(jets.cost.value, self._level) if self._last else jets.cost.value
        cost = multiplier(jets.cost.value - self._level, _softness(jets.cost, self._slope, weights), weights.barrier)
        return [cost, *(resting_multiplier(jet, weights) for jet in jets.constraints)]

    def _model(self, jets: Jets, multipliers: list[float], weights: Weights) -> _EpigraphModel:
        self._last = _EpigraphModel(jets, multipliers, weights, self._level, self._slope)
        return self._last

    def _moved_origin(self, coefficients: Sequence[float], shift: Vector) -> list[float]:
        offset = coefficients[_OFFSET] - _matrix(coefficients) @ (*shift, 0.0)
        return [*coefficients[_HESSIAN], *offset.tolist(), *coefficients[_DRIFT]]

    def _coast(self, elapsed: float) -> None:
        super()._coast(elapsed)
        self._level += self._level_rate * elapsed

    def _took(self, step: NewtonStep, fraction: float) -> None:
        if self._last:
            self._level, self._level_rate = self._level + fraction * self._last.level_move, self._last.level_rate

    def _length_of(self, step: NewtonStep) -> float:
        level_move = self._last.level_move if self._last else 0.0
        return max(length(step.move), abs(level_move) / self._slope / SLOPE_LENGTH)

    def _weights_of_errors(self, step: NewtonStep) -> list[float]:
        return step.multipliers

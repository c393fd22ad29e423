"""The `tree` protocol: barrier-Newton steps on exact sums of the robots' quadratic models.

Each tick a robot adds its own model to the sum of everyone else's, goes part of the way to the minimum, and
describes itself anew from there. Nothing accumulates, so loss is only staleness and a restart leaves no bias.
"""

from __future__ import annotations

import math

from ..core.linalg import ZERO, Vector, dot, length, limited, minus, plus, scaled, times
from ..problem.derivatives import GRADIENT, HESSIAN, VALUE, Jet
from ..problem.formula import UndefinedError
from ..problem.local import LocalProblem
from .law import HORIZON, Law, Trouble
from .links import Link
from .model import Model, Step, Weights, resting_force
from .pacing import Pacing
from .wire import COUNT, DEPTH, Layout, Part

_SCALE, _COEFFICIENTS = 1, slice(2, 14)  # of the sums
_GAP, _STRETCH = 4, 5  # of the peaks

_Jets = tuple[Jet, list[Jet]]  # of the cost and of each constraint


class TreeLaw(Law):
    layout = Layout(code=1, body=0, edge=0, sums=14, peaks=6)

    def __init__(self, problem: LocalProblem, start: Vector, dimension: int, period: float) -> None:
        super().__init__(problem, start, dimension, period)
        self._pacing = Pacing()
        self._point = start  # where the model is made: the plan, before it is put back into the region
        self._forces: list[float] | None = None  # None until the first model is made
        self._roundest = 0.0  # rounding a constraint shrinks the region, which must not vanish
        self._own_scale = 0.0
        self._scale_taken_at: Vector | None = None
        self._others_scale, self._head_count = 0.0, 1.0
        self._coefficients = [0.0] * 12
        self._gap, self._stretch = 1.0, 0.0

    def change(self, problem: LocalProblem) -> None:
        super().change(problem)
        self._forces = self._scale_taken_at = None
        self._pacing.start_afresh()

    def share(self) -> Part:
        return [self._own_scale, *self._coefficients], [self._gap, self._stretch]

    def hold(self, clock: float, elapsed: float, alive: list[Link]) -> None:
        if not elapsed:
            self.velocity = ZERO
        weights, jets, forces = self._prepare(clock, elapsed)
        self._describe(clock, jets, forces, weights)

    def step(self, clock: float, elapsed: float, others: Part, alive: list[Link]) -> None:
        sums, peaks = others
        pacing = self._pacing
        if sums[COUNT] + 1.0 != self._head_count:
            pacing.start_afresh()
        self._others_scale, self._head_count = sums[_SCALE], sums[COUNT] + 1.0
        travel = length(self.velocity) * self._period
        pacing.update(max(self._gap, peaks[_GAP]), max(self._stretch, peaks[_STRETCH]), peaks[DEPTH], travel)

        weights, jets, forces = self._prepare(clock, elapsed)
        step = Model(*jets, forces, weights).step(self._point, clock, sums[_COEFFICIENTS])
        self._gap, self.velocity = length(step.move), step.velocity
        jets = self._advance(clock, jets, step)
        # Forces span many orders of magnitude, so they are damped on a logarithmic scale.
        forces = [old * (new / old) ** pacing.step for old, new in zip(forces, step.forces)]
        self._describe(clock, jets, forces, weights)

        self.agreed, self.trouble = pacing.agreed, pacing.trouble
        if math.dist(self._point, self._start) > 0.99 * HORIZON:
            self.trouble = Trouble.NO_MINIMUM

    def _prepare(self, clock: float, elapsed: float) -> tuple[Weights, _Jets, list[float]]:
        """Bring the point up to the present, and evaluate everything there."""
        if self._forces is None:
            region = self.problem.region
            self._point = self.plan = region.project(self.plan, clock, margin=0.01)
            depth = -region.outside(region.project(self.plan, clock, margin=1.0), clock)
            self._roundest = max(depth / 3.0, 1e-6)
        elif any(self.velocity):
            self._point = plus(self._point, self.velocity, elapsed)
        weights, jets = self._weights(clock), self._evaluate(self._point, clock)
        return weights, jets, self._forces or [resting_force(jet, weights) for jet in jets[1]]

    def _weights(self, clock: float) -> Weights:
        """Every weight is a multiple of the team's mean cost scale, so the unit of cost drops out."""
        delta, taken_at = self._pacing.delta, self._scale_taken_at
        if taken_at is None or self.problem.depends_on_time or math.dist(taken_at, self._point) > 0.1 * delta:
            jet = self.problem.cost.jet(self._point, clock, 1.0)  # broad rounding: a kink has no useful curvature
            xx, _, _, yy, _, zz = jet[HESSIAN]
            self._own_scale = abs(xx + yy + zz) / self._dimension + length(jet[GRADIENT]) / 3.0
            self._scale_taken_at = self._point
        scale = max((self._others_scale + self._own_scale) / self._head_count, 1e-60)
        stiffness = scale * self._head_count * min(100.0 / (delta * delta), 1e6)
        # The pull slackens far from home, so that a cost with no minimum soon reaches the horizon.
        pull = scale * max(0.01 * delta, 1e-4) / (1.0 + math.dist(self._point, self._start) / 300.0)
        return Weights(scale * delta * delta, stiffness, pull)

    def _evaluate(self, point: Vector, clock: float) -> _Jets:
        delta = self._pacing.delta
        rounding = min(delta, self._roundest)
        constraints = [constraint.jet(point, clock, rounding) for constraint in self.problem.constraints]
        return self.problem.cost.jet(point, clock, delta), constraints

    def _advance(self, clock: float, jets: _Jets, step: Step) -> _Jets:
        """Take the damped step, or as much of it as this robot's own model foresees well."""
        share = self._pacing.step
        for _ in range(30):
            move = scaled(step.move, share)
            point = plus(self._start, limited(minus(plus(self._point, move), self._start), HORIZON))
            try:
                reached = self._evaluate(point, clock)
                if self._foreseen(jets, reached, move, step, share):
                    self._point = point
                    return reached
            except UndefinedError:
                pass
            share /= 2.0
        return jets

    def _foreseen(self, before: _Jets, after: _Jets, move: Vector, step: Step, share: float) -> bool:
        """Whether the Lagrangian rose little above its model, and no constraint was overrun by far."""
        distance, delta = length(move), self._pacing.delta
        if distance < 0.1 * delta:
            return True
        error = _excess(before[0], after[0], move)
        for old, new, force in zip(before[1], after[1], step.forces):
            if new[VALUE] > max(old[VALUE], 0.0) + length(old[GRADIENT]) * max(delta, 0.3 * distance):
                return False
            error += force * _excess(old, new, move)
        return error <= 0.5 * share * step.decrease

    def _describe(self, clock: float, jets: _Jets, forces: list[float], weights: Weights) -> None:
        self._forces = forces
        self._coefficients = Model(*jets, forces, weights).coefficients(self._point, clock)
        self._stretch = max([g[VALUE] / (length(g[GRADIENT]) + 1e-30) for g in jets[1] if g[VALUE] > 0.0], default=0.0)
        self.plan = self.problem.region.project(self._point, clock) if self._stretch else self._point


def _excess(before: Jet, after: Jet, move: Vector) -> float:
    """How far a formula's value came out above its second-order expansion, beyond rounding errors."""
    expected = before[VALUE] + dot(before[GRADIENT], move) + 0.5 * dot(move, times(before[HESSIAN], move))
    return after[VALUE] - expected - 1e-13 * abs(expected)

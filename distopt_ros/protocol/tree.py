"""The `tree` protocol: barrier-Newton steps on exact sums of the robots' quadratic models.

Nothing accumulates, so loss is only staleness and a restart leaves no bias.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..core.linalg import (
    ZERO,
    NotPositiveDefiniteError,
    Symmetric,
    Vector,
    dot,
    length,
    limited,
    minus,
    plus,
    scaled,
    times,
)
from ..problem.derivatives import Jet
from ..problem.formula import UndefinedError
from ..problem.local import LocalProblem
from ..problem.python_function import FunctionError
from .aggregate import Aggregate
from .law import HORIZON, Law, Trouble
from .links import Link
from .model import (
    COEFFICIENTS,
    FLAT,
    Jets,
    Model,
    NewtonStep,
    QuadraticModel,
    Weights,
    moved_origin,
    resting_multiplier,
)
from .origin import choose_origin, origin_of
from .pacing import Pacing
from .relaxation import Relaxation
from .spanning import SpanningTree
from .wire import Layout

START_MARGIN = 0.01  # metres inside its region at which a plan starts. At 0 the barrier is singular; more wastes way
ROUNDINGS_DEEP = 3.0  # a region's depth over the most that its kinks are rounded. Fewer, and rounding empties it
LEAST_ROUNDING = 1e-6  # metres, in a region with no depth. Less makes its kinks too sharp for Newton's method
FURTHEST = 1.02  # times `HORIZON`, where steps are clipped. At 1 a plan might never quite pass it
# Metres that a value must move the region from the plan, for its forces to be dropped. Less loses them.
LEAPT_AWAY = 1.0

# Metres of the Newton step, beyond the damped one, that the plan may take. Less lags; more follows a wild model.
PLAN_AHEAD = 0.3
LEAST_AHEAD = 1e-6  # metres that are not worth a projection. More shows in the plan; less only costs time
# Crossings by which models are made ahead of the clock. Less is late to leave a boundary; more is early to meet one.
LEAD = 0.75
LONGEST_LEAD = 2.0  # seconds. More takes the plan back along a velocity that is far from the present one
# Of the optimum's travel in a tick: the least delta in the barrier's weight. Less clings to a boundary; more shuns it.
TRACKING_WIDTH = 0.8

# A robot's cost scale h_i is its cost's mean curvature, plus its slope over a length, which linear costs need.
SLOPE_LENGTH = 3.0  # metres. Shorter makes the barrier heavy against linear costs, and longer too light
SCALE_ROUNDING = 1.0  # metres; broad, because a kink has no useful curvature
LEAST_SCALE = 1e-60  # for a team whose costs are all constant
NEGLIGIBLE_MOVE = 0.1  # of delta. Within it neither h_i nor a model's error changes; less only costs evaluations

# The springs' cap, as multiples of the team's summed cost scale.
STIFFNESS = 100.0  # square metres, over delta^2. Lower lets plans stray outside; higher stalls a start outside
MOST_STIFFNESS = 1e6  # lower leaves a violation at the end; higher, and the summed Hessian loses its digits

# The proximal weight, as multiples of the mean cost scale. Higher creeps along flat costs; lower leaps along them.
PROXIMAL = 0.01  # for each metre of delta
LEAST_PROXIMAL = 1e-4
PROXIMAL_RANGE = 300.0  # metres from the start at which it has halved, so that no minimum soon shows as such

# The line search.
MOST_HALVINGS = 30  # by then a step is below a billionth of itself
MOST_OVERRUN = 0.3  # of a step's length, beyond a constraint. Lower creeps along curved boundaries; higher zigzags
ROUNDING_ERROR = 1e-13  # of a formula's value


class TreeLaw(Law):
    """A damped Newton step on the team's barrier function, L = sum_i L_i, with L_i = f_i - mu sum_k log(-g_ik).

    Robot i describes L_i by a quadratic model, whose gradient is H_i x - b_i + c_i t, and the tree adds the models up:

        x <- x + step_size (x* - x) + v dt,    x* = H^-1 (b - c (t + lead)),    v = -H^-1 c,    mu = h delta^2

    h is the team's mean cost scale, in cost per square metre, so the unit of cost drops out. `Pacing` sets the step
    size and delta, in metres. A model is old by the time that others use it, so it is made for the time t + lead.

    The plan is x* - v lead, projected into the robot's own region. It is not fed back, so it needs no damping.
    """

    layout = Layout(code=1, body=0, edge=0, sums=1 + COEFFICIENTS, maxima=2)

    def __init__(self, problem: LocalProblem, start: Vector, dimension: int, period: float) -> None:
        super().__init__(problem, start, dimension, period)
        self._pacing = Pacing(self._relax)
        self._relaxation = Relaxation(dimension)
        self._hessian: Symmetric | None = None  # the team's, at the last step
        self._proximal = 0.0  # the robot's own weight then
        self._origin = ZERO
        self._point = start  # x: where the model is made
        self._lead = 0.0  # seconds
        self._rest_of_step = ZERO  # x* - x
        self._multipliers: list[float] | None = None  # None until the first model is made
        self._most_rounding = 0.0  # of the constraints, in metres
        self._own_scale = 0.0
        self._scale_taken_at: Vector | None = None
        self._others_scale, self._head_count = 0.0, 1.0
        self._coefficients = [0.0] * (self.layout.sums - 1)
        self._scale = LEAST_SCALE  # h
        self._residual = 1.0  # metres: the length of the last whole Newton step
        self._violation = 0.0  # metres by which x is outside the robot's region

    def change(self, problem: LocalProblem) -> None:
        super().change(problem)
        self._multipliers = self._scale_taken_at = None
        self._start = self.plan
        self._start_afresh()

    def revalue(self, problem: LocalProblem) -> None:
        if problem.region.outside(self.plan, 0.0) - self.problem.region.outside(self.plan, 0.0) > LEAPT_AWAY:
            self._multipliers = None
        self.problem, self._scale_taken_at, self._start = problem, None, self.plan
        self._pacing.excuse()

    def align(self, alive: list[Link], tree: SpanningTree, aggregates: list[Aggregate]) -> None:
        self._origin, self.notes = choose_origin(self._point, alive)
        for index, link in enumerate(tree.branches):
            if (self.notes or (link.message and link.message.notes)) and origin_of(link) != self._origin:
                scale, *coefficients = aggregates[index].sums
                sums = [scale, *self._moved_origin(coefficients, minus(self._origin, origin_of(link)))]
                aggregates[index] = aggregates[index]._replace(sums=sums)

    def contribution(self) -> tuple[Sequence[float], Sequence[float]]:
        return [self._own_scale, *self._coefficients], [self._residual, self._violation]

    def hold(self, clock: float, elapsed: float, alive: list[Link]) -> None:
        if not elapsed:
            self.velocity = ZERO
        weights, jets, multipliers = self._prepare(clock + self._lead, elapsed)
        self._describe(clock + self._lead, jets, multipliers, weights)
        self._make_plan(clock)

    def step(self, clock: float, elapsed: float, others: Aggregate, alive: list[Link]) -> None:
        self._others_scale, *their_coefficients = others.sums
        their_residual, their_violation = others.maxima
        pacing = self._pacing
        if others.robots + 1.0 != self._head_count:
            self._head_count = others.robots + 1.0
            self._start_afresh()
        travel = length(self.velocity) * self._period
        pacing.lightness = math.sqrt(self._relaxation.factor)
        pacing.note_scale(self._others_scale + self._own_scale)
        pacing.update(max(self._residual, their_residual), max(self._violation, their_violation), others.depth, travel)

        lead_before, self._lead = self._lead, min(LEAD * others.depth * self._period, LONGEST_LEAD)
        time = clock + self._lead
        weights, jets, multipliers = self._prepare(time, elapsed + self._lead - lead_before)
        step = self._model(jets, multipliers, weights).newton_step(self._local, time, their_coefficients)
        if not all(0.0 < force < math.inf for force in step.multipliers):  # the others' sums are no convex model
            raise NotPositiveDefiniteError("the Hessian is not positive definite")
        self._hessian, self._proximal = step.hessian, weights.proximal
        self._residual, self.velocity = length(step.move), step.velocity
        jets = self._line_search(time, jets, step)
        # Multipliers span many orders of magnitude, so they are damped on a logarithmic scale.
        multipliers = [old * (new / old) ** pacing.step_size for old, new in zip(multipliers, step.multipliers)]
        self._describe(time, jets, multipliers, weights)
        self._make_plan(clock)

        self.agreed, self.trouble = pacing.agreed, pacing.trouble
        if math.dist(self._point, self._start) > HORIZON:
            self.trouble = Trouble.NO_MINIMUM
        elif self.agreed and any(self.velocity):  # a target may be followed for ever
            self._start = self._point

    @property
    def _local(self) -> Vector:
        return minus(self._point, self._origin)

    def _start_afresh(self) -> None:
        self._pacing.start_afresh()
        self._relaxation.reset()

    def _relax(self) -> bool:
        team_proximal = self._proximal * self._head_count
        return self._hessian is not None and self._relaxation.relax(self._hessian, team_proximal, self._local)

    def _prepare(self, clock: float, elapsed: float) -> tuple[Weights, Jets, list[float]]:
        """Bring the point up to the present, and evaluate everything there."""
        if self._multipliers is None:
            region = self.problem.region
            self._point, self._rest_of_step = region.project(self._point, clock, START_MARGIN), ZERO
            depth = -region.outside(region.project(self._point, clock, margin=1.0), clock)
            self._most_rounding = max(depth / ROUNDINGS_DEEP, LEAST_ROUNDING)
        else:
            self._coast(elapsed)
        weights, jets = self._weights(clock), self._evaluate(self._point, clock)
        return weights, jets, self._multipliers or self._first_multipliers(jets, weights)

    def _weights(self, clock: float) -> Weights:
        delta, taken_at = self._pacing.delta, self._scale_taken_at
        moved = taken_at is None or math.dist(taken_at, self._point) > NEGLIGIBLE_MOVE * delta
        if moved or self.problem.depends_on_time:
            jet = self.problem.cost.jet(self._point, clock, SCALE_ROUNDING)
            xx, _, _, yy, _, zz = jet.hessian
            self._own_scale = abs(xx + yy + zz) / self._dimension + length(jet.gradient) / SLOPE_LENGTH
            self._scale_taken_at = self._point
        scale = self._scale = max((self._others_scale + self._own_scale) / self._head_count, LEAST_SCALE)
        stiffness = scale * self._head_count * min(STIFFNESS / (delta * delta), MOST_STIFFNESS)
        slackening = 1.0 + math.dist(self._point, self._start) / PROXIMAL_RANGE
        scale *= self._relaxation.factor
        width = max(delta, TRACKING_WIDTH * length(self.velocity) * self._period)
        return Weights(scale * width * width, stiffness, scale * max(PROXIMAL * delta, LEAST_PROXIMAL) / slackening)

    def _evaluate(self, point: Vector, clock: float) -> Jets:
        delta = self._pacing.delta
        rounding = min(delta, self._most_rounding)
        constraints = [constraint.jet(point, clock, rounding) for constraint in self.problem.constraints]
        return Jets(self.problem.cost.jet(point, clock, delta), constraints)

    def _line_search(self, clock: float, jets: Jets, step: NewtonStep) -> Jets:
        """Take the damped step, or as much of it as this robot's own model foresees well. Return the jets there."""
        fraction, self._rest_of_step = self._pacing.step_size, ZERO
        for _ in range(MOST_HALVINGS):
            move = scaled(step.move, fraction)
            point = plus(self._start, limited(minus(plus(self._point, move), self._start), FURTHEST * HORIZON))
            try:
                reached = self._evaluate(point, clock)
                if self._foreseen(jets, reached, move, step, fraction):
                    self._point = point
                    if fraction == self._pacing.step_size:
                        self._rest_of_step = limited(minus(step.move, move), PLAN_AHEAD)
                    self._took(step, fraction)
                    return reached
            except FunctionError:
                raise
            except UndefinedError:
                pass
            fraction /= 2.0
        return jets

    def _foreseen(self, before: Jets, after: Jets, move: Vector, step: NewtonStep, fraction: float) -> bool:
        """Whether the Lagrangian rose little above its model, and no constraint was overrun by far."""
        distance, delta = length(move), self._pacing.delta
        if distance < NEGLIGIBLE_MOVE * delta:
            return True
        cost_weight, *forces = self._weights_of_errors(step)
        error = cost_weight * _model_error(before.cost, after.cost, move)
        for old, new, force in zip(before.constraints, after.constraints, forces):
            if new.value > max(old.value, 0.0) + length(old.gradient) * max(delta, MOST_OVERRUN * distance):
                return False
            error += force * _model_error(old, new, move)
        return error <= 0.5 * fraction * step.decrease

    def _describe(self, clock: float, jets: Jets, multipliers: list[float], weights: Weights) -> None:
        """Make the model that the others will be sent."""
        self._multipliers = multipliers
        self._coefficients = self._model(jets, multipliers, weights).coefficients(self._local, clock)
        violations = [g.value / (length(g.gradient) + FLAT) for g in jets.constraints if g.value > 0.0]
        self._violation = max(violations) if violations else 0.0

    def _make_plan(self, clock: float) -> None:
        ahead = plus(self._rest_of_step, self.velocity, -self._lead)
        if length(ahead) < LEAST_AHEAD and not (self._violation or self.problem.depends_on_time):
            self.plan = self._point
            return
        try:
            self.plan = self.problem.region.project(plus(self._point, ahead), clock)
        except UndefinedError:
            self.plan = self.problem.region.project(self._point, clock)

    # What `MinimaxLaw` does otherwise.

    def _first_multipliers(self, jets: Jets, weights: Weights) -> list[float]:
        return [resting_multiplier(jet, weights) for jet in jets.constraints]

    def _model(self, jets: Jets, multipliers: list[float], weights: Weights) -> Model:
        return QuadraticModel(jets, multipliers, weights)

    def _moved_origin(self, coefficients: Sequence[float], shift: Vector) -> list[float]:
        return moved_origin(coefficients, shift)

    def _coast(self, elapsed: float) -> None:
        if any(self.velocity):
            self._point = plus(self._point, self.velocity, elapsed)

    def _took(self, step: NewtonStep, fraction: float) -> None:
        """The line search has accepted this fraction of the step."""

    def _weights_of_errors(self, step: NewtonStep) -> list[float]:
        """In the Lagrangian: the cost's, and then each constraint's."""
        return [1.0, *step.multipliers]


def _model_error(before: Jet, after: Jet, move: Vector) -> float:
    """How far a formula's value came out above its second-order expansion, beyond rounding errors."""
    expected = before.value + dot(before.gradient, move) + 0.5 * dot(move, times(before.hessian, move))
    return after.value - expected - ROUNDING_ERROR * abs(expected)

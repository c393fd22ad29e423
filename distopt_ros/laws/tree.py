"""The `tree` protocol: barrier-Newton steps on exact sums of the robots' quadratic models.

Nothing accumulates, so loss is only staleness and a restart leaves no bias.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..core.errors import UndefinedError
from ..core.linalg import ZERO, NotPositiveDefiniteError, Vector, length, limited, minus, plus, scaled
from ..problem.own_problem import OwnProblem
from ..team.aggregate import Aggregate
from ..team.team import TeamView
from ..team.wire import Layout
from .law import HORIZON, LawStart, Optimiser, SolverStatus
from .newton import (
    COEFFICIENTS,
    FLAT,
    Jets,
    LocalModel,
    NewtonStep,
    QuadraticModel,
    Weights,
    backtrack,
    choose_origin,
    moved_origin,
    origin_of,
    resting_multiplier,
)
from .schedule import BarrierSchedule, Weighting

START_MARGIN = 0.01  # metres inside its region at which a plan starts. At 0 the barrier is singular; more wastes way
ROUNDINGS_DEEP = 3.0  # a region's depth over the most that its kinks are rounded. Fewer, and rounding empties it
LEAST_ROUNDING = 1e-6  # metres, in a region with no depth. Less makes its kinks too sharp for Newton's method
FURTHEST = 1.02  # times `HORIZON`, where steps are clipped. At 1 a plan might never quite pass it
# Metres that a value must move the region from the plan, for its forces to be dropped. Less loses them.
LEAPT_AWAY = 1.0

# Metres of the team's longest Newton step, below which none is taken, so that the sums come to a standstill. Less stays
# in rounding errors; more shows in the plan.
SETTLED = 1e-7
# Metres of the Newton step, beyond the damped one, that the plan may take. Less lags; more follows a wild model.
PLAN_AHEAD = 0.3
# Crossings by which models are made ahead of the clock. Less is late to leave a boundary; more is early to meet one.
LEAD = 0.75
LONGEST_LEAD = 2.0  # seconds. More takes the plan back along a velocity that is far from the present one


class TreeLaw(Optimiser):
    """A damped Newton step on the team's barrier function, L = sum_i L_i, with L_i = f_i - mu sum_k log(-g_ik).

    Robot i describes L_i by a quadratic model, whose gradient is H_i x - b_i + c_i t, and the tree adds the models up:

        x <- x + step_size (x* - x) + v dt,    x* = H^-1 (b - c (t + lead)),    v = -H^-1 c

    `BarrierSchedule` sets the step size and the length delta, from which `Weighting` makes mu. A model is old by the
    time that others use it, so it is made for the time t + lead.

    The plan is x* - v lead, projected into the robot's own region. It is not fed back, so it needs no damping.

    At the fixed point each step would be the same as the last, so it is worked out only when its inputs have changed.
    """

    layout = Layout(code=1, body=0, edge=0, sums=1 + COEFFICIENTS, maxima=2)

    def __init__(self, start: LawStart) -> None:
        super().__init__(start)
        self._schedule = BarrierSchedule(self._relax)
        self._weighting = Weighting(start.dimension, start.period)
        self._origin = ZERO
        self._point = start.point  # x: where the model is made
        self._lead = 0.0  # seconds
        self._rest_of_step = ZERO  # x* - x
        self._multipliers: list[float] | None = None  # None until the first model is made
        self._most_rounding = 0.0  # of the constraints, in metres
        self._coefficients = [0.0] * (self.layout.sums - 1)
        self._residual = 1.0  # metres: the length of the last whole Newton step
        self._violation = 0.0  # metres by which x is outside the robot's region
        self._is_warming_up = False  # x has set off, but the plan has not
        self._described_for: object = None  # the problem and the origin of the last step that was taken
        self._settled_on: object = None  # the inputs of the last step, if that was too short to take

    def set_problem(self, problem: OwnProblem, has_new_formulas: bool) -> None:
        before = self.problem.region
        super().set_problem(problem, has_new_formulas)
        if has_new_formulas:
            self._multipliers, self._is_warming_up = None, False
            self._start_afresh()
            return
        if self.problem.region.outside(self.plan, 0.0) - before.outside(self.plan, 0.0) > LEAPT_AWAY:
            self._multipliers = None
        self._schedule.excuse()

    def _in_own_terms(self, team: TeamView) -> list[Aggregate]:
        """A branch may measure x from another origin."""
        self._origin, self.extensions = choose_origin(self._point, team.links.alive)
        branches = team.branches
        for index, link in enumerate(team.tree.branches):
            if (self.extensions or (link.message and link.message.extensions)) and origin_of(link) != self._origin:
                scale, *coefficients = branches[index].sums
                sums = [scale, *self._moved_origin(coefficients, minus(self._origin, origin_of(link)))]
                branches = [*branches[:index], branches[index]._replace(sums=sums), *branches[index + 1 :]]
        return branches

    def contribution(self) -> tuple[Sequence[float], Sequence[float]]:
        return [self._weighting.own_scale, *self._coefficients], [self._residual, self._violation]

    def warm_up(self, team: TeamView, others: Aggregate) -> None:
        """Counting the team takes two crossings. Meanwhile x follows the optimum of those who are counted so far."""
        if self._described_for or not others.robots or self.problem.depends_on_time:
            return
        self._weighting.hear(others.sums[0], others.robots + 1.0)
        self._schedule.warm_up(others.depth)
        weights, jets, multipliers = self._prepare(team.clock, 0.0)
        step = self._newton_step(team.clock, jets, multipliers, weights, others)
        # A part of the team may have no optimum. Then it is the proximal term that ends the step.
        if weights.proximal * (others.robots + 1.0) * length(step.move) ** 2 < 0.5 * step.decrease:
            self._line_search(team.clock, jets, step)
            self._multipliers, self._is_warming_up = self._damped(multipliers, step), True

    def hold(self, team: TeamView, seconds: float) -> None:
        clock = team.clock
        if not seconds:
            self.velocity = ZERO
        self._settled_on = None
        weights, jets, multipliers = self._prepare(clock + self._lead, seconds)
        self._describe(clock + self._lead, jets, multipliers, weights)
        if self._is_warming_up:  # only a value that moves the region moves the plan
            self.plan = self.problem.region.project(self.plan, clock)
        else:
            self._make_plan(clock)

    def advance(self, team: TeamView, others: Aggregate) -> None:
        clock, elapsed, self._is_warming_up = team.clock, team.elapsed, False
        lead_before, self._lead = self._lead, min(LEAD * others.depth * self._period, LONGEST_LEAD)
        inputs = others.robots, others.sums, others.maxima, self.problem, self._origin
        if inputs == self._settled_on:
            return
        self._set_the_pace(others)
        has_moved = self._take_a_step(clock + self._lead, elapsed + self._lead - lead_before, others)
        self._settled_on = None if has_moved or not self._schedule.is_finest else inputs
        self._make_plan(clock)
        self.agreed, self.status = self._schedule.agreed, self._schedule.status
        if math.dist(self._point, self._start) > HORIZON:
            self.status = SolverStatus.NO_MINIMUM
        elif self.agreed and any(self.velocity):  # a target may be followed for ever
            self._start = self._point

    @property
    def _local(self) -> Vector:
        return minus(self._point, self._origin)

    def _start_afresh(self) -> None:
        self._schedule.start_afresh()
        self._weighting.relaxation.reset()

    def _relax(self) -> bool:
        return self._weighting.relax(self._local)

    def _set_the_pace(self, others: Aggregate) -> None:
        weighting, (their_residual, their_violation) = self._weighting, others.maxima
        if weighting.hear(others.sums[0], others.robots + 1.0):
            self._start_afresh()
        self._schedule.note_scale(weighting.others_scale + weighting.own_scale)
        residual, violation = max(self._residual, their_residual), max(self._violation, their_violation)
        travel, lightness = length(self.velocity) * self._period, math.sqrt(weighting.relaxation.factor)
        self._schedule.update(residual, violation, others.depth, travel, lightness)

    def _take_a_step(self, time: float, elapsed: float, others: Aggregate) -> bool:
        """Return whether it was long enough to take."""
        weights, jets, multipliers = self._prepare(time, elapsed)
        step = self._newton_step(time, jets, multipliers, weights, others)
        if self._has_settled(step, others):
            return False
        self._weighting.note_step(step.hessian, weights)
        self._residual, self.velocity = self._length_of(step), step.velocity
        self._describe(time, self._line_search(time, jets, step), self._damped(multipliers, step), weights)
        self._described_for = self.problem, self._origin
        return True

    def _newton_step(
        self, time: float, jets: Jets, multipliers: list[float], weights: Weights, others: Aggregate
    ) -> NewtonStep:
        step = self._model(jets, multipliers, weights).newton_step(self._local, time, others.sums[1:])
        if not all(0.0 < force < math.inf for force in step.multipliers):  # the others' sums are no convex model
            raise NotPositiveDefiniteError("the Hessian is not positive definite")
        return step

    def _damped(self, multipliers: list[float], step: NewtonStep) -> list[float]:
        """Multipliers span many orders of magnitude, so they are damped on a logarithmic scale."""
        return [old * (new / old) ** self._schedule.step_size for old, new in zip(multipliers, step.multipliers)]

    def _has_settled(self, step: NewtonStep, others: Aggregate) -> bool:
        """Whether the model that the others have still holds, and no robot has a step to take."""
        is_still = not (any(step.velocity) or any(self.velocity) or self.problem.depends_on_time)
        is_short = max(self._length_of(step), self._residual, others.maxima[0]) < SETTLED
        return is_short and is_still and self._schedule.agreed and self._described_for == (self.problem, self._origin)

    def _prepare(self, clock: float, elapsed: float) -> tuple[Weights, Jets, list[float]]:
        """Bring the point up to the present, and evaluate everything there."""
        if self._multipliers is None:
            region = self.problem.region
            self._point, self._rest_of_step = region.project(self._point, clock, START_MARGIN), ZERO
            depth = -region.outside(region.project(self._point, clock, margin=1.0), clock)
            self._most_rounding = max(depth / ROUNDINGS_DEEP, LEAST_ROUNDING)
        else:
            self._coast(elapsed)
        point, delta = self._point, self._schedule.delta
        self._weighting.take_scale(self.problem.cost, point, clock)
        weights = self._weighting.weights(delta, math.dist(point, self._start), length(self.velocity))
        jets = self._evaluate(point, clock)
        return weights, jets, self._multipliers or self._first_multipliers(jets, weights)

    def _evaluate(self, point: Vector, clock: float) -> Jets:
        delta = self._schedule.delta
        rounding = min(delta, self._most_rounding)
        constraints = [constraint.jet(point, clock, rounding) for constraint in self.problem.constraints]
        return Jets(self.problem.cost.jet(point, clock, delta), constraints)

    def _line_search(self, clock: float, jets: Jets, step: NewtonStep) -> Jets:
        """Take the damped step, or a part of it. Return the jets there."""

        def reach(move: Vector) -> tuple[Vector, Jets]:
            point = plus(self._start, limited(minus(plus(self._point, move), self._start), FURTHEST * HORIZON))
            return point, self._evaluate(point, clock)

        step_size, self._rest_of_step = self._schedule.step_size, ZERO
        stride = backtrack(reach, jets, step, self._weights_of_errors(step), step_size, self._schedule.delta)
        if stride is None:
            return jets
        self._point = stride.point
        if stride.fraction == step_size:
            self._rest_of_step = limited(minus(step.move, scaled(step.move, step_size)), PLAN_AHEAD)
        self._took(step, stride.fraction)
        return stride.jets

    def _describe(self, clock: float, jets: Jets, multipliers: list[float], weights: Weights) -> None:
        """Make the model that the others will be sent."""
        self._multipliers = multipliers
        self._coefficients = self._model(jets, multipliers, weights).coefficients(self._local, clock)
        violations = [g.value / (length(g.gradient) + FLAT) for g in jets.constraints if g.value > 0.0]
        self._violation = max(violations) if violations else 0.0

    def _make_plan(self, clock: float) -> None:
        ahead = plus(self._rest_of_step, self.velocity, -self._lead)
        try:
            self.plan = self.problem.region.project(plus(self._point, ahead), clock)
        except UndefinedError:
            self.plan = self.problem.region.project(self._point, clock)

    # What `MinimaxLaw` does otherwise.

    def _first_multipliers(self, jets: Jets, weights: Weights) -> list[float]:
        return [resting_multiplier(jet, weights) for jet in jets.constraints]

    def _model(self, jets: Jets, multipliers: list[float], weights: Weights) -> LocalModel:
        return QuadraticModel(jets, multipliers, weights)

    def _moved_origin(self, coefficients: Sequence[float], shift: Vector) -> list[float]:
        return moved_origin(coefficients, shift)

    def _coast(self, elapsed: float) -> None:
        if any(self.velocity):
            self._point = plus(self._point, self.velocity, elapsed)

    def _length_of(self, step: NewtonStep) -> float:
        return length(step.move)

    def _took(self, step: NewtonStep, fraction: float) -> None:
        """The line search has accepted this fraction of the step."""

    def _weights_of_errors(self, step: NewtonStep) -> list[float]:
        """In the Lagrangian: the cost's, and then each constraint's."""
        return [1.0, *step.multipliers]

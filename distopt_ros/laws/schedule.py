"""The `tree` law's schedule: the barrier's weight, the step size, and when it is done or should give up.

Time is counted in crossings: the ticks that news needs to come from the furthest robot, loss and delay included.

Both are multiples of the team's mean cost scale. In a flat valley, or along a cost that is a billion times lighter than
another, that scale is far too heavy: the steps then creep, and look like agreement.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..core.linalg import Symmetric, Vector, as_matrix, length
from ..problem.formula import Formula
from .law import SolverStatus
from .newton import Weights

# delta, in metres.
FIRST_DELTA = 1.0  # higher spends crossings on shrinking; lower starts with a barrier too stiff for Newton's method
WIDEST_DELTA = 3.0  # higher forgets more of the constraints after a change; lower is slow to cross a long way
FINEST_DELTA = 1e-5  # higher leaves plans further from the optimum; lower, and the Hessians lose their digits
# Before the first quorum delta falls to this, by this factor a tick. Lower commits to a part of the team's optimum;
# higher leaves more for later.
WARM_DELTA, WARM_SHRINK = 0.4, 0.7
SHRINK = 1.5  # of log(delta) in a crossing. Higher outruns the steps, which then stall; lower costs rounds
REOPEN = 0.02  # delta stays above this fraction of the residual. Higher is slow to finish; lower sticks in corners
TRACKING_DELTA = 0.2  # of the optimum's travel in a tick. Higher biases a moving plan; lower makes it chatter

# The fraction of a Newton step that is taken in a tick.
STEPS_A_CROSSING = 2.5  # higher overshoots on stale sums; lower costs rounds
LONGEST_STEP = 0.8  # at 1, robots that step in parallel can cycle; lower slows small teams
PATIENCE = 10.0  # crossings for the residual to halve. Fewer damp a run that is only slow; more let a cycle go on
STEEP_DESCENT = 100.0  # times that the cost scale must fall to count. Less excuses a cycle; more damps the descent
LEAST_DAMPING = 0.125  # lower makes a verdict take minutes; higher may never break a cycle

# The verdicts.
AGREED = 1e-4  # metres of residual. Higher agrees early; lower may never agree
NEARLY_FINEST = 3.0  # times its floor, that delta must have come down to. At 1 it takes another crossing
CALM_CROSSINGS = 2.0  # for which both must hold. With fewer, a change far away has not been heard of yet
VIOLATED = 3e-4  # metres outside a region. Lower takes regions that touch for a conflict; higher misses a gap
CONFLICT_CROSSINGS = 5.0  # for which a violation must stay. Fewer call a start outside a conflict
STIFF_FRACTION = 0.1  # of the violation, below which the residual and delta mean that no cost could cause it
STIFF_DELTA = 0.01  # metres, likewise. Higher takes a steep cost for a conflict; lower delays the verdict
HOPELESS = 8  # times that patience runs out. Fewer give up on hard problems; more keep the robots wandering

OUTWEIGHED = 10.0  # proximal weights that the softest curvature must reach. Fewer agree early; more relax for nothing
FLAT = 1.5  # proximal weights, below which that curvature is the proximal term alone. More takes a valley for flat
STAGE = 1e-3  # of the weights that is kept at a time. Less leaps along the valley; more takes more stages
LIGHTEST = 1e-13  # that is ever kept; what is flatter still counts as flat
# The least proximal weight over the Hessian's terms along the softest direction. With less, rounding errors make steps
# too long to agree on; with more, a light cost is lost.
ABOVE_ROUNDING = 1e-11

# Of the optimum's travel in a tick: the least delta in the barrier's weight. Less clings to a boundary; more shuns it.
TRACKING_WIDTH = 0.8

# A robot's cost scale h_i is its cost's mean curvature, plus its slope over a length, which linear costs need.
SLOPE_LENGTH = 3.0  # metres. Shorter makes the barrier heavy against linear costs, and longer too light
SCALE_ROUNDING = 1.0  # metres; broad, because a kink has no useful curvature
LEAST_SCALE = 1e-60  # for a team whose costs are all constant

# The springs' cap, as multiples of the team's summed cost scale.
STIFFNESS = 100.0  # square metres, over delta^2. Lower lets plans stray outside; higher stalls a start outside
MOST_STIFFNESS = 1e6  # lower leaves a violation at the end; higher, and the summed Hessian loses its digits

# The proximal weight, as multiples of the mean cost scale. Higher creeps along flat costs; lower leaps along them.
PROXIMAL = 0.01  # for each metre of delta
LEAST_PROXIMAL = 1e-4
PROXIMAL_RANGE = 300.0  # metres from the start at which it has halved, so that no minimum soon shows as such


class BarrierSchedule:
    """A path-following schedule for the barrier, with a damped Newton step.

    With D ticks in a crossing, r the team's longest Newton step and v the optimum's travel in a tick, both in metres:

        delta <- max(floor, delta exp(-SHRINK damping / D), REOPEN r),    floor = max(FINEST_DELTA, TRACKING_DELTA v)
        step_size = damping min(LONGEST_STEP, STEPS_A_CROSSING / D)

    The damping starts at 1, and halves whenever the residual r fails to.
    """

    def __init__(self, relax: Callable[[], bool]) -> None:
        """`relax` is asked before each verdict and each damping. If it lightens the weights, both must wait."""
        self._relax = relax
        self.delta = FIRST_DELTA  # the length that sets the barrier's weight and the rounding of kinks
        self.step_size = LONGEST_STEP
        self.agreed = False
        self.status = SolverStatus.NONE
        self.start_afresh()

    @property
    def is_finest(self) -> bool:
        """Whether delta can shrink no further."""
        return self.delta == FINEST_DELTA

    def start_afresh(self) -> None:
        """The problem has changed, so the damping learned on the old one is dropped."""
        self._damping = 1.0
        self._best_residual = self._lowest_scale = math.inf
        self._stalled_for = self._calm_for = self._violated_for = 0.0  # crossings
        self._stalls = 0

    def warm_up(self, crossing: float) -> None:
        self.step_size = _undamped_step(1.0 / max(crossing, 1.0))
        self.delta = max(WARM_DELTA, WARM_SHRINK * self.delta)

    def excuse(self) -> None:
        """A live value has moved the optimum, so the residual's failure to fall is no stall."""
        self._stalled_for, self._stalls = 0.0, 0

    def note_scale(self, scale: float) -> None:
        """Down a steep exponential the steps stay the same length, but the cost scale falls; that is progress too."""
        if scale < self._lowest_scale / STEEP_DESCENT:
            self._lowest_scale, self._stalled_for = scale, 0.0

    def update(self, residual: float, violation: float, crossing: float, travel: float, lightness: float) -> None:
        """Take the team's longest Newton step and worst violation, and the metres that the optimum moves in a tick.

        `lightness` is below 1 in a flat valley, where a change of delta moves the optimum far, and must not reopen it.
        """
        tick = 1.0 / max(crossing, 1.0)  # in crossings
        floor = max(FINEST_DELTA, TRACKING_DELTA * travel)
        shrunk = self.delta * math.exp(-SHRINK * self._damping * tick)
        self.delta = max(floor, shrunk, min(WIDEST_DELTA, REOPEN * lightness * residual))
        self.step_size = _undamped_step(tick) * self._damping

        staleness = 2.0 * travel / tick  # a moving optimum cannot be known better than this
        converged = residual < AGREED + staleness and self.delta <= NEARLY_FINEST * floor + REOPEN * staleness
        feasible = violation < VIOLATED + staleness
        self._calm_for = self._calm_for + tick if converged and feasible else 0.0
        if self._calm_for >= CALM_CROSSINGS and not self.agreed and self._relax():
            self._calm_for = 0.0
        self.agreed = self._calm_for >= CALM_CROSSINGS

        if feasible:
            self._violated_for = 0.0
        elif residual < STIFF_FRACTION * violation and self.delta < min(STIFF_FRACTION * violation, STIFF_DELTA):
            self._violated_for += tick
        self._watch_progress(residual, converged, tick)
        if self._violated_for >= CONFLICT_CROSSINGS:
            self.status = SolverStatus.CONFLICT
        else:
            self.status = SolverStatus.UNSETTLED if self._stalls >= HOPELESS else SolverStatus.NONE

    def _watch_progress(self, residual: float, converged: bool, tick: float) -> None:
        """Newton steps taken in parallel can cycle. Shorter ones follow the Newton flow, which cannot."""
        self._stalled_for += tick
        if converged:
            self._best_residual, self._stalled_for, self._stalls = math.inf, 0.0, 0
        elif residual < 0.5 * self._best_residual:
            self._best_residual, self._stalled_for = residual, 0.0
        elif self._stalled_for > PATIENCE / self._damping:
            if not self._relax():
                self._damping = max(LEAST_DAMPING, self._damping / 2.0)
                self._stalls += 1
            self._best_residual, self._stalled_for = residual, 0.0


def _undamped_step(tick: float) -> float:
    """`tick` is in crossings."""
    return min(LONGEST_STEP, STEPS_A_CROSSING * tick)


class Relaxation:
    """`factor` multiplies both weights."""

    def __init__(self, dimension: int) -> None:
        self._dimension = dimension
        self.reset()

    def reset(self) -> None:
        self.factor = 1.0
        self._flat = False

    def relax(self, hessian: Symmetric, proximal: float, point: Vector) -> bool:
        """Take another stage, if the team's Hessian is mostly the team's `proximal` weight in some direction."""
        if self._flat:
            return False
        matrix = np.array(as_matrix(hessian, self._dimension))
        curvatures, axes = np.linalg.eigh(matrix)
        if curvatures[0] > OUTWEIGHED * proximal:
            return False
        terms = np.abs(axes[:, 0]) @ np.abs(matrix) @ (np.abs(point[: self._dimension]) + 1.0)
        stage = max(STAGE, ABOVE_ROUNDING * float(terms) / proximal, LIGHTEST / self.factor)
        if stage < 0.5:
            self.factor *= stage
        elif curvatures[0] < FLAT * proximal:  # many points are best; with light weights, any change would be a leap
            self.factor, self._flat = 1.0, True
        return stage < 0.5


class Weighting:
    """mu = h delta^2, where h is the team's mean cost scale, in cost per square metre. So its unit drops out."""

    def __init__(self, dimension: int, period: float) -> None:
        self.own_scale = self.others_scale = 0.0  # h_i, and the sum of the other robots'
        self.scale = LEAST_SCALE  # h
        self.head_count = 1.0
        self.relaxation = Relaxation(dimension)
        self._dimension, self._period = dimension, period
        self._hessian: Symmetric | None = None  # the team's, at the last step
        self._proximal = 0.0  # the robot's own weight then

    def hear(self, others_scale: float, head_count: float) -> bool:
        """Return whether the team has changed."""
        has_changed = head_count != self.head_count
        self.others_scale, self.head_count = others_scale, head_count
        return has_changed

    def take_scale(self, cost: Formula, point: Vector, time: float) -> None:
        jet = cost.jet(point, time, SCALE_ROUNDING)
        xx, _, _, yy, _, zz = jet.hessian
        self.own_scale = abs(xx + yy + zz) / self._dimension + length(jet.gradient) / SLOPE_LENGTH
        self.scale = max((self.others_scale + self.own_scale) / self.head_count, LEAST_SCALE)

    def weights(self, delta: float, from_start: float, speed: float) -> Weights:
        """For a point that is so many metres `from_start`, and moves at this `speed`."""
        stiffness = self.scale * self.head_count * min(STIFFNESS / (delta * delta), MOST_STIFFNESS)
        scale, width = self.scale * self.relaxation.factor, max(delta, TRACKING_WIDTH * speed * self._period)
        proximal = scale * max(PROXIMAL * delta, LEAST_PROXIMAL) / (1.0 + from_start / PROXIMAL_RANGE)
        return Weights(scale * width * width, stiffness, proximal)

    def note_step(self, hessian: Symmetric | None, weights: Weights) -> None:
        self._hessian, self._proximal = hessian, weights.proximal

    def relax(self, point: Vector) -> bool:
        """Lighten the weights if the last step was mostly theirs; return whether that was so."""
        team_proximal = self._proximal * self.head_count
        return self._hessian is not None and self.relaxation.relax(self._hessian, team_proximal, point)

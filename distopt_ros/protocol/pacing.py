"""The `tree` protocol's barrier schedule and step size, and when it is done or should give up.

Time is counted in crossings: the ticks that news needs to come from the furthest robot, loss and delay included.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from .law import Trouble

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


class Pacing:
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
        self.trouble = Trouble.NONE
        self.start_afresh()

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
            self.trouble = Trouble.CONFLICT
        else:
            self.trouble = Trouble.UNSETTLED if self._stalls >= HOPELESS else Trouble.NONE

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

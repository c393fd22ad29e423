"""How fast the `tree` protocol goes, and when it is done or should give up.

Time is counted in crossings: the ticks that news needs to come from the furthest robot, loss and delay included.
"""

from __future__ import annotations

import math

from .law import Trouble

WIDEST, FIRST, FINEST = 3.0, 1.0, 1e-5  # metres: values of delta
SHRINK = 1.5  # of log(delta) in a crossing
REOPEN = 0.07  # delta stays above this share of the gap
GAIN = 2.0  # whole Newton steps in a crossing
LONGEST_STEP = 0.8  # share of a Newton step in a tick
AGREED = 1e-4  # metres of gap
STRETCHED = 3e-4  # metres outside a region that mean a conflict
PATIENCE = 10.0  # crossings in which the gap should halve
LEAST_CARE = 0.125
HOPELESS = 8  # times that patience runs out


class Pacing:
    def __init__(self) -> None:
        self.delta = FIRST  # the length that sets the barrier's weight and the rounding of kinks
        self.step = LONGEST_STEP
        self.agreed = False
        self.trouble = Trouble.NONE
        self.start_afresh()

    def start_afresh(self) -> None:
        """The problem has changed, so the caution learned on the old one is dropped."""
        self._care = 1.0
        self._best_gap = math.inf
        self._stalled = self._calm = self._strained = 0.0
        self._stalls = 0

    def update(self, gap: float, stretch: float, crossing: float, travel: float) -> None:
        """Take the team's longest Newton step and worst violation, and the metres that the optimum moves in a tick."""
        share = 1.0 / max(crossing, 1.0)
        floor = max(FINEST, 0.2 * travel)
        self.delta = max(floor, self.delta * math.exp(-SHRINK * self._care * share), min(WIDEST, REOPEN * gap))
        self.step = min(LONGEST_STEP, GAIN * share) * self._care

        staleness = 2.0 * travel / share  # a moving optimum cannot be known better than this
        settled = gap < AGREED + staleness and self.delta <= 3.0 * floor + REOPEN * staleness
        self._calm = self._calm + share if settled and stretch < STRETCHED + staleness else 0.0
        self.agreed = self._calm >= 2.0

        if stretch < STRETCHED + staleness:
            self._strained = 0.0
        elif gap < 0.1 * stretch and self.delta < min(
            0.1 * stretch, 0.01
        ):  # by now the springs are too stiff for any cost to stretch
            self._strained += share
        self._watch_progress(gap, settled, share)
        if self._strained >= 5.0:
            self.trouble = Trouble.CONFLICT
        else:
            self.trouble = Trouble.UNSETTLED if self._stalls >= HOPELESS else Trouble.NONE

    def _watch_progress(self, gap: float, settled: bool, share: float) -> None:
        """Newton steps taken in parallel can cycle. Shorter ones follow the Newton flow, which cannot."""
        self._stalled += share
        if settled:
            self._best_gap, self._stalled, self._stalls = math.inf, 0.0, 0
        elif gap < 0.5 * self._best_gap:
            self._best_gap, self._stalled = gap, 0.0
        elif self._stalled > PATIENCE / self._care:
            self._care = max(LEAST_CARE, self._care / 2.0)
            self._best_gap, self._stalled = gap, 0.0
            self._stalls += 1

"""Judge from the plans alone when a team that runs a user's law has agreed."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...core.linalg import ZERO, Vector, length, minus, plus, scaled
from ...team.wire import FURTHEST

# Metres between the plans that are furthest apart. Less is late for a protocol that converges as 1/k; more agrees
# beyond the 2 cm within which a team has met.
SPREAD = 0.01
# A plan is still once it has kept within so many metres for this share of the rounds. With 1/k, 1 cm is then left.
STILL, STILL_SHARE = 0.002, 0.2
LEAST_ROUNDS = 20  # of that. Fewer take the turning point of a swing for rest
KEPT_WITHIN = 2.0  # times the `SPREAD`, once agreed. At 1 the verdict flickers
VELOCITY_SMOOTHING = 0.3  # seconds. Less passes a protocol's jitter on to the body; more lags behind a turn

MAXIMA = 8  # of the tree: 1 while a plan moves, 1 if a formula depends on t, and the plans' box


class Agreement:
    """All plans lie within a small box, and each is still. Behind a moving optimum, they need only keep together."""

    def __init__(self, plan: Vector) -> None:
        self.agreed = False
        self.velocity = ZERO  # of the plan, if the optimum moves
        self._plan = self._anchor = plan
        self._rounds = self._still_for = 0  # since the start or since it was last still; and near the anchor
        self._is_still = self._follows = False
        self._blur = 0.0

    def note(self, plan: Vector, seconds: float, blur: float = 0.0) -> None:
        """A step has given this plan, so long after the one before. One that is measured may be `blur` metres out."""
        self._blur = blur
        if self._follows and seconds > 0.0:
            measured = scaled(minus(plan, self._plan), 1.0 / seconds)
            self.velocity = plus(self.velocity, minus(measured, self.velocity), min(1.0, seconds / VELOCITY_SMOOTHING))
        self._plan, self._rounds, self._still_for = plan, self._rounds + 1, self._still_for + 1
        if math.dist(plan, self._anchor) > (SPREAD if self._is_still else STILL) + blur:
            self._anchor, self._rounds, self._still_for = plan, 0 if self._is_still else self._rounds, 0
        self._is_still = self._still_for >= max(LEAST_ROUNDS, STILL_SHARE * self._rounds)

    def maxima(self, depends_on_time: bool) -> list[float]:
        """The tree carries nothing negative, so the box's sides are measured from far away."""
        moves = self._rounds < LEAST_ROUNDS and not self._is_still if self._follows else not self._is_still
        sides = [max(0.0, FURTHEST + sign * value) for sign in (1.0, -1.0) for value in self._plan]
        return [float(moves), float(depends_on_time), *sides]

    def judge(self, depends_on_time: bool, others: Sequence[float], age: float) -> None:
        """From the other robots' `maxima`, which are up to `age` seconds old."""
        moves, follows, *sides = map(max, self.maxima(depends_on_time), others)
        self._follows = bool(follows)
        self.velocity = self.velocity if follows else ZERO
        spread = math.hypot(*(high + low - 2.0 * FURTHEST for high, low in zip(sides[:3], sides[3:])))
        allowed = (SPREAD + 2.0 * self._blur) * (KEPT_WITHIN if self.agreed else 1.0) + length(self.velocity) * age
        self.agreed = not moves and spread <= allowed

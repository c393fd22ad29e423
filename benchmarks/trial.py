"""One run of one method at one step size: its errors, and when to stop it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

TOLERANCE = 1e-3  # metres
_DIVERGED = 1e4  # metres
_SHORTEST_HOLD = 20  # rounds
_MOST_POINTS = 200


@dataclass
class Trial:
    """A run has settled once it has stayed within the tolerance for as many rounds again as it took to get there.

    It is given up when it can no longer get there by round `cap`.
    """

    step: float
    cap: int
    errors: list[tuple[int, float]] = field(default_factory=list)
    rounds: int | None = None  # since when the error has been within the tolerance

    def record(self, rounds: int, error: float) -> bool:
        """Note the worst robot's error after so many message rounds; True if the run should go on."""
        if not error < _DIVERGED:
            self.errors.append((rounds, _DIVERGED))
            self.rounds = None
            return False
        self.errors.append((rounds, error))
        if error > TOLERANCE:
            self.rounds = None
            return rounds < self.cap
        if self.rounds is None:
            self.rounds = rounds
        return rounds < self.rounds + max(self.rounds, _SHORTEST_HOLD)

    @property
    def diverged(self) -> bool:
        return self.errors[-1][1] >= _DIVERGED

    def rank(self) -> tuple[float, float]:
        """Lower is better: the rounds or, among runs that did not settle, the worst error in their last tenth."""
        if self.rounds is not None:
            return self.rounds, 0.0
        return math.inf, max(error for _, error in self.errors[len(self.errors) * 9 // 10 :])

    def summary(self, cap: int) -> dict[str, Any]:
        """The result as it is saved. `cap` is that of the whole sweep, which lowers a trial's own."""
        kept = np.unique(np.linspace(0, len(self.errors) - 1, _MOST_POINTS).round().astype(int))
        errors = [[rounds, float(f"{error:.4g}")] for rounds, error in (self.errors[index] for index in kept)]
        return {"rounds": self.rounds, "step": self.step, "cap": cap, "errors": errors}

"""The pose's noise, estimated as it comes."""

from __future__ import annotations

import math

from ..core.linalg import ZERO, Vector, minus

FIRST_NOISE = 0.03  # assumed at the start. Less takes the first noisy poses for faults; more is slow to catch one
NOISE_MEMORY = 30  # poses. Fewer make the estimate jump; more are slow to forget a correction
LEAST_CLIP = 0.02  # the most that one pose counts for, or three deviations. Less is slow to learn of new noise
TIMING = 0.1  # of a step, that uneven timing explains. Less takes it for noise; more misses noise at speed


class Noise:
    """The second difference of white noise has 6 times its variance on each axis, and cancels a steady misfit."""

    def __init__(self) -> None:
        self.deviation = FIRST_NOISE  # metres on each axis
        self._poses, self._assumed = 1, FIRST_NOISE**2
        self._residual = ZERO

    @property
    def measured(self) -> float:
        """Without what is left of the first assumption."""
        return math.sqrt(max(0.0, self.deviation**2 - self._assumed))

    @property
    def at_most(self) -> float:
        """The same, with a margin for how few poses it is from; the assumption, while that is less."""
        return min(self.deviation, self.measured * (1.0 + 4.0 / self._poses)) if self._poses > 2 else self.deviation

    def add(self, residual: Vector | None, driven: float) -> None:
        """Take the pose's step less the commanded one, or None for a pose that rightly stayed as it was."""
        residual = residual or self._residual
        (x, y, z), self._residual = minus(residual, self._residual), residual
        axes = 1.0 if not y else 2.0 if not z else 3.0
        variance = max(0.0, (x * x + y * y + z * z) / (6.0 * axes) - (TIMING * driven) ** 2)
        variance = min(variance, max(3.0 * self.deviation, LEAST_CLIP) ** 2)
        self._poses = min(self._poses + 1, NOISE_MEMORY)
        self.deviation = math.sqrt(self.deviation**2 + (variance - self.deviation**2) / self._poses)
        self._assumed *= 1.0 - 1.0 / self._poses

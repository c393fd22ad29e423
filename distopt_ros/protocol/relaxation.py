"""Lighten the barrier and the proximal term where they outweigh the team's cost.

Both are multiples of the team's mean cost scale. In a flat valley, or along a cost that is a billion times lighter than
another, that scale is far too heavy: the steps then creep, and look like agreement.
"""

from __future__ import annotations

import numpy as np

from ..core.linalg import Symmetric, Vector, as_matrix

OUTWEIGHED = 10.0  # proximal weights that the softest curvature must reach. Fewer agree early; more relax for nothing
FLAT = 1.5  # proximal weights, below which that curvature is the proximal term alone. More takes a valley for flat
STAGE = 1e-3  # of the weights that is kept at a time. Less leaps along the valley; more takes more stages
LIGHTEST = 1e-13  # that is ever kept; what is flatter still counts as flat
# The least proximal weight over the Hessian's terms along the softest direction. With less, rounding errors make steps
# too long to agree on; with more, a light cost is lost.
ABOVE_ROUNDING = 1e-11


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

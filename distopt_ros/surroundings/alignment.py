"""How far the localiser is off, by the walls that the laser sees. Without it, each wall would be in the way twice."""

from __future__ import annotations

import math

import numpy as np

from ..maps.lattice import SPACING, Lattice
from ..senses.segments import Segments

SAMPLES = 40  # hits that are matched. Fewer miss a door frame; more only cost time
FURTHEST = 4.0  # metres. Beyond it the heading's error outweighs the position's
MOST_OFFSET = 0.2  # metres on each axis. More takes a row of cupboards for the wall behind it; beyond it is a fault
# Metres before and behind a hit at which the map should be free, and a wall. The short one makes the peak sharp, and
# the long one makes it wide.
DEPTHS = 0.035, 0.09
# Of the score, which runs from 0 to 1: its cost for each metre of offset, and the gain for which the offset is changed.
# Less lets furniture pull it about; more is slow to follow a correction.
DOUBT, WORTH_A_CHANGE = 0.4, 0.06
CHECK_EVERY = 0.3  # seconds between looks at the score. Less only costs time; more doubles the walls after a correction
SEARCH_EVERY = 2.0  # seconds, unless the score falls. Less only costs time

_COARSE, _FINE = (
    (steps + 1j * steps[:, None]).ravel()
    for steps in (
        np.arange(-MOST_OFFSET, MOST_OFFSET + SPACING / 2.0, SPACING).round(9),
        SPACING / 2.0 * np.arange(-1, 2),
    )
)


class Alignment:
    """A correlative scan match. `offset` must be added to the pose, as x + iy. It stays 0 unless it is needed."""

    def __init__(self) -> None:
        self.offset = 0j
        self._score, self._checked_at, self._searched_at = 1.0, -math.inf, -math.inf

    def update(self, at: float, segments: Segments, walls: Lattice) -> None:
        if at - self._checked_at < CHECK_EVERY:
            return
        self._checked_at, points = at, segments.along_surfaces(SAMPLES, FURTHEST)
        if not len(points):
            return
        ways = (points - segments.origin) / np.abs(points - segments.origin)
        probes = points + np.multiply.outer(np.outer((1.0, -1.0), DEPTHS), ways)  # behind and before; by depth; by hit

        def scores(offsets: np.ndarray) -> np.ndarray:
            behind, before = (walls.of_points(probes[:, None] + offsets[:, None, None]) <= 0.0).reshape(
                2, len(offsets), -1
            )
            return (behind & ~before).mean(axis=1) - DOUBT * np.abs(offsets)

        score = float(scores(np.array([self.offset]))[0])
        falling = score < self._score - WORTH_A_CHANGE
        if score < 1.0 - WORTH_A_CHANGE and (falling or at - self._searched_at > SEARCH_EVERY):
            near = _COARSE[scores(_COARSE).argmax()] + _FINE
            found = scores(near)
            if found.max() > score + WORTH_A_CHANGE:
                self.offset, score = complex(near[found.argmax()]), float(found.max())
            self._score, self._searched_at = score, at
        self._score = max(self._score, score)

"""Robots that a mapper has drawn into its map, as if they were walls."""

from __future__ import annotations

import math
from collections.abc import Iterable

from .editing import DRAWN_BEYOND, islands_under
from .grid import Grid

LOOK_EVERY = 1.0  # seconds, while the map is the same. Less only costs time


class DrawnRobots:
    """Where one was drawn stays free for as long as the mapper keeps it there."""

    def __init__(self) -> None:
        self.found: tuple[tuple[complex, float], ...] = ()  # each place, and the robot's radius
        self._grid: Grid | None = None
        self._looked_at = -math.inf

    def look(self, now: float, grid: Grid, robots: Iterable[tuple[complex, float]]) -> None:
        """`robots` are where the team is now."""
        if grid is self._grid and now - self._looked_at < LOOK_EVERY:
            return
        self._grid, self._looked_at, found = grid, now, [one for one in self.found if islands_under(grid, *one)]
        for place, radius in robots:
            if all(abs(place - known) > DRAWN_BEYOND for known, _ in found) and islands_under(grid, place, radius):
                found.append((place, radius))
        self.found = tuple(found)

"""Where a robot has been, within a bounded memory."""

from __future__ import annotations

import math
from collections import deque

from ...core.linalg import Vector

LONGEST = 300  # points
_SPACING = 0.03  # metres between points, at least
WINDOW = 30.0  # seconds shown in one dimension
TIME_AXIS = 6.0  # metres along y that the window takes up


class Trail:
    """The last `LONGEST` positions that differ enough to be worth drawing."""

    def __init__(self, dimension: int) -> None:
        self._timed = dimension == 1
        self._points: deque[tuple[float, Vector]] = deque(maxlen=LONGEST)
        self._latest: tuple[float, Vector] | None = None

    def add(self, time: float, position: Vector) -> None:
        if not math.isfinite(sum(position)):
            return
        self._latest = time, position
        if self._points:
            then, there = self._points[-1]
            if abs(time - then) < WINDOW / LONGEST or (not self._timed and math.dist(there, position) < _SPACING):
                return
        self._points.append(self._latest)

    def points(self) -> list[Vector]:
        """In one dimension y stands for time, so that trails do not hide each other."""
        if self._latest is None:
            return []
        if not self._timed:
            return [position for _, position in (*self._points, self._latest)]
        first = max(0.0, self._latest[0] - WINDOW)
        return [(p[0], (t - first) * TIME_AXIS / WINDOW, 0.0) for t, p in (*self._points, self._latest) if t >= first]

"""What each robot took to be in its way, now and then during a run. It is kept for pictures alone."""

from __future__ import annotations

import bisect
import math

import numpy as np

MOST_MOMENTS = 400  # a longer run keeps every other one, and so on


class Sightings:
    """Points are x + iy, by the robot's name."""

    def __init__(self) -> None:
        self._times: list[float] = []
        self._seen: list[dict[str, np.ndarray]] = []
        self._every = 0.5  # seconds

    def is_due(self, time: float) -> bool:
        return time >= (self._times[-1] if self._times else -math.inf) + self._every - 1e-9

    def add(self, time: float, seen: dict[str, np.ndarray]) -> None:
        if len(self._times) >= MOST_MOMENTS:
            self._times, self._seen, self._every = self._times[::2], self._seen[::2], 2.0 * self._every
        self._times.append(time)
        self._seen.append({name: points for name, points in seen.items() if len(points)})

    def at(self, time: float) -> dict[str, np.ndarray]:
        index = bisect.bisect_right(self._times, time + 1e-9)
        return self._seen[index - 1] if index else {}

"""Fewer points for the same line."""

from __future__ import annotations

import numpy as np


def simplified(points: np.ndarray, tolerance: float) -> np.ndarray:
    """Douglas and Peucker's method: no point that is left out is further than `tolerance` from the line."""
    kept, spans = np.ones(len(points), bool), [(0, len(points) - 1)]
    while spans:
        first, last = spans.pop()
        if last - first < 2:
            continue
        chord, between = points[last] - points[first], points[first + 1 : last] - points[first]
        along = np.clip(between @ chord / (chord @ chord or 1.0), 0.0, 1.0)
        distances = np.linalg.norm(between - along[:, None] * chord, axis=1)
        if distances.max() <= tolerance:
            kept[first + 1 : last] = False
        else:
            furthest = first + 1 + int(distances.argmax())
            spans += (first, furthest), (furthest, last)
    return points[kept]

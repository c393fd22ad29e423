"""The angles of a quaternion, which is anything with x, y, z and w; and fewer points for the same line."""

from __future__ import annotations

import math
from typing import Any

import numpy as np


def heading_of(q: Any) -> float:
    """NaN for a quaternion of zeros, which is no rotation at all."""
    sine, cosine = 2.0 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z
    return math.atan2(sine, cosine) if (sine or cosine) and math.isfinite(sine + cosine) else math.nan


def checked_heading_of(q: Any) -> float:
    """NaN also if its length is further from 1 than rounding explains, as when an angle was put into z."""
    return heading_of(q) if abs(math.hypot(q.x, q.y, q.z, q.w) - 1.0) < 0.05 else math.nan


def tilt_of(q: Any) -> float:
    """Radians between the body's z axis and the frame's."""
    return 2.0 * math.atan2(math.hypot(q.x, q.y), math.hypot(q.z, q.w))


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

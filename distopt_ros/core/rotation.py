"""The angles of a quaternion, which is anything with x, y, z and w."""

from __future__ import annotations

import math
from typing import Any


def heading_of(q: Any) -> float:
    """NaN for a quaternion of zeros, which is no rotation at all."""
    sine, cosine = 2.0 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z
    return math.atan2(sine, cosine) if (sine or cosine) and math.isfinite(sine + cosine) else math.nan


def tilt_of(q: Any) -> float:
    """Radians between the body's z axis and the frame's."""
    return 2.0 * math.atan2(math.hypot(q.x, q.y), math.hypot(q.z, q.w))

"""A region's boundary as line segments, for drawing."""

from __future__ import annotations

import numpy as np

from ..core.geometry import simplified
from ..core.linalg import Vector
from .region import Region

TOLERANCE = 0.005  # metres, for a drawn line. Less only adds points; more shows corners on a circle


def outline(region: Region, near: Vector, time: float, dimension: int, reach: float) -> np.ndarray:
    """Segments, indexed by segment, end and axis, of the boundary within `reach` of the region's point nearest `near`.

    A convex region is seen whole from any point inside it, so rays from one such point find the boundary.
    In one dimension each segment is a single point.
    """
    try:
        centre = np.array(region.project(near, time, margin=reach / 10.0))
    except ArithmeticError:
        return np.zeros((0, 2, 3))
    rays = _rays(dimension)

    def inside(distances: np.ndarray) -> np.ndarray:
        points = centre + distances[..., None] * rays
        return np.all([distances >= 0.0, *(g.values(points, time) <= 0.0 for g in region.constraints)], axis=0)

    low, high = np.zeros(rays.shape[:-1]), np.full(rays.shape[:-1], reach)
    bounded = ~inside(high)
    for _ in range(16):
        middle = (low + high) / 2.0
        within = inside(middle)
        low, high = np.where(within, middle, low), np.where(within, high, middle)
    points = centre + low[..., None] * rays
    segments = [np.zeros((0, 2, 3))]
    for curve, found in zip(points, bounded):
        ends = np.flatnonzero(np.diff(found, prepend=False, append=False))
        for first, last in zip(ends[::2], ends[1::2]):
            line = simplified(curve[first:last], TOLERANCE)
            segments.append(np.stack([line[:-1], line[1:]], axis=1))
    return np.concatenate(segments)


def _rays(dimension: int) -> np.ndarray:
    """Unit vectors, indexed by curve and by place along it."""
    if dimension == 1:
        return np.array([[[sign, 0.0, 0.0]] * 2 for sign in (-1.0, 1.0)])
    angles = np.linspace(0.0, 2.0 * np.pi, 721 if dimension == 2 else 73)
    circle = np.stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)], axis=-1)
    if dimension == 2:
        return circle[None]
    parallels = [np.cos(tilt) * circle + (0.0, 0.0, np.sin(tilt)) for tilt in np.radians([-50, -20, 20, 50])]
    meridians = [circle[:, [0, 0, 1]] * (np.cos(turn), np.sin(turn), 1.0) for turn in np.radians([0, 45, 90, 135])]
    return np.array(parallels + meridians)

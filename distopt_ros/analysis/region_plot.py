"""The robots' constraints in a scene: dashed lines in one and two dimensions, and see-through surfaces in three."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from scipy.spatial import ConvexHull, QhullError

from ..problem.formula import Formula
from ..scenario.names import colour
from .tracks import Tracks

SHARED = "0.35"  # the colour of a boundary that several robots have
_MOST_REGIONS = 16  # more hide the picture
_SURFACE_SAMPLES = 21  # along each axis. Fewer show corners on a sphere; more slow each frame of a film
_LIGHT = np.array([-0.5, -0.5, 0.7])  # the direction from which surfaces are lit, so that they look curved


def regions(tracks: Tracks) -> dict[int, list[Formula]]:
    """The constraints that are drawn, by the robot's index. `travel` means nothing without a start."""
    known = (
        [g for g in robot.stays_within if robot.departure is not None or not g.uses_travel] for robot in tracks.robots
    )
    found = {index: constraints for index, constraints in enumerate(known) if constraints}
    return found if len(found) <= _MOST_REGIONS else {}


def draw_boundaries(
    axes: Any, tracks: Tracks, across: np.ndarray, up: np.ndarray, points: np.ndarray, time: float | np.ndarray
) -> None:
    """Each is shaded on the side that its robot must keep out of. `across` and `up` place the `points` on the axes."""
    for values, tint in _in_sight(tracks, points, time):
        axes.contour(across, up, values, [0.0], colors=[tint], linestyles="--", linewidths=1.2)
        axes.contourf(across, up, values, [0.0, values.max()], colors=[tint], alpha=0.07)


def draw_surfaces(axes: Any, tracks: Tracks, time: float) -> None:
    sides = [np.linspace(low, high, _SURFACE_SAMPLES) for low, high in tracks.box]
    points = np.stack(np.meshgrid(*sides, indexing="ij"), axis=-1)
    for values, tint in _in_sight(tracks, points, time):
        triangles, normals = _surface(points, values.filled(np.nan))
        if len(triangles):
            lit = (0.75 + 0.25 * normals @ _LIGHT)[:, None] * to_rgb(tint)
            shades = np.column_stack([lit, 0.08 + 0.12 * (1.0 - abs(normals @ _LIGHT))])
            axes.add_collection3d(Poly3DCollection(triangles, facecolors=shades, linewidths=0.0))


def _in_sight(tracks: Tracks, points: np.ndarray, time: float | np.ndarray) -> Iterator[tuple[np.ma.MaskedArray, Any]]:
    """The values, positive outside, and the colour of each region whose boundary passes among the points."""
    distinct: dict[bytes, tuple[np.ma.MaskedArray, Any]] = {}
    for index, constraints in regions(tracks).items():
        values = np.ma.masked_invalid(np.max([g.values(points, time) for g in constraints], axis=0))
        if values.count() and values.min() < 0.0 < values.max():
            same = values.tobytes()
            distinct[same] = values, SHARED if same in distinct else colour(index)
    yield from distinct.values()


def _surface(points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The triangles of a convex region's boundary within a grid's box, and their normals.

    They are the faces of the hull of what the region has of the box, without those on the box's own sides.
    """
    found = []
    for axis in range(3):
        places, levels = np.moveaxis(points, axis, 0), np.moveaxis(values, axis, 0)
        crosses = (levels[:-1] > 0.0) != (levels[1:] > 0.0)
        before, after = levels[:-1][crosses], levels[1:][crosses]
        share = np.nan_to_num(before / (before - after))[:, None]
        found.append((1.0 - share) * places[:-1][crosses] + share * places[1:][crosses])
    last = len(points) - 1
    corners = points[::last, ::last, ::last]
    try:
        hull = ConvexHull(np.concatenate([*found, corners[values[::last, ::last, ::last] <= 0.0]]))
    except (QhullError, ValueError):  # the region is thinner than the grid
        return np.zeros((0, 3, 3)), np.zeros((0, 3))
    triangles = hull.points[hull.simplices]
    on_a_side = [np.isclose(triangles, end, rtol=1e-12).all(axis=1) for end in (corners[0, 0, 0], corners[1, 1, 1])]
    kept = ~np.any(on_a_side, axis=(0, 2))
    return triangles[kept], hull.equations[kept, :3]

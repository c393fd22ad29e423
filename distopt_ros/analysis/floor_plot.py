"""A map behind a scene: its walls and keep-out zones, the team's cost on it, and where robots are cut off."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import cm
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.transforms import Affine2D

from ..problem.maps.grid import Grid
from ..problem.maps.scalar_field import SPACING, ScalarField
from ..scenario.names import colour
from .tracks import Tracks

KEEP_OUT = "#f1c4c4"
_SHADES, _YELLOWS = 8, vars(cm)["YlOrBr"]


def draw_floor(axes: Any, floor: Grid, tracks: Tracks) -> None:
    """Walls in grey. Where the team can meet, the darker the yellow the lower its cost."""
    if tracks.solution.table:
        _draw_costs(axes, tracks.solution.table)
    for cut_off in tracks.solution.cut_offs:
        tint = colour(tracks.names.index(cut_off.robot))
        if cut_off.area:
            _draw_field(axes, cut_off.area, cmap=ListedColormap([tint]), alpha=0.2)
        axes.plot(*cut_off.at[:2], "X", color=tint, markeredgecolor="k", markersize=11, zorder=6)
    for masked in tracks.background.masked:
        draw_walls(axes, masked, KEEP_OUT)
    draw_walls(axes, floor)


def draw_walls(axes: Any, grid: Grid, shade: str = "0.4") -> None:
    """The axes' limits must be set afterwards."""
    height, width = grid.free.shape
    walls = np.ma.masked_array(np.ones(grid.free.shape, np.float32), grid.free)
    extent, placed = (0, width, 0, height), _to_metres(grid) + axes.transData
    axes.imshow(walls, ListedColormap([shade]), origin="lower", extent=extent, transform=placed)


def is_wall(floor: Grid, points: np.ndarray) -> np.ndarray:
    """At each x + iy; beyond the map, at the nearest cell of its edge."""
    cells = _to_metres(floor).inverted().transform(np.column_stack([points.real, points.imag]))
    columns, rows = cells.clip(0, np.subtract(floor.free.shape[::-1], 1)).astype(int).T
    return ~floor.free[rows, columns]


def _to_metres(grid: Grid) -> Affine2D:
    return Affine2D().scale(grid.resolution).rotate(grid.yaw).translate(grid.corner.real, grid.corner.imag)


def _draw_costs(axes: Any, table: ScalarField) -> None:
    levels = np.unique(np.quantile(table.values[np.isfinite(table.values)], np.linspace(0.0, 1.0, _SHADES + 1) ** 2))
    levels = levels if len(levels) > 1 else np.append(levels, levels + 1.0)
    shades = ListedColormap(_YELLOWS(np.linspace(0.5, 0.05, len(levels) - 1)))
    image = _draw_field(axes, table, cmap=shades, norm=BoundaryNorm(levels, len(levels) - 1, clip=True), alpha=0.7)
    scale = axes.figure.colorbar(image, cax=axes.inset_axes((1.015, 0.0, 0.025, 1.0)), ticks=levels, format="%.3g")
    scale.set_label("team's cost of meeting here", fontsize="small")
    scale.ax.tick_params(labelsize="x-small")


def _draw_field(axes: Any, field: ScalarField, **style: Any) -> Any:
    (left, bottom), (right, top) = np.multiply(field.first, SPACING), np.add(field.last, 1) * SPACING
    values, extent = np.ma.masked_invalid(field.values), (left, right, bottom, top)
    return axes.imshow(values, origin="lower", extent=extent, interpolation="nearest", **style)

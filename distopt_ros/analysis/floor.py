"""Draw a map: its walls and keep-out zones, the team's cost over it, and where robots are cut off."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import cm
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.transforms import Affine2D

from ..problem.maps.grid import Grid
from ..problem.maps.scalar_field import SPACING, ScalarField
from ..scenario.colours import colour
from .tracks import Tracks

_SHADES, _YELLOWS = 8, vars(cm)["YlOrBr"]


def draw_floor(axes: Any, floor: Grid, tracks: Tracks) -> None:
    """Walls in grey. Where the team can meet, the darker the yellow the lower its cost."""
    if tracks.table:
        _draw_costs(axes, tracks.table)
    for cut_off in tracks.cut_offs:
        tint = colour(tracks.names.index(cut_off.robot))
        if cut_off.area:
            _draw_lattice(axes, cut_off.area, cmap=ListedColormap([tint]), alpha=0.2)
        axes.plot(*cut_off.at[:2], "X", color=tint, markeredgecolor="k", markersize=11, zorder=6)
    if tracks.cut_offs:
        axes.set_title("shaded: where each robot can stand; X: where it is cut off", fontsize="small")
    elif tracks.backdrop.masked:
        axes.set_title("pink: keep-out zones", fontsize="small", loc="left")
    for grid, shade in (*((masked, "#f1c4c4") for masked in tracks.backdrop.masked), (floor, "0.4")):
        height, width = grid.free.shape
        placed = Affine2D().scale(grid.resolution).rotate(grid.yaw).translate(grid.corner.real, grid.corner.imag)
        walls = np.ma.masked_array(np.ones(grid.free.shape, np.float32), grid.free)
        extent = 0, width, 0, height
        axes.imshow(walls, ListedColormap([shade]), origin="lower", extent=extent, transform=placed + axes.transData)


def _draw_costs(axes: Any, table: ScalarField) -> None:
    levels = np.unique(np.quantile(table.values[np.isfinite(table.values)], np.linspace(0.0, 1.0, _SHADES + 1) ** 2))
    levels = levels if len(levels) > 1 else np.append(levels, levels + 1.0)
    shades = ListedColormap(_YELLOWS(np.linspace(0.5, 0.05, len(levels) - 1)))
    image = _draw_lattice(axes, table, cmap=shades, norm=BoundaryNorm(levels, len(levels) - 1, clip=True), alpha=0.7)
    scale = axes.figure.colorbar(image, cax=axes.inset_axes((1.015, 0.0, 0.025, 1.0)), ticks=levels, format="%.3g")
    scale.set_label("the team's cost", fontsize="small")
    scale.ax.tick_params(labelsize="x-small")


def _draw_lattice(axes: Any, lattice: ScalarField, **style: Any) -> Any:
    (left, bottom), (right, top) = np.multiply(lattice.first, SPACING), np.add(lattice.last, 1) * SPACING
    values, extent = np.ma.masked_invalid(lattice.values), (left, right, bottom, top)
    return axes.imshow(values, origin="lower", extent=extent, interpolation="nearest", **style)

"""The narrowest point of the widest way from one place to another."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core.linalg import Vector
from .grid import Grid
from .lattice import SPACING, Lattice, cells_around, centre_of
from .marching import march
from .terrain import Terrain

_BISECTIONS = 7  # of the room: to a few millimetres
_TIGHT = 200.0  # times as slow, where the room is below what the best way keeps
_STEP, _LONGEST = 0.005, 3.0  # metres, across a passage


class Passage(NamedTuple):
    """A door, or whatever else is narrowest."""

    at: Vector
    room: float  # metres that the body has to spare there; negative if it does not fit
    width: float


def narrowest_passage(terrain: Terrain, start: Vector, goal: Lattice) -> Passage | None:
    """To any finite cell of the `goal`, by the walls alone; None if not even a point gets there."""
    from scipy import ndimage  # slow to import

    room, starts = terrain.wall_room, np.isfinite(terrain.seeds(start))
    goals = np.isfinite(goal.window(room.first, room.last))

    def leads_there(least: float) -> bool:
        floors = ndimage.label(room.values >= least)[0]
        return bool(np.intersect1d(floors[starts], floors[goals]).any())

    low, high = _STEP - terrain.radius, terrain.planned
    if leads_there(high):
        return Passage(start, high, np.inf)
    if not leads_there(low):
        return None
    for _ in range(_BISECTIONS):
        low, high = ((low + high) / 2.0, high) if leads_there((low + high) / 2.0) else (low, (low + high) / 2.0)
    steps = np.where(room.values >= low, SPACING * np.where(room.values >= high, 1.0, _TIGHT), np.inf)
    times = room.like(march(steps.astype(np.float32), np.where(goals, np.float32(0.0), np.float32(np.inf))))
    rows, columns = np.nonzero(starts & np.isfinite(times.values))
    path = [min(zip((columns + room.first[0]).tolist(), (rows + room.first[1]).tolist()), key=times.of_cell)]
    while times.of_cell(lower := min(cells_around(*centre_of(path[-1])[:2]), key=times.of_cell)) < times.of_cell(
        path[-1]
    ):
        path.append(lower)
    at = centre_of(min(path, key=room.of_cell))
    return Passage(at, low, _width(terrain.grid, complex(at[0], at[1])))


def _width(grid: Grid, place: complex) -> float:
    """The shortest free chord through the place."""
    metres = np.arange(_STEP / 2.0, _LONGEST, _STEP)
    free = grid.is_free(place + np.outer(np.exp(1j * np.radians(np.arange(0, 360, 5))), metres))
    reaches = _STEP * np.where(free.all(axis=1), len(metres), free.argmin(axis=1))
    return float(reaches.reshape(2, -1).sum(axis=0).min())

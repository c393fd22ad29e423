"""Grids that are made from others: with keep-out masks, without the robots that a mapper drew, and kept steady."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from .grid import MANY_CELLS, Grid
from .scalar_field import SPACING

DRAWN_BEYOND = 0.15  # metres beyond a body within which a mapper draws it. Less leaves it; more wipes out a pillar
UNSEEN_UNDER = 0.8  # metres around a robot that its mapper may not have seen. More takes an unseen room for floor
JITTER = 0.05  # metres by which a mapper's walls move as its origin shifts. More overlooks a door that has narrowed
_CELLS_AT_ONCE = 500_000

LOOK_EVERY = 1.0  # seconds, while the map is the same. Less only costs time


def with_masks(grid: Grid, masks: Sequence[Grid]) -> Grid:
    """A cell is free if it is free in all. As in Nav2, a mask says nothing of what lies beyond its picture."""
    if not masks:
        return grid
    cuts = max(1, round(grid.resolution / max(SPACING / 2.0, min(mask.resolution for mask in masks))))
    cuts = min(cuts, max(1, math.isqrt(MANY_CELLS // grid.free.size)))
    free = grid.free.repeat(cuts, axis=0).repeat(cuts, axis=1)
    height, width = free.shape
    for first in range(0, height, count := max(1, _CELLS_AT_ONCE // width)):
        rows, columns = np.nonzero(free[first : first + count])
        points = grid.points((columns + 0.5 + 1j * (first + rows + 0.5)) / cuts)
        for mask in masks:
            barred = mask.is_on_canvas(points) & ~mask.is_free(points)
            free[first + rows[barred], columns[barred]] = False
    notes = [note for one in (grid, *masks) for note in one.notes]
    return Grid(free, grid.resolution / cuts, grid.origin_at(0, 0), solid=grid, masks=masks, notes=notes)


def islands_under(grid: Grid, place: complex, radius: float) -> tuple[tuple[slice, slice], np.ndarray] | None:
    """The cells that are not free only because a robot stands here, as a window and a mask; None if there are none.

    A mapper draws a teammate as a small wall, and leaves the floor under its own robot unknown. Both are islands.
    """
    from scipy import ndimage  # slow to import

    window = grid.cells_near(np.array([place]), max(UNSEEN_UNDER, radius + DRAWN_BEYOND) + 2.0 * grid.resolution)
    walls = ~grid.free[window]
    if not walls.any():
        return None
    rows, columns = np.mgrid[window]
    metres = np.abs(grid.points(columns + 0.5 + 1j * (rows + 0.5)) - place)
    unknown = np.zeros_like(walls) if grid.unknown is None else grid.unknown[window]
    islands = ndimage.label(walls, np.ones((3, 3)))[0]
    too_far = metres > np.where(unknown, UNSEEN_UNDER, radius + DRAWN_BEYOND)
    under = np.setdiff1d(islands[walls & (metres < radius + grid.resolution)], islands[walls & too_far])
    return (window, np.isin(islands, under)) if len(under) else None


def without_robots(grid: Grid, robots: Sequence[tuple[complex, float]]) -> Grid:
    """Each robot is a place where one has stood, and its radius."""
    found = [islands for place, radius in robots if (islands := islands_under(grid, place, radius))]
    if not found:
        return grid
    free = grid.free.copy()
    for window, cells in found:
        free[window] |= cells
    return Grid(free, grid.resolution, grid.origin_at(0, 0))


def steadied(new: Grid, old: Grid | None) -> Grid:
    """The old grid, but for where the new one differs by more than JITTER; the old one itself if that is nowhere.

    Otherwise each new origin would move every wall a little, and with them the meeting point.
    """
    from scipy import ndimage  # slow to import

    if old is None or old is new or old.step != new.step or new.resolution > 2.0 * JITTER:
        return new
    shift = (new.corner - old.corner) / old.step
    row, column = round(shift.imag), round(shift.real)
    bottom, left = min(0, row), min(0, column)
    shape = max(len(old.free), row + len(new.free)) - bottom, max(old.free.shape[1], column + new.free.shape[1]) - left
    if math.prod(shape) > MANY_CELLS:
        return new
    was, now = np.zeros(shape, bool), np.zeros(shape, bool)
    was[-bottom:, -left:][: len(old.free), : old.free.shape[1]] = old.free
    now[row - bottom :, column - left :][: len(new.free), : new.free.shape[1]] = new.free

    def near(cells: np.ndarray, times: int = 1) -> np.ndarray:
        return ndimage.maximum_filter(cells, 1 + 2 * times * math.ceil(JITTER / new.resolution - 1e-6))

    changed = (now & ~near(was)) | (was & ~near(now)) | (~now & ~near(~was)) | (~was & ~near(~now))
    if not changed.any():
        return old
    return Grid(np.where(near(changed, 2), now, was), old.resolution, old.origin_at(left, bottom))


class DrawnRobots:
    """Where one was drawn stays free for as long as the mapper keeps it there."""

    def __init__(self) -> None:
        self.found: tuple[tuple[complex, float], ...] = ()  # each place, and the robot's radius
        self._grid: Grid | None = None
        self._looked_at = -math.inf

    def look(self, now: float, grid: Grid, robots: Iterable[tuple[complex, float]]) -> None:
        """`robots` are where the team is now."""
        if grid is self._grid and now - self._looked_at < LOOK_EVERY:
            return
        self._grid, self._looked_at, found = grid, now, [one for one in self.found if islands_under(grid, *one)]
        for place, radius in robots:
            if all(abs(place - known) > DRAWN_BEYOND for known, _ in found) and islands_under(grid, place, radius):
                found.append((place, radius))
        self.found = tuple(found)

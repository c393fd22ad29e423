"""One robot's cost in every cell, and the least of it in every box of a quadtree."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..core.linalg import Vector
from ..problem.formula import Formula
from .grid import Grid
from .lattice import SPACING, Cell, Lattice


def tabulate(
    cost: Formula,
    constraints: Sequence[Formula],
    offset: Vector,
    travel: Lattice,
    grid: Grid | None,
    spent: Lattice | None = None,
) -> Lattice | None:
    """The cost by the meeting point's cell: inf where the robot cannot or may not stand; None if that is everywhere.

    If the robot has driven in vain, `spent` is the `travel` that constraints go by, with that way in it.
    """
    reached = travel.cropped()
    if reached is None:
        return None
    limited = reached.values if spent is None else spent.window(reached.first, reached.last)
    walls = grid.wide_clearance if grid and any(formula.uses_clearance for formula in (cost, *constraints)) else None
    table = reached.like(np.empty(reached.values.shape))
    for rows, points in reached.strips():
        drives = reached.values[rows].astype(float)
        allowed = np.isfinite(drives)
        points, drives, used = points[allowed], drives[allowed], limited[rows][allowed].astype(float)
        clearance = walls.of_points(points[:, 0] + 1j * points[:, 1]).astype(float) if walls else None
        with np.errstate(all="ignore"):
            costs = cost.values(points, 0.0, drives, clearance, strict=True)
            allows = (g.values(points, 0.0, used, clearance, strict=True) <= 0.0 for g in constraints)
            fits = np.all([np.isfinite(costs), *allows], axis=0)
        table.values[rows] = np.inf
        table.values[rows][allowed] = np.where(fits, costs, np.inf)
    first = table.first[0] - round(offset[0] / SPACING), table.first[1] - round(offset[1] / SPACING)
    return Lattice(table.values, first).cropped()


def straight_travel(departure: Vector, offset: Vector, first: Cell, last: Cell) -> Lattice:
    """For a robot with no map, in a team that searches these cells."""
    shift = round(offset[0] / SPACING), round(offset[1] / SPACING)
    shape = last[1] - first[1] + 1, last[0] - first[0] + 1
    travel = Lattice(np.empty(shape, np.float32), (first[0] + shift[0], first[1] + shift[1]))
    for rows, points in travel.strips():
        travel.values[rows] = np.linalg.norm(points - departure, axis=-1)
    return travel


class Pyramid:
    """Box (level, column, row) holds the cells whose column and row, shifted right by `level` bits, are those."""

    def __init__(self, table: Lattice | None, far: Lattice | None = None, far_level: int = 0) -> None:
        """Beside the `table` there may be a `far` one, whose values are for whole boxes of this level."""
        self._near = _levels(table) if table else []
        self._far, self._far_level = _levels(far) if far else [], far_level
        corners = [table.first, table.last] if table else []
        for column, row in (far.first, far.last) if far else ():
            corners += (
                (column << far_level, row << far_level),
                (((column + 1) << far_level) - 1, ((row + 1) << far_level) - 1),
            )
        columns, rows = zip(*corners)
        self.first, self.last = (min(columns), min(rows)), (max(columns), max(rows))

    def least(self, level: int, column: int, row: int) -> float:
        finer = max(0, self._far_level - level)
        far = _least(self._far, max(0, level - self._far_level), (column >> finer, row >> finer))
        return min(far, _least(self._near, level, (column, row)))

    def is_like(self, other: Pyramid) -> bool:
        mine, theirs = ([*one._near[:1], *one._far[:1]] for one in (self, other))
        same = (a.first == b.first and np.array_equal(a.values, b.values) for a, b in zip(mine, theirs))
        return len(mine) == len(theirs) and all(same)


def _levels(table: Lattice) -> list[Lattice]:
    levels = [table]
    while max(levels[-1].values.shape) > 2:
        levels.append(_halved(levels[-1]))
    return levels


def _least(levels: list[Lattice], level: int, box: Cell) -> float:
    while 0 < len(levels) <= level:
        levels.append(_halved(levels[-1]))
    return levels[level].of_cell(box) if levels else math.inf


def _halved(fine: Lattice) -> Lattice:
    (left, bottom), (right, top) = fine.first, fine.last
    values = fine.window((left & ~1, bottom & ~1), (right | 1, top | 1))
    rows = np.minimum(values[::2], values[1::2])
    return Lattice(np.minimum(rows[:, ::2], rows[:, 1::2]), (left >> 1, bottom >> 1))

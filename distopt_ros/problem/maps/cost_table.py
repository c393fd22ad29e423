"""One robot's cost in every cell of its map, and the least of it in every box of a quadtree.

For the rest it hopes for the best: no wall in the way, and a drive as short as it could be. So the search misses no
cell. If it ends on one whose cost is only hoped for, the robot widens its reach, and the team searches again.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.linalg import Vector
from ..formula import Formula
from .grid import WIDEST_CLEARANCE, Grid
from .inflated_map import InflatedMap
from .scalar_field import SPACING, Cell, ScalarField, cell_of

WHOLE_UP_TO = 10_000.0  # square metres of a map that are worked out at once. Less widens often; more only costs time
FIRST_REACH = 16.0  # metres. Less widens often; more only costs time
# Metres, beyond which nothing is hoped for; a map of up to so many square metres is then taken whole. More of either
# needs several gigabytes.
LONGEST_REACH, LARGEST_WHOLE = 150.0, 100_000.0
MARGIN = WIDEST_CLEARANCE  # metres of the map beyond the reach, so that neither formula nor laser finds the part's edge
FAR_CELLS = 60_000  # at most, in the coarse table of the rest. Fewer hope for too much; more only cost time
_SAMPLES = 8  # along a side of one of those, that show whether it has any floor
_LONG_WAY = 1e3  # metres, for formulas that favour a long drive


def tabulate(
    cost: Formula,
    constraints: Sequence[Formula],
    offset: Vector,
    travel: ScalarField,
    grid: Grid | None,
    spent: ScalarField | None = None,
) -> ScalarField | None:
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
    return ScalarField(table.values, first).cropped()


def straight_travel(departure: Vector, offset: Vector, first: Cell, last: Cell) -> ScalarField:
    """For a robot with no map, in a team that searches these cells."""
    shift = round(offset[0] / SPACING), round(offset[1] / SPACING)
    shape = last[1] - first[1] + 1, last[0] - first[0] + 1
    travel = ScalarField(np.empty(shape, np.float32), (first[0] + shift[0], first[1] + shift[1]))
    for rows, points in travel.strips():
        travel.values[rows] = np.linalg.norm(points - departure, axis=-1)
    return travel


class Pyramid:
    """Box (level, column, row) holds the cells whose column and row, shifted right by `level` bits, are those."""

    def __init__(self, table: ScalarField | None, far: ScalarField | None = None, far_level: int = 0) -> None:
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


def _levels(table: ScalarField) -> list[ScalarField]:
    levels = [table]
    while max(levels[-1].values.shape) > 2:
        levels.append(_halved(levels[-1]))
    return levels


def _least(levels: list[ScalarField], level: int, box: Cell) -> float:
    while 0 < len(levels) <= level:
        levels.append(_halved(levels[-1]))
    return levels[level].of_cell(box) if levels else math.inf


def _halved(fine: ScalarField) -> ScalarField:
    (left, bottom), (right, top) = fine.first, fine.last
    coarse = np.full(((top >> 1) - (bottom >> 1) + 1, (right >> 1) - (left >> 1) + 1), np.inf, fine.values.dtype)
    for row, column in itertools.product((0, 1), (0, 1)):  # each corner of the boxes in turn, so as to copy nothing
        corners = fine.values[row::2, column::2]
        boxes = coarse[((bottom & 1) + row) >> 1 :, ((left & 1) + column) >> 1 :][: len(corners), : corners.shape[1]]
        np.minimum(boxes, corners, out=boxes)
    return ScalarField(coarse, (left >> 1, bottom >> 1))


class Problem(NamedTuple):
    """One robot's formulas, and where they are measured from."""

    cost: Formula
    constraints: Sequence[Formula]
    offset: Vector
    departure: Vector


class CostWindow(NamedTuple):
    """Both go by the meeting point's cell, and are None if they are infinite everywhere."""

    costs: ScalarField | None  # that the robot is sure of
    table: Pyramid | None  # for the search: the same, or lower where it hopes

    def only_hopes_for(self, point: Vector) -> bool:
        cell = cell_of(point[0], point[1])
        return bool(self.table and self.table.least(0, *cell) < (self.costs.of_cell(cell) if self.costs else math.inf))


def part_of(grid: Grid, name: str, departure: Vector, reach: float) -> Grid:
    """The whole of a small map. In one process, the agent and the reference solver share the part."""
    if grid.area <= (LARGEST_WHOLE if reach >= LONGEST_REACH else WHOLE_UP_TO):
        return grid
    here = np.array([complex(departure[0], departure[1])])
    return grid.memo(("part", name), (departure, reach), lambda: grid.around(here, reach + MARGIN))


def wider(reach: float, departure: Vector, point: Vector) -> float:
    return min(LONGEST_REACH, max(2.0 * reach, 1.25 * math.dist(departure, point)))


def on_a_map(
    problem: Problem, whole: Grid, terrain: InflatedMap, travel: ScalarField, spent: ScalarField | None, reach: float
) -> CostWindow:
    """`terrain` is that of the `whole` map's part, and `travel` and `spent` are as for `tabulate`."""
    cost, constraints, offset, departure = problem
    costs = tabulate(cost, constraints, offset, travel, terrain.grid, spent)
    if terrain.grid is whole or reach >= LONGEST_REACH:
        return CostWindow(costs, Pyramid(costs) if costs else None)
    extent = cell_of(*whole.low), cell_of(*whole.high)
    level, first, last = _near_part(problem, extent, reach)
    shift = round(offset[0] / SPACING), round(offset[1] / SPACING)
    leads_out = _leads_out(terrain, departure, reach)
    if leads_out is None:
        return CostWindow(costs, Pyramid(costs) if costs else None)
    least = np.maximum(straight_travel(departure, (0.0, 0.0, 0.0), travel.first, travel.last).values, reach)
    least[~(leads_out & (terrain.room.values >= terrain.planned))] = np.inf
    corners = (first[0] + shift[0], first[1] + shift[1]), (last[0] + shift[0], last[1] + shift[1])
    shortest, used = (
        ScalarField(one.like(np.minimum(one.values, least)).window(*corners), corners[0])
        for one in (travel, spent or travel)
    )
    hoped = tabulate(cost, constraints, offset, shortest, terrain.grid, used)
    return _outlook(costs, hoped, _far_table(problem, extent, level, (first, last), whole, reach), level)


def with_no_map(problem: Problem, window: tuple[Cell, Cell], reach: float) -> CostWindow:
    """Over the `window` of cells that the others' tables cover."""
    cost, constraints, offset, departure = problem
    (left, bottom), (right, top) = window
    if (right - left) * (top - bottom) * SPACING**2 <= WHOLE_UP_TO:
        costs = tabulate(cost, constraints, offset, straight_travel(departure, offset, *window), None)
        return CostWindow(costs, Pyramid(costs) if costs else None)
    level, first, last = _near_part(problem, window, reach)
    side = round(reach / SPACING)
    column, row = cell_of(departure[0] - offset[0], departure[1] - offset[1])
    if 1 << level > side:  # a window far larger than any map
        first, last, reach = (column - side, row - side), (column + side, row + side), LONGEST_REACH
    costs = tabulate(cost, constraints, offset, straight_travel(departure, offset, first, last), None)
    far = _far_table(problem, window, level, (first, last), None, 0.0) if reach < LONGEST_REACH else None
    return _outlook(costs, costs, far, level)


def _outlook(costs: ScalarField | None, hoped: ScalarField | None, far: ScalarField | None, level: int) -> CostWindow:
    return CostWindow(costs, Pyramid(hoped, far, level) if hoped or far else None)


def _near_part(problem: Problem, extent: tuple[Cell, Cell], reach: float) -> tuple[int, Cell, Cell]:
    """The level of the far table's boxes, and the first and last cell of those of them that the reach touches."""
    (left, bottom), (right, top) = extent
    level = 0
    while (((right - left) >> level) + 2) * (((top - bottom) >> level) + 2) > FAR_CELLS:
        level += 1
    x, y = problem.departure[0] - problem.offset[0], problem.departure[1] - problem.offset[1]
    (left, bottom), (right, top), low_bits = (
        cell_of(x - reach, y - reach),
        cell_of(x + reach, y + reach),
        (1 << level) - 1,
    )
    return level, (left & ~low_bits, bottom & ~low_bits), (right | low_bits, top | low_bits)


def _leads_out(terrain: InflatedMap, departure: Vector, reach: float) -> np.ndarray | None:
    """The cells that a way beyond the reach may lead to; None if the robot's own floor does not go so far."""
    from scipy import ndimage  # slow to import

    room = terrain.wall_room
    floors = ndimage.label(room.values >= terrain.planned)[0]
    beyond, (within, _) = floors.copy(), room.near(departure[0], departure[1], reach)
    beyond[within] = 0
    open_floors = np.setdiff1d(beyond, [0])
    is_open = np.isin(floors, open_floors)
    return is_open if is_open[np.isfinite(terrain.seeds(departure))].any() else None


def _far_table(
    problem: Problem, extent: tuple[Cell, Cell], level: int, near: tuple[Cell, Cell], grid: Grid | None, reach: float
) -> ScalarField | None:
    """A bound from below on the cost in each box of this level that is not `near`, by the values at its corners."""
    cost, constraints, offset, departure = problem
    side, shift = SPACING * (1 << level), (round(offset[0] / SPACING), round(offset[1] / SPACING)) if grid else (0, 0)
    (left, bottom), (right, top) = ([(c - s) >> level for c, s in zip(cell, shift)] for cell in extent)
    x, y = np.meshgrid(side * np.arange(left, right + 2) + offset[0], side * np.arange(bottom, top + 2) + offset[1])
    points = np.stack([x, y, 0.0 * x], axis=-1)
    shortest = np.maximum(np.hypot(x - departure[0], y - departure[1]), reach)
    cases = [(shortest, np.full(x.shape, WIDEST_CLEARANCE)), (shortest + _LONG_WAY * bool(grid), np.zeros(x.shape))]

    def least(formula: Formula) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = np.array([formula.values(points, 0.0, *case) for case in cases])
            corners = np.array([values[:, :-1, :-1], values[:, 1:, :-1], values[:, :-1, 1:], values[:, 1:, 1:]])
            lowest, highest = np.fmin.reduce(corners), np.fmax.reduce(corners)
            return np.nan_to_num(np.fmin.reduce(lowest - (highest - lowest) / 2.0), nan=np.inf, posinf=np.inf)

    is_open = np.all([np.ones(x[1:, 1:].shape, bool), *(least(g) <= 0.0 for g in constraints)], axis=0)
    if grid:
        steps = side * (np.arange(_SAMPLES) + 0.5) / _SAMPLES
        is_open &= np.any(
            [grid.is_free(x[:-1, :-1] + u + 1j * (y[:-1, :-1] + v)) for u in steps for v in steps], axis=0
        )
    (first_column, first_row), (last_column, last_row) = ((c >> level, r >> level) for c, r in near)
    columns, rows = np.arange(left, right + 1), np.arange(bottom, top + 1)[:, None]
    is_open &= (columns < first_column) | (columns > last_column) | (rows < first_row) | (rows > last_row)
    return ScalarField(np.where(is_open, least(cost), np.inf), (left, bottom)).cropped()

"""Fields on the lattice that all robots share: square cells, fixed to the world's frame, whatever their maps.

A graph search would overstate diagonal drives, by 8 % with eight neighbours and 3 % with sixteen, and its graph would
take ten times the map's memory.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

# Metres. It is part of the `search` protocol. Finer takes longer; coarser misses doors that a robot just fits.
SPACING = 0.05
_CELLS_AT_ONCE = 60_000  # so that no single array operation holds the interpreter for long, nor takes much memory

Cell = tuple[int, int]  # the column and the row; cell (0, 0) has its corner at the origin

_FAR = np.float32(1e9)  # in place of inf, whose differences are not numbers
_DIAGONAL = math.sqrt(2.0)


def cell_of(x: float, y: float) -> Cell:
    return math.floor(x / SPACING), math.floor(y / SPACING)


def cells_around(x: float, y: float) -> list[Cell]:
    """The point's own cell, and its eight neighbours."""
    column, row = cell_of(x, y)
    return [(column + i, row + j) for i in (-1, 0, 1) for j in (-1, 0, 1)]


def centre_of(cell: Cell) -> tuple[float, float, float]:
    column, row = cell
    return (column + 0.5) * SPACING, (row + 0.5) * SPACING, 0.0


class ScalarField:
    """`values` is indexed by row and column, from the cell `first`. Beyond them the value is `beyond`."""

    def __init__(self, values: np.ndarray, first: Cell, beyond: float = math.inf) -> None:
        self.values, self.first, self.beyond = np.ascontiguousarray(values), first, beyond
        self._rows, self._columns = values.shape
        self._flat = self.values.reshape(-1).data  # far quicker than numpy for single values

    @property
    def last(self) -> Cell:
        return self.first[0] + self._columns - 1, self.first[1] + self._rows - 1

    def like(self, values: np.ndarray, beyond: float = math.inf) -> ScalarField:
        return ScalarField(values, self.first, beyond)

    def of_cell_or_beside(self, x: float, y: float) -> float:
        """The value of this point's cell; or where that is infinite, the least of the cells around."""
        own = self.of_cell(cell_of(x, y))
        return min(map(self.of_cell, cells_around(x, y))) if own == math.inf else own

    def of_cell(self, cell: Cell) -> float:
        column, row = cell[0] - self.first[0], cell[1] - self.first[1]
        inside = 0 <= column < self._columns and 0 <= row < self._rows
        return self._flat[row * self._columns + column] if inside else self.beyond

    def of_points(self, points: np.ndarray) -> np.ndarray:
        """Of the cells in which these x + iy lie; beyond the edge, of the nearest on it."""
        columns = np.minimum(np.maximum((points.real / SPACING - self.first[0]).astype(int), 0), self._columns - 1)
        rows = np.minimum(np.maximum((points.imag / SPACING - self.first[1]).astype(int), 0), self._rows - 1)
        return self.values.take(rows * self._columns + columns)

    def is_finite_at(self, points: np.ndarray) -> np.ndarray:
        """In the cells in which these x + iy lie; nowhere beyond the edge."""
        columns, rows = points.real / SPACING - self.first[0], points.imag / SPACING - self.first[1]
        inside = (columns >= 0.0) & (columns < self._columns) & (rows >= 0.0) & (rows < self._rows)
        return inside & np.isfinite(self.of_points(points))

    def at(self, x: float, y: float) -> float:
        """Between the four centres around the point; not finite if one of them is not."""
        return self.with_slope(x, y)[0]

    def with_slope(self, x: float, y: float) -> tuple[float, float, float]:
        """The value, and its derivatives along x and y."""
        u, v = x / SPACING - 0.5 - self.first[0], y / SPACING - 0.5 - self.first[1]
        if not (0.0 <= u < self._columns - 1 and 0.0 <= v < self._rows - 1):
            return self.beyond, 0.0, 0.0
        column, row, flat = int(u), int(v), self._flat
        u, v, at = u - column, v - row, row * self._columns + column
        a, b, c, d = flat[at], flat[at + 1], flat[at + self._columns], flat[at + self._columns + 1]
        below, above = a + u * (b - a), c + u * (d - c)
        return below + v * (above - below), (b - a + v * (d - c - b + a)) / SPACING, (above - below) / SPACING

    def window(self, first: Cell, last: Cell) -> np.ndarray:
        """The values from one cell to another, both included."""
        values = np.full((last[1] - first[1] + 1, last[0] - first[0] + 1), self.beyond, self.values.dtype)
        (left, bottom), (right, top) = map(max, first, self.first), map(min, last, self.last)
        if left <= right and bottom <= top:
            part = self.values[bottom - self.first[1] : top - self.first[1] + 1]
            part = part[:, left - self.first[0] : right - self.first[0] + 1]
            values[bottom - first[1] : top - first[1] + 1, left - first[0] : right - first[0] + 1] = part
        return values

    def cropped(self, border: int = 0) -> ScalarField | None:
        """To the finite values, and so many cells around them; None if there are none. It may be this very field."""
        finite = np.isfinite(self.values)
        rows, columns = np.flatnonzero(finite.any(axis=1)), np.flatnonzero(finite.any(axis=0))
        if not len(rows):
            return None
        first = self.first[0] + int(columns[0]) - border, self.first[1] + int(rows[0]) - border
        last = self.first[0] + int(columns[-1]) + border, self.first[1] + int(rows[-1]) + border
        if (first, last) == (self.first, self.last):
            return self
        return ScalarField(self.window(first, last), first, self.beyond)

    def near(self, x: float, y: float, metres: float) -> tuple[tuple[slice, slice], np.ndarray]:
        """The rows and columns of a square around the point, and each of its cells' distance from the point."""
        (left, bottom), (right, top) = cell_of(x - metres, y - metres), cell_of(x + metres, y + metres)
        rows, columns = (
            slice(min(max(low - first, 0), size), min(max(high - first + 1, 0), size))
            for low, high, first, size in (
                (bottom, top, self.first[1], self._rows),
                (left, right, self.first[0], self._columns),
            )
        )
        points = self.points(rows, columns)
        return (rows, columns), np.hypot(points[..., 0] - x, points[..., 1] - y)

    def points(self, rows: slice, columns: slice = slice(None)) -> np.ndarray:
        """The cells' centres, indexed by row, column and axis."""
        y = (np.arange(*rows.indices(self._rows)) + self.first[1] + 0.5) * SPACING
        x = (np.arange(*columns.indices(self._columns)) + self.first[0] + 0.5) * SPACING
        points = np.zeros((len(y), len(x), 3))
        points[..., 0], points[..., 1] = x, y[:, None]
        return points

    def strips(self) -> Iterator[tuple[slice, np.ndarray]]:
        """A few rows at a time, with their centres."""
        count = max(1, _CELLS_AT_ONCE // self._columns)
        for row in range(0, self._rows, count):
            yield slice(row, row + count), self.points(slice(row, row + count))


def march(steps: np.ndarray, seeds: np.ndarray, goals: np.ndarray | None = None, beyond: float = 0.0) -> np.ndarray:
    """`steps` holds the cost of crossing each cell, SPACING or more, and inf for the whole border and all walls.

    `seeds` holds T where it is known, and inf elsewhere; it is used up. With `goals`, flat indices of cells, the front
    stops at `beyond` after the first of those. A cell that is not reached has inf.

    With a the least T along the axes and d the least along the diagonals, a plane wave gives
    T = a + sqrt(step^2 - (a - d)^2). That is at least 0.707 steps more than a, so all cells within so much of the
    front's least T are independent, and are fixed at once.
    """
    width, step, trial = steps.shape[1], steps.reshape(-1), seeds.reshape(-1)
    around = np.array([-1, 1, -width, width, -width - 1, -width + 1, width - 1, width + 1])[:, None]
    fixed, is_open, order = np.full(step.size, _FAR), np.isfinite(step), np.empty(step.size, np.int32)
    front, last = np.flatnonzero(np.isfinite(trial) & is_open), math.inf
    while len(front):
        times = trial[front]
        level = times.min()
        if level > last:
            break
        ready = times <= level + SPACING / _DIAGONAL
        new, front = front[ready], front[~ready]
        fixed[new], is_open[new] = times[ready], False
        if goals is not None and not is_open[goals].all():
            goals, last = None, level + beyond

        cells = (new + around[:4]).reshape(-1)
        cells = cells[is_open[cells]]
        numbers = order[cells] = np.arange(len(cells), dtype=np.int32)
        cells = cells[order[cells] == numbers]  # each once
        known, cost, before = fixed[cells + around], step[cells], trial[cells]
        axial, diagonal = known[:4].min(axis=0), known[4:].min(axis=0)
        lead = np.minimum(np.maximum(axial - diagonal, 0.0), cost / _DIAGONAL)
        arrival = np.minimum(axial + np.sqrt(cost * cost - lead * lead), diagonal + _DIAGONAL * cost)
        trial[cells] = np.minimum(before, arrival)
        front = np.concatenate([front, cells[before == np.inf]])
    fixed[fixed == _FAR] = np.inf
    return fixed.reshape(steps.shape)

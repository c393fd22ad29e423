"""An occupancy grid, as map_server gives it, and the clearance from its walls."""

from __future__ import annotations

import cmath
import itertools
import math
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .scalar_field import SPACING, ScalarField, cell_of

MOST_CELLS = 100_000_000  # of a map's picture: 500 m square at 5 cm
MOST_AREA = 400_000.0  # square metres of its free part
WIDEST_CLEARANCE = 16.0  # metres. More only costs time in a large hall
# Metres. For the clearance, larger cells are cut up, and smaller ones joined: a block is a wall if any of its cells is.
LARGEST_CELL, SMALLEST_CELL = 0.06, 0.01
MANY_CELLS = 16_000_000  # beyond which work is kept to the part that is needed, and to cells of half a SPACING
_TILE = 300  # cells along the side of a piece of the distance transform; one call holds the interpreter meanwhile
_BORDER = 2  # cells of the lattice around the free part, so that no search or interpolation runs off it

_Result = TypeVar("_Result")
Origin = tuple[float, float, float]  # the x and y of cell (0, 0)'s outer corner, and the grid's yaw


class Grid:
    """`free` is indexed by row and column, row 0 the lowest. Whatever is not free is a wall, and so is the outside.

    `unknown` marks the walls that are only cells which nobody has seen. A grid that has keep-out `masks` in it keeps
    the one without them, which a laser would see, as `solid`.
    """

    def __init__(
        self,
        free: np.ndarray,
        resolution: float,
        origin: Origin,
        unknown: np.ndarray | None = None,
        *,
        solid: Grid | None = None,
        masks: Sequence[Grid] = (),
        notes: Sequence[str] = (),
    ) -> None:
        rows, columns = (np.flatnonzero(free.any(axis=axis)) if free.any() else np.zeros(1, int) for axis in (1, 0))
        # An OccupancyGrid's resolution is a float32, and must give the same cells as the file's.
        self.resolution, self.yaw = float(str(np.float32(resolution))), origin[2]
        self.step = self.resolution * cmath.exp(1j * self.yaw)  # in the world, from one column to the next
        kept = slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
        self.free, self.unknown = np.pad(free[kept], 1), None if unknown is None else np.pad(unknown[kept], 1)
        self.corner = complex(*origin[:2]) + complex(columns[0] - 1, rows[0] - 1) * self.step
        self.solid, self.masks = solid or self, tuple(masks)
        self.notes = list(notes)  # what was assumed as it was read
        self._canvas = complex(1 - columns[0], 1 - rows[0]), complex(*free.shape[::-1])  # its corner, and its size
        self._memos: dict[Hashable, tuple[Hashable, Any]] = {}

    @cached_property
    def low(self) -> tuple[float, float]:
        """The least x and y that it reaches in the world."""
        return self._corners().real.min(), self._corners().imag.min()

    @cached_property
    def high(self) -> tuple[float, float]:
        return self._corners().real.max(), self._corners().imag.max()

    def _corners(self) -> np.ndarray:
        height, width = self.free.shape
        return self.points(np.array([0, width, 1j * height, width + 1j * height]))

    @property
    def area(self) -> float:
        return float((self.high[0] - self.low[0]) * (self.high[1] - self.low[1]))

    @property
    def cell(self) -> float:
        """Metres along a side of the cells that the clearance is worked out on."""
        least = SPACING / 2.0 if self.free.size > MANY_CELLS else SMALLEST_CELL
        if self.resolution > LARGEST_CELL:
            return self.resolution / math.ceil(self.resolution / SPACING - 1e-6)
        return self.resolution * max(1, math.floor(least / self.resolution + 1e-6))

    def origin_at(self, column: float, row: float) -> Origin:
        corner = self.corner + complex(column, row) * self.step
        return corner.real, corner.imag, self.yaw

    def cells_near(self, points: np.ndarray, metres: float) -> tuple[slice, slice]:
        """The rows and columns that hold a square of twice so many metres around each point."""
        places = self.places(np.add.outer(points, metres * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])))
        rows, columns = (
            slice(int(np.clip(axis.min(), 0, size - 1)), int(np.clip(axis.max() + 1, 1, size)))
            for axis, size in zip((places.imag, places.real), self.free.shape)
        )
        return rows, columns

    def around(self, points: np.ndarray, metres: float) -> Grid:
        """The part that holds those squares."""
        rows, columns = cells = self.cells_near(points, metres)
        if self.free[cells].shape == self.free.shape:
            return self
        unknown = None if self.unknown is None else self.unknown[cells]
        solid = None if self.solid is self else self.solid.around(points, metres)
        return Grid(self.free[cells], self.resolution, self.origin_at(columns.start, rows.start), unknown, solid=solid)

    def memo(self, slot: Hashable, key: Hashable, make: Callable[[], _Result]) -> _Result:
        """What `make` gives, kept until the slot is asked for with another key. Those who share a grid share this."""
        kept = self._memos.get(slot)  # read once, since jobs in two threads may ask
        if kept is None or kept[0] != key:
            kept = self._memos[slot] = key, make()
        return kept[1]

    def places(self, points: np.ndarray) -> np.ndarray:
        """From x + iy in the world to column + i row, with fractions."""
        return (points - self.corner) / self.step

    def points(self, places: np.ndarray) -> np.ndarray:
        return self.corner + places * self.step

    def is_free(self, points: np.ndarray) -> np.ndarray:
        places, (height, width) = self.places(points), self.free.shape
        return self.free[places.imag.clip(0, height - 1).astype(int), places.real.clip(0, width - 1).astype(int)]

    def covers(self, points: np.ndarray) -> np.ndarray:
        """Whether they are within the rectangle of the free cells."""
        places, (height, width) = self.places(points), self.free.shape
        return (places.real >= 1) & (places.real < width - 1) & (places.imag >= 1) & (places.imag < height - 1)

    def is_on_canvas(self, points: np.ndarray, inset: float = 0.0) -> np.ndarray:
        """Whether they are on the picture that the map was read from, by so many metres."""
        (corner, size), cells = self._canvas, inset / self.resolution
        places = self.places(points) - corner
        return (np.minimum(places.real, places.imag) >= cells) & (
            np.minimum((size - places).real, (size - places).imag) > cells
        )

    def is_free_between(self, a: complex, b: complex) -> bool:
        return bool(self.is_free(np.linspace(a, b, 2 + int(4.0 * abs(b - a) / self.resolution))).all())

    def is_free_along(self, start: np.ndarray, ways: np.ndarray, metres: np.ndarray) -> np.ndarray:
        """At the places start + ways * metres. In single precision, which is several times quicker for many."""
        height, width = self.free.shape
        columns, rows = (
            np.minimum(np.maximum((np.float32(first) + way.astype(np.float32) * metres).astype(np.int32), 0), size - 1)
            for first, way, size in ((start.real, ways.real, width), (start.imag, ways.imag, height))
        )
        return self.free.take(rows * width + columns)

    @cached_property
    def faces(self) -> np.ndarray:
        """Which wall cells have a free one beside them."""
        free, beside = self.free, np.zeros_like(self.free)
        beside[1:] |= free[:-1]
        beside[:-1] |= free[1:]
        beside[:, 1:] |= free[:, :-1]
        beside[:, :-1] |= free[:, 1:]
        return beside & ~free

    def face_rectangles(self) -> list[tuple[int, int, int, int]]:
        """Left, bottom, right and top, in cells, of a cover of the faces: each row's runs, joined to equal ones."""
        found = []
        begun: dict[tuple[int, int], int] = {}  # the row at which each run of the last row began
        for row, values in enumerate(np.pad(self.faces, ((0, 1), (1, 1)))):
            edges = np.flatnonzero(values[1:] != values[:-1]).tolist()
            runs = {run: begun.pop(run, row) for run in zip(edges[::2], edges[1::2])}
            found += [(left, bottom, right, row) for (left, right), bottom in begun.items()]
            begun = runs
        return found

    def distances(self, points: np.ndarray) -> np.ndarray:
        """Exact metres from each point to the nearest wall's face, up to WIDEST_CLEARANCE; negative within a wall."""
        from scipy.spatial import cKDTree  # slow to import

        if self.free.size > MANY_CELLS and (part := self.around(points, WIDEST_CLEARANCE)).free.size <= MANY_CELLS:
            return part.distances(points)
        tree = self.memo("faces", None, lambda: cKDTree(np.argwhere(self.faces)[:, ::-1] + 0.5))
        places = self.places(points)
        places = np.stack([places.real, places.imag], axis=-1)
        if not tree.n:
            return np.zeros(len(points))
        nearest = tree.data[tree.query(places, k=min(4, tree.n))[1].reshape(len(places), -1)]
        cells = np.linalg.norm(np.maximum(np.abs(nearest - places[:, None]) - 0.5, 0.0), axis=-1).min(axis=1)
        return np.where(self.is_free(points), cells, -cells) * self.resolution

    def clearance(self, furthest: float) -> ScalarField:
        """Metres from each cell of the lattice to the nearest wall, up to `furthest` or a little more.

        It is up to a fifth of a `cell` too large towards a wall's corner.
        """
        metres = math.ceil(furthest)
        return self.memo(("clearance", metres), None, lambda: self._clearance(metres))

    @cached_property
    def wide_clearance(self) -> ScalarField:
        """For formulas: as far as the map has any, up to WIDEST_CLEARANCE."""
        metres = 2.0
        while (lattice := self.clearance(metres)).values.max() >= metres and metres < WIDEST_CLEARANCE:
            metres *= 2.0
        return lattice

    def _clearance(self, furthest: float) -> ScalarField:
        from scipy import ndimage  # slow to import

        cell, scale = self.cell, self.resolution / self.cell
        whole = _resampled(self.free, scale)
        own, overlap = np.empty(whole.shape, np.float32), math.ceil(furthest / cell) + 1
        side = max(_TILE, 2 * overlap)
        for row, column in itertools.product(*(range(0, size, side) for size in whole.shape)):
            bottom, left = max(0, row - overlap), max(0, column - overlap)
            free = whole[bottom : row + side + overlap, left : column + side + overlap]
            cells = ndimage.distance_transform_edt(free) if free.any() and not free.all() else overlap * free
            tile = cells[row - bottom :, column - left :][:side, :side]
            own[row : row + side, column : column + side] = np.minimum((tile - 0.5) * cell, furthest)

        (left, bottom), (right, top) = cell_of(*self.low), cell_of(*self.high)
        shape = top - bottom + 1 + 2 * _BORDER, right - left + 1 + 2 * _BORDER
        lattice = ScalarField(np.empty(shape, np.float32), (left - _BORDER, bottom - _BORDER), -cell)
        for rows, points in lattice.strips():
            places = scale * self.places(points[..., 0] + 1j * points[..., 1]) - (0.5 + 0.5j)
            lattice.values[rows] = ndimage.map_coordinates(
                own, [places.imag, places.real], order=1, cval=lattice.beyond
            )
        return lattice


def _resampled(free: np.ndarray, scale: float) -> np.ndarray:
    """With `scale` times as many cells along each side: a whole number, or one over that."""
    if scale > 1.5:
        return free.repeat(round(scale), axis=0).repeat(round(scale), axis=1)
    block = round(1.0 / scale)
    if block == 1:
        return free
    padded = np.pad(free, [(0, -size % block) for size in free.shape])
    return np.asarray(padded.reshape(len(padded) // block, block, -1, block).all(axis=(1, 3)))

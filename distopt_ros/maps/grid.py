"""An occupancy grid, as map_server gives it, and the clearance from its walls."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ..core.errors import InputError
from .lattice import SPACING, Lattice, cell_of

MOST_CELLS = 40_000_000  # of the grid, and of the lattice over its free part: 316 m square at 5 cm
WIDEST_CLEARANCE = 16.0  # metres. More only costs time in a large hall
_TILE = 300  # cells along the side of a piece of the distance transform; one call holds the interpreter meanwhile
_BORDER = 2  # cells of the lattice around the free part, so that no search or interpolation runs off it

_Result = TypeVar("_Result")


class Grid:
    """`free` is indexed by row and column, row 0 the lowest. Whatever is not free is a wall, and so is the outside."""

    def __init__(self, free: np.ndarray, resolution: float, origin: tuple[float, float, float]) -> None:
        """`origin` is the x and y of cell (0, 0)'s outer corner, and the grid's yaw."""
        rows, columns = np.flatnonzero(free.any(axis=1)), np.flatnonzero(free.any(axis=0))
        if not len(rows):
            raise InputError("the map has no free cell; check 'negate' and 'free_thresh'")
        # An OccupancyGrid's resolution is a float32, and must give the same cells as the file's.
        resolution = float(str(np.float32(resolution)))
        self.resolution, self.yaw = resolution, origin[2]
        self._step = resolution * cmath.exp(1j * self.yaw)  # in the world, from one column to the next
        self.free = np.pad(free[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1], 1)
        self.corner = complex(*origin[:2]) + complex(columns[0] - 1, rows[0] - 1) * self._step
        self._canvas = complex(1 - columns[0], 1 - rows[0]), complex(*free.shape[::-1])  # its corner, and its size
        height, width = self.free.shape
        corners = self.corner + np.array([0, width, 1j * height, width + 1j * height]) * self._step
        self.low, self.high = (corners.real.min(), corners.imag.min()), (corners.real.max(), corners.imag.max())
        if (self.high[0] - self.low[0]) * (self.high[1] - self.low[1]) > MOST_CELLS * SPACING**2:
            area = f"{self.high[0] - self.low[0]:.0f} by {self.high[1] - self.low[1]:.0f} m"
            raise InputError(f"the map covers {area}, and the limit is {MOST_CELLS * SPACING**2:.0f} square metres")
        self._memos: dict[Hashable, tuple[Hashable, Any]] = {}

    def memo(self, slot: Hashable, key: Hashable, make: Callable[[], _Result]) -> _Result:
        """What `make` gives, kept until the slot is asked for with another key. Those who share a grid share this."""
        if slot not in self._memos or self._memos[slot][0] != key:
            self._memos[slot] = key, make()
        return self._memos[slot][1]

    def places(self, points: np.ndarray) -> np.ndarray:
        """From x + iy in the world to column + i row, with fractions."""
        return (points - self.corner) / self._step

    def points(self, places: np.ndarray) -> np.ndarray:
        return self.corner + places * self._step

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
        """Exact metres from each point to the nearest wall's face; negative within a wall."""
        from scipy.spatial import cKDTree  # slow to import

        tree = self.memo("faces", None, lambda: cKDTree(np.argwhere(self.faces)[:, ::-1] + 0.5))
        places = self.places(points)
        places = np.stack([places.real, places.imag], axis=-1)
        nearest = tree.data[tree.query(places, k=min(4, tree.n))[1].reshape(len(places), -1)]
        cells = np.linalg.norm(np.maximum(np.abs(nearest - places[:, None]) - 0.5, 0.0), axis=-1).min(axis=1)
        return np.where(self.is_free(points), cells, -cells) * self.resolution

    def clearance(self, furthest: float) -> Lattice:
        """Metres from each cell of the lattice to the nearest wall, up to `furthest` or a little more.

        It is up to a fifth of the grid's cell too large towards a wall's corner.
        """
        metres = math.ceil(furthest)
        return self.memo(("clearance", metres), None, lambda: self._clearance(metres))

    @cached_property
    def wide_clearance(self) -> Lattice:
        """For formulas: as far as the map has any, up to WIDEST_CLEARANCE."""
        metres = 2.0
        while (lattice := self.clearance(metres)).values.max() >= metres and metres < WIDEST_CLEARANCE:
            metres *= 2.0
        return lattice

    def _clearance(self, furthest: float) -> Lattice:
        from scipy import ndimage  # slow to import

        own, overlap = np.empty(self.free.shape, np.float32), math.ceil(furthest / self.resolution) + 1
        height, width = self.free.shape
        for row in range(0, height, _TILE):
            for column in range(0, width, _TILE):
                bottom, left = max(0, row - overlap), max(0, column - overlap)
                free = self.free[bottom : row + _TILE + overlap, left : column + _TILE + overlap]
                cells = ndimage.distance_transform_edt(free) if free.any() and not free.all() else overlap * free
                tile = cells[row - bottom :, column - left :][:_TILE, :_TILE]
                own[row : row + _TILE, column : column + _TILE] = np.minimum((tile - 0.5) * self.resolution, furthest)

        (left, bottom), (right, top) = cell_of(*self.low), cell_of(*self.high)
        shape = top - bottom + 1 + 2 * _BORDER, right - left + 1 + 2 * _BORDER
        lattice = Lattice(np.empty(shape, np.float32), (left - _BORDER, bottom - _BORDER), -self.resolution)
        for rows, points in lattice.strips():
            places = self.places(points[..., 0] + 1j * points[..., 1]) - (0.5 + 0.5j)
            lattice.values[rows] = ndimage.map_coordinates(
                own, [places.imag, places.real], order=1, cval=lattice.beyond
            )
        return lattice

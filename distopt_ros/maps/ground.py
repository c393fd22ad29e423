"""Where one robot may stand, and by which lanes it gets there: on an open floor, or on a map.

Points are arrays whose last axis is x, y, z.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..core.linalg import Vector
from ..problem.region import Region, pulled_in
from .lattice import SPACING, Lattice
from .terrain import Terrain

GATES_EVERY = 5  # points of a path. Fewer only cost time; more cut a corner by which the robot must go
_STEP, _ROUNDING = 1e-4, 1e-6  # metres: for a boundary's slope; outside it
_AROUND = np.exp(1j * np.linspace(0.0, math.tau, 8, endpoint=False))


class OpenGround(NamedTuple):
    """The robot's region at one time. Each lane is the straight line from the robot."""

    position: Vector
    region: Region
    clock: float

    @property
    def gates(self) -> np.ndarray:
        """The points of the robot's way to the meeting point from which a lane may begin, in their order."""
        return np.array([self.position])

    def stand(self, points: np.ndarray, wanted: float, furthest: float) -> tuple[np.ndarray, np.ndarray]:
        """The points, moved in by `furthest` at most; and the metres that each lacks of the `wanted` depth, or inf."""
        least = np.full(len(points), np.inf)
        for constraint in self.region.constraints:
            points, depth = pulled_in(constraint, points, self.clock, _STEP, furthest)
            least = np.minimum(least, depth)
        return points, np.where(least >= -_ROUNDING, np.maximum(wanted - least, 0.0), np.inf)

    def first_gates(self, points: np.ndarray) -> np.ndarray:
        """For each point, the number of the first gate from which the robot can drive straight to it; -1 for none."""
        return np.zeros(len(points), int)

    def see(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Whether no wall is between each point and its other."""
        return np.ones(len(points), bool)


class MappedGround:
    """The same on a map, where the robot may stand wherever its cost is finite: within its region and its range."""

    def __init__(self, terrain: Terrain, costs: Lattice, offset: Vector, room: Lattice, path: np.ndarray) -> None:
        """`costs` go by the meeting point's cell. `path` is the last of the way there, and `room` that way's."""
        self.gates = np.vstack([path[:-1:GATES_EVERY], path[-1:]])
        self._terrain, self._room = terrain, room
        self._costs, self._shift = costs, SPACING * complex(round(offset[0] / SPACING), round(offset[1] / SPACING))

    def stand(self, points: np.ndarray, wanted: float, furthest: float) -> tuple[np.ndarray, np.ndarray]:
        places = _planar(points)
        lacks = np.maximum(wanted - self._terrain.room.of_points(places), 0.0)
        near_an_edge = ~self._costs.is_finite_at(places[:, None] + wanted * _AROUND - self._shift).all(axis=1)
        lacks = np.where(near_an_edge, np.maximum(lacks, _STEP), lacks)
        return points, np.where(self._costs.is_finite_at(places - self._shift), lacks, np.inf)

    def first_gates(self, points: np.ndarray) -> np.ndarray:
        gates = _planar(self.gates)
        least = np.minimum(self._room.of_points(gates), 0.0) - SPACING / 2.0
        is_open = _least_between(self._room, _planar(points)[:, None], gates) >= least
        return np.where(is_open.any(axis=1), is_open.argmax(axis=1), -1)

    def see(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        return _least_between(self._terrain.clearance, _planar(points), _planar(others)) > SPACING / 2.0


Ground = OpenGround | MappedGround


def _planar(points: np.ndarray) -> np.ndarray:
    return points[..., 0] + 1j * points[..., 1]


def _least_between(lattice: Lattice, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    lines = ends - starts
    along = np.linspace(0.0, 1.0, 2 + int(np.abs(lines).max(initial=0.0) / SPACING))
    return lattice.of_points(starts[..., None] + lines[..., None] * along).min(axis=-1)

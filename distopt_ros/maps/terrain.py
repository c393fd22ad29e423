"""Where one robot may drive: its map's walls, less its radius, and its own constraints as walls of another kind."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.linalg import Vector
from ..problem.formula import Formula
from ..problem.region import depths
from .grid import Grid
from .lattice import SPACING, Lattice
from .marching import march

# Metres of room. Less than the first, and noise or lag touch a wall; more than the second closes doors that would do.
LEAST_ROOM = 0.01  # that a body drives down to, beyond the clearance's own error
PLANNED_ROOM = 0.015  # more, that a route needs, so that a differential drive can follow it
ROOM_SEEN = 0.5  # up to which the room is known
OBSTACLE_ROOM = 0.25  # around a laser's hit, beyond which it changes no route
CLEARANCE_ERROR = 0.2  # of the grid's cell; see `Grid.clearance`
# A field begins in the cells around a point, within these bounds in metres. Less finds no open cell beside a wall;
# more reaches through a thin one.
LEAST_SEED, WIDEST_SEED = 1.5 * SPACING, 0.2
_SLOPE_STEP, _DEEPEST, _ROUNDING = SPACING / 10.0, 1.0, 1e-6  # metres, for the depth inside a constraint

Obstacle = tuple[float, float, float]  # x, y, and the metres from there that the robot's centre must keep


class Terrain:
    """`room` is the metres that the robot's centre may move from each cell; `wall_room` is that for walls alone."""

    def __init__(self, grid: Grid, radius: float, constraints: Sequence[Formula]) -> None:
        self.grid, self.radius = grid, radius
        self.least = LEAST_ROOM + CLEARANCE_ERROR * grid.cell
        self.planned = self.least + PLANNED_ROOM
        # A wall is thicker than this once the room is taken off, so whatever lies within it is on the same side.
        self.within_reach = min(max(LEAST_SEED, radius + 2.0 * self.planned), WIDEST_SEED)
        clearance = grid.clearance(radius + ROOM_SEEN)
        self.clearance = grid.solid.clearance(radius + ROOM_SEEN)  # from what a laser would see
        self.room = self.wall_room = grid.memo(("room", radius), None, lambda: _less(clearance, radius))
        if constraints:
            self.room = self.room.like(self.room.values.copy(), self.room.beyond)
            for rows, points in self.room.strips():
                for constraint in constraints:
                    depth = depths(constraint, points, 0.0, _SLOPE_STEP, axes=2).clip(-_DEEPEST, _DEEPEST)
                    self.room.values[rows] = np.minimum(self.room.values[rows], depth)

    def room_with(self, obstacles: Sequence[Obstacle]) -> Lattice:
        if not obstacles:
            return self.room
        room = self.room.like(self.room.values.copy(), self.room.beyond)
        for x, y, apart in obstacles:
            cells, distances = room.near(x, y, apart + OBSTACLE_ROOM)
            room.values[cells] = np.minimum(room.values[cells], distances - apart)
        return room

    def is_outside(self, position: Vector) -> bool:
        """Whether the robot has yet to get into its region."""
        x, y, _ = position
        return self.room is not self.wall_room and self.room.at(x, y) < min(0.0, self.wall_room.at(x, y)) - _ROUNDING

    def seeds(self, position: Vector) -> np.ndarray:
        """For `march`: the straight distance to the cells around a point."""
        seeds = np.full(self.room.values.shape, np.inf, np.float32)
        cells, distances = self.room.near(position[0], position[1], self.within_reach)
        seeds[cells] = np.where(distances <= self.within_reach, distances, np.inf)
        return seeds

    def travel(self, departure: Vector, obstacles: Sequence[Obstacle] = ()) -> Lattice:
        """Metres of the shortest drive to each cell. From outside its region, it takes the shortest way in."""
        steps, seeds = self._steps(self.room_with(obstacles)), self.seeds(departure)
        if self.is_outside(departure):
            inside = np.isfinite(steps)
            goals = np.flatnonzero(inside & np.isfinite(self._steps(self.wall_room)))
            way_in = march(self._steps(self.wall_room), seeds) if len(goals) else seeds
            way_in[~inside] = np.inf
            seeds = np.where(way_in <= way_in.min() + SPACING, way_in, np.inf).astype(np.float32)
        return self.room.like(march(steps, seeds))

    def travel_of(self, name: str, departure: Vector) -> Lattice:
        """As mapped, and kept for this robot: in one process, the agent and the reference solver both ask for it."""
        return self.grid.memo(("travel", name), (self, departure), lambda: self.travel(departure))

    def _steps(self, room: Lattice) -> np.ndarray:
        return np.where(room.values >= self.planned, np.float32(SPACING), np.float32(np.inf))


def terrain_of(grid: Grid, radius: float, constraints: Sequence[Formula]) -> Terrain:
    """Constraints on `travel` or `clearance` bound the meeting point, not the way there."""
    on_the_way = [g for g in constraints if not g.bounds_only_the_place]
    slot, arguments = ("terrain", radius, *(g.text for g in on_the_way)), tuple(g.arguments for g in on_the_way)
    return grid.memo(slot, arguments, lambda: Terrain(grid, radius, on_the_way))


def _less(clearance: Lattice, radius: float) -> Lattice:
    return clearance.like(clearance.values - np.float32(radius), clearance.beyond - radius)

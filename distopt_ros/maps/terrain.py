"""Where one robot may drive: its map's walls, less its radius, and its own constraints as walls of another kind."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.linalg import Vector
from ..problem.formula import Formula
from .grid import Grid
from .lattice import SPACING, Lattice
from .marching import march

# Metres of room. Less than the first, and noise or lag touch a wall; more than the second closes doors that would do.
LEAST_ROOM = 0.01  # that a body drives down to, beyond the clearance's own error
PLANNED_ROOM = 0.015  # more, that a route needs, so that a differential drive can follow it
ROOM_SEEN = 0.5  # up to which the room is known
OBSTACLE_ROOM = 0.25  # around a laser's hit, beyond which it changes no route

Obstacle = tuple[float, float, float]  # x, y, and the metres from there that the robot's centre must keep


class Terrain:
    """`room` is the metres that the robot's centre may move from each cell; `wall_room` is that for walls alone."""

    def __init__(self, grid: Grid, radius: float, constraints: Sequence[Formula]) -> None:
        self.grid, self.radius = grid, radius
        self.least = LEAST_ROOM + grid.resolution / 5.0
        self.planned = self.least + PLANNED_ROOM
        # A wall is thicker than this once the room is taken off, so whatever lies within it is on the same side.
        self.within_reach = min(max(1.5 * SPACING, radius + 2.0 * self.planned), 0.2)
        clearance = grid.clearance(radius + ROOM_SEEN)
        self.room = self.wall_room = grid.memo(("room", radius), None, lambda: _less(clearance, radius))
        if constraints:
            self.room = self.room.like(self.room.values.copy(), self.room.beyond)
            for rows, points in self.room.strips():
                for constraint in constraints:
                    np.minimum(self.room.values[rows], _depth(constraint, points), out=self.room.values[rows])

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
        return self.room is not self.wall_room and self.room.at(x, y) < min(0.0, self.wall_room.at(x, y)) - 1e-6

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

    def _steps(self, room: Lattice) -> np.ndarray:
        return np.where(room.values >= self.planned, np.float32(SPACING), np.float32(np.inf))


def terrain_of(grid: Grid, radius: float, constraints: Sequence[Formula]) -> Terrain:
    """Constraints on `travel` bound the meeting point, not the way there."""
    on_the_way = [g for g in constraints if not g.uses_travel]
    slot, arguments = ("terrain", radius, *(g.text for g in on_the_way)), tuple(g.arguments for g in on_the_way)
    return grid.memo(slot, arguments, lambda: Terrain(grid, radius, on_the_way))


def _less(clearance: Lattice, radius: float) -> Lattice:
    return clearance.like(clearance.values - np.float32(radius), clearance.beyond - radius)


def _depth(constraint: Formula, points: np.ndarray) -> np.ndarray:
    """Metres inside a constraint, to first order."""
    step = SPACING / 10.0
    with np.errstate(all="ignore"):
        values = constraint.values(points)
        rises = (constraint.values(points + shift) - values for shift in ((step, 0.0, 0.0), (0.0, step, 0.0)))
        depth = -values / np.maximum(np.hypot(*rises) / step, 1e-30)
    return np.clip(np.nan_to_num(depth, nan=-1.0), -1.0, 1.0).astype(np.float32)

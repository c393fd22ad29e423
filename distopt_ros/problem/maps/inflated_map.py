"""Where one robot may drive: its map's walls, less its radius, and its own constraints as walls of another kind."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.linalg import Vector
from ..formula import Formula
from ..region import depths
from .grid import Grid
from .scalar_field import SPACING, ScalarField, cells_around, centre_of, march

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
LEAST_TO_A_HIT = 2.0 * LEAST_ROOM  # metres. Less touches a corner that lies between two beams; more closes doors

_BISECTIONS = 7  # of the room: to a few millimetres
_TIGHT = 200.0  # times as slow, where the room is below what the best way keeps
_STEP, _LONGEST = 0.005, 3.0  # metres, across a passage


class InflatedMap:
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

    def room_with(self, obstacles: Sequence[Obstacle]) -> ScalarField:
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

    def travel(self, departure: Vector, obstacles: Sequence[Obstacle] = ()) -> ScalarField:
        """Metres of the shortest drive to each cell. From outside its region, it takes the shortest way in."""
        steps, seeds = self._steps(self.room_with(obstacles)), self.seeds(departure)
        if self.is_outside(departure):
            inside = np.isfinite(steps)
            goals = np.flatnonzero(inside & np.isfinite(self._steps(self.wall_room)))
            way_in = march(self._steps(self.wall_room), seeds) if len(goals) else seeds
            way_in[~inside] = np.inf
            seeds = np.where(way_in <= way_in.min() + SPACING, way_in, np.inf).astype(np.float32)
        return self.room.like(march(steps, seeds))

    def travel_of(self, name: str, departure: Vector) -> ScalarField:
        """As mapped, and kept for this robot: in one process, the agent and the reference solver both ask for it."""
        return self.grid.memo(("travel", name), (self, departure), lambda: self.travel(departure))

    def _steps(self, room: ScalarField) -> np.ndarray:
        return np.where(room.values >= self.planned, np.float32(SPACING), np.float32(np.inf))


def inflated_map_of(grid: Grid, radius: float, constraints: Sequence[Formula]) -> InflatedMap:
    """Constraints on `travel` or `clearance` bound the meeting point, not the way there."""
    on_the_way = [g for g in constraints if not g.bounds_only_the_place]
    slot, arguments = ("terrain", radius, *(g.text for g in on_the_way)), tuple(g.arguments for g in on_the_way)
    return grid.memo(slot, arguments, lambda: InflatedMap(grid, radius, on_the_way))


def _less(clearance: ScalarField, radius: float) -> ScalarField:
    return clearance.like(clearance.values - np.float32(radius), clearance.beyond - radius)


class Passage(NamedTuple):
    """A door, or whatever else is narrowest."""

    at: Vector
    room: float  # metres that the body has to spare there; negative if it does not fit
    width: float


def narrowest_passage(terrain: InflatedMap, start: Vector, goal: ScalarField) -> Passage | None:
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

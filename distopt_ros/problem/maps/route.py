"""The way to one place from wherever the robot may find itself."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...core.linalg import Vector
from .inflated_map import InflatedMap, Obstacle
from .scalar_field import SPACING, ScalarField, cell_of, cells_around, centre_of, march

# A cell with no room to spare is so much slower to cross, and one with this room or more is not. Less of either grazes
# the corners, where the safety filter slows the robot; more makes routes long.
WALL_SHYNESS, AMPLE_ROOM = 1.0, 0.16
OUTSIDE = 8.0  # the same, outside the region. Less cuts across it on the way in; more only takes the shortest way in
# The same, where another robot stands. Less drives into a gap that is too narrow; more goes far round for little.
CROWDED = 6.0
SPARE = 2.5  # metres that the field goes on beyond the robot. Less needs a new one after each detour
LOOK_AHEAD = 0.8  # metres. Less weaves, and sees a body in the way too late; more only costs time
STEPS_IN_A_CROWD = 5  # cells, likewise
SIGHT_ROOM = 0.08  # metres that a line of sight keeps from walls, if the route does. Less cuts corners too fine
LEAST_DESCENT = SPACING / 4.0  # of the field in a step along its slope. Less zigzags on a ridge; more goes cell by cell
_INTERPOLATION = SPACING / 10.0  # metres of room that a line of sight may seem to lack between the cells' centres
_RIM, _RIM_SLOPE = 4, 3.0  # cells, and their slowness: the field runs on into the walls, to lead a robot off them


class Route:
    """A travel field from the place. Its value is a little more than the metres to go, and the way is downhill."""

    def __init__(
        self,
        terrain: InflatedMap,
        place: Vector,
        position: Vector,
        obstacles: Sequence[Obstacle] = (),
        crowd: Sequence[Obstacle] = (),
        hindrances: Sequence[Obstacle] = (),
        price: float = 0.0,
    ) -> None:
        """It keeps off the `obstacles`, and goes as far round the `crowd` at the place as it can.

        It goes round one of the `hindrances` too, unless that is longer by more than the `price`, in metres.
        """
        self.crowd = crowd
        firm = terrain.room_with(obstacles)
        self.place, self.room = (
            place,
            terrain.room_with([*obstacles, *hindrances]) if hindrances else firm,
        )
        room, open_room = firm.values, firm.values
        if terrain.is_outside(position):
            open_room = np.where(terrain.room.values < terrain.planned, terrain.wall_room.values, room)
        free = np.where(self.room.values < room, self.room.values, open_room) if hindrances else open_room
        steps = _steps_through(free)
        steps[room < terrain.planned] *= OUTSIDE
        slow = [(one, CROWDED) for one in crowd]
        slow += [
            ((x, y, apart + terrain.planned), 1.0 + WALL_SHYNESS + price / (2.0 * apart)) for x, y, apart in hindrances
        ]
        for (x, y, apart), slowness in slow:
            cells, distances = self.room.near(x, y, apart)
            steps[cells] = np.where(distances < apart, np.maximum(steps[cells], slowness * SPACING), steps[cells])
        steps[open_room < terrain.planned] = np.inf
        goals = np.flatnonzero(np.isfinite(terrain.seeds(position)) & np.isfinite(steps))
        times = march(steps, terrain.seeds(place), goals, SPARE)
        self.exists = bool(np.isfinite(times.reshape(-1)[goals]).any())
        self._field = self.room.like(times).cropped(_RIM + 1) or ScalarField(np.full((2, 2), np.inf), (0, 0))
        del steps, times  # each is as large as the map
        _add_rim(self._field.values)

    def to_go(self, point: Vector) -> float:
        """inf off the field."""
        value = self._field.at(point[0], point[1])
        return value if math.isfinite(value) else self._field.of_cell(cell_of(point[0], point[1]))

    def metres(self, position: Vector) -> float:
        """Still to go. Without a crowd, `to_go` is near enough."""
        return SPACING * sum(1 for _ in self.path(position)) if self.crowd else self.to_go(position)

    def path(self, position: Vector) -> Iterator[Vector]:
        """Points a cell apart, downhill all the way to the place. It ends early off the field."""
        x, y, z = position
        value = self.to_go(position)
        while math.isfinite(value) and math.dist((x, y), self.place[:2]) > 2.0 * SPACING:
            _, along_x, along_y = self._field.with_slope(x, y)
            slope = math.hypot(along_x, along_y)
            ahead = None
            if 0.0 < slope < math.inf:
                ahead = x - SPACING * along_x / slope, y - SPACING * along_y / slope, z
            if ahead is None or not self.to_go(ahead) < value - LEAST_DESCENT:  # on a ridge, or at the field's edge
                ahead = centre_of(min(cells_around(x, y), key=self._field.of_cell))
            lower = self.to_go(ahead)
            if not lower < value:
                break
            (x, y, _), value = ahead, lower
            yield x, y, z
        if math.isfinite(value):
            yield self.place

    def waypoint(self, position: Vector) -> Vector | None:
        """The furthest point of the path's next stretch that is in plain sight."""
        stretch = []
        for point in self.path(position):
            stretch.append(point)
            if len(stretch) * SPACING >= LOOK_AHEAD:
                break
        if not stretch:
            return None
        rooms = [self.room.at(x, y) for x, y, _ in (position, *stretch)]
        count = len(stretch)
        if self.crowd and math.dist(position, self.place) > 2.0 * SPACING:  # sight knows nothing of the crowd
            count = min(count, STEPS_IN_A_CROWD)
        while count > 2 and not self._in_sight(position, stretch[count - 1], min(SIGHT_ROOM, *rooms[: count + 1])):
            count = count * 2 // 3
        return stretch[count - 1]

    def _in_sight(self, start: Vector, end: Vector, least: float) -> bool:
        (x, y, _), (u, v, _), distance, along = start, end, math.dist(start, end), SPACING
        while along < distance:
            spare = self.room.at(x + (u - x) * along / distance, y + (v - y) * along / distance) - least
            if spare < -_INTERPOLATION:
                return False
            along += max(spare, SPACING)
        return True


def _steps_through(room: np.ndarray) -> np.ndarray:
    tightness = np.clip(1.0 - room / AMPLE_ROOM, 0.0, 1.0)
    return SPACING * (1.0 + WALL_SHYNESS * tightness * tightness)


def _add_rim(values: np.ndarray) -> None:
    inner, rise = values[1:-1, 1:-1], np.float32(_RIM_SLOPE * SPACING)
    beside = np.empty_like(inner)
    for _ in range(_RIM):
        np.minimum(values[:-2, 1:-1], values[2:, 1:-1], out=beside)
        np.minimum(beside, values[1:-1, :-2], out=beside)
        np.minimum(beside, values[1:-1, 2:], out=beside)
        np.add(beside, rise, out=inner, where=np.isinf(inner))

"""The safety filter: the convex cell, among bodies and walls, in which a robot may move without asking anyone."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from ..core.body import CLEARANCE, COMFORT
from ..core.errors import UndefinedError
from ..core.linalg import ZERO, Vector, dot, length, minus, plus, resolution, scaled
from ..problem.formula import Formula
from ..problem.maps.inflated_map import LEAST_TO_A_HIT, InflatedMap
from ..problem.maps.scalar_field import SPACING
from ..problem.region import HalfSpace, Region, nearest, tangent

COMFORTABLE_ROOM = 0.05  # metres that are steered for. Less, and a differential drive sticks; more narrows doors
PUSH_OFF_WALL = 0.015  # metres of a move, at most, that lead away from a wall. At 0 it sticks; more swerves in doors
_STEP = SPACING / 2.0  # metres between the samples of a move
_SLIDING_LOSS = 1e-4  # metres of room that sliding along a wall may seem to lose
PUSH_OFF = 0.1  # the most that a robot backs away within COMFORT. At 0 a differential drive sticks; more jostles

# Metres outside a constraint from which the robot counts as on its way in, and the constraint does not yet hold it.
# Less, and noise in the pose lets it out; more, and it cannot go round a body that blocks its way in.
NOT_YET_IN = 0.05
_BISECTIONS = 10  # along a move that leaves the region: to a thousandth of its length
_ROUNDING = 1e-10  # metres
_PARALLEL = 1e-12  # metres that a move may close on a body, and count as going past it

_ANYWHERE = Region(())

Gap = tuple[Vector, float]  # the direction of a body, and the free metres to it


class Walls:
    """The terrain around the robot's position on one tick, and the laser's hits, wherever the map puts its walls."""

    def __init__(self, terrain: InflatedMap, position: Vector, noise: float, hits: Sequence[Vector] = ()) -> None:
        self._position = position
        self._hits = _Hits(hits, position, terrain.radius, noise)
        self.is_inside = not terrain.is_outside(position)  # its region
        self._lattice = terrain.room if self.is_inside else terrain.wall_room
        self.room = self._lattice.at(position[0], position[1])
        self._least = min(self.room - _SLIDING_LOSS, terrain.least)
        self._comfort = COMFORTABLE_ROOM + noise

    def limits(self, move: Vector) -> list[tuple[Vector, float]]:
        """Tangent planes n . d <= room, to the walls nearest to the move's start and to its end."""
        found = self._hits.limits(move, self._comfort)
        if self.room > length(move) + self._comfort:
            return found
        for fraction in (0.0, self._fraction_on_the_map(move)):
            x, y, _ = plus(self._position, move, fraction)
            room, along_x, along_y = self._lattice.with_slope(x, y)
            slope = math.hypot(along_x, along_y)
            if slope > 0.5:  # or else it is midway between two walls
                normal = (-along_x / slope, -along_y / slope, 0.0)
                found.append((normal, max(-PUSH_OFF_WALL, fraction * dot(normal, move) + room - self._comfort)))
        return found

    def safe_fraction(self, move: Vector) -> float:
        """How much of a straight move keeps the least room, or loses none if there is less."""
        return min(self._fraction_on_the_map(move), self._hits.safe_fraction(move))

    def _fraction_on_the_map(self, move: Vector) -> float:
        distance, (x, y, _), (u, v, _) = length(move), self._position, move
        safe, spare = 0.0, self.room - self._least
        while safe + spare < distance:
            along = min(distance, safe + max(spare, _STEP))
            ahead = self._lattice.at(x + u * along / distance, y + v * along / distance) - self._least
            if ahead < 0.0:
                return (safe + (along - safe) * spare / (spare - ahead)) / distance
            safe, spare = along, ahead
        return 1.0


class _Hits:
    """Points that the body must keep off, as x + iy from its centre, the nearest first."""

    def __init__(self, hits: Sequence[Vector], position: Vector, radius: float, noise: float) -> None:
        x, y, _ = position
        self._points = sorted([complex(u - x, v - y) for u, v, _ in hits], key=abs)
        self._radius, self._least = radius, radius + LEAST_TO_A_HIT + noise

    def limits(self, move: Vector, comfort: float) -> list[tuple[Vector, float]]:
        """As for the map: to the hits nearest to the move's start and to its end."""
        way, found = complex(move[0], move[1]), []
        if not self._points or abs(self._points[0]) > abs(way) + self._radius + comfort:
            return []
        for end in (0j, way * self.safe_fraction(move)):
            apart = min([point - end for point in self._points], key=abs)
            normal = apart / (abs(apart) or 1.0)
            room = (end * normal.conjugate()).real + abs(apart) - self._radius - comfort
            found.append(((normal.real, normal.imag, 0.0), max(-PUSH_OFF_WALL, room)))
        return found

    def safe_fraction(self, move: Vector) -> float:
        way = complex(move[0], move[1])
        safe = distance = abs(way)
        if not (distance and self._points):
            return 1.0
        least, back = min(self._least, abs(self._points[0]) - _SLIDING_LOSS), way.conjugate() / distance
        for point in self._points:
            if abs(point) > safe + least:
                break
            seen = point * back  # ahead, and to the side
            if seen.real > 0.0 and abs(seen.imag) < least:
                safe = min(safe, max(0.0, seen.real - math.sqrt(least * least - seen.imag * seen.imag)))
        return safe / distance


class Limit(NamedTuple):
    """A half-space of moves d: normal . d <= room."""

    normal: Vector
    room: float


class Fence(NamedTuple):
    """The robot's own region, as it binds one move. See `Geofence` for the two margins."""

    region: Region
    time: float  # when the move will end
    inset: float
    limit: float
    clearance: float  # metres round the robot that are known to be inside


class SafeCell:
    """A buffered Voronoi cell, within the robot's own region. A move d from the position p is safe if

        n_j . d <= (gap_j - CLEARANCE radius) / 2    for each body j, in the direction n_j, and
        g_k(p + d, t) <= 0                           for each constraint that the robot has reached.

    Each robot keeps to its half of every gap, so two that each can stop within their own cell cannot touch.
    """

    def __init__(
        self, position: Vector, fence: Fence, radius: float, gaps: Sequence[Gap], walls: Walls | None = None
    ) -> None:
        self._position, self._fence, self._radius, self._gaps, self._walls = position, fence, radius, gaps, walls

    @cached_property
    def _in_force(self) -> list[tuple[Formula, float]]:
        """Each constraint that the robot has reached, and how far outside it the robot may be."""
        position, fence, found = self._position, self._fence, []
        for constraint in fence.region.constraints:
            try:
                _, outside = tangent(constraint, position, fence.time)
            except UndefinedError:
                continue
            if outside < NOT_YET_IN:
                found.append((constraint, max(outside, -fence.limit) + resolution(position)))
        return found

    def steer(self, move: Vector, limits: Sequence[Limit] = ()) -> Vector:
        """The nearest move that keeps a comfortable distance from bodies and from the boundary, and within `limits`.

        Where they cannot all be kept, the bodies come first, and the move then goes as far as it can.
        """
        solid = self._walls.limits(move) if self._walls else []
        if limits:
            move = nearest(move, limits) or move
        elif not (solid or self._gaps) and length(move) + self._fence.inset < self._fence.clearance:
            return move
        rooms = [(normal, (gap - COMFORT * self._radius) / 2.0) for normal, gap in self._gaps]
        push, inset, clearance = PUSH_OFF * self._radius, self._fence.inset, self._fence.clearance
        if clearance:  # the boundary need not be looked at, if the move ends far from it
            free = self._nearest_in(_ANYWHERE, 0.0, move, _eased(rooms, solid, push, limits))
            if free is not None and length(free) + inset < clearance:
                return free
        # Where it is tight, give up first the limits, then the push, then the inset. A robot that is just outside, with
        # bodies in its way, may at least slide along them.
        region = Region([constraint for constraint, _ in self._in_force])
        attempts = [(region, push, inset, limits)] if limits else []
        attempts += (region, push, inset, ()), (region, 0, inset, ()), (region, 0, 0, ()), (_ANYWHERE, 0, 0, ())
        for within, away, inside, more in attempts:
            if (found := self._nearest_in(within, inside, move, _eased(rooms, solid, away, more))) is not None:
                return found
        return ZERO

    def _nearest_in(self, region: Region, inset: float, move: Vector, limits: list[HalfSpace]) -> Vector | None:
        position = self._position
        walls = [(normal, dot(normal, position) + room) for normal, room in limits]
        found = region.project_within(plus(position, move), self._fence.time, inset, walls)
        return found and minus(found, position)

    def free_fraction(self, move: Vector) -> float:
        """How much of a straight move keeps clear of bodies and walls, from 0 to 1."""
        free = self._walls.safe_fraction(move) if self._walls else 1.0
        for normal, gap in self._gaps:
            closing = dot(normal, move)
            if closing > _PARALLEL:
                free = min(free, max(0.0, gap - CLEARANCE * self._radius) / 2.0 / closing)
        return free

    def safe_fraction(self, move: Vector) -> float:
        """How much of it stays in the region too."""
        high = self.free_fraction(move)
        if self._stays_in_region(scaled(move, high)):
            return high
        low = 0.0
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2.0
            low, high = (middle, high) if self._stays_in_region(scaled(move, middle)) else (low, middle)
        return low

    def _stays_in_region(self, move: Vector) -> bool:
        if length(move) + self._fence.inset < self._fence.clearance:
            return True
        point = plus(self._position, move)
        try:
            for constraint, allowed in self._in_force:
                _, outside = tangent(constraint, point, self._fence.time)
                if outside > allowed + _ROUNDING:
                    return False
        except UndefinedError:
            return False
        return True


def _eased(bodies: list[HalfSpace], solid: list[HalfSpace], push: float, more: Sequence[Limit]) -> list[HalfSpace]:
    """The limits on a move that backs away from a body by `push` metres at most; with no push, from no wall either."""
    eased = [(normal, max(-push, room)) for normal, room in bodies]
    return [*eased, *((normal, room if push else max(room, 0.0)) for normal, room in solid), *more]


def gaps_to(position: Vector, points: Sequence[Vector], apart: float, within: float) -> list[Gap]:
    """The gap to each body whose centre must stay `apart`, if that gap is less than `within`."""
    x, y, z = position
    # Nearest first: the projection then seldom has to go back on its answer.
    near = sorted([(distance, p) for p in points if (distance := math.dist(p, position)) - apart < within])
    return [(((u - x) / d, (v - y) / d, (w - z) / d) if d else (1.0, 0.0, 0.0), d - apart) for d, (u, v, w) in near]

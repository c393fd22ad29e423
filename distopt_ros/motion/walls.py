"""The walls of the map and the laser, in the safety filter. They stay put, so a robot may use the whole gap."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..core.linalg import Vector, dot, length, plus
from ..maps.lattice import SPACING
from ..maps.terrain import LEAST_ROOM, Terrain

COMFORTABLE_ROOM = 0.05  # metres that are steered for. Less, and a differential drive sticks; more narrows doors
PUSH_OFF_WALL = 0.015  # metres of a move, at most, that lead away from a wall. At 0 it sticks; more swerves in doors
LEAST_TO_A_HIT = 2.0 * LEAST_ROOM  # metres. Less touches a corner that lies between two beams; more closes doors
_STEP = SPACING / 2.0  # metres between the samples of a move
_ROUNDING = 1e-4  # metres of room that sliding along a wall may seem to lose


class Walls:
    """The terrain around the robot's position on one tick, and the laser's hits, wherever the map puts its walls."""

    def __init__(self, terrain: Terrain, position: Vector, noise: float, hits: Sequence[Vector] = ()) -> None:
        self._position = position
        self._hits = _Hits(hits, position, terrain.radius, noise)
        self.is_inside = not terrain.is_outside(position)  # its region
        self._lattice = terrain.room if self.is_inside else terrain.wall_room
        self.room = self._lattice.at(position[0], position[1])
        self._least = min(self.room - _ROUNDING, terrain.least)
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
        least, back = min(self._least, abs(self._points[0]) - _ROUNDING), way.conjugate() / distance
        for point in self._points:
            if abs(point) > safe + least:
                break
            seen = point * back  # ahead, and to the side
            if seen.real > 0.0 and abs(seen.imag) < least:
                safe = min(safe, max(0.0, seen.real - math.sqrt(least * least - seen.imag * seen.imag)))
        return safe / distance

"""Walls in the safety filter. They do not move, so a robot may use the whole gap to them."""

from __future__ import annotations

import math

from ..core.linalg import Vector, dot, length, plus
from ..maps.lattice import SPACING
from ..maps.terrain import Terrain

COMFORTABLE_ROOM = 0.05  # metres that are steered for. Less, and a differential drive sticks; more narrows doors
PUSH_OFF_WALL = 0.015  # metres of a move, at most, that lead away from a wall. At 0 it sticks; more swerves in doors
_STEP = SPACING / 2.0  # metres between the samples of a move
_ROUNDING = 1e-4  # metres of room that sliding along a wall may seem to lose


class Walls:
    """The terrain around the robot's position on one tick."""

    def __init__(self, terrain: Terrain, position: Vector, noise: float) -> None:
        self._position = position
        self._lattice = terrain.wall_room if terrain.is_outside(position) else terrain.room
        self.room = self._lattice.at(position[0], position[1])
        self._least = min(self.room - _ROUNDING, terrain.least)
        self._comfort = COMFORTABLE_ROOM + noise

    def limits(self, move: Vector) -> list[tuple[Vector, float]]:
        """Tangent planes n . d <= room, to the walls nearest to the move's start and to its end."""
        if self.room > length(move) + self._comfort:
            return []
        found = []
        for fraction in (0.0, self.safe_fraction(move)):
            x, y, _ = plus(self._position, move, fraction)
            room, along_x, along_y = self._lattice.with_slope(x, y)
            slope = math.hypot(along_x, along_y)
            if slope > 0.5:  # or else it is midway between two walls
                normal = (-along_x / slope, -along_y / slope, 0.0)
                found.append((normal, max(-PUSH_OFF_WALL, fraction * dot(normal, move) + room - self._comfort)))
        return found

    def safe_fraction(self, move: Vector) -> float:
        """How much of a straight move keeps the least room, or loses none if there is less."""
        distance, (x, y, _), (u, v, _) = length(move), self._position, move
        safe, spare = 0.0, self.room - self._least
        while safe + spare < distance:
            along = min(distance, safe + max(spare, _STEP))
            ahead = self._lattice.at(x + u * along / distance, y + v * along / distance) - self._least
            if ahead < 0.0:
                return (safe + (along - safe) * spare / (spare - ahead)) / distance
            safe, spare = along, ahead
        return 1.0

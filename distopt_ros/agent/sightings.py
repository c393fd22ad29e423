"""What stands in a robot's way and is not on its map."""

from __future__ import annotations

import math

import numpy as np

from ..core.linalg import Vector
from ..maps.lattice import Cell, cell_of
from ..maps.terrain import Obstacle, Terrain
from ..motion.body import Discs
from ..motion.safety import CLEARANCE, COMFORT
from ..senses.laser import Laser

ON_A_WALL = 0.12  # metres from a wall within which a hit is that wall. Less takes a localiser's error for an obstacle
HIT_BERTH = 0.05  # metres beyond the clearance, for the age of a scan. Less plans ways that the safety filter refuses
MEMORY = 180.0  # seconds. Less sends a robot back to a door that it found shut; more avoids one that has long been open
SEEN_THROUGH = 0.15  # metres by which beams must pass a remembered hit, for it to be gone
STILL, PARKED = 0.05, 5.0  # metres and seconds, for a body not to be moving. Less takes a queue for an obstacle


class Sightings:
    """Laser hits that the map does not explain, and bodies that will not move."""

    def __init__(self, radius: float) -> None:
        self._radius = radius
        self._hits: dict[Cell, tuple[Vector, float]] = {}  # and when each was last seen
        self._bodies: list[tuple[Discs, float]] = []
        self._watched: list[tuple[Vector, float]] = []  # bodies nearby, and since when each has been there

    def __bool__(self) -> bool:
        return bool(self._hits or self._bodies)

    @property
    def obstacles(self) -> list[Obstacle]:
        radius = self._radius
        hits = [(x, y, (1.0 + CLEARANCE) * radius + HIT_BERTH) for (x, y, _), _ in self._hits.values()]
        return hits + [
            (x, y, (1.0 + COMFORT) * radius + body.radius) for body, _ in self._bodies for x, y, _ in body.points
        ]

    def unexplained(self, hits: Discs, terrain: Terrain) -> Discs:
        clearance = ON_A_WALL + terrain.grid.resolution / 2.0 - terrain.radius
        return hits._replace(points=[p for p in hits.points if terrain.wall_room.at(p[0], p[1]) > clearance])

    def add_hits(self, now: float, hits: Discs, laser: Laser) -> bool:
        """Take one scan's unexplained hits. Return whether it shows any of those remembered to be gone."""
        gone = []
        if self._hits and laser.sweep:
            points = np.array([complex(x, y) for (x, y, _), _ in self._hits.values()])
            beams, distances = laser.sweep.beams_towards(laser.mount, points)
            ranges = laser.sweep.ranges[np.clip(beams + np.array([[-1], [0], [1]]), 0, len(laser.sweep.ranges) - 1)]
            passed = (beams >= 0) & (distances < (laser.sweep.scan.range_max or math.inf) - SEEN_THROUGH)
            passed &= (ranges > distances + SEEN_THROUGH).all(axis=0)
            gone = [cell for cell, is_gone in zip(self._hits, passed.tolist()) if is_gone]
        for cell in gone:
            del self._hits[cell]
        self._hits |= {cell_of(point[0], point[1]): (point, now) for point in hits.points}
        return bool(gone)

    def watch(self, now: float, bodies: Discs, position: Vector, reach: float) -> bool:
        """Follow the bodies within `reach`. Return whether one that was taken for an obstacle has gone."""
        self._watched = [
            next(((was, since) for was, since in self._watched if math.dist(was, point) < STILL), (point, now))
            for point in bodies.points
        ]
        count = len(self._bodies)
        self._bodies = [
            (body, seen_at)
            for body, seen_at in self._bodies
            if math.dist(body.points[0], position) > reach
            or any(math.dist(body.points[0], point) < body.radius for point in bodies.points)
        ]
        return len(self._bodies) < count

    def add_parked(self, now: float, bodies: Discs, in_the_way: list[Vector]) -> bool:
        """Take those of these bodies that have long stood still for obstacles. Return whether there is a new one."""
        known = [body.points[0] for body, _ in self._bodies]
        parked = [
            point
            for point, since in self._watched
            if now - since > PARKED
            and any(math.dist(point, other) < STILL for other in in_the_way)
            and all(math.dist(point, other) > STILL for other in known)
        ]
        self._bodies += [(Discs([point], bodies.radius, now), now) for point in parked]
        return bool(parked)

    def forget(self, before: float) -> bool:
        """Drop what was last seen before this time. Return whether there was any."""
        count = len(self._hits) + len(self._bodies)
        self._hits = {cell: hit for cell, hit in self._hits.items() if hit[1] >= before}
        self._bodies = [(body, seen_at) for body, seen_at in self._bodies if seen_at >= before]
        return len(self._hits) + len(self._bodies) < count

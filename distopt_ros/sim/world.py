"""The true world of a simulation: each robot's body and sensors. The simulator and the plant node both step it."""

from __future__ import annotations

import cmath
import copy
import math
import random
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..scenario.plant import Plant
from ..scenario.robot import Robot
from ..senses.scan import Scan
from .laser import RANGE_MAX, Disc, SimulatedLaser, legs_of, outline_of
from .plant import SimulatedBody, Tracker


class World:
    """Bodies pass through each other and through walls; it is for the summary to say that they touched."""

    def __init__(self, robots: Iterable[Robot], plant: Plant, rng: random.Random, now: float = 0.0) -> None:
        self._robots = {robot.name: robot for robot in robots}
        self.bodies = {
            name: SimulatedBody(
                robot.body, robot.start, robot.heading, robot.dimension, plant, now, robot.wheels_refuse
            )
            for name, robot in self._robots.items()
        }
        self.trackers = {name: Tracker(body, self._robots[name].dimension, rng) for name, body in self.bodies.items()}
        radii = {name: robot.body.radius for name, robot in self._robots.items() if robot.body.radius}
        self._outlines = [(self.bodies[name], *outline_of(self._robots[name])) for name in radii]
        self._reach = RANGE_MAX + 2.0 * max(radii.values(), default=0.0)  # from centre to centre
        self._began_at = now  # the time 0 of people and of changes to the walls
        self._people = plant.persons
        self._walls = {name: plant.worlds_of(robot) for name, robot in self._robots.items() if plant.has_laser(robot)}
        mapped = (robot.grid.solid for robot in self._robots.values() if robot.grid)
        self._floor = next(mapped, None)  # for one with no map
        of_lasers = np.random.default_rng(copy.copy(rng).getrandbits(64))  # so that they leave the other draws alone
        self.lasers = {
            name: SimulatedLaser(robot, self.bodies[name], of_lasers, now)
            for name, robot in self._robots.items()
            if name in self._walls
        }

    def time_at(self, now: float) -> float:
        """Of people and of changes to the walls."""
        return now - self._began_at

    def restart_time(self, now: float) -> None:
        self._began_at = now

    def scans(self, name: str, now: float) -> tuple[Scan, ...]:
        """The last messages on the robot's topic, the newest last."""
        if name not in self.lasers:
            return ()
        time = self.time_at(now)
        walls = next(grid for at, grid in reversed(self._walls[name]) if at <= time) or self._floor
        scans = self.lasers[name].read(now, walls, lambda: self._seen_by(name, time))
        if not self.bodies[name].flaws.shared_scan:
            return scans
        shared = [
            scan for other, laser in self.lasers.items() if self.bodies[other].flaws.shared_scan for scan in laser.sent
        ]
        return tuple(sorted(shared, key=lambda scan: scan.at))

    def change(self, name: str, now: float, keys: Mapping[str, Any]) -> None:
        """Give one robot other flaws from now on."""
        self.bodies[name].change_flaws(now, keys)
        if keys.get("reset"):
            self.trackers[name].reset()

    def _seen_by(self, name: str, time: float) -> list[Disc]:
        own = self.bodies[name]
        here, reach = own.position, self._reach
        return [*legs_of(self._people, time, complex(*here[:2]), reach)] + [
            (complex(*body.position[:2]) + cmath.rect(1.0, body.heading) * offset, radius)
            for body, offset, radius in self._outlines
            if math.dist(here, body.position) < reach and body is not own
        ]

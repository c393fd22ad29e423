"""The true world of a simulation: each robot's body and sensors. The simulator and the plant node both step it."""

from __future__ import annotations

import abc
import cmath
import copy
import math
import random
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..scenario.plant import Plant
from ..scenario.robot import Robot
from ..senses.scan import Scan
from .laser import RANGE_MAX, Disc, SimulatedLaser, legs_of, outline_of
from .plant import KinematicBody, SimulatedBody, Tracker


class Contact(NamedTuple):
    """The first touch of a robot, as its sensor felt it."""

    at: float
    robot: str
    other: str  # a robot's name, or words for what else it was


class World(abc.ABC):
    """The interface of a plant. A host commands the `bodies`, and reads the `trackers` and the `scans`."""

    def __init__(
        self,
        robots: Sequence[Robot],
        plant: Plant,
        rng: random.Random,
        now: float,
        bodies: Mapping[str, SimulatedBody],
        laser: type[SimulatedLaser],
    ) -> None:
        self.bodies = dict(bodies)
        self.trackers = {robot.name: Tracker(bodies[robot.name], robot.dimension, rng) for robot in robots}
        self._began_at = now  # the time 0 of people and of changes to the walls
        self._people = plant.persons
        of_lasers = np.random.default_rng(copy.copy(rng).getrandbits(64))  # so that they leave the other draws alone
        self.lasers = {
            robot.name: laser(robot, bodies[robot.name], of_lasers, now) for robot in robots if plant.has_laser(robot)
        }

    @abc.abstractmethod
    def contacts(self) -> list[Contact] | None:
        """So far; None if this plant has no sensors for them."""

    @abc.abstractmethod
    def close(self) -> None:
        """Free what it holds. It cannot be stepped again."""

    @abc.abstractmethod
    def _read_the_laser(self, name: str, now: float) -> tuple[Scan, ...]: ...

    def time_at(self, now: float) -> float:
        """Of people and of changes to the walls."""
        return now - self._began_at

    def restart_time(self, now: float) -> None:
        self._began_at = now

    def scans(self, name: str, now: float) -> tuple[Scan, ...]:
        """The last messages on the robot's topic, the newest last."""
        scans = self._read_the_laser(name, now) if name in self.lasers else ()
        if not (name in self.lasers and self.bodies[name].flaws.shared_scan):
            return scans
        sharing = [laser for other, laser in self.lasers.items() if self.bodies[other].flaws.shared_scan]
        return tuple(sorted((scan for laser in sharing for scan in laser.sent), key=lambda scan: scan.at))

    def change(self, name: str, now: float, keys: Mapping[str, Any]) -> None:
        """Give one robot other flaws from now on."""
        self.bodies[name].change_flaws(now, keys)
        if keys.get("reset"):
            self.trackers[name].reset()


class KinematicWorld(World):
    """Bodies pass through each other and through walls; it is for the summary to say that they touched."""

    def __init__(self, robots: Iterable[Robot], plant: Plant, rng: random.Random, now: float = 0.0) -> None:
        team = list(robots)
        bodies = {robot.name: KinematicBody(robot, plant, now) for robot in team}
        super().__init__(team, plant, rng, now, bodies, SimulatedLaser)
        self._outlines = [(bodies[robot.name], *outline_of(robot)) for robot in team if robot.body.radius]
        self._reach = RANGE_MAX + 2.0 * max(robot.body.radius for robot in team)  # from centre to centre
        self._walls = {robot.name: plant.worlds_of(robot) for robot in team if robot.name in self.lasers}
        self._floor = next((robot.grid.solid for robot in team if robot.grid), None)  # for one with no map

    def contacts(self) -> None:
        return None

    def close(self) -> None:
        """It holds only memory."""

    def _read_the_laser(self, name: str, now: float) -> tuple[Scan, ...]:
        time = self.time_at(now)
        walls = next(grid for at, grid in reversed(self._walls[name]) if at <= time) or self._floor
        return self.lasers[name].read(now, walls, lambda: self._seen_by(name, time))

    def _seen_by(self, name: str, time: float) -> list[Disc]:
        own = self.bodies[name]
        here, reach = own.position, self._reach
        return [*legs_of(self._people, time, complex(*here[:2]), reach)] + [
            (complex(*body.position[:2]) + cmath.rect(1.0, body.heading) * offset, radius)
            for body, offset, radius in self._outlines
            if math.dist(here, body.position) < reach and body is not own
        ]

"""The `World` whose bodies Gazebo moves, and whose scans Gazebo makes."""

from __future__ import annotations

import cmath
import math
import random
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ...core.body import STOP, Command
from ...core.linalg import Vector, length, minus, plus, turned, vector, wrapped
from ...problem.maps.grid import Grid
from ...scenario.plant import Plant
from ...scenario.robot import Robot
from ...senses.scan import Scan
from ..laser import Disc, SimulatedLaser, legs_of
from ..plant import SimulatedBody
from ..world import Contact, World
from .film import FILM_PERIOD, save_frame
from .process import GazeboProcess
from .robots import BEAMS, Build, model_name
from .sdf import OFFSTAGE, STEP, Staging, walls_of, whole_steps, world_text

_FILM = "/the-film"
_SETTLING = 0.2  # seconds before the run, in which the robots come to rest on their wheels
_WATCHED_EVERY = 10  # steps between the moves of people, in Gazebo's window


class GazeboBody(SimulatedBody):
    """Its motors' velocity goes to Gazebo's wheels. What those count, slip and all, is its odometry."""

    def __init__(self, robot: Robot, flaws: Plant, now: float, advance_the_world: Callable[[float], None]) -> None:
        super().__init__(robot, flaws, now)
        self.build, self._advance_the_world = Build.of(robot), advance_the_world
        self._angles: tuple[float, ...] = ()  # of the wheels
        self._told = STOP

    def advance(self, now: float) -> Vector:
        self._advance_the_world(now)
        return self.position

    def measured_at(self, now: float) -> float:
        return min(now, self._time)

    def news(self, time: float) -> tuple[float, ...] | None:
        """For the step from this time, if it has changed: the wheels' rad/s, or else the body's velocity."""
        while self._pending and self._pending[0][0] <= time + STEP / 2.0:
            self._wanted = self._pending.popleft()[1]
        self._time = time + STEP
        self._velocity = self._wanted if self._is_steady else self._next_velocity(STEP)
        before, self._told = self._told, STOP if self.flaws.motors_off else self._velocity
        return None if self._told == before else self._for_gazebo(self._told)

    def _for_gazebo(self, velocity: Command) -> tuple[float, ...]:
        (linear, turn), (_, wheel, track) = velocity, self.build
        if wheel:
            return (linear[0] - turn * track / 2.0) / wheel, (linear[0] + turn * track / 2.0) / wheel
        if self._dimension == 1:  # it stays on its line, whichever way it faces
            linear = turned(vector(turned(linear, self.heading)[:1]), -self.heading)
        return *vector(linear[: max(2, self._dimension)]), turn

    def take(self, state: tuple[float, ...]) -> None:
        """Gazebo's x, y, z and yaw, and the wheels' angles."""
        position, flaws, (_, wheel, track) = vector(state[: self._dimension]), self.flaws, self.build
        step, turn = minus(position, self.position), wrapped(state[3] - self.heading)
        counted, counted_turn = turned(step, -self.heading - turn / 2.0), turn
        if self._angles and flaws.odometry:
            left, right = (wheel * (new - old) for new, old in zip(state[4:], self._angles))
            counted, counted_turn = ((left + right) / 2.0, 0.0, 0.0), (right - left) / track
        if flaws.odometry or self.miscounted or not flaws.odometry_scale == flaws.odometry_turn_scale == 1.0:
            counted_turn *= flaws.odometry_turn_scale
            believed = turned(counted, self.heading + self.miscounted + counted_turn / 2.0)
            self.spun = minus(plus(self.spun, believed, flaws.odometry_scale), step)
            self.miscounted += counted_turn - turn
        self.position, self.heading, self._angles = position, state[3], state[4:]
        self.driven += length(step)


class GazeboLaser(SimulatedLaser):
    """Each beam is the nearest of Gazebo's ring. A driver's flaws are then added as to any other."""

    ring: tuple[float, np.ndarray] = (-math.inf, np.zeros(0))  # the latest, and its time

    def _sweep_ends_at(self, now: float) -> float | None:
        return min(now, self.ring[0]) if self.ring[0] > self._began_at + STEP / 2.0 else None

    def _ranges_along(
        self, origin: complex, rays: np.ndarray, walls: Grid | None, others: Iterable[Disc]
    ) -> np.ndarray:
        bearings = np.angle(rays / cmath.rect(1.0, self._body.heading)) + math.pi
        return self.ring[1][np.rint(bearings * (BEAMS / math.tau)).astype(int) % BEAMS]


class GazeboWorld(World):
    """Gazebo takes a step only when a body is asked for at a later time, so a slow machine changes nothing."""

    def __init__(
        self, robots: Iterable[Robot], plant: Plant, rng: random.Random, now: float, window: bool, frames: Path | None
    ) -> None:
        team = list(robots)
        self._bodies = [GazeboBody(robot, plant, now, self._advance) for robot in team]
        bodies = {robot.name: body for robot, body in zip(team, self._bodies)}
        super().__init__(team, plant, rng, now, bodies, GazeboLaser)
        self._zero, self._steps, self._frames = now, 0, frames
        self._doors, self._door = [at for at, _ in walls_of(team, plant)], 0
        self._places: dict[str, Vector] = {}  # of the parts of people
        sensors = {f"/{name}/scan": ("LaserScan", whole_steps(1.0 / plant.scan_rate)) for name in self.lasers}
        sensors |= {_FILM: ("Image", whole_steps(FILM_PERIOD))} if frames else {}
        self._looks = {every for _, every in sensors.values()} | ({_WATCHED_EVERY} if window else set())
        scan_steps = whole_steps(1.0 / plant.scan_rate)
        self._warm_up = scan_steps * math.ceil(whole_steps(_SETTLING) / scan_steps)  # so that a scan is due at step 0
        cast = {
            "step": STEP,
            "robots": [(model_name(name), bool(body.build.wheel)) for name, body in bodies.items()],
            "sensors": sensors,
            "contacts": [f"/{robot.name}/contacts" for robot in team if robot.body.radius],
            "warm_up": self._warm_up,
            "places": self._peoples_moves(0.0),
        }
        staging = Staging(watched=window, film_period=FILM_PERIOD if frames else 0.0)
        self._gazebo = GazeboProcess(lambda folder: world_text(team, plant, staging, folder), cast, window)
        self._contacts: list[Contact] = []
        self._is_open = True
        self._take(self._gazebo.ask("advance", 0, {}))

    def contacts(self) -> list[Contact]:
        if self._is_open:
            names = {model_name(name): name for name in self.bodies}
            found = []
            for models, step in self._gazebo.ask("contacts").items():
                robot, other = sorted(models, key=lambda model: model not in names)
                at = self._zero + max(0, step) * STEP
                found.append(Contact(at, names[robot], names.get(other, "a wall or an obstacle")))
            self._contacts = sorted(set(found))
        return self._contacts

    def close(self) -> None:
        self._is_open = False
        self._gazebo.close()

    def _read_the_laser(self, name: str, now: float) -> tuple[Scan, ...]:
        self._advance(now)
        return self.lasers[name].read(now, None, tuple)

    def _advance(self, now: float) -> None:
        until, script = math.floor((now - self._zero) / STEP + 1e-6), {}
        if until <= self._steps:
            return
        for step in range(self._steps, until):
            time = self._zero + step * STEP
            velocities = {index: news for index, body in enumerate(self._bodies) if (news := body.news(time))}
            places = self._door_moves(self.time_at(time))
            if any(
                (self._warm_up + step + 1) % every == 0 for every in self._looks
            ):  # only lasers and cameras see people
                places |= self._peoples_moves(self.time_at(time + STEP))
            if velocities or places:
                script[step] = velocities, places
        self._steps = until
        self._take(self._gazebo.ask("advance", until, script))

    def _take(self, answer: dict[str, Any]) -> None:
        for body, state in zip(self._bodies, answer["states"]):
            body.take(state)
        for step, pixels in answer["sensed"].get(_FILM, ()):
            save_frame(self._frames, step, pixels)
        for name, laser in self.lasers.items():
            assert isinstance(laser, GazeboLaser)
            for step, ranges in answer["sensed"][f"/{name}/scan"]:
                laser.ring = self._zero + step * STEP, np.array(ranges)

    def _door_moves(self, time: float) -> dict[str, Vector]:
        before, self._door = self._door, max(number for number, at in enumerate(self._doors) if at <= time)
        if self._door == before:
            return {}
        return {f"the-door-{before}": (0.0, 0.0, OFFSTAGE), f"the-door-{self._door}": (0.0, 0.0, 0.0)}

    def _peoples_moves(self, time: float) -> dict[str, Vector]:
        legs = [place for place, _ in legs_of(self._people, time, 0j, math.inf)]
        torsos = [(left + right) / 2.0 for left, right in zip(legs[::2], legs[1::2])]
        before, self._places = self._places, {}
        for part, places in (("leg", legs), ("torso", torsos)):
            self._places |= {f"the-{part}-{k}": (place.real, place.imag, 0.0) for k, place in enumerate(places)}
        moves = dict.fromkeys(before, (0.0, 0.0, OFFSTAGE)) | self._places
        return {name: place for name, place in moves.items() if before.get(name) != place}

"""The `plant` keys: how simulated robots fall short of the ideal, and who walks among them.

An event can change the keys for one robot.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ..core.errors import InputError
from ..core.linalg import ZERO, Vector, vector
from ..problem.maps.grid import Grid
from .entry import Entry
from .map_file import read_map
from .people import Person, read_people
from .robot import Robot, read_grid

LASER_RANGE = 3.5  # metres
_DISCS = "obstacles", "glass", "bumps"


class Plant(NamedTuple):
    """docs/rehearsal.md describes each key."""

    noise: float = 0.0  # standard deviation of the pose: metres on each axis, and radians
    lag: float = 0.0  # seconds before a command acts

    slip: float = 0.0
    turn_slip: float = 0.0
    acceleration: float = math.inf
    turn_acceleration: float = math.inf
    axle: float = 0.0
    held: bool = False
    bumps: tuple[Vector, ...] = ()  # x, y and radius
    min_speed: float = 0.0
    min_turn_rate: float = 0.0
    command_step: float = 0.0
    command_frame: str = ""  # "" for the simulator's own, with the robot's key set to match
    motors_off: bool = False
    carried: Vector = ZERO
    wheels_spin: bool = False
    left_motor: float = 1.0
    right_motor: float = 1.0
    sideways: float = 1.0

    pose_rate: float = math.inf
    corrections: float = 0.0
    odometry: Vector | None = None  # None for a pose in the world's frame, with the robot's key set to match
    reset: bool = False
    frozen: bool = False
    position_frozen: bool = False
    heading_frozen: bool = False
    no_rotation: bool = False
    odometry_scale: float = 1.0
    odometry_turn_scale: float = 1.0
    leap: Vector = ZERO
    turned: float = 0.0
    mirrored: bool = False
    tilted: bool = False

    laser: bool = False
    nearby: bool = True
    map: str = ""  # the true world, if it is not what the robots' maps say
    worlds: tuple[tuple[float, str], ...] = ()  # no key: when each event `world` comes, and its map
    people: str = ""  # their file
    obstacles: tuple[Vector, ...] = ()  # x, y and radius
    glass: tuple[Vector, ...] = ()  # likewise
    scan_rate: float = 5.0
    sweep: bool = False
    scan_delay: float = 0.0
    field_of_view: float = math.tau
    upside_down: bool = False
    laser_turned: float = 0.0
    deck_posts: bool = False
    range_noise: float = 0.0
    uneven_scans: bool = False
    lost_beams: float = 0.0
    stray_hits: float = 0.0
    empty_scans: float = 0.0
    near_sector: float = 0.0
    blind: bool = False
    scan_frozen: bool = False
    scan_silent: bool = False
    no_return: float = math.inf
    one_range: float = 0.0
    floor_at: float = 0.0
    masked: Vector | None = None  # from and to, in the laser's own angles
    scan_parts: int = 1
    echoes: bool = False
    shared_scan: bool = False

    @property
    def parameters(self) -> dict[str, Any]:
        """The keys that differ from their defaults, as ROS can carry them: it has no list of lists."""
        given = {key: value for key, value in self._asdict().items() if value != self._field_defaults[key]}
        given |= {key: [str(disc) for disc in given[key]] for key in _DISCS if key in given}
        return given | {"worlds": [f"{at!r} {file}" for at, file in self.worlds]} if self.worlds else given

    @property
    def persons(self) -> tuple[Person, ...]:
        return read_people(Path(self.people)) if self.people else ()

    @property
    def is_as_mapped(self) -> bool:
        """Whether the robots' maps show all that stands still."""
        return not (self.map or self.worlds or self.obstacles or self.glass)

    def has_laser(self, robot: Robot) -> bool:
        wanted = self.laser or self.people or not (self.is_as_mapped and self.nearby) or robot.wiring.scan_topic
        return bool(robot.body.radius and wanted)

    def world_of(self, robot: Robot) -> Grid | None:
        """The walls that this robot really meets, at the start."""
        return read_map(Path(self.map)) if self.map else robot.grid and robot.grid.solid

    def worlds_of(self, robot: Robot) -> list[tuple[float, Grid | None]]:
        """The same for the whole run, each with the time from which it holds."""
        return [(-math.inf, self.world_of(robot)), *((at, read_map(Path(file))) for at, file in self.worlds)]

    def world_at(self, robot: Robot, time: float) -> Grid | None:
        return next(grid for at, grid in reversed(self.worlds_of(robot)) if at <= time)

    def with_map_file(self, robot: Robot) -> Robot:
        """A simulation has no map_server, so a robot with `map_topic` takes its own file, or else the plant's."""
        if robot.wiring.map_topic and not robot.grid:
            if not self.map:
                raise robot.entries["map_topic"].error("a simulation has no such topic; give 'map' as well")
            robot = dataclasses.replace(robot, grid=self.world_of(robot), settings=robot.settings | {"map": self.map})
        return robot.with_keys(map_topic=None)

    def adapted(self, robot: Robot) -> Robot:
        """A simulated robot keeps to the simulator's own frames, unless the plant is told to have others."""
        return self.with_map_file(robot).with_keys(
            pose_origin=robot.wiring.pose_origin if self.odometry else "world",
            command_frame=robot.wiring.command_frame if self.command_frame else None,
            scan_topic="scan" if self.has_laser(robot) else None,
            pose_frame=None,
        )


def _between(least: float, most: float) -> Callable[[Entry], float]:
    return lambda entry: entry.number(least, most)


def _vector(entry: Entry) -> Vector:
    return vector(entry.point())


def _people(entry: Entry) -> str:
    try:
        read_people(entry.file())
    except InputError as error:
        raise entry.error(str(error)) from None
    return str(entry.file())


def read_worlds(entry: Entry) -> tuple[tuple[float, str], ...]:
    """The inverse of what `Plant.parameters` makes of them."""
    pairs = [[item._replace(value=part) for part in item.text().partition(" ")[::2]] for item in entry.items()]
    return tuple((at.number(0.0), map_named(file)) for at, file in pairs)


def map_named(entry: Entry) -> str:
    entry.text()
    read_grid(entry)
    return str(entry.file())


def _discs(entry: Entry) -> tuple[Vector, ...]:
    discs = tuple(_vector(item) for item in entry.items())
    if not all(radius > 0.0 for _, _, radius in discs):
        raise entry.error("each obstacle is [x, y, radius], as in [[1, 0, 0.2]]")
    return discs


PLANT_KEYS: dict[str, Callable[[Entry], Any]] = {
    **{key: Entry.flag for key, default in Plant._field_defaults.items() if isinstance(default, bool)},
    **dict.fromkeys(("noise", "lag", "min_speed", "min_turn_rate", "command_step", "corrections"), _between(0.0, 5.0)),
    **dict.fromkeys(("carried", "odometry", "leap", "masked"), _vector),
    **dict.fromkeys(("turned", "laser_turned"), _between(-math.tau, math.tau)),
    **dict.fromkeys(
        ("slip", "turn_slip", "range_noise", "lost_beams", "empty_scans", "near_sector"), _between(0.0, 1.0)
    ),
    **dict.fromkeys(("acceleration", "turn_acceleration"), _between(1e-3, math.inf)),
    **dict.fromkeys(_DISCS, _discs),
    **dict.fromkeys(("axle", "floor_at", "left_motor", "right_motor", "sideways"), _between(-5.0, 5.0)),
    **dict.fromkeys(("odometry_scale", "odometry_turn_scale"), _between(0.0, 5.0)),
    **dict.fromkeys(("no_return", "one_range"), _between(0.0, math.inf)),
    "scan_parts": lambda entry: entry.whole(1, 30),
    "stray_hits": _between(0.0, 100.0),
    "command_frame": lambda entry: entry.choice(("body", "world")),
    "pose_rate": _between(0.0, math.inf),
    "map": map_named,
    "people": _people,
    "scan_rate": _between(0.1, 100.0),
    "scan_delay": _between(0.0, 60.0),
    "field_of_view": _between(0.1, math.tau + 0.01),
}

FIXED_KEYS = ("laser", "nearby", "map", "people", "obstacles", "glass", "odometry")  # no event can change these


def read_plant_keys(fields: Mapping[str, Entry]) -> dict[str, Any]:
    """Those of these fields that are keys of the plant, as plain values."""
    return {key: PLANT_KEYS[key](entry) for key, entry in fields.items() if key in PLANT_KEYS}

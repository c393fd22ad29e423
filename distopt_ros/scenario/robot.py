"""The robot keys, as a scenario file and the agent's ROS parameters both have them."""

from __future__ import annotations

import math
import re
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from ..core.errors import InputError, shorten
from ..core.linalg import ZERO, Vector, vector
from ..maps.grid import Grid
from ..motion.bases import BASES
from ..motion.body import Body
from ..problem.cones import in_convex_form
from ..problem.expression import Symbols, constant
from ..problem.formula import DEPARTURE, TRAVEL, Formula, parse_constraint, parse_cost
from ..protocol.wire import MAX_NAME
from .entry import Entry
from .map_file import read_map

POSE_TYPES = ("auto", "Odometry", "PoseStamped", "PoseWithCovarianceStamped", "Pose")
COMMAND_TYPES = ("auto", "Twist", "TwistStamped")
_NO_COST = parse_cost("0")
_ROS_WORD = "(?!.*__)[A-Za-z_][A-Za-z0-9_]*"


@dataclass(frozen=True)
class Wiring:
    """How a robot is connected to ROS."""

    pose_topic: str = "odom"
    cmd_vel_topic: str = "cmd_vel"
    pose_type: str = "auto"
    cmd_vel_type: str = "auto"
    pose_origin: str = "world"
    scan_pose: tuple[float, ...] = ZERO  # the laser's x, y and yaw on the body
    publish_region: bool = False
    sensor_timeout: float = 0.5
    scan_topic: str = ""  # `scan`, and not required
    scan_upside_down: bool = False
    command_frame: str = "body"
    map_topic: str = ""


@dataclass(frozen=True)
class Robot:
    """One robot's keys, read and checked."""

    name: str
    dimension: int
    start: Vector
    heading: float
    cost: Formula
    constraints: tuple[Formula, ...]
    body: Body
    offset: Vector
    wiring: Wiring
    settings: dict[str, Any]  # the keys that were given or preset, as plain values
    entries: dict[str, Entry]  # where those that were given stand
    grid: Grid | None = None  # from `map`
    departure: Vector = ZERO  # from where `travel` is measured: `start`, until a run says otherwise

    @property
    def stays_within(self) -> tuple[Formula, ...]:
        """The constraints that bind the body on its way."""
        return tuple(g for g in self.constraints if not (self.has_map and g.uses_travel))

    @property
    def has_map(self) -> bool:
        return bool(self.grid or self.wiring.map_topic)

    @property
    def uses_departure(self) -> bool:
        return self.has_map or any(formula.uses_travel for formula in (self.cost, *self.constraints))

    def with_values(self, values: Mapping[str, float]) -> Robot:
        """The same robot with other values for its formulas' parameters."""
        return replace(self, cost=self.cost.bound(values), constraints=tuple(g.bound(values) for g in self.constraints))

    def departed_from(self, departure: Vector) -> Robot:
        return replace(self.with_values(dict(zip(DEPARTURE, departure))), departure=departure)

    def with_problem(self, cost: Entry, constraints: Entry) -> Robot:
        """The same robot with these formulas."""
        symbols = {"travel": TRAVEL, "max_speed": constant(self.body.max_speed)}
        new_cost, new_constraints = read_problem(cost, constraints, self.dimension, symbols)
        return replace(self, cost=new_cost, constraints=new_constraints).departed_from(self.departure)

    @property
    def problem_digest(self) -> str:
        """A checksum of the cost and the constraints, by which an observer can tell that they have changed."""
        texts = dict.fromkeys(formula.text for formula in self.constraints)
        return f"{zlib.crc32(repr([self.cost.text, *texts]).encode(errors='replace')):08x}"

    def with_keys(self, **keys: Any) -> Robot:
        """The same robot with other values for some of `Wiring`'s keys. None gives a key its default again."""
        settings = {key: value for key, value in (self.settings | keys).items() if value is not None}
        wiring = {key: getattr(Wiring, key) if value is None else value for key, value in keys.items()}
        return replace(self, settings=settings, wiring=replace(self.wiring, **wiring))

    def describe(self, key: str, words: str) -> str:
        return self.entries[key].describe(words)


def read_name(entry: Entry) -> str:
    """A robot's name, which is its ROS namespace. ROS takes no leading digit, so robot 7 is r7."""
    name = entry.text()
    name = f"r{name}" if re.fullmatch("[0-9]+", name) else name
    if not re.fullmatch(_ROS_WORD, name) or len(name) > MAX_NAME:
        raise entry.error(
            f"ROS cannot take the name {shorten(name)}; use up to {MAX_NAME} ASCII letters, digits and single "
            "underscores, and begin with a letter"
        )
    return name


def _heading(entry: Entry) -> float:
    angle = entry.number()
    if abs(angle) > 2.0 * math.tau:
        raise entry.error(f"a heading is in radians; for {angle:g} degrees write {angle:g}*pi/180")
    return angle


def _topic(entry: Entry) -> str:
    topic = entry.text()
    words = topic.replace("{name}", "name").removeprefix("/").split("/")
    if len(topic) > 180 or not all(re.fullmatch(_ROS_WORD, word) for word in words):
        raise entry.error(f"ROS cannot take the topic {shorten(topic)}; use words of letters, digits and _ between /")
    return topic


def _message_type(choices: tuple[str, ...]) -> Callable[[Entry], str]:
    """Take nav_msgs/msg/Odometry, odometry and pose_stamped alike."""

    def read(entry: Entry) -> str:
        package, _, name = entry.text().rpartition("/")
        if name.lower() == "pose" and package and not package.lower().startswith("turtlesim"):
            raise entry.error("the only plain Pose that can be read is turtlesim's; use PoseStamped")
        return entry._replace(value="Pose" if "turtlesim" in name.lower() else name.replace("_", "")).choice(choices)

    return read


ROBOT_KEYS: dict[str, Callable[[Entry], Any]] = {
    "start": Entry.point,
    "heading": _heading,
    "cost": Entry.text,
    "constraints": lambda entry: [item.text() for item in entry.formulas()],
    "offset": Entry.point,
    "base": lambda entry: entry.choice(BASES),
    "drive": lambda entry: entry.choice(("holonomic", "differential")),
    "max_speed": lambda entry: entry.number(1e-3, math.inf),
    "max_turn_rate": lambda entry: entry.number(1e-3, math.inf),
    "max_acceleration": lambda entry: entry.number(1e-3, math.inf),
    "radius": lambda entry: entry.number(0.0, 100.0),
    "reaction_time": lambda entry: entry.number(0.0, 5.0),
    "min_speed": lambda entry: entry.number(0.0, 100.0),
    "min_turn_rate": lambda entry: entry.number(0.0, 100.0),
    "command_frame": lambda entry: entry.choice(("body", "world")),
    "scan_topic": _topic,
    "map": lambda entry: str(entry.file()),
    "map_topic": _topic,
    "scan_upside_down": Entry.flag,
    "pose_topic": _topic,
    "cmd_vel_topic": _topic,
    "pose_type": _message_type(POSE_TYPES),
    "cmd_vel_type": _message_type(COMMAND_TYPES),
    "pose_origin": lambda entry: entry.choice(("world", "start", "first")),
    "scan_pose": lambda entry: vector(entry.point()),
    "publish_region": Entry.flag,
    "sensor_timeout": lambda entry: entry.number(0.01, 10.0),
}


def read_robot(name: str, entries: dict[str, Entry], place: Entry) -> Robot:
    """Make a robot from its keys. `place` is where to point when one is missing."""
    given = {key: ROBOT_KEYS[key](entry) for key, entry in entries.items()}
    for key, example in (("start", "[0, 0]"), ("cost", "0 for a robot that has no preference")):
        if key not in given:
            raise place.error(f"'{key}' is missing; write, for example, {key}: {example}")
    settings = {**BASES.get(given.get("base", ""), {}), **given}
    for key in ("pose_topic", "cmd_vel_topic", "scan_topic", "map_topic"):
        if key in settings:
            settings[key] = settings[key].replace("{name}", name)

    dimension = len(settings["start"])
    if len(settings.get("offset", settings["start"])) != dimension:
        raise entries["offset"].error(f"needs {dimension} numbers, as 'start' has")
    differential = settings.get("drive") == "differential"
    if differential and dimension != 2:
        raise (entries.get("drive") or entries["base"]).error("a differential drive needs a 'start' of two numbers")
    for key in {"map", "map_topic"} & settings.keys() if dimension != 2 else ():
        raise entries[key].error("a map needs a 'start' of two numbers")

    def keys_of(kind: Any) -> dict[str, Any]:
        return {field.name: settings[field.name] for field in fields(kind) if field.name in settings}

    body = Body(differential, **keys_of(Body))
    for key, least, most in (
        ("speed", body.min_speed, body.max_speed),
        ("turn_rate", body.min_turn_rate, body.max_turn_rate),
    ):
        if least > most:
            raise entries[f"min_{key}"].error(f"{least:g} is above 'max_{key}', which is {most:g}")
    if "scan_topic" in settings and not body.radius:
        raise entries["scan_topic"].error("a robot with no 'radius' avoids nothing, so it cannot use a laser")
    robot = Robot(
        name,
        dimension,
        vector(settings["start"]),
        settings.get("heading", 0.0),
        _NO_COST,
        (),
        body,
        vector(settings.get("offset", ZERO)),
        Wiring(**keys_of(Wiring)),
        settings,
        entries,
        read_grid(entries["map"]) if "map" in entries else None,
        vector(settings["start"]),
    )
    return robot.with_problem(entries["cost"], entries.get("constraints", Entry(None)))


def read_grid(entry: Entry) -> Grid:
    try:
        return read_map(entry.file())
    except InputError as error:
        raise entry.error(str(error)) from None


def read_problem(
    cost: Entry, constraints: Entry, dimension: int, symbols: Symbols
) -> tuple[Formula, tuple[Formula, ...]]:
    """Parse a cost and its constraints."""

    def parsed(entry: Entry, parse: Callable[[str], list[Formula]]) -> list[Formula]:
        text = entry.text()
        try:
            if text in ("True", "False"):
                raise InputError("YAML read this formula as a truth value, as ROS does a bare y; put it in quotes")
            formulas = parse(text)
            for formula in formulas:
                formula.check_dimension(dimension)
        except InputError as error:
            raise entry.error(str(error)) from None
        return formulas

    own_cost = parsed(cost, lambda text: [parse_cost(text, symbols)])[0]
    return own_cost, in_convex_form(
        [g for entry in constraints.formulas() for g in parsed(entry, lambda text: parse_constraint(text, symbols))]
    )

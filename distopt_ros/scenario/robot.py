"""One robot, made from its keys as a scenario file and the agent's ROS parameters both have them."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from ..core.body import Body
from ..core.errors import InputError
from ..core.linalg import ZERO, Vector, vector
from ..problem.convexity import in_convex_form
from ..problem.expression import Node, Symbols, constant
from ..problem.formula import CLEARANCE, DEPARTURE, TRAVEL, Formula, parse_constraint, parse_cost
from ..problem.maps.grid import Grid
from ..problem.python_function import PythonFunction
from .entry import Entry
from .map_file import read_maps
from .robot_keys import BASES, ROBOT_KEYS, TURN_ACCELERATIONS, WHEELS, Values, parameters_of, symbols_of

NAV2_ACTION = "navigate_to_pose/_action"  # under the robot's namespace
_WITH_NAME = ("pose_topic", "cmd_vel_topic", "scan_topic", "map_topic", "pose_frame", "world_frame", "tf_topic")
_NAV2_RADIUS = 0.22  # metres; Nav2's own default
_NO_COST = parse_cost("0")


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
    occupied_from: int = 65  # on that topic
    pose_frame: str = ""  # the pose comes from TF instead of `pose_topic`
    world_frame: str = "world"
    tf_topic: str = "/tf"
    navigator: str = "own"
    value_timeout: float = math.inf


@dataclass(frozen=True)
class Robot:
    """One robot's keys, read and checked."""

    name: str
    dimension: int
    start: Vector  # zero unless it `has_start`
    heading: float
    cost: Formula
    constraints: tuple[Formula, ...]
    body: Body
    offset: Vector
    wiring: Wiring
    settings: dict[str, Any]  # the keys that were given or preset, as plain values
    entries: dict[str, Entry]  # where those that were given stand
    grid: Grid | None = None  # from `map`
    departure: Vector | None = None  # from where `travel` is measured: `start`, until a run says otherwise
    functions: Mapping[str, PythonFunction] = field(default_factory=dict)  # that its formulas may call

    @property
    def has_start(self) -> bool:
        return "start" in self.settings

    @property
    def wheels_refuse(self) -> bool:
        """Whether its base ignores a wheel speed above the limit."""
        wheels = WHEELS.get(self.settings.get("base", ""))
        return bool(wheels and wheels.refuses)

    @property
    def values(self) -> Values:
        return self.settings.get("values", {})

    @property
    def follow(self) -> Mapping[str, str]:
        """The topic of each value that has one."""
        return self.settings.get("follow", {})

    @property
    def stays_within(self) -> tuple[Formula, ...]:
        """The constraints that bind the body on its way."""
        return tuple(g for g in self.constraints if not (self.has_map and g.bounds_only_the_place))

    @property
    def has_map(self) -> bool:
        return bool(self.grid or self.wiring.map_topic)

    @property
    def uses_departure(self) -> bool:
        return self.has_map or any(formula.uses_travel for formula in (self.cost, *self.constraints))

    def with_values(self, changes: Values) -> Robot:
        """The same robot with other numbers for some of its `values`. Nothing is compiled again."""
        return replace(self, settings=self.settings | {"values": {**self.values, **changes}})._bound()

    def departed_from(self, departure: Vector) -> Robot:
        return replace(self, departure=departure)._bound()

    def _bound(self) -> Robot:
        known = parameters_of(self.values) | dict(zip(DEPARTURE, self.departure or ZERO))
        return replace(self, cost=self.cost.bound(known), constraints=tuple(g.bound(known) for g in self.constraints))

    def with_problem(self, cost: Entry, constraints: Entry) -> Robot:
        """The same robot with these formulas."""
        symbols = {name: Node("call", function=function) for name, function in self.functions.items()}
        symbols |= {"travel": TRAVEL, "max_speed": constant(self.body.max_speed), **symbols_of(self.values)}
        symbols |= {} if "clearance" in self.values else {"clearance": CLEARANCE}
        new_cost, new_constraints = read_problem(cost, constraints, self.dimension, symbols)
        for entry, formulas in ((cost, [new_cost]), (constraints, new_constraints)):
            if not self.has_map and any(formula.uses_clearance for formula in formulas):
                raise entry.error(f"'clearance' is the distance to a wall, and {self.name} has no 'map' or 'map_topic'")
        return replace(self, cost=new_cost, constraints=new_constraints)._bound()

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


def dimension_of(team: Iterable[Mapping[str, Entry]]) -> int:
    """That of the first `start` among these robots' keys. With none, the team is planar."""
    return next((len(entries["start"].point()) for entries in team if "start" in entries), 2)


def read_robot(
    name: str,
    entries: dict[str, Entry],
    place: Entry,
    dimension: int = 2,
    functions: Mapping[str, PythonFunction] | None = None,
) -> Robot:
    """Make a robot from its keys. `place` is where to point when one is missing. A `start` overrides `dimension`."""
    given = {key: ROBOT_KEYS[key](entry) for key, entry in entries.items()}
    if "cost" not in given:
        raise place.error("'cost' is missing; write, for example, cost: 0 for a robot that has no preference")
    settings = {**BASES.get(given.get("base", ""), {}), **given}
    settings |= {key: settings[key].replace("{name}", name) for key in _WITH_NAME if key in settings}
    if "follow" in settings:
        settings["follow"] = {value: topic.replace("{name}", name) for value, topic in settings["follow"].items()}
    if settings.get("navigator") == "nav2":
        settings.setdefault("radius", _NAV2_RADIUS)
    start = vector(settings["start"]) if "start" in settings else None
    dimension = len(settings["start"]) if start else dimension
    _require_consistent(settings, entries, dimension)

    def keys_of(kind: Any) -> dict[str, Any]:
        return {key.name: settings[key.name] for key in fields(kind) if key.name in settings}

    preset = _preset_wheels(settings)
    preset["max_turn_acceleration"] = TURN_ACCELERATIONS.get(settings.get("base", ""), math.inf)
    body = Body(settings.get("drive") == "differential", **preset | keys_of(Body))
    _require_drivable(body, entries)
    if "scan_topic" in settings and not body.radius:
        raise entries["scan_topic"].error("a robot with no 'radius' avoids nothing, so it cannot use a laser")
    robot = Robot(
        name,
        dimension,
        start or ZERO,
        settings.get("heading", 0.0),
        _NO_COST,
        (),
        body,
        vector(settings.get("offset", ZERO)),
        Wiring(**keys_of(Wiring)),
        settings,
        entries,
        read_grid(entries["map"]) if "map" in entries else None,
        start,
        functions or {},
    )
    return robot.with_problem(entries["cost"], entries.get("constraints", Entry(None)))


def _preset_wheels(settings: dict[str, Any]) -> dict[str, Any]:
    """A base that slows a command down by itself can be set to go faster, and a higher `max_speed` says that it is."""
    wheels = WHEELS.get(settings.get("base", ""))
    if wheels is None or settings["drive"] != "differential":
        return {}
    limit = wheels.max_speed if wheels.refuses else max(wheels.max_speed, settings["max_speed"])
    return {"max_wheel_speed": limit, "wheel_separation": wheels.separation}


def _require_drivable(body: Body, entries: dict[str, Entry]) -> None:
    if body.max_wheel_speed < math.inf and not body.differential:
        raise entries["max_wheel_speed"].error("this is for 'drive: differential'; limit others by 'max_speed'")
    if body.max_wheel_speed < math.inf and not body.wheel_separation:
        raise entries["max_wheel_speed"].error("needs 'wheel_separation' too, the metres between the wheels")
    for key, least, most, top in (
        ("speed", body.min_speed, body.max_speed, body.top_speed),
        ("turn_rate", body.min_turn_rate, body.max_turn_rate, body.top_turn_rate),
    ):
        if least > most:
            raise entries[f"min_{key}"].error(f"{least:g} is above 'max_{key}', which is {most:g}")
        if least > top:
            raise entries[f"min_{key}"].error(f"{least:g} is above the {top:.4g} that 'max_wheel_speed' allows")


def _require_consistent(settings: dict[str, Any], entries: dict[str, Entry], dimension: int) -> None:
    if "offset" in settings and len(settings["offset"]) != dimension:
        whose = "'start'" if "start" in settings else "the team"
        raise entries["offset"].error(f"needs {dimension} numbers, as {whose} has")
    if dimension != 2:
        if settings.get("drive") == "differential":
            raise (entries.get("drive") or entries["base"]).error("a differential drive needs a 'start' of two numbers")
        for key in {"map", "map_topic"} & settings.keys():
            raise entries[key].error("a map needs a 'start' of two numbers")
        if settings.get("navigator") == "nav2":
            raise entries["navigator"].error("Nav2 needs a 'start' of two numbers")
    if settings.get("pose_origin", "world") != "world":
        if "start" not in settings:
            raise entries["pose_origin"].error("wheel odometry needs a 'start', to say where it begins")
        if "pose_frame" in settings:
            raise entries["pose_origin"].error("a pose from TF is in the 'world_frame' already; leave this key out")
    if settings.get("pose_frame") == settings.get("world_frame", Wiring.world_frame):
        raise entries["pose_frame"].error("this is the 'world_frame'; name the robot's own frame, such as base_link")
    for value in settings.get("follow", {}).keys() - settings.get("values", {}).keys():
        raise entries["follow"].error(f"'{value}' is not among the 'values'; give it one there to begin with")


def read_grid(entry: Entry) -> Grid:
    try:
        return read_maps([item.file() for item in entry.items()])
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

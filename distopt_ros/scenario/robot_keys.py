"""How each of a robot's keys is read on its own, and the presets of `base`. `robot.py` puts them together.

The key `values` holds named numbers and points that the robot's formulas use, and that may change while it runs.
docs/scenario-file.md gives the presets' sources.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

from ..core.errors import shorten, suggest
from ..core.linalg import vector
from ..problem.expression import Node, Symbols
from ..problem.tokens import is_reserved
from ..team.wire import MAX_NAME
from .entry import Entry, Range

Value = float | tuple[float, ...]
Values = Mapping[str, Value]
_Item = TypeVar("_Item")

_TURTLEBOT = {"drive": "differential", "max_acceleration": 1.0}

BASES: dict[str, dict[str, object]] = {
    "turtlebot3_burger": {
        **_TURTLEBOT,
        **{"max_speed": 0.22, "max_turn_rate": 2.84, "radius": 0.10, "scan_pose": (-0.032, 0.0, 0.0)},
    },
    "turtlebot3_waffle": {
        **_TURTLEBOT,
        **{"max_speed": 0.26, "max_turn_rate": 1.82, "radius": 0.22, "scan_pose": (-0.064, 0.0, 0.0)},
    },
    "turtlebot4": {
        **_TURTLEBOT,
        **{"max_speed": 0.306, "max_turn_rate": 1.9, "radius": 0.175, "scan_pose": (-0.04, 0.0, math.pi / 2)},
        "max_acceleration": 0.9,
    },
    "turtlebot4_lite": {
        **_TURTLEBOT,
        **{"max_speed": 0.306, "max_turn_rate": 1.9, "radius": 0.175, "scan_pose": (0.004, 0.0, math.pi / 2)},
        "max_acceleration": 0.9,
    },
    "turtlesim": {"drive": "differential", "max_speed": 1.5, "max_turn_rate": 3.0, "radius": 0.4, "pose_topic": "pose"},
}

POSE_TYPES = ("auto", "Odometry", "PoseStamped", "PoseWithCovarianceStamped", "Pose")
COMMAND_TYPES = ("auto", "Twist", "TwistStamped")
_ROS_WORD = "(?!.*__)[A-Za-z_][A-Za-z0-9_]*"


def read_values(entry: Entry) -> dict[str, Value]:
    return by_name(entry, read_value)


def by_name(entry: Entry, read: Callable[[Entry], _Item]) -> dict[str, _Item]:
    """A mapping whose keys are the names of values. As in formulas, their letter case does not count."""
    found = {}
    for key, item in entry.pairs():
        name = key.text().lower()
        if not re.fullmatch("[a-z][a-z0-9_]{0,63}", name):
            raise key.error(f"{shorten(name)} cannot name a value; use letters, digits and _, and begin with a letter")
        if is_reserved(name) or name in ("travel", "max_speed"):
            raise key.error(f"'{name}' already has a meaning in formulas; give the value another name")
        if name in found:
            raise key.error(f"'{name}' is repeated")
        found[name] = read(item.under(f"{entry.path}, {name}"))
    return found


def read_changes(entry: Entry, values: Values) -> dict[str, Value]:
    """New numbers for some of these values."""
    changes = read_values(entry)
    for name, value in changes.items():
        if name not in values:
            raise entry.error(f"there is no value '{name}'" + (f"; {suggest(name, values)}" if values else ""))
        if is_point(value) != is_point(values[name]):
            raise entry.error(f"'{name}' is {'a point' if is_point(values[name]) else 'a number'}, and must stay one")
    return changes


def is_point(value: Value) -> bool:
    return isinstance(value, tuple)


def parameters_of(values: Values) -> dict[str, float]:
    """For `Formula.bound`. The $ keeps them apart from every other kind of node."""
    found: dict[str, float] = {}
    for name, value in values.items():
        if isinstance(value, tuple):
            found |= {f"${name}.{axis}": number for axis, number in zip("xyz", vector(value))}
        else:
            found[f"${name}"] = value
    return found


def symbols_of(values: Values) -> Symbols:
    """The names by which formulas may use these values, such as person.x."""
    return {parameter[1:]: Node(parameter) for parameter in parameters_of(values)}


def read_value(entry: Entry) -> Value:
    return entry.point() if isinstance(entry.value, list) or entry.text().startswith("[") else entry.number()


class Wheels(NamedTuple):
    """A preset's `max_wheel_speed` and `wheel_separation`, and what its base makes of a command beyond them."""

    max_speed: float
    separation: float
    refuses: bool  # that wheel keeps the speed that it had. Otherwise both are slowed, and the curve stays


# Apart from BASES, whose keys `distopt split` writes out: an agent of release 0.2.0 would refuse these.
WHEELS = {
    # The motors' velocity limits are 265 and 330 units, and the firmware sends 1263.6 units for 1 m/s.
    "turtlebot3_burger": Wheels(0.2097, 0.160, refuses=True),
    "turtlebot3_waffle": Wheels(0.2611, 0.287, refuses=True),
    "turtlebot4": Wheels(0.306, 0.233, refuses=False),
    "turtlebot4_lite": Wheels(0.306, 0.233, refuses=False),
}
# The presets' rad/s^2, kept apart for the same reason. Nav2's smoother allows a TurtleBot 3.2. With steps in the turn
# rate its wheels slip, and its odometry loses the heading. A turtle has no wheels.
TURN_ACCELERATIONS = {**dict.fromkeys(WHEELS, 3.0), "turtlesim": 12.0}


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


def _frame(entry: Entry) -> str:
    frame = entry.text().removeprefix("/")  # as ROS 1 wrote them
    if not re.fullmatch(r"[^\s/]\S{0,179}", frame):
        raise entry.error(f"{shorten(entry.text())} cannot be a frame; write it like base_link or {{name}}/base_link")
    return frame


def read_namespace(entry: Entry) -> str:
    """A team's common namespace, such as /fleet; or "" for none."""
    words = entry.text().strip("/")
    if words and not all(re.fullmatch(_ROS_WORD, word) for word in words.split("/")):
        raise entry.error(f"ROS cannot take the namespace {shorten(words)}; use words of letters, digits and _")
    return f"/{words}" if words else ""


def _message_type(choices: tuple[str, ...]) -> Callable[[Entry], str]:
    """Take nav_msgs/msg/Odometry, odometry and pose_stamped alike."""

    def read(entry: Entry) -> str:
        package, _, name = entry.text().rpartition("/")
        if name.lower() == "pose" and package and not package.lower().startswith("turtlesim"):
            raise entry.error("the only plain Pose that can be read is turtlesim's; use PoseStamped")
        return entry._replace(value="Pose" if "turtlesim" in name.lower() else name.replace("_", "")).choice(choices)

    return read


def _maps(entry: Entry) -> str | list[str]:
    """One is no list, so that older releases take the parameters."""
    files = [str(item.file()) for item in entry.items()]
    if not files:
        raise entry.error("has no value")
    return files if len(files) > 1 else files[0]


ROBOT_KEYS: dict[str, Callable[[Entry], Any]] = {
    "start": Entry.point,
    "heading": _heading,
    "cost": Entry.text,
    "constraints": lambda entry: [item.text() for item in entry.formulas()],
    "offset": Entry.point,
    "base": lambda entry: entry.choice(BASES),
    "drive": lambda entry: entry.choice(("holonomic", "differential")),
    "max_speed": Range(1e-3, math.inf),
    "max_turn_rate": Range(1e-3, math.inf),
    "max_acceleration": Range(1e-3, math.inf),
    "max_turn_acceleration": Range(1e-3, math.inf),
    "max_wheel_speed": Range(1e-3, math.inf),
    "wheel_separation": Range(1e-3, 100.0),
    "radius": Range(0.0, 100.0),
    "reaction_time": Range(0.0, 5.0),
    "min_speed": Range(0.0, 100.0),
    "min_turn_rate": Range(0.0, 100.0),
    "command_frame": lambda entry: entry.choice(("body", "world")),
    "scan_topic": _topic,
    "map": _maps,
    "occupied_from": Range(1, 100, is_whole=True),
    "map_topic": _topic,
    "scan_upside_down": Entry.flag,
    "pose_topic": _topic,
    "cmd_vel_topic": _topic,
    "pose_type": _message_type(POSE_TYPES),
    "cmd_vel_type": _message_type(COMMAND_TYPES),
    "pose_origin": lambda entry: entry.choice(("world", "start", "first")),
    "scan_pose": lambda entry: vector(entry.point()),
    "publish_region": Entry.flag,
    "sensor_timeout": Range(0.01, 10.0),
    "pose_frame": _frame,
    "world_frame": _frame,
    "tf_topic": _topic,
    "navigator": lambda entry: entry.choice(("own", "nav2")),
    "values": read_values,
    "follow": lambda entry: by_name(entry, _topic),
    "value_timeout": Range(0.01),
}

"""One robot's recorded drive: found among a rosbag2's topics, and dated as the agent would have dated it."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.body import Command, Pose
from ...core.errors import InputError, shorten, suggest
from ...core.geometry import checked_heading_of, tilt_of
from ...senses.lateness import Lateness, always_late
from ...senses.scan import Scan

PERIOD = 0.05  # seconds between the agent's ticks

_STORES = (".mcap", ".db3")
_MEND = "If the recorder was killed, `mcap recover` mends an MCAP file, and `ros2 bag reindex` the folder"


@dataclass(frozen=True)
class Drive:
    """Each reading is kept with the time at which it came. All times are seconds from the start of the bag."""

    topics: dict[str, str]  # by what each holds
    commands: list[tuple[float, Command]]
    poses: list[tuple[float, Pose]]
    scans: list[tuple[float, Scan]]
    is_odometry: bool

    @property
    def end(self) -> float:
        return max(readings[-1][0] for readings in (self.commands, self.poses, self.scans) if readings)

    def ticks(self) -> Iterator[tuple[float, list[tuple[float, Command]], Pose, list[Scan]]]:
        """From the first pose on: the time, the commands since the last tick, and the latest pose and scans."""
        times = np.arange(self.poses[0][0], self.end, PERIOD)
        counts = [
            np.searchsorted([at for at, _ in readings], times, "right").tolist()
            for readings in (self.commands, self.poses, self.scans)
        ]
        done = 0
        for now, commands, poses, scans in zip(times.tolist(), *counts):
            yield (
                now,
                self.commands[done:commands],
                self.poses[poses - 1][1],
                [scan for _, scan in self.scans[max(0, scans - 32) : scans]],
            )
            done = commands

    def track(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The times of the sound poses, their positions as x + iy, and their headings without wraps."""
        rows = [(pose.at, *pose.position[:2], pose.heading) for _, pose in self.poses]
        at, x, y, heading = np.array([row for row in rows if math.isfinite(sum(row))]).reshape(-1, 4).T
        new = np.diff(np.maximum.accumulate(at), prepend=-math.inf) > 0.0
        return at[new], (x + 1j * y)[new], np.unwrap(heading[new])


class Listener:
    """Makes a `Drive` from messages, in the order in which they came."""

    def __init__(self, began_at: float) -> None:
        """`began_at` is the start of the bag on the recorder's clock."""
        self._began_at = began_at
        self._commands: list[tuple[float, Command]] = []
        self._poses: list[tuple[float, Pose]] = []
        self._scans: list[tuple[float, Scan]] = []
        self._of_poses, self._of_scans = Lateness(), Lateness()
        self._pose_behind, self._is_odometry = 0.0, False

    def drive(self, topics: dict[str, str]) -> Drive:
        return Drive(topics, self._commands, self._poses, self._scans, self._is_odometry)

    def hear_command(self, at: float, message: Any) -> None:
        twist = getattr(message, "twist", message)
        linear, turn = (twist.linear.x, twist.linear.y, twist.linear.z), twist.angular.z
        if math.isfinite(sum(linear) + turn):
            self._commands.append((at, Command(linear, turn)))

    def hear_pose(self, at: float, message: Any) -> None:
        pose, stamp = getattr(message.pose, "pose", message.pose), message.header.stamp
        seconds, late = stamp.sec + stamp.nanosec / 1e9, 0.0
        if seconds:
            late, self._pose_behind = self._of_poses.of(seconds, at), self._began_at + at - seconds
        point, turn = pose.position, pose.orientation
        self._poses.append((at, Pose((point.x, point.y, point.z), checked_heading_of(turn), at - late, tilt_of(turn))))
        self._is_odometry = hasattr(message, "twist") and "odom" in message.header.frame_id

    def hear_scan(self, at: float, message: Any) -> None:
        scan, late = Scan.of(message), 0.0
        if scan.at:
            late, behind = self._of_scans.of(scan.ended_at, at), self._began_at + at - scan.ended_at
            late = max(late, always_late(behind, self._of_scans.set_back, self._pose_behind))
        self._scans.append((at, scan.ending_at(at - late)))


def read_drive(path: Path, named: Mapping[TopicRole, str | None], notes: list[str]) -> Drive:
    """Only the chosen topics are read. Raises InputError, whose words do not name the bag."""
    try:
        from rosbags.rosbag2 import Reader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise InputError("reading a bag needs the package rosbags; `pip install rosbags` installs it") from None
    # These types are the same in every distribution, and Humble's bags do not describe them.
    types = get_typestore(Stores.ROS2_HUMBLE)
    with _damage_named(), Reader(_bag_at(path)) as reader:
        topics: dict[str, Topic] = {}
        for source in reader.connections:  # a topic may be listed more than once
            before = topics.get(source.topic, Topic(source.msgtype, 0))
            topics[source.topic] = Topic(
                source.msgtype if source.msgcount else before.type, before.messages + source.msgcount
            )
        if not any(topic.messages for topic in topics.values()):
            raise InputError("it is empty: no message was recorded. Was the recorder on the robot's ROS_DOMAIN_ID?")
        chosen = choose_topics(topics, named, notes)
        listener = Listener(reader.start_time / 1e9)
        hears = {COMMANDS: listener.hear_command, POSE: listener.hear_pose, SCANS: listener.hear_scan}
        wanted: dict[Any, Any] = {(name, kind): hears[role] for role, name in chosen.items() for kind in role.types}
        sources = [source for source in reader.connections if (source.topic, source.msgtype) in wanted]
        count, began_at = 0, reader.start_time
        for source, time, data in reader.messages(sources):
            wanted[source.topic, source.msgtype]((time - began_at) / 1e9, types.deserialize_cdr(data, source.msgtype))
            count += 1
        if count < (listed := sum(source.msgcount for source in sources)):
            raise InputError(f"it is cut short: it has {count} of the {listed} messages that it lists. {_MEND}")
    return listener.drive({role.noun: name for role, name in chosen.items()})


def _bag_at(path: Path) -> Path:
    if not path.exists():
        raise InputError("there is no such file or folder")
    if path.name == "metadata.yaml":
        return path.parent
    if path.is_dir() and not (path / "metadata.yaml").exists():
        if any(file.suffix in _STORES for file in path.iterdir()):
            raise InputError(f"it has no metadata.yaml, so the recording was cut short or still goes on. {_MEND}")
        raise InputError("this folder is no rosbag2: it has no metadata.yaml, nor an MCAP or SQLite file")
    if path.suffix == ".bag" and path.is_file():
        raise InputError("this is a bag of ROS 1; convert it with `rosbags-convert`")
    if path.is_file() and path.suffix not in _STORES:
        raise InputError("this is no rosbag2; give the folder that `ros2 bag record` made, or its .mcap or .db3 file")
    if path.is_file() and not path.stat().st_size:
        raise InputError("it is empty: the file has no bytes")
    return path


@contextlib.contextmanager
def _damage_named() -> Iterator[None]:
    """A damaged file raises whatever the decoder underneath does: SQLite's errors, zstd's, struct's and more."""
    try:
        yield
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"it cannot be read: {error.strerror}") from None
    except Exception as error:
        raise InputError(
            f"it is cut short or damaged ({str(error).rstrip('.') or type(error).__name__}). {_MEND}"
        ) from None


class TopicRole(NamedTuple):
    """What a topic can be to the robot."""

    noun: str
    flag: str
    types: tuple[str, ...]
    usual: str  # the last word of the topic that the agent takes by default


COMMANDS = TopicRole(
    "commands", "--cmd-vel-topic", ("geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"), "cmd_vel"
)

POSE = TopicRole(
    "pose",
    "--pose-topic",
    ("nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/PoseWithCovarianceStamped"),
    "odom",
)

SCANS = TopicRole("scans", "--scan-topic", ("sensor_msgs/msg/LaserScan",), "scan")

_NOT_A_POSE = ("goal_pose", "goal", "initialpose", "place")  # of a pose's type, but where a robot is told to be


class Topic(NamedTuple):
    """As the bag lists it."""

    type: str
    messages: int


def choose_topics(
    topics: Mapping[str, Topic], named: Mapping[TopicRole, str | None], notes: list[str]
) -> dict[TopicRole, str]:
    """A topic for each role that has one. What was a matter of choice is added to `notes`."""
    chosen = {role: _checked(topics, role, name) for role, name in named.items() if name}
    for role in (COMMANDS, POSE, SCANS):
        if role not in chosen and (name := _find(topics, role, list(chosen.values()), notes)):
            chosen[role] = name
    return chosen


def _find(topics: Mapping[str, Topic], role: TopicRole, chosen: list[str], notes: list[str]) -> str | None:
    """Among those of the same robot as the `chosen`. Only scans may be missing."""
    suited = [name for name, topic in topics.items() if topic.type in role.types and topic.messages]
    suited = sorted(name for name in suited if _words(name)[-1] not in _NOT_A_POSE)
    if own := _of_the_same_robot(suited, chosen, topics):
        return _the_one(own, role, notes)
    if role is SCANS:
        return None
    if suited:
        raise InputError(f"{', '.join(suited)} seems to be another robot's {role.noun}; choose with {role.flag}")
    raise InputError(_lacking(topics, role))


def _the_one(own: list[str], role: TopicRole, notes: list[str]) -> str:
    usual = [name for name in own if _words(name)[-1] == role.usual]
    name, *rivals = usual or own
    if rivals:
        several = "several robots" if usual else f"several topics that could be the robot's {role.noun}"
        raise InputError(f"it holds {several}: {', '.join(usual or own)}; choose one with {role.flag}")
    if others := ", ".join(other for other in own if other != name):
        notes.append(f"{name} is taken for the {role.noun}; {role.flag} chooses {others} instead")
    return name


def _words(topic: str) -> list[str]:
    return topic.strip("/").split("/")


def _of_the_same_robot(suited: list[str], chosen: list[str], topics: Mapping[str, Topic]) -> list[str]:
    """A robot is known by the words of its namespace, as r1 is in both /r1/cmd_vel and /vrpn_mocap/r1/pose."""
    ours = {word for name in chosen for word in _words(name)[:-1]}
    shared = {name: len(ours.intersection(_words(name)[:-1])) for name in suited}
    bases = [name for name in topics if _words(name)[-1] in (COMMANDS.usual, POSE.usual) and name not in chosen]
    theirs = {word for name in bases for word in _words(name)[:-1]} - ours if ours else set()
    mine = [name for name in suited if shared[name] == max(shared.values())]
    return [name for name in mine if len(mine) > 1 or not theirs.intersection(_words(name)[:1])]


def _checked(topics: Mapping[str, Topic], role: TopicRole, name: str) -> str:
    name = name if name in topics else f"/{name.lstrip('/')}"
    if name not in topics:
        raise InputError(f"{role.flag}: there is no topic {shorten(name)}; {suggest(name, topics)}")
    if topics[name].type not in role.types:
        raise InputError(f"{role.flag}: {name} carries {topics[name].type}, not {_types(role)}")
    if not topics[name].messages:
        raise InputError(f"{role.flag}: no message was recorded on {name}")
    return name


def _lacking(topics: Mapping[str, Topic], role: TopicRole) -> str:
    if silent := [name for name, topic in topics.items() if topic.type in role.types and not topic.messages]:
        return f"it holds no {role.noun}: no message was recorded on {', '.join(silent)}"
    by_tf = role is POSE and any(topic.type == "tf2_msgs/msg/TFMessage" for topic in topics.values())
    return (
        f"it holds no {role.noun}, as {_types(role)}{'; TF is not read' if by_tf else ''}. Record {role.usual} too. "
        f"Its topics are {', '.join(sorted(topics)[:20])}"
    )


def _types(role: TopicRole) -> str:
    return " or ".join(name.rpartition("/")[2] for name in role.types)

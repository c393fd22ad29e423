"""Which of a bag's topics are one robot's commands, pose and scans."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from ...core.errors import InputError, shorten, suggest


class Role(NamedTuple):
    """What a topic can be to the robot."""

    noun: str
    flag: str
    types: tuple[str, ...]
    usual: str  # the last word of the topic that the agent takes by default


COMMANDS = Role("commands", "--cmd-vel-topic", ("geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"), "cmd_vel")
POSE = Role(
    "pose",
    "--pose-topic",
    ("nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/PoseWithCovarianceStamped"),
    "odom",
)
SCANS = Role("scans", "--scan-topic", ("sensor_msgs/msg/LaserScan",), "scan")
_NOT_A_POSE = ("goal_pose", "goal", "initialpose", "place")  # of a pose's type, but where a robot is told to be


class Topic(NamedTuple):
    """As the bag lists it."""

    type: str
    messages: int


def choose(topics: Mapping[str, Topic], named: Mapping[Role, str | None], notes: list[str]) -> dict[Role, str]:
    """A topic for each role that has one. What was a matter of choice is added to `notes`."""
    chosen = {role: _checked(topics, role, name) for role, name in named.items() if name}
    for role in (COMMANDS, POSE, SCANS):
        if role not in chosen and (name := _find(topics, role, list(chosen.values()), notes)):
            chosen[role] = name
    return chosen


def _find(topics: Mapping[str, Topic], role: Role, chosen: list[str], notes: list[str]) -> str | None:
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


def _the_one(own: list[str], role: Role, notes: list[str]) -> str:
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


def _checked(topics: Mapping[str, Topic], role: Role, name: str) -> str:
    name = name if name in topics else f"/{name.lstrip('/')}"
    if name not in topics:
        raise InputError(f"{role.flag}: there is no topic {shorten(name)}; {suggest(name, topics)}")
    if topics[name].type not in role.types:
        raise InputError(f"{role.flag}: {name} carries {topics[name].type}, not {_types(role)}")
    if not topics[name].messages:
        raise InputError(f"{role.flag}: no message was recorded on {name}")
    return name


def _lacking(topics: Mapping[str, Topic], role: Role) -> str:
    if silent := [name for name, topic in topics.items() if topic.type in role.types and not topic.messages]:
        return f"it holds no {role.noun}: no message was recorded on {', '.join(silent)}"
    by_tf = role is POSE and any(topic.type == "tf2_msgs/msg/TFMessage" for topic in topics.values())
    return (
        f"it holds no {role.noun}, as {_types(role)}{'; TF is not read' if by_tf else ''}. Record {role.usual} too. "
        f"Its topics are {', '.join(sorted(topics)[:20])}"
    )


def _types(role: Role) -> str:
    return " or ".join(name.rpartition("/")[2] for name in role.types)

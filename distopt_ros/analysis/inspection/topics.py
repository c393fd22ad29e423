"""Which of a bag's topics hold one robot's commands, pose and scans."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

from ...core.errors import InputError, shorten, suggest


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
_CONTROLLER = re.compile(r"controller|diff_?drive|diff_cont")  # ros2_control puts its topics under such a name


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
    suited = _suited(topics, role)
    if own := _of_the_same_robot(suited, chosen, topics):
        return _the_one(own, role, chosen, _suited(topics, POSE), notes)
    if role is SCANS:
        return None
    if suited:
        raise InputError(f"{', '.join(suited)} seems to be another robot's {role.noun}; choose with {role.flag}")
    raise InputError(_lacking(topics, role))


def _the_one(own: list[str], role: TopicRole, chosen: list[str], poses: list[str], notes: list[str]) -> str:
    """A robot may have several topics of a kind, before and after a multiplexer or a controller."""
    rivals = [name for name in own if _words(name)[-1] == role.usual] or own
    if chosen:
        rivals = [name for name in rivals if _robot_of(name) in map(_robot_of, chosen)] or rivals
    if role is COMMANDS:
        located = _nearest_to(poses, rivals)
        if len(set(map(_robot_of, located))) > 1:
            raise InputError(f"it holds several robots: {', '.join(located)}; choose one with {role.flag}")
        rivals = located or rivals
    name, *rivals = [name for name in rivals if _robot_of(name) == tuple(_words(name)[:-1])] or rivals
    if rivals:
        several = f"several topics that could be the robot's {role.noun}"
        raise InputError(f"it holds {several}: {', '.join([name, *rivals])}; choose one with {role.flag}")
    if others := ", ".join(other for other in own if other != name):
        notes.append(f"{name} is taken for the {role.noun}; {role.flag} chooses {others} instead")
    return name


def _robot_of(topic: str) -> tuple[str, ...]:
    return tuple(word for word in _words(topic)[:-1] if not _CONTROLLER.search(word))


def _nearest_to(poses: list[str], commands: list[str]) -> list[str]:
    """Those commands that have a pose in their namespace. Of two that share their poses, the outer is the robot's."""

    def poses_of(command: str) -> set[str]:
        robot = set(_robot_of(command))
        return {pose for pose in poses if (robot <= set(_robot_of(pose)) if robot else not _robot_of(pose))}

    def is_inner(command: str) -> bool:
        return any(
            set(_robot_of(one)) < set(_robot_of(command)) and poses_of(one) == poses_of(command) for one in commands
        )

    return [command for command in commands if poses_of(command) and not is_inner(command)]


def _suited(topics: Mapping[str, Topic], role: TopicRole) -> list[str]:
    names = (name for name, topic in topics.items() if topic.type in role.types and topic.messages)
    return sorted(name for name in names if _words(name)[-1] not in _NOT_A_POSE)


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

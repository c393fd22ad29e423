"""One robot's recorded drive: found among a rosbag2's topics, and dated as the agent would have dated it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...core.body import Command, Pose
from ...core.errors import InputError
from ...core.geometry import checked_heading_of, tilt_of
from ...senses.lateness import Lateness, always_late
from ...senses.scan import Scan
from .topics import COMMANDS, POSE, SCANS, Topic, TopicRole, choose_topics

PERIOD = 0.05  # seconds between the agent's ticks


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


def message_types() -> Any:
    """rosbags' store of Humble's. Those that we read are the same in every distribution, and its bags describe none."""
    try:
        from rosbags.typesys import Stores, get_typestore

        from . import bag  # noqa: F401 (its decompressors come with rosbags)
    except ImportError:
        raise InputError("reading a bag needs the package rosbags; `pip install rosbags -U` installs it") from None
    return get_typestore(Stores.ROS2_HUMBLE)


def read_drive(path: Path, named: Mapping[TopicRole, str | None], notes: list[str]) -> Drive:
    """Only the chosen topics are read. Raises InputError, whose words do not name the bag."""
    types = message_types()
    from .bag import open_bag  # once rosbags is known to be there

    with open_bag(path, notes) as bag:
        topics: dict[str, Topic] = {}
        for (name, kind), count in bag.counts.items():  # a topic may have had several types
            before = topics.get(name, Topic(kind, 0))
            topics[name] = Topic(kind if count else before.type, before.messages + count)
        if not any(topic.messages for topic in topics.values()):
            raise InputError("it is empty: no message was recorded. Was the recorder on the robot's ROS_DOMAIN_ID?")
        chosen = choose_topics(topics, named, notes)
        roles = {
            one: role for one in bag.counts for role in chosen if chosen[role] == one.topic and one.type in role.types
        }
        began_at, messages = bag.read(roles)
        listener = Listener(began_at / 1e9)
        hears = {COMMANDS: listener.hear_command, POSE: listener.hear_pose, SCANS: listener.hear_scan}
        messages.reverse()
        while messages:  # so that the bytes are freed as they are read
            channel, time, data = messages.pop()
            hears[roles[channel]]((time - began_at) / 1e9, types.deserialize_cdr(data, channel.type))
    return listener.drive({role.noun: name for role, name in chosen.items()})

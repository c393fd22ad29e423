"""One robot's recorded drive, dated as the agent would have dated it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core.body import Command, Pose
from ...core.geometry import heading_of, tilt_of
from ...senses.lateness import Lateness, always_late
from ...senses.scan import Scan

PERIOD = 0.05  # seconds between the agent's ticks


@dataclass
class Drive:
    """Each reading is kept with the time at which it came. All times are seconds from the start of the bag."""

    topics: dict[str, str] = field(default_factory=dict)  # by what each holds
    commands: list[tuple[float, Command]] = field(default_factory=list)
    poses: list[tuple[float, Pose]] = field(default_factory=list)
    scans: list[tuple[float, Scan]] = field(default_factory=list)
    is_odometry: bool = False

    @property
    def end(self) -> float:
        return max(readings[-1][0] for readings in (self.commands, self.poses, self.scans) if readings)

    def ticks(self) -> Iterator[tuple[float, list[tuple[float, Command]], Pose, Scan | None]]:
        """From the first pose on: the time, the commands since the last tick, and the latest pose and scan."""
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
                self.scans[scans - 1][1] if scans else None,
            )
            done = commands

    def track(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The times of the sound poses, their positions as x + iy, and their headings without wraps."""
        rows = [(pose.at, *pose.position[:2], pose.heading) for _, pose in self.poses]
        at, x, y, heading = np.array([row for row in rows if math.isfinite(sum(row))]).reshape(-1, 4).T
        new = np.diff(np.maximum.accumulate(at), prepend=-math.inf) > 0.0
        return at[new], (x + 1j * y)[new], np.unwrap(heading[new])


class Listener:
    """Fills a `Drive` from messages, in the order in which they came."""

    def __init__(self, drive: Drive, began_at: float) -> None:
        """`began_at` is the start of the bag on the recorder's clock."""
        self._drive, self._began_at = drive, began_at
        self._of_poses, self._of_scans = Lateness(), Lateness()
        self._pose_behind = 0.0

    def hear_command(self, at: float, message: Any) -> None:
        twist = getattr(message, "twist", message)
        linear, turn = (twist.linear.x, twist.linear.y, twist.linear.z), twist.angular.z
        if math.isfinite(sum(linear) + turn):
            self._drive.commands.append((at, Command(linear, turn)))

    def hear_pose(self, at: float, message: Any) -> None:
        pose, stamp = getattr(message.pose, "pose", message.pose), message.header.stamp
        seconds, late = stamp.sec + stamp.nanosec / 1e9, 0.0
        if seconds:
            late, self._pose_behind = self._of_poses.of(seconds, at), self._began_at + at - seconds
        point, turn = pose.position, pose.orientation
        self._drive.poses.append((at, Pose((point.x, point.y, point.z), heading_of(turn), at - late, tilt_of(turn))))
        self._drive.is_odometry = hasattr(message, "twist") and "odom" in message.header.frame_id

    def hear_scan(self, at: float, message: Any) -> None:
        scan, late = Scan.of(message), 0.0
        if scan.at:
            late, behind = self._of_scans.of(scan.ended_at, at), self._began_at + at - scan.ended_at
            late = max(late, always_late(behind, self._of_scans.set_back, self._pose_behind))
        self._drive.scans.append((at, scan.ending_at(at - late)))

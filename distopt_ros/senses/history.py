"""The last few seconds of a robot's commands and of its poses."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ..core.body import STOP, Command, Pose
from ..core.linalg import ZERO, Vector, plus, vector, wrapped


class Travel(NamedTuple):
    """The commands, integrated from the agent's start."""

    linear: Vector  # metres along the body's own axes
    path: float  # metres, in whatever direction
    turn: float  # radians


class CommandHistory:
    """Each command is taken to hold until the next."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._drove_until = seconds, -math.inf
        self._log = deque([(-math.inf, Travel(ZERO, 0.0, 0.0), STOP)])  # when each began, and the travel by then

    def add(self, now: float, command: Command) -> None:
        log = self._log
        if command != log[-1][-1]:
            self._drove_until = now if any(self.latest.linear) else self._drove_until
            log.append((now, self.travel_at(now), command))
            while log[1][0] < now - self._seconds:
                log.popleft()

    @property
    def latest(self) -> Command:
        return self._log[-1][-1]

    def stopped_for(self, now: float) -> float:
        """Seconds since the last command that was not zero."""
        began, _, command = self._log[-1]
        return now - began if command == STOP else 0.0

    def in_place_for(self, now: float) -> float:
        """Seconds since the last command that was more than a turn on the spot."""
        return 0.0 if any(self.latest.linear) else now - self._drove_until

    def since(self, time: float) -> np.ndarray:
        """A row of x, y, z and the turn for each command that has held since then."""
        rows = []
        for began, _, (linear, turn) in reversed(self._log):
            rows.append((*linear, turn))
            if began <= time:
                break
        return np.array(rows)

    def travel_at(self, time: float) -> Travel:
        for began, travel, command in reversed(self._log):
            if began <= time:
                if command == STOP:
                    break
                seconds, (linear, turn) = time - began, command
                path = travel.path + seconds * math.hypot(*linear)
                return Travel(plus(travel.linear, linear, seconds), path, travel.turn + seconds * turn)
        return travel

    def travel_over(self, times: np.ndarray, now: float) -> np.ndarray:
        """`travel_at` for many times, up to `now`. The first index is for x, y, z and the turn."""
        knots = [(began, *travel.linear, travel.turn) for began, travel, _ in self._log if -math.inf < began < now]
        latest = self.travel_at(now)
        at, *columns = np.array([*knots, (now, *latest.linear, latest.turn)]).T
        travel = np.zeros((len(columns), *times.shape))
        for axis, column in enumerate(columns):
            if column.any():  # most bases use only two of them
                travel[axis] = np.interp(times, at, column)
        return travel

    def utmost(self, start: float, end: float, seconds: float) -> tuple[float, float, float]:
        """The most metres, radians to the right and radians to the left that any `seconds` of this time can give."""
        peaks, totals = ZERO, ZERO
        for began, _, (linear, turn) in reversed(self._log):
            if began < end:
                rates = math.hypot(*linear), max(0.0, -turn), max(0.0, turn)
                peaks, totals = vector([*map(max, peaks, rates)]), plus(totals, rates, end - max(began, start))
                if (end := began) <= start:
                    break
        return vector([min(peak * seconds, total) for peak, total in zip(peaks, totals)])


class PoseHistory:
    """Poses in the world's frame, in the order of their times."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._poses: deque[Pose] = deque()

    def add(self, pose: Pose) -> bool:
        """Return whether the pose is a new one."""
        poses = self._poses
        if poses and pose.at <= poses[-1].at:
            return False
        poses.append(pose)
        while poses[0].at < pose.at - self._seconds:
            poses.popleft()
        return True

    def at(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Positions in the plane, as x + iy, and headings; interpolated, and held beyond either end."""
        return _in_the_plane(self._since(float(times.min())), times)

    def pose_at(self, time: float, newer: Pose) -> Pose:
        """Likewise. The `newer` pose counts too, without being added."""
        poses = self._since(time) + ([newer] if newer.at > self._poses[-1].at else [])
        place, heading = (values.item() for values in _in_the_plane(poses, np.array([time])))
        height = float(np.interp(time, [pose.at for pose in poses], [pose.position[2] for pose in poses]))
        return Pose((place.real, place.imag, height), wrapped(heading), time)

    def _since(self, time: float) -> list[Pose]:
        """From the last one that is no later."""
        recent = []
        for pose in reversed(self._poses):
            recent.append(pose)
            if pose.at <= time:
                break
        return recent[::-1]

    def drift(self, seconds: float) -> tuple[float, int]:
        """Metres between the mean positions of the two halves of this time, and the poses in the emptier half."""
        last = self._poses[-1].at
        older = [pose.position for pose in self._poses if last - seconds <= pose.at < last - seconds / 2.0]
        newer = [pose.position for pose in self._poses if last - seconds / 2.0 <= pose.at]
        older = older or [self._poses[0].position]
        return math.dist(np.mean(older, axis=0), np.mean(newer, axis=0)), min(len(older), len(newer))


def _in_the_plane(poses: list[Pose], times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    at, places, headings = [], [], [poses[0].heading]
    for (x, y, _), heading, time, _ in poses:
        at.append(time)
        places.append(complex(x, y))
        headings.append(headings[-1] + wrapped(heading - headings[-1]))
    return np.interp(times, at, places), np.interp(times, at, headings[1:])

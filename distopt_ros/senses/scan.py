"""One sweep of a laser, and how the laser sits on the body."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

LEAST_RANGE = 1e-3  # metres; drivers give 0 for no measurement, whatever their `range_min`
LONGEST_SWEEP = 0.5  # seconds. A `time_increment` that gives more is a driver's mistake, and is ignored
_BESIDE = np.array([[-1], [0], [1]])


class Scan(NamedTuple):
    """As sensor_msgs/LaserScan has it, but for `at`: the first beam's time, on the host's clock."""

    ranges: np.ndarray
    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    at: float
    time_increment: float = 0.0
    mount: Mount | None = None  # where TF says that the laser is

    @staticmethod
    def of(message: Any) -> Scan:
        """From a LaserScan. `at` is its stamp, for the host to replace."""
        gaps, stamp = max(len(message.ranges) - 1, 0), message.header.stamp
        step = message.time_increment if 0.0 < message.time_increment * gaps <= LONGEST_SWEEP else 0.0
        least, most = (limit if math.isfinite(limit) else 0.0 for limit in (message.range_min, message.range_max))
        with np.errstate(invalid="ignore"):  # drivers send signalling NaNs too
            ranges = np.array(message.ranges, float)
        return Scan(
            ranges, message.angle_min, message.angle_increment, least, most, stamp.sec + stamp.nanosec / 1e9, step
        )

    def ending_at(self, time: float) -> Scan:
        return self._replace(at=time - self.time_increment * max(len(self.ranges) - 1, 0))

    @property
    def ended_at(self) -> float:
        return self.at + self.time_increment * max(len(self.ranges) - 1, 0)

    @property
    def angles(self) -> np.ndarray:
        return self.angle_min + self.angle_increment * np.arange(len(self.ranges))

    def returns(self) -> np.ndarray:
        """Metres to each beam's hit: inf where it met nothing, and NaN where it measured nothing (REP 117)."""
        least = max(self.range_min, LEAST_RANGE)
        ranges = np.where(self.ranges == -np.inf, least, self.ranges)  # too near to measure
        ranges[ranges >= (self.range_max or np.inf)] = np.inf
        ranges[ranges < least] = np.nan
        return ranges


class Mount(NamedTuple):
    """Points in the plane are complex numbers, x + iy."""

    offset: complex
    yaw: float
    upside_down: bool

    def bearings(self, angles: np.ndarray) -> np.ndarray:
        """From the laser's own angles to the body's."""
        return self.yaw - angles if self.upside_down else self.yaw + angles

    def angles(self, bearings: np.ndarray) -> np.ndarray:
        return self.yaw - bearings if self.upside_down else bearings - self.yaw


class Sweep(NamedTuple):
    """A scan's returns, with the body's pose in the world as each beam left."""

    scan: Scan
    ranges: np.ndarray  # NaN also for the robot's own parts
    places: np.ndarray
    headings: np.ndarray

    def points(self, mount: Mount, beams: np.ndarray) -> np.ndarray:
        """Where these beams hit, in the world."""
        bearings = mount.bearings(self.scan.angle_min + self.scan.angle_increment * beams)
        on_body = mount.offset + self.ranges[beams] * np.exp(1j * bearings)
        return self.places[beams] + on_body * np.exp(1j * self.headings[beams])

    def ranges_beside(self, beams: np.ndarray) -> np.ndarray:
        """Three rows: of the beam before each of these, of itself, and of the one after."""
        return self.ranges.take(beams + _BESIDE, mode="clip")

    def beams_towards(self, mount: Mount, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The beam that points at each of these world points, or -1 for none; and the distance along it."""
        count, step = len(self.ranges), self.scan.angle_increment
        beams = np.full(len(points), count // 2)
        for _ in range(2 if self.scan.time_increment else 1):  # the pose depends on the beam, a little
            seen = (points - self.places[beams]) * np.exp(-1j * self.headings[beams]) - mount.offset
            turn = (mount.angles(np.angle(seen)) - self.scan.angle_min + step / 2.0) * np.sign(step) % (2.0 * np.pi)
            found = (turn / abs(step)).astype(int)
            beams = np.minimum(found, count - 1)
        return np.where(found < count, found, -1), np.abs(seen)

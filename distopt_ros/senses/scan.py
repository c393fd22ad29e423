"""One sweep of a laser, how the laser sits on the body, and the surfaces that the sweep's hits lie on."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .history import PoseHistory

LEAST_RANGE = 1e-3  # metres; drivers give 0 for no measurement, whatever their `range_min`
LONGEST_SWEEP = 0.5  # seconds. A `time_increment` that gives more is a driver's mistake, and is ignored
# Of `range_max`, from which a beam has met nothing. Some drivers say so by `range_max` itself, with noise.
NOTHING = 0.97
WIDEST_GAP = 0.35  # radians of blindness that are overlooked, such as a post's shadow. More could hide a robot
# Metres between two scans' ranges, and a fraction of the range. Less fails a noisy pose; more passes a wrong mounting.
SAME_SURFACE, SAME_SURFACE_FRACTION = 0.04, 0.02
_BESIDE = np.array([[-1], [0], [1]])

EDGE = 0.055  # metres between the ranges of two beams that hit different things. A Burger's turret is 65 mm inside it
GRAZING = 2.5  # beam spacings of that, further off. Less cuts a slanting wall to pieces; more joins a leg to a wall
MOST_SKIPPED = 3  # beams from one hit of a surface to the next. Fewer cut it at lost beams; more join two things

# Widths in metres. At a laser's height a TurtleBot is only its own laser, the turret, of 7 cm; a leg has 12 cm.
NARROWEST_TURRET, WIDEST_TURRET = 0.05, 0.08
WIDEST_LEG, WIDEST_PERSON = 0.2, 0.45  # more takes furniture for people


def tolerance_at(ranges: np.ndarray) -> np.ndarray:
    return SAME_SURFACE + SAME_SURFACE_FRACTION * ranges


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
    frame: str = ""

    @staticmethod
    def of(message: Any) -> Scan:
        """From a LaserScan. `at` is its stamp, for the host to replace."""
        gaps, stamp = max(len(message.ranges) - 1, 0), message.header.stamp
        step = message.time_increment if 0.0 < message.time_increment * gaps <= LONGEST_SWEEP else 0.0
        least, most = (limit if math.isfinite(limit) else 0.0 for limit in (message.range_min, message.range_max))
        with np.errstate(invalid="ignore"):  # drivers send signalling NaNs too
            ranges = np.array(message.ranges, float)
        angles, at = (message.angle_min, message.angle_increment), stamp.sec + stamp.nanosec / 1e9
        return Scan(ranges, *angles, least, most, at, step, frame=message.header.frame_id)

    def ending_at(self, time: float) -> Scan:
        return self._replace(at=time - self.time_increment * max(len(self.ranges) - 1, 0))

    @property
    def ended_at(self) -> float:
        return self.at + self.time_increment * max(len(self.ranges) - 1, 0)

    @property
    def has_angles(self) -> bool:
        return 0.0 < self.span < math.inf and math.isfinite(self.angle_min)

    @property
    def span(self) -> float:
        return len(self.ranges) * abs(self.angle_increment)

    @property
    def angles(self) -> np.ndarray:
        return self.angle_min + self.angle_increment * np.arange(len(self.ranges))

    def returns(self) -> np.ndarray:
        """Metres to each beam's hit: inf where it met nothing, and NaN where it measured nothing (REP 117)."""
        least = max(self.range_min, LEAST_RANGE)
        ranges = np.where(self.ranges == -np.inf, least, self.ranges)  # too near to measure
        ranges[ranges >= (NOTHING * self.range_max or np.inf)] = np.inf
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

    @staticmethod
    def of(scan: Scan, mount: Mount, radius: float, poses: PoseHistory) -> Sweep:
        """Hits within the robot's own radius are its own parts."""
        ranges = scan.returns()
        near = np.flatnonzero(ranges < radius + abs(mount.offset))
        on_body = mount.offset + ranges[near] * np.exp(1j * mount.bearings(scan.angles[near]))
        ranges[near[np.abs(on_body) < radius]] = np.nan
        return Sweep(scan, ranges, *poses.at(scan.at + scan.time_increment * np.arange(len(ranges))))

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


class Thing(NamedTuple):
    """A narrow segment that stands free, in front of what is on either side of it."""

    hits: slice
    nearest: complex  # the middle of its near side
    way: complex  # the unit vector from the laser to that
    width: float  # from its first hit to its last
    spacing: float  # of the beams, there

    @property
    def may_be_a_turret(self) -> bool:
        return self.width <= WIDEST_TURRET and self.width + 2.0 * self.spacing >= NARROWEST_TURRET


class Segments(NamedTuple):
    """The arrays have an entry for each hit, in the order of a walk round the laser."""

    beams: np.ndarray
    points: np.ndarray  # x + iy in the world
    ranges: np.ndarray
    widths: np.ndarray  # of each hit's segment; 0 for a hit that is alone
    things: list[Thing]
    origin: complex  # of the laser, as the sweep ended

    def shifted(self, offset: complex) -> Segments:
        things = [thing._replace(nearest=thing.nearest + offset) for thing in self.things]
        return self._replace(points=self.points + offset, things=things, origin=self.origin + offset)

    def along_surfaces(self, count: int, furthest: float) -> np.ndarray:
        """So many hits, evenly spread along the segments that are too wide to be people; or none."""
        wide = np.flatnonzero((self.widths > WIDEST_PERSON) & (self.ranges < furthest))
        if len(wide) < count:
            return self.points[:0]
        along = np.cumsum(self.ranges[wide])
        return self.points[wide[np.searchsorted(along, np.arange(count) * (along[-1] / count))]]

    def without_legs(self, sweep: Sweep) -> Sweep:
        """For checks that need what stands still. Legs and turrets then seem to have measured nothing."""
        ranges = sweep.ranges.copy()
        for thing in self.things:
            if thing.width <= WIDEST_LEG:
                ranges[self.beams[thing.hits]] = np.nan
        return sweep._replace(ranges=ranges)


def segments_of(sweep: Sweep, mount: Mount) -> Segments:
    beams, step = np.flatnonzero(np.isfinite(sweep.ranges)), abs(sweep.scan.angle_increment)
    origin = complex(sweep.places[-1] + mount.offset * np.exp(1j * sweep.headings[-1]))
    if not len(beams):
        return Segments(beams, np.zeros(0, complex), np.zeros(0), np.zeros(0), [], origin)
    ranges = sweep.ranges[beams]
    # From each hit to the next, and from the last round to the first.
    rises = np.concatenate([ranges[1:], ranges[:1]]) - ranges
    skipped = np.concatenate([beams[1:], beams[:1] + round(math.tau / step)]) - beams > MOST_SKIPPED
    ends = np.flatnonzero(skipped | (np.abs(rises) > np.maximum(EDGE, GRAZING * step * ranges)))
    if not len(ends):  # a round room
        return Segments(beams, sweep.points(mount, beams), ranges, np.full(len(beams), math.inf), [], origin)
    free_after, free_before = skipped[ends] | (rises[ends] > 0.0), skipped[ends] | (rises[ends] < 0.0)
    shift = len(beams) - 1 - int(ends[-1])  # so that no segment runs over the end
    if shift:
        beams, ranges, ends = _rolled(beams, shift), _rolled(ranges, shift), ends + shift
    starts, points = np.concatenate([[0], ends[:-1] + 1]), sweep.points(mount, beams)
    counts = ends - starts + 1
    widths = np.maximum(
        np.abs(points[ends] - points[starts]), np.minimum(counts - 1, math.pi / step) * step * ranges[starts]
    )

    free_before, narrow = _rolled(free_before, 1), widths <= WIDEST_PERSON
    stands = narrow & free_before & free_after
    hides = stands & (counts > 1)  # one leg may hide a part of the other
    stands |= narrow & (counts > 1) & ((free_before & _rolled(hides, -1)) | (free_after & _rolled(hides, 1)))
    things = []
    for start, end, width in zip(starts[stands].tolist(), ends[stands].tolist(), widths[stands].tolist()):
        middle = complex(points[(start + end) // 2] + points[(start + end + 1) // 2]) / 2.0
        distance = abs(middle - origin) or math.inf
        things.append(Thing(slice(start, end + 1), middle, (middle - origin) / distance, width, step * distance))
    return Segments(beams, points, ranges, np.repeat(widths, counts), things, origin)


def _rolled(values: np.ndarray, shift: int) -> np.ndarray:
    """As numpy's `roll`, at a fifth of its cost."""
    return np.concatenate([values[-shift:], values[:-shift]])

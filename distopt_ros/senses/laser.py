"""From a laser's scans to sweeps in the world, with what is too near to measure, and the sector that it sees."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..core.body import View
from ..core.fault import Fault, Kind
from ..core.linalg import wrapped
from .history import PoseHistory
from .origin import SensorConfig
from .scan import Mount, Scan, Segments, Sweep, segments_of
from .scan_checks import ScanCheck, SlipCheck

TOO_NEAR = 0.16  # metres from a Burger's laser, whose `range_min` says 0. What it cannot measure is taken to be there
# Metres from the laser within which a hit may be the edge of such a thing. Less misses a wall that slants away; more
# shuts a gap between two things.
EDGE_OF_IT = 0.2
LEAST_SECTOR = 0.2  # radians. Scans differ by less with nothing near, as beams at their ends meet nothing
_OUTSIDE = 1.01  # radii from the centre, at least, or it would be taken for a part of the robot

LEAST_VIEW_AHEAD = 0.15  # radians to each side, for a differential drive. With less it cannot see its own width
WIDEST_GAP = 0.35  # radians of blindness that are overlooked, such as a post's shadow. More could hide a robot

_NO_RANGE = Fault(
    Kind.LASER_BLIND,
    "the laser's scans hold no valid range: it has failed or stopped, or sees nothing at all",
    "restart it",
)
_HIDDEN_AHEAD = Fault(Kind.BLOCKED, "something within the robot's own radius hides the way ahead", "take it away")
_LOOKS_AWAY = Fault(
    Kind.LASER_MOUNT,
    "the laser does not look ahead, where a differential drive goes",
    "check 'scan_pose', and what hides it",
)
_COVERED = Fault(Kind.LASER_BLIND, "the laser sees only what is within the robot's own radius", "is it covered?")


class BlindZone:
    """Puts hits into a scan where there must be something, although it shows nothing.

    That is so for a sector that earlier scans covered and this one leaves out, and for beams without a range that lie
    between two hits at the edge of what can be measured.
    """

    def __init__(self, radius: float) -> None:
        self._radius = radius
        self._widest = 0.0  # radians that a scan has covered

    def is_fragment(self, scan: Scan) -> bool:
        """Whether most of the usual sweep is missing. A thing that is near hides less than that."""
        return len(scan.ranges) * abs(scan.angle_increment) < self._widest / 3.0

    def filled(self, scan: Scan, mount: Mount) -> Scan:
        """The same scan, but for its `ranges`, which are as `Scan.returns` gives them."""
        ranges, step = scan.returns(), abs(scan.angle_increment)
        span = len(ranges) * step
        self._widest = max(self._widest, span)
        left_out = math.tau - span > LEAST_SECTOR and self._should_be_round(scan, ranges, mount)
        near = np.flatnonzero(ranges < EDGE_OF_IT)
        if not (left_out or len(near) > 1):
            return scan._replace(ranges=ranges)
        count = round(math.tau / step) if left_out else len(ranges)
        hidden, seconds = np.arange(count) >= len(ranges), scan.ended_at - scan.at
        ranges = np.concatenate([ranges, np.full(count - len(ranges), np.nan)])
        scan = scan._replace(ranges=ranges, time_increment=seconds / (count - 1))
        rays = np.exp(1j * mount.bearings(scan.angles))
        along = (mount.offset * rays.conj()).real
        skin = np.sqrt(np.maximum(along**2 + (_OUTSIDE * self._radius) ** 2 - abs(mount.offset) ** 2, 0.0)) - along
        measured = np.flatnonzero(~np.isnan(ranges))
        ends = np.append(measured[1:], measured[0] + count) if math.tau - count * step < LEAST_SECTOR else measured[1:]
        edges = (ranges < EDGE_OF_IT) & (ranges >= skin)
        starts = measured[: len(ends)]
        between = edges[starts] & edges[ends % count] & (ends - starts > 1) & ((ends - starts) * step < math.pi)
        for start, end in zip(starts[between].tolist(), ends[between].tolist()):
            hidden[np.arange(start + 1, end) % count] = True
        ranges[hidden] = np.maximum(TOO_NEAR, skin[hidden])
        return scan

    def _should_be_round(self, scan: Scan, ranges: np.ndarray, mount: Mount) -> bool:
        """If earlier scans were. Or if the gap is ahead, where no laser is mounted to be blind, and has near edges."""
        if math.tau - self._widest < LEAST_SECTOR:
            return True
        first, last = mount.bearings(scan.angles[[0, -1]])
        hits = ranges[~np.isnan(ranges)]
        ahead = -first * np.sign(last - first) % math.tau > abs(last - first)
        return bool(ahead and abs(last - first) > math.pi and min(hits[0], hits[-1]) < EDGE_OF_IT)


class Sight(NamedTuple):
    """What one scan showed."""

    sweep: Sweep
    mount: Mount
    segments: Segments
    view: View | None

    def shifted(self, offset: complex) -> Sight:
        sweep = self.sweep._replace(places=self.sweep.places + offset)
        return self._replace(sweep=sweep, segments=self.segments.shifted(offset)) if offset else self

    @property
    def at(self) -> float:
        return (self.sweep.scan.at + self.sweep.scan.ended_at) / 2.0


class Laser:
    """Puts each beam's hit where the robot was as that beam left. It remembers nothing of what it saw.

    Hits within the robot's own radius are its own parts. An empty scan is passed over, as if it had been lost.
    """

    def __init__(self, config: SensorConfig, radius: float, must_look_ahead: bool) -> None:
        x, y, yaw = config.scan_pose
        self.mount = Mount(complex(x, y), yaw, config.scan_upside_down)
        self.check, self.slip = ScanCheck(self.mount), SlipCheck()
        self.scan: Scan | None = None
        self.sight: Sight | None = None
        self._radius, self._timeout = radius, config.sensor_timeout
        self._blind_zone, self._corrected = BlindZone(radius), 0j
        self._blind: Fault | None = None  # of the last scan
        self._must_look_ahead, self._has_looked_ahead = must_look_ahead, False

    def fault(self, now: float) -> Fault | None:
        if self._blind and not (self.sight and now - self.sight.sweep.scan.ended_at <= self._timeout):
            return self._blind
        return self.check.fault or self._fault_of_the_view()

    def _fault_of_the_view(self) -> Fault | None:
        view = self.sight.view if self.sight else None
        if view and self._must_look_ahead and abs(view.centre) > view.half_width - LEAST_VIEW_AHEAD:
            return _HIDDEN_AHEAD if self._has_looked_ahead else _LOOKS_AWAY
        self._has_looked_ahead = self._has_looked_ahead or self.sight is not None
        return None

    def update(self, scan: Scan, poses: PoseHistory, corrected: complex) -> None:
        """`corrected` is how far the localiser's corrections have moved the pose, in all."""
        if scan.mount and scan.mount != self.mount:
            self.mount, self.check = scan.mount, ScanCheck(scan.mount)
        self.scan, self._blind = scan, None
        has_angles = scan.angle_increment and math.isfinite(scan.angle_min + scan.angle_increment)
        if not has_angles or np.isnan(scan.returns()).all() or self._blind_zone.is_fragment(scan):
            self._blind = _NO_RANGE
            return
        scan = self._blind_zone.filled(scan, self.mount)
        ranges, bearings = scan.ranges.copy(), self.mount.bearings(scan.angles)
        hit = np.isfinite(ranges)
        own = hit & (np.abs(self.mount.offset + np.where(hit, ranges, 0.0) * np.exp(1j * bearings)) < self._radius)
        ranges[own] = np.nan
        if np.isnan(ranges).all():
            self._blind = _COVERED
            return
        times = scan.at + scan.time_increment * np.arange(len(ranges))
        sweep = Sweep(scan, ranges, *poses.at(times))
        whole = not own.any() and math.tau - len(ranges) * abs(scan.angle_increment) < WIDEST_GAP / 2.0
        view = None if whole else _view(bearings[~own], abs(scan.angle_increment))
        self.sight = Sight(sweep, self.mount, segments_of(sweep, self.mount), view)
        if corrected != self._corrected:  # which moves all hits, as no mounting explains
            self._corrected = corrected
            self.check.forget()
        self.check.update(sweep, self.sight.segments)
        self.slip.update(sweep, self.sight.segments, self.mount, corrected)

    def forget(self) -> None:
        """The pose was in doubt, so the scans so far cannot be compared with the next."""
        self.check.forget()
        self.slip.forget()

    def release(self) -> None:
        self.check.release()
        self.slip.release()


def _view(bearings: np.ndarray, step: float) -> View | None:
    """Of the sectors between wide gaps in the beams, the one that looks ahead, or else the widest."""
    bearings = np.sort(bearings % math.tau)
    gaps = np.flatnonzero(np.diff(bearings, append=bearings[0] + math.tau) > max(WIDEST_GAP, 1.5 * step))
    views = []
    for gap, next_gap in zip(gaps.tolist(), np.roll(gaps, -1).tolist()):
        first = float(bearings[(gap + 1) % len(bearings)])
        half_width = (float(bearings[next_gap]) - first) % math.tau / 2.0
        views.append(View(wrapped(first + half_width), half_width))
    return max(views, key=lambda view: (abs(view.centre) < view.half_width, view.half_width), default=None)

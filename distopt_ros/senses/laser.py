"""From a laser's messages to sweeps in the world, with the sector that they show, or the reason not to believe them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.body import Body, View
from ..core.fault import Fault, Kind
from ..core.linalg import wrapped
from .coverage import BlindZone, Coverage, view_of
from .history import PoseHistory
from .laser_odometry import LaserOdometry
from .origin import SensorConfig
from .scan import SAME_SURFACE, WIDEST_GAP, Mount, Scan, Segments, Sweep, segments_of
from .scan_checks import ScanCheck
from .scan_joiner import ScanJoiner

# Metres from which one range in all directions is the driver's word for "nothing". Nearer than that, it has failed.
FAR_RING = 2.0

_NO_RANGE = Fault(
    Kind.LASER_BLIND,
    "the laser's scans hold no valid range: it has failed or stopped, or sees nothing at all",
    "restart it",
)
_FIRST_SWEEP = Fault(Kind.NO_SENSING, "only a part of the laser's first sweep has come")
_HIDDEN_AHEAD = Fault(Kind.BLOCKED, "something within the robot's own radius hides the way ahead", "take it away")
_LOOKS_AWAY = Fault(
    Kind.LASER_MOUNT,
    "the laser does not look ahead, where a differential drive goes",
    "check 'scan_pose', and what hides it",
)
_COVERED = Fault(Kind.LASER_BLIND, "the laser sees only what is within the robot's own radius", "is it covered?")
_ONE_RANGE = Fault(
    Kind.LASER_BLIND, "every beam of the laser reads the same short range: it has failed, or is covered", "restart it"
)
_BLANK_AHEAD = Fault(
    Kind.LASER_BLIND,
    "the laser's beams ahead have stayed blank through a whole turn, while others showed walls",
    "is that sector masked by a filter, or covered?",
)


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
    """Puts each beam's hit where the robot was as that beam left. An empty scan is passed over, as if it were lost."""

    def __init__(self, config: SensorConfig, body: Body) -> None:
        x, y, yaw = config.scan_pose
        self.mount = Mount(complex(x, y), yaw, config.scan_upside_down)
        self.odometry = LaserOdometry(body.differential, config.teammate_radius)
        self.sight: Sight | None = None
        self._body, self._timeout = body, config.sensor_timeout
        self._joiner, self._check = ScanJoiner(body.radius, config.sensor_timeout), ScanCheck(self.mount)
        self._blind_zone, self._coverage = BlindZone(body.radius), Coverage()
        self._newest: Scan | None = None  # message
        self._blind: Fault | None = _FIRST_SWEEP  # of the last scan
        self._view_fault: Fault | None = None
        self._corrected, self._turned_to_look = 0j, 0.0

    def fault(self, now: float) -> Fault | None:
        if self._blind and not (self.sight and now - self.sight.sweep.scan.ended_at <= self._timeout):
            return self._blind
        return self._joiner.fault or self._check.fault or self._view_fault

    def update(self, messages: Sequence[Scan], poses: PoseHistory, corrected: complex) -> None:
        """Take those of the last `messages` that are new. `corrected` is how far corrections have moved the pose."""
        if messages[-1] is self._newest:
            return
        first = next((index + 1 for index, message in enumerate(messages) if message is self._newest), 0)
        usable = [message for message in messages[first:] if message.has_angles]
        self._newest = messages[-1]
        for message in usable:
            self._joiner.add(message)
        if not usable:
            self._blind = _NO_RANGE
        elif scan := self._joiner.joined(self.mount, poses):
            self._blind = self._take(scan, poses, corrected)

    def forget(self) -> None:
        """The pose was in doubt, so the scans so far cannot be compared with the next."""
        self._check.forget()
        self.odometry.forget()

    def relocate(self) -> None:
        """An operator has set the pose."""
        self._check = ScanCheck(self.mount)
        self.odometry.release()

    def release(self) -> None:
        self._joiner.release()
        self._check.release()
        self._turned_to_look = 0.0
        if self.odometry.fault or self.odometry.drift:
            self.odometry.release()

    def _take(self, scan: Scan, poses: PoseHistory, corrected: complex) -> Fault | None:
        """Returns why the scan shows nothing."""
        if scan.mount and scan.mount != self.mount:
            self.mount, self._check = scan.mount, ScanCheck(scan.mount)
        ranges = scan.returns()
        if np.isnan(ranges).all() or self._blind_zone.is_fragment(scan):
            return _NO_RANGE
        if (ring := _ring_of(scan, ranges)) < FAR_RING:
            return _ONE_RANGE
        ranges = ranges if ring == math.inf else ranges + math.inf
        scan = self._blind_zone.filled(scan._replace(ranges=ranges), self.mount)
        sweep = Sweep.of(scan, self.mount, self._body.radius, poses)
        if np.isnan(sweep.ranges).all():
            return _COVERED
        self.sight = Sight(sweep, self.mount, segments_of(sweep, self.mount), self._view(sweep))
        if corrected != self._corrected:  # which moves all hits, as no mounting explains
            self._corrected = corrected
            self._check.forget()
        self._check.update(sweep, self.sight.segments)
        if not (self._check.fault or self._joiner.fault):
            self.odometry.update(sweep, self.sight.segments, self.mount, corrected)
        return None

    def _view(self, sweep: Sweep) -> View | None:
        """What the sweep has seen. A differential drive must see ahead, and turns to look while that may help."""
        scan, before = sweep.scan, self.sight
        bearings = self.mount.bearings(scan.angles)
        clear = np.isnan(sweep.ranges) == np.isnan(scan.ranges)  # of the robot's own parts
        seen = clear & self._coverage.seen(sweep, bearings)
        view = None if seen.all() and math.tau - scan.span < WIDEST_GAP / 2.0 else view_of(bearings[seen], scan)
        if view is None or view.looks_ahead or not self._body.differential:
            self._view_fault, self._turned_to_look = None, 0.0
        elif (widest := view_of(bearings[clear], scan)) and not widest.looks_ahead:
            self._view_fault = self._view_fault or (_HIDDEN_AHEAD if before else _LOOKS_AWAY)
        else:
            self._turned_to_look += abs(wrapped(sweep.headings[0] - before.sweep.headings[0])) if before else 0.0
            self._view_fault = _BLANK_AHEAD if self._turned_to_look > 1.5 * math.tau else None
        return view


def _ring_of(scan: Scan, ranges: np.ndarray) -> float:
    """The one range that all the beams read, or infinity. A flat wall looks like that only to a narrow laser."""
    furthest = float(np.nanmax(ranges))
    is_ring = furthest < math.inf and furthest - np.nanmin(ranges) < 2.0 * SAME_SURFACE
    is_wide = scan.span > math.pi or furthest < scan.range_min + SAME_SURFACE
    return furthest if is_ring and is_wide and np.isnan(ranges).mean() < 2.0 / 3.0 else math.inf

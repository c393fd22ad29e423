"""One sweep from all that a topic carries: a sweep in parts, later echoes, or the scans of a second laser."""

from __future__ import annotations

import itertools
import math

import numpy as np

from ..core.fault import GO_ON, Fault, Kind
from ..core.linalg import wrapped
from .history import PoseHistory
from .scan import SAME_SURFACE, WIDEST_GAP, Mount, Scan, Sweep

JOIN_EVERY = 0.08  # seconds. Less only costs time; more delays what the parts show
MOST_CLASHES = 3  # joins in a row. Fewer take a person who passes between two layers for a second laser


class ScanJoiner:
    """Keeps the latest message for each `frame_id` and sector, until it is older than the time-out.

    Where two of them cover a bearing, the nearer hit counts. So no message can clear what another shows.
    """

    def __init__(self, radius: float, timeout: float) -> None:
        self.fault: Fault | None = None
        self._radius, self._timeout = radius, timeout
        self._parts: list[Scan] = []
        self._is_complete, self._joined_at, self._clashes = False, -math.inf, 0

    def add(self, scan: Scan) -> None:
        kept = [
            part
            for part in self._parts
            if abs(scan.ended_at - part.ended_at) < self._timeout
            and not (part.frame == scan.frame and _overlap(part, scan))
        ]
        self._is_complete = self._is_complete or len(kept) < len(self._parts) or scan.span > math.pi + WIDEST_GAP
        self._parts = [*kept, scan]

    def joined(self, mount: Mount, poses: PoseHistory) -> Scan | None:
        """None until the laser has been round once, and between joins. `mount` is for parts that TF does not place."""
        parts = self._parts
        if not self._is_complete or (len(parts) > 1 and 0.0 <= parts[-1].at - self._joined_at < JOIN_EVERY):
            return None
        if len(parts) == 1:
            return parts[0]
        self._joined_at = parts[-1].at
        placed = [(Sweep.of(part, part.mount or mount, self._radius, poses), part.mount or mount) for part in parts]
        self._look_for_a_stranger(placed)
        return _as_one_scan(sorted(placed, key=lambda pair: pair[0].scan.frame), poses)

    def release(self) -> None:
        self.fault, self._clashes = None, 0

    def _look_for_a_stranger(self, placed: list[tuple[Sweep, Mount]]) -> None:
        """Two lasers that are said to be in one place cannot each see walls where the other sees none."""
        clashes = [
            f"'{a.scan.frame}' and '{b.scan.frame}'"
            for (a, at_a), (b, at_b) in itertools.combinations(placed, 2)
            if a.scan.frame != b.scan.frame
            and abs(at_a.offset - at_b.offset) < SAME_SURFACE
            and min(_seen_through(a, at_a, b, at_b), _seen_through(b, at_b, a, at_a)) > WIDEST_GAP
        ]
        self._clashes = self._clashes + 1 if clashes else 0
        if self._clashes >= MOST_CLASHES and not self.fault:  # for good: the one that falls silent may be our own
            cause = f"the scan's topic has two lasers on it, {clashes[0]}, and nothing says where each is"
            remedy = f"give each robot's laser its own topic, or place a second one by TF; then {GO_ON}"
            self.fault = Fault(Kind.LASER_MOUNT, cause, remedy, for_good=True)


def _overlap(a: Scan, b: Scan) -> bool:
    """Whether the middle of one lies within the other."""
    first, second = (scan.angle_min + math.copysign(scan.span, scan.angle_increment) / 2.0 for scan in (a, b))
    return abs(wrapped(first - second)) <= max(a.span, b.span) / 2.0


def _seen_through(hits: Sweep, mount: Mount, other: Sweep, others_mount: Mount) -> float:
    """Radians of these hits at which the other sweep looked, and met nothing as near."""
    beams, distances = other.beams_towards(others_mount, hits.points(mount, np.flatnonzero(np.isfinite(hits.ranges))))
    passed = ~(other.ranges_beside(beams) <= distances + 3.0 * SAME_SURFACE).any(axis=0) & (beams >= 0)
    return np.count_nonzero(passed) * abs(hits.scan.angle_increment)


def _as_one_scan(placed: list[tuple[Sweep, Mount]], poses: PoseHistory) -> Scan:
    """What the first laser would have measured all round, in one instant midway through the parts."""
    scans, (_, mount) = [sweep.scan for sweep, _ in placed], placed[0]
    at = (min(scan.at for scan in scans) + max(scan.ended_at for scan in scans)) / 2.0
    count, reach = round(math.tau / abs(scans[0].angle_increment)), max(scan.range_max for scan in scans)
    (place,), (heading,) = poses.at(np.array([at]))
    ranges = np.full(count, np.nan)
    for sweep, own_mount in placed:
        beams = np.flatnonzero(~np.isnan(sweep.ranges))
        ends = sweep._replace(ranges=np.where(np.isinf(sweep.ranges), reach or 1e3, sweep.ranges))
        seen = (ends.points(own_mount, beams) - place) * np.exp(-1j * heading) - mount.offset
        into = (mount.angles(np.angle(seen)) * count / math.tau).round().astype(int) % count
        np.fmin.at(ranges, into, np.where(np.isinf(sweep.ranges[beams]), np.inf, np.abs(seen)))
    return scans[0]._replace(
        ranges=ranges, angle_min=0.0, angle_increment=math.tau / count, range_max=reach, at=at, time_increment=0.0
    )

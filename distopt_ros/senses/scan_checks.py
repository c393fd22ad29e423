"""Whether the scans change as the pose says that they must: a stuck driver, or a wrong mounting."""

from __future__ import annotations

import math

import numpy as np

from ..core.fault import Fault, Kind
from ..core.linalg import wrapped
from .scan import Mount, Segments, Sweep, tolerance_at

# Motion between two scans that are compared. Less drowns in the pose's noise; more lets the robot drive on a lie.
BASELINE, BASELINE_TURN = 0.12, 0.2  # metres and radians
FURTHEST_HIT = 4.0  # metres. Beyond it a cheap laser's hits are few and coarse
FEWEST_HITS = 8
# The fraction of the hits that one scan must predict of the other, with the true mounting. On real robots it is 0.6 to
# 0.9. More misses a wrong mounting on those; less takes a chance fit in clutter for one.
FITS = 0.65
# By how much of that fraction a rival must be better than the keys' mounting for it to count, and by how much worse.
# With less, a teammate that drives by can pass for a wrong mounting, and noise can rule out the right one.
BETTER, WORSE = 0.35, 0.1
PROOF = 0.9  # radians of hits, added up, that decide for a mounting. Less believes one moving body; more takes longer
FADING = 0.85  # of the evidence for a rival, at each comparison. More lets passers-by add up to a proof, in time
AS_GOOD = 0.8  # of the best rival's evidence, with which another is as likely. More names one of two by chance
ALIKE = 0.8  # that fraction, for a repeated scan to be what the drive should give. Less misses a stuck driver
AHEAD = 0.7  # the cosine within which a beam must show a drive along it

_FROZEN = Fault(
    Kind.LASER_FROZEN, "the scan stays the same while the robot moves: the laser's driver is stuck", "restart it"
)


def has_moved(before: Sweep, after: Sweep) -> tuple[bool, bool]:
    """Whether the robot drove, and whether it turned, from the end of one sweep to the start of the other."""
    turn = wrapped(after.headings[0] - before.headings[-1])
    return abs(after.places[0] - before.places[-1]) > BASELINE, abs(turn) > BASELINE_TURN


def misses(mount: Mount, before: Sweep, after: Sweep) -> np.ndarray:
    """For each hit of the later scan that the earlier one could have seen: how far off it was, in tolerances.

    A beam that measured nothing says nothing, so those beside it speak too.
    """
    beams, distances = before.beams_towards(mount, after.points(mount, np.flatnonzero(after.ranges < FURTHEST_HIT)))
    off = np.fmin.reduce(np.abs(before.ranges_beside(beams) - distances), axis=0) / tolerance_at(distances)
    return off[(beams >= 0) & (distances < (before.scan.range_max or math.inf)) & ~np.isnan(off)]


def agreement(mount: Mount, before: Sweep, after: Sweep) -> float:
    """The fraction of those hits that the earlier scan did see; NaN if there are too few to tell."""
    off = misses(mount, before, after)
    return float((off < 1.0).mean()) if len(off) >= FEWEST_HITS else math.nan


class ScanCheck:
    """Notices a scan that is repeated, and a laser that is mounted otherwise than `scan_pose` says.

    Hits that are put into the world with the true mounting stay put while the robot moves. So each mounting in turn
    predicts an earlier scan from the present one, until one of them has proved itself.
    """

    def __init__(self, mount: Mount) -> None:
        self._mount = mount
        quarter_turns = [wrapped(mount.yaw + quarters * math.pi / 2.0) for quarters in range(4)]
        self._rivals = [Mount(mount.offset, yaw, flip) for flip in (False, True) for yaw in quarter_turns]
        self._rivals.remove(Mount(mount.offset, wrapped(mount.yaw), mount.upside_down))
        self._evidence = np.zeros(len(self._rivals))  # radians of hits for each rival, and against it below zero
        self._reference: Sweep | None = None
        self._first_alike: Sweep | None = None
        self._wrong_mount: Fault | None = None
        self._frozen = False

    @property
    def fault(self) -> Fault | None:
        return _FROZEN if self._frozen else self._wrong_mount

    def forget(self) -> None:
        """The pose was in doubt, so the scans so far cannot be compared with the next."""
        self._reference = None

    def release(self) -> None:
        if self._wrong_mount:
            self._wrong_mount, self._evidence[:] = None, 0.0

    def update(self, sweep: Sweep, segments: Segments) -> None:
        alike = self._first_alike
        if alike and np.array_equal(alike.scan.ranges, sweep.scan.ranges, equal_nan=True):
            self._frozen = self._frozen or self._should_differ(alike, sweep)
            return
        self._first_alike, self._frozen = sweep, False
        if self._wrong_mount or self._evidence.max() < -PROOF:
            return
        if self._reference is None or any(has_moved(self._reference, sweep)):
            before, self._reference = self._reference, segments.without_legs(sweep)
            if before:
                self._compare(before, self._reference)

    def _should_differ(self, before: Sweep, after: Sweep) -> bool:
        """An empty room never changes, nor does a wall along which the robot drives."""
        hits, (drove, turned) = np.isfinite(after.ranges), has_moved(before, after)
        if not hits.any() or not np.ptp(after.ranges[hits]):
            return False
        bearing = np.angle(after.places[0] - before.places[0]) - after.headings[0]
        along = np.abs(np.cos(self._mount.bearings(after.scan.angles[hits]) - bearing)) > AHEAD
        return turned or (drove and along.mean() > 0.0 and not agreement(self._mount, before, after) >= ALIKE)

    def _compare(self, before: Sweep, after: Sweep) -> None:
        hits = int((after.ranges < FURTHEST_HIT).sum())
        if hits < FEWEST_HITS:
            return
        self._evidence[self._evidence > 0.0] *= FADING
        own = agreement(self._mount, before, after)
        for index, rival in enumerate(self._rivals):
            if self._evidence[index] >= -PROOF:
                fit = agreement(rival, before, after)
                if max(fit, own) >= FITS and (fit - own >= BETTER or own - fit >= WORSE):
                    self._evidence[index] += (fit - own) * hits * abs(after.scan.angle_increment)
        if self._evidence.max() > PROOF:
            self._wrong_mount = self._describe()

    def _describe(self) -> Fault:
        """A turn shows the laser's sense, and a straight drive its yaw; so name the least change that fits."""
        enough = AS_GOOD * self._evidence.max()
        proved = [rival for rival, evidence in zip(self._rivals, self._evidence) if evidence > enough]
        own = self._mount
        if all(rival.upside_down != own.upside_down for rival in proved):
            cause, remedy = "turn the wrong way", f"set 'scan_upside_down: {str(not own.upside_down).lower()}'"
        else:
            yaw = next(rival.yaw for rival in proved if rival.upside_down == own.upside_down)
            cause, remedy = f"fit a yaw of about {yaw:.2f} rad", "correct 'scan_pose'"
        return Fault(
            Kind.LASER_MOUNT, f"the laser is not mounted as its keys say: its scans {cause}", remedy, for_good=True
        )

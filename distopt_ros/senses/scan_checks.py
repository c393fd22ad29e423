"""Whether the scans change as the pose says that they must: a stuck driver, a wrong mounting, spinning wheels."""

from __future__ import annotations

import math

import numpy as np

from ..core.fault import GO_ON, Fault, Kind
from ..core.linalg import wrapped
from .scan import WIDEST_PERSON, Mount, Segments, Sweep

# Motion between two scans that are compared. Less drowns in the pose's noise; more lets the robot drive on a lie.
BASELINE, BASELINE_TURN = 0.12, 0.2  # metres and radians
# Metres between two scans' ranges, and a fraction of the range. Less fails a noisy pose; more passes a wrong mounting.
SAME_SURFACE, SAME_SURFACE_FRACTION = 0.04, 0.02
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

SLIP_BASELINE = (
    0.2  # metres by the pose, between two scans that are compared. Less drowns in noise; more drives on a lie
)
# Radians of hits that must speak for standing still, and how many times as many as speak against it. Less believes a
# trolley that is pushed alongside; more misses it in a corridor, whose walls tell nothing.
LEAST_EVIDENCE, ODDS = 0.15, 5.0
IN_A_ROW = 2  # comparisons. One can be a localiser's correction

_SPINNING = Fault(
    Kind.WHEELS_SPIN,
    "the pose drives on, but the laser shows the same surroundings: the wheels spin, as on a threshold or a cable",
    f"free the robot, correct its pose, and {GO_ON}",
    for_good=True,
)


def has_moved(before: Sweep, after: Sweep) -> tuple[bool, bool]:
    """Whether the robot drove, and whether it turned, from the end of one sweep to the start of the other."""
    turn = wrapped(after.headings[0] - before.headings[-1])
    return abs(after.places[0] - before.places[-1]) > BASELINE, abs(turn) > BASELINE_TURN


def misses(mount: Mount, before: Sweep, after: Sweep) -> np.ndarray:
    """For each hit of the later scan that the earlier one could have seen: how far off it was, in tolerances.

    A beam that measured nothing says nothing, so those beside it speak too.
    """
    off = misses_at(mount, before, after.points(mount, np.flatnonzero(after.ranges < FURTHEST_HIT)))
    return off[~np.isnan(off)]


def misses_at(mount: Mount, before: Sweep, points: np.ndarray) -> np.ndarray:
    """The same for any points in the world, with NaN for those that the scan could not have seen."""
    beams, distances = before.beams_towards(mount, points)
    metres = np.fmin.reduce(np.abs(before.ranges_beside(beams) - distances), axis=0)
    metres[(beams < 0) | (distances >= (before.scan.range_max or math.inf))] = np.nan
    return metres / (SAME_SURFACE + SAME_SURFACE_FRACTION * distances)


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


class SlipCheck:
    """Puts a scan's wide surfaces into the world where the pose says, and as if the robot had only turned.

    The hits that an earlier scan saw in one case and not in the other are votes for that case.
    """

    def __init__(self) -> None:
        self._reference: Sweep | None = None
        self._corrected, self._in_a_row = 0j, 0

    @property
    def fault(self) -> Fault | None:
        return _SPINNING if self._in_a_row >= IN_A_ROW else None

    def forget(self) -> None:
        self._reference = None

    def release(self) -> None:
        self._reference, self._in_a_row = None, 0

    def update(self, sweep: Sweep, segments: Segments, mount: Mount, corrected: complex) -> None:
        before = self._reference
        driven, correction = sweep.places[0] - before.places[0] if before else 0.0, corrected - self._corrected
        if self.fault or (before and abs(driven - correction) < SLIP_BASELINE):
            return
        self._reference, self._corrected = sweep, corrected
        points = segments.points[(segments.widths > WIDEST_PERSON) & (segments.ranges < FURTHEST_HIT)]
        if before is None or not len(points):
            return
        cases = np.concatenate([points, points - correction, points - driven])
        as_posed, uncorrected, stood = misses_at(mount, before, cases).reshape(3, -1)
        moved = np.fmin(as_posed, uncorrected)  # a correction is no motion
        for_standing, for_moving = (
            np.count_nonzero((stood < 0.5) & (moved > 1.0)),
            np.count_nonzero((moved < 1.0) & (stood > 1.0)),
        )
        if for_standing * abs(sweep.scan.angle_increment) > LEAST_EVIDENCE and for_standing > ODDS * for_moving:
            self._in_a_row += 1
        elif for_moving >= for_standing:
            self._in_a_row = 0

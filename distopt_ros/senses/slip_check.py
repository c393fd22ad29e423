"""Whether the robot really goes where its pose says, or hangs on something while its wheels turn."""

from __future__ import annotations

import numpy as np

from ..core.fault import GO_ON, Fault, Kind
from .scan import Mount, Sweep
from .scan_check import FURTHEST_HIT, misses_at
from .segments import WIDEST_PERSON, Segments

BASELINE = 0.2  # metres by the pose, between two scans that are compared. Less drowns in noise; more drives on a lie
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
        if self.fault or (before and abs(driven - correction) < BASELINE):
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

"""Whether something throws the robot back, as a bumper's reflex does at what the laser cannot see."""

from __future__ import annotations

from ..core.linalg import ZERO, Vector, dot, length, scaled
from .symptoms import INERTIA, OUTLIER, SLOWEST_JUDGED, STRAIGHT, Finding, Step, Symptom

SETBACK = 0.015  # metres, beyond the noise. Less takes a base that rocks for one that is thrown; more misses a reflex
# Metres beyond the last setback at which the place is behind the robot. Less lets it scrape along a kerb, bump by bump;
# more adds up a localiser's corrections, which come each 0.25 m.
PAST = 0.12
ELSEWHERE = 0.5  # metres before that place, to which only a person puts a robot. Less forgets a long reflex


class Setbacks:
    """Follows the progress s, the pose's motion along the commands. A setback is a fall of s after a rise.

    One may be a localiser's correction. Another before the robot has got past that place is a finding.
    """

    def __init__(self) -> None:
        self.count = 0  # at the place that is still ahead
        self._progress = self._peak = self._trough = self._place = 0.0
        self._rising = False
        self._way: Vector = ZERO  # of the commands, along the body's axes
        self._steady_at = 0.0

    def judge(self, step: Step) -> Finding | None:
        metres = length(step.commanded)
        if metres < SLOWEST_JUDGED * step.seconds:
            if self.count and not self._rising:  # a reflex outlasts the command
                self._progress += dot(step.moved, self._way)
                self._trough = min(self._trough, self._progress)
            return None
        way = scaled(step.commanded, 1.0 / metres)
        if dot(way, self._way) < STRAIGHT:
            self._steady_at = step.at + (INERTIA + step.body.reaction_time if any(self._way) else 0.0)
            self._way = way
        self._progress += dot(step.moved, way)
        progress, least = self._progress, SETBACK + OUTLIER * step.noise
        if step.at < self._steady_at:
            self._rising, self._trough = False, progress
        if abs(progress - self._place) > (PAST if progress > self._place else ELSEWHERE):
            self.count = 0
        if not self._rising:
            self._trough, self._peak = min(self._trough, progress), progress
            self._rising = progress > self._trough + least
            return None
        self._peak = max(self._peak, progress)
        if progress > self._peak - least:
            return None
        self._rising, self._trough, self._place = False, progress, self._peak
        self.count += 1
        return Finding(Symptom.THROWN_BACK, self.count) if self.count > 1 else None

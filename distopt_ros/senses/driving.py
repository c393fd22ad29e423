"""Whether the pose moves when it is told to, and as far and in the direction that it is told."""

from __future__ import annotations

import bisect
import math
from operator import attrgetter
from typing import NamedTuple

from ..core.linalg import Vector, dot, length, minus
from .gain import Misfit, is_plausible, misfit
from .symptoms import INERTIA, OUTLIER, SLOWEST_JUDGED, STRAIGHT, Finding, Step, Symptom

LEAST_CORRECTION = 0.03  # metres. Smaller steps are left in the fit. Less takes a coarse pose for corrections
# Evidence, in commanded metres. More lets a robot drive further on a lie; less stops one that is slow to start.
FROZEN_PATH = 0.1  # against a pose that stays within FROZEN_RADIUS
FROZEN_RADIUS = 0.002
FIT_PATHS = 0.15, 0.3, 0.6  # for the fit; the longer ones are for noisy poses
CREEP = 0.02  # that is ignored before a robot near its place stops trying
FIT_EVERY, SAMPLE_EVERY, MOST_SAMPLES = 0.015, 0.003, 400  # less only costs time


class Sample(NamedTuple):
    """A pose beside its dead reckoning."""

    at: float
    position: Vector
    reckoned: Vector  # the commands, integrated along the measured heading
    path: float


class Standstill:
    """Measures what has been commanded since the pose last moved."""

    def __init__(self, sample: Sample) -> None:
        self.ignored = False  # a short, slow drive has had no effect on the pose
        self.overdue = False  # so has a long one, but the base may yet turn out to be slow
        self._frozen = self._near = sample  # from which the pose has not moved at all, and not beyond its noise

    def rest(self, at: float) -> None:
        self._frozen, self.overdue = self._frozen._replace(at=at), False

    def judge(self, sample: Sample, noise: float, soonest: float, latest: float) -> Finding | None:
        """A sound pose shows a command within the `latest` seconds, and perhaps within the `soonest`."""
        near, frozen = self._near, self._frozen
        if math.dist(sample.position, near.position) > FROZEN_RADIUS + OUTLIER / 2.0 * noise:
            near = self._near = sample
        if math.dist(sample.position, frozen.position) > FROZEN_RADIUS:
            frozen = self._frozen = sample
        elif sample.path == frozen.path:
            frozen = self._frozen = frozen._replace(at=sample.at)
        unanswered = math.dist(sample.reckoned, near.reckoned) - OUTLIER / 2.0 * noise
        self.ignored = unanswered > CREEP and sample.at - near.at > latest
        seconds = sample.at - frozen.at
        self.overdue = seconds > soonest and math.dist(sample.reckoned, frozen.reckoned) > FROZEN_PATH
        if self.overdue and seconds > latest:
            return Finding(Symptom.NO_MOTION, (sample.path - frozen.path) / seconds)
        return None


class DriveFit:
    """Over the last decimetres of the drive, the gain from the reckoning to the pose should be sound."""

    def __init__(self, sample: Sample) -> None:
        self.confirmed = 0.0  # metres over which the pose has followed the commands
        self._samples, self._judged_path = [sample], sample.path
        self._rests_at: Vector | None = None
        self._nudged = False

    def rest(self, sample: Sample, position: Vector, noise: float) -> None:
        """A robot at rest may be carried. If it sets off meanwhile, the misfit that follows is not the pose's fault."""
        self._samples = [sample]
        if self._rests_at is None:
            self._rests_at, self._nudged = position, False
        elif math.dist(position, self._rests_at) > LEAST_CORRECTION + OUTLIER / 2.0 * noise:
            self._rests_at, self._nudged = position, True

    def judge(self, sample: Sample, step: Step, silence: float) -> Finding | None:
        """Each window is `silence` seconds long at least."""
        samples = self._samples
        if sample.path - samples[-1].path < SAMPLE_EVERY:
            return None
        samples.append(sample)
        self._rests_at = None
        if len(samples) > MOST_SAMPLES:
            del samples[: MOST_SAMPLES // 2]
        advance = sample.path - self._judged_path
        if advance < FIT_EVERY:
            return None
        self._judged_path = sample.path
        old_enough = bisect.bisect_right(samples, sample.at - silence, key=attrgetter("at"))
        for path in FIT_PATHS:
            index = min(old_enough, bisect.bisect_right(samples, sample.path - path, key=attrgetter("path"))) - 1
            if index < 0:
                break
            first = samples[index]
            commanded = minus(sample.reckoned, first.reckoned)
            if is_plausible(minus(sample.position, first.position), commanded):
                self.confirmed, self._nudged, advance = self.confirmed + advance, False, 0.0
            elif length(commanded) >= STRAIGHT * (sample.path - first.path) and (finding := self._fit(index, step)):
                return finding
        return None

    def _fit(self, index: int, step: Step) -> Finding | None:
        window = self._samples[index:]
        found = misfit([sample.position for sample in window], [sample.reckoned for sample in window], step.noise)
        if found is None:
            return None
        (kind, angle), first, last = found, window[0], window[-1]
        speed = (last.path - first.path) / (last.at - first.at)
        if kind is Misfit.TOO_MUCH or self._nudged:
            return Finding(Symptom.PUSHED)
        if kind is Misfit.TOO_LITTLE:
            return Finding(Symptom.NO_MOTION, speed)
        coasting = not step.body.differential and self._swerved(first, last, INERTIA + step.body.reaction_time)
        return None if speed < SLOWEST_JUDGED or coasting else Finding(Symptom.WRONG_WAY, angle)

    def _swerved(self, first: Sample, last: Sample, seconds_before: float) -> bool:
        earlier = self._samples[bisect.bisect_left(self._samples, first.at - seconds_before, key=attrgetter("at"))]
        before, during = minus(first.reckoned, earlier.reckoned), minus(last.reckoned, first.reckoned)
        return dot(before, during) < STRAIGHT * length(before) * length(during)

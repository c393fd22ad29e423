"""The checks that add up evidence over many steps of the pose: does it drive and turn as it is told?"""

from __future__ import annotations

import bisect
import enum
import math
from operator import attrgetter
from typing import NamedTuple

from ..core.body import Body
from ..core.linalg import ZERO, Vector, clamped, dot, length, minus, scaled
from .base_identifier import MOST_GAIN, USUAL_GAIN, BaseIdentifier, Misfit, is_plausible, misfit
from .history import CommandHistory

OUTLIER = 7.0  # deviations of one pose that the step between two does not reach by chance: five of the step's own
# Seconds that a base goes on its old way beyond its `reaction_time`, when it is sent another. Less takes a heavy
# holonomic base's reversal for a fault; more lets a fault drive further.
INERTIA = 1.0
STRAIGHT = 0.8  # the cosine within which two commands are for the same way. Less takes the lag in a swerve for a fault
SLOWEST_JUDGED = 0.02  # m/s. Below it, a localiser's drift or the wind can outweigh the command

LEAST_CORRECTION = 0.03  # metres. Smaller steps are left in the fit. Less takes a coarse pose for corrections
# Evidence, in commanded metres. More lets a robot drive further on a lie; less stops one that is slow to start.
FROZEN_PATH = 0.1  # against a pose that stays within FROZEN_RADIUS
FROZEN_RADIUS = 0.002
FIT_PATHS = 0.15, 0.3, 0.6  # for the fit; the longer ones are for noisy poses
CREEP = 0.02  # that is ignored before a robot near its place stops trying
FIT_EVERY, SAMPLE_EVERY, MOST_SAMPLES = 0.015, 0.003, 400  # less only costs time

SETBACK = 0.015  # metres, beyond the noise. Less takes a base that rocks for one that is thrown; more misses a reflex
# Metres beyond the last setback at which the place is behind the robot. Less lets it scrape along a kerb, bump by bump;
# more adds up a localiser's corrections, which come each 0.25 m.
PAST = 0.12
ELSEWHERE = 0.5  # metres before that place, to which only a person puts a robot. Less forgets a long reflex

# A heading that stands still. Only brisk turns count, as many bases ignore slow ones.
BRISK_TURN = 0.5  # rad/s, or half of the top rate
# Radians and seconds of such turns, and the radians that answer them. A heavy base is slow to start, a skid-steer one
# in a slow zone does a tenth of what it is told, and turning blind does no harm.
DEAD_TURN, DEAD_TURN_TIME, ANSWER = 0.8, 2.0, 0.03

WRONG_TURN = 0.4  # radians against the commands. Less takes a correction for a mirror; more misses a gentle curve
VEER = 0.03  # rad/s that a sound base may veer, on uneven wheels or a slope. More misses gentle turns
SLOWEST_BRAKING = 0.5  # rad/s^2 of a smoother. Less is slow to catch a mirror; more takes the end of a turn for one
RATE_SMOOTHING = 0.2  # seconds. Less takes noise for a turn that must be braked; more misses one that has just begun

AT_REST = 0.5  # seconds beyond `reaction_time` after which a stopped base stands still


class Symptom(enum.Enum):
    """What a pose did that it should not have."""

    LEAP = enum.auto()
    RESET = enum.auto()  # a leap to zero
    NO_MOTION = enum.auto()
    NO_TURN = enum.auto()
    PUSHED = enum.auto()  # it moved far more than it was told to, or began to before it was told
    WRONG_WAY = enum.auto()
    MIRRORED = enum.auto()  # it turned the wrong way
    THROWN_BACK = enum.auto()  # at the same place as before


class Finding(NamedTuple):
    """A symptom, and its size in metres, m/s, radians or times."""

    symptom: Symptom
    size: float = 0.0


class Step(NamedTuple):
    """From one pose to the next: what was commanded the base's delay before, and what the pose did."""

    at: float
    seconds: float
    commanded: Vector  # along the body's axes
    moved: Vector  # likewise, less the swing of a pose that is off the axle
    commanded_turn: float
    turn: float
    turning_now: float  # rad/s, of the latest command
    noise: float  # of the pose, in metres on each axis and in radians
    body: Body  # as it has been learnt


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


class DeadTurn:
    """Adds up the brisk turns that have been commanded since the heading last moved."""

    def __init__(self) -> None:
        self._commanded = self._seconds = self._turned = 0.0

    def judge(self, step: Step) -> Finding | None:
        self._turned += step.turn
        brisk = abs(step.commanded_turn) >= min(BRISK_TURN, step.body.top_turn_rate / 2.0) * step.seconds
        answered = abs(self._turned) > ANSWER + OUTLIER * step.noise
        if answered or not brisk or step.commanded_turn * self._commanded < 0.0:
            self._commanded = self._seconds = self._turned = 0.0
            return None
        self._commanded += step.commanded_turn
        self._seconds += step.seconds
        enough = abs(self._commanded) > DEAD_TURN + OUTLIER * step.noise / USUAL_GAIN
        return Finding(Symptom.NO_TURN) if enough and self._seconds > DEAD_TURN_TIME + step.body.reaction_time else None


class WrongTurn:
    """A cumulative sum (CUSUM) of the turn against the commanded sense s, however gentle:

        S <- max(0, S - s turn - VEER dt)

    When s changes, the base is first given time to brake the turn that it is in.
    """

    def __init__(self) -> None:
        self._against = self._sense = self._rate = 0.0
        self._braked_at = -math.inf

    def judge(self, step: Step) -> Finding | None:
        self._rate += (step.turn - self._rate * step.seconds) / max(step.seconds, RATE_SMOOTHING)
        if abs(step.commanded_turn) <= VEER * step.seconds:
            return None
        sense = math.copysign(1.0, step.commanded_turn)
        if sense != self._sense:
            self._braked_at = step.at + step.body.reaction_time + max(0.0, -sense * self._rate) / SLOWEST_BRAKING
            self._sense = sense
        if step.at < self._braked_at or sense * step.turning_now < 0.0:  # it may be quicker than is thought
            return None
        turn = clamped(step.turn, MOST_GAIN * abs(step.commanded_turn) + OUTLIER * step.noise)  # or it is a correction
        self._against = max(0.0, self._against - sense * turn - VEER * step.seconds)
        return Finding(Symptom.MIRRORED) if self._against > WRONG_TURN + OUTLIER * step.noise else None


class MotionChecks:
    """Every check sees every step, and the first finding counts."""

    def __init__(self, base: BaseIdentifier, commands: CommandHistory, timeout: float, first: Sample) -> None:
        self.setbacks = Setbacks()
        self._base, self._commands, self._timeout = base, commands, timeout
        self.forget(first, first.position)

    def forget(self, sample: Sample, position: Vector) -> None:
        """Drop the evidence so far, but for the setbacks."""
        self.standstill, self.fit = Standstill(sample._replace(position=position)), DriveFit(sample)
        self._wrong_turn, self._dead_turn = WrongTurn(), DeadTurn()

    def forget_setbacks(self) -> None:
        self.setbacks = Setbacks()

    def judge(self, step: Step, sample: Sample, position: Vector, swung: Vector) -> Finding | None:
        """`position` is the pose's own; the sample's is without corrections, and without what turns have `swung` it."""
        reaction, wrong_turn, dead_turn = (
            step.body.reaction_time,
            self._wrong_turn.judge(step),
            self._dead_turn.judge(step),
        )
        if self._commands.in_place_for(step.at) > reaction + AT_REST:
            self.standstill.rest(step.at)
            self.fit.rest(sample, minus(position, swung), step.noise)
            return wrong_turn or dead_turn
        soonest, latest = self._base.soonest + self._timeout, reaction + self._timeout
        setback = self.setbacks.judge(step)
        standstill = self.standstill.judge(Sample(sample.at, position, *sample[2:]), step.noise, soonest, latest)
        misfit = self.fit.judge(sample, step, latest)
        return setback or standstill or wrong_turn or dead_turn or misfit

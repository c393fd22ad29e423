"""Dead reckoning from the commands, set against the pose. It finds symptoms; `pose_check` decides what to do."""

from __future__ import annotations

import bisect
import enum
import math
from operator import attrgetter
from typing import NamedTuple

from ..core.linalg import ZERO, Vector, dot, length, minus, plus, turned, wrapped
from ..motion.body import Body, Pose
from .gain import Misfit, is_plausible, misfit
from .history import CommandHistory

# The pose's noise is estimated as it comes, in metres on each axis.
FIRST_NOISE = 0.03  # assumed at the start. Less takes the first noisy poses for faults; more is slow to catch one
NOISE_MEMORY = 30  # poses. Fewer make the estimate jump; more are slow to forget a correction
LEAST_CLIP = 0.02  # the most that one pose counts for, or three deviations. Less is slow to learn of new noise
TIMING = 0.1  # of a step, that uneven timing explains. Less takes it for noise; more misses noise at speed
OUTLIER = 7.0  # deviations of one pose that the step between two does not reach by chance: five of the step's own

# Steps of the pose that the commands do not explain.
LEAST_CORRECTION = 0.03  # metres. Smaller ones are left in the fit. Less takes a coarse pose for corrections
LEAP, HEADING_LEAP = 0.22, 0.5  # metres and radians. Less stops at AMCL's corrections, of 10 to 20 cm
AT_ZERO, HEADING_AT_ZERO = 0.005, 0.05  # beyond what was driven since. More takes a correction near zero for a reset
HEADING_RESET = 0.05  # radians of a step to zero. Less takes a gyro's noise for a reset

# Evidence, in commanded metres. More lets a robot drive further on a lie; less stops one that is slow to start.
FROZEN_PATH = 0.1  # against a pose that stays within FROZEN_RADIUS
FROZEN_RADIUS = 0.002
FIT_PATHS = 0.15, 0.3, 0.6  # for the fit; the longer ones are for noisy poses
CREEP = 0.02  # that is ignored before a robot near its place stops trying
FIT_EVERY, SAMPLE_EVERY, MOST_SAMPLES = 0.015, 0.003, 400  # less only costs time
STRAIGHT = 0.8  # of its path, that a window's net motion must be. Less takes the lag in a reversal for a fault
INERTIA = 1.0  # seconds before a window in which a holonomic base must not have been sent elsewhere, likewise
SLOWEST_TURNED = 0.02  # m/s. Below it, a localiser's drift or the wind can outweigh the command
AT_REST = 0.5  # seconds beyond `reaction_time` after which a stopped base stands still

# Turns. Only brisk ones count, as many bases ignore slow ones.
BRISK_TURN = 0.5  # rad/s, or half of `max_turn_rate`
TURN_EVIDENCE = 0.8  # radians. Less takes a correction of the heading for a fault
OPPOSITE_GAIN = -0.5  # above it, a heavy base may still be braking its last turn
DEAD_GAIN, DEAD_TURN_TIME = 0.1, 2.0  # and seconds; a heavy base is slow to start, and turning blind does no harm


class Symptom(enum.Enum):
    """What a pose did that it should not have."""

    LEAP = enum.auto()
    RESET = enum.auto()  # a leap to zero
    NO_MOTION = enum.auto()
    NO_TURN = enum.auto()
    PUSHED = enum.auto()  # it moved far more than it was told to, or began to before it was told
    WRONG_WAY = enum.auto()
    MIRRORED = enum.auto()  # it turned the wrong way


class Finding(NamedTuple):
    """A symptom, and its size in metres, m/s or radians."""

    symptom: Symptom
    size: float = 0.0


class _Sample(NamedTuple):
    at: float
    position: Vector  # less the corrections so far
    reckoned: Vector  # the commands, integrated along the measured heading
    path: float


class Reckoning:
    """Integrates u' = R(measured heading) v(t - reaction_time / 2), and compares u with the pose p.

    A step of p that u cannot explain is a correction, a leap or a reset. Over the last decimetres of the drive, the
    gain dp/du should be near 1 and point ahead; so should the gain of the heading over a brisk turn.
    """

    def __init__(self, body: Body, commands: CommandHistory, timeout: float, is_odometry: bool) -> None:
        self.noise = FIRST_NOISE
        self.confirmed = 0.0  # metres over which the pose has followed the commands, since `forget`
        self.ignored = False  # a short, slow drive has had no effect on the pose
        self._body, self._commands, self._timeout, self._is_odometry = body, commands, timeout, is_odometry
        self._silence = body.reaction_time + timeout  # seconds within which a sound pose shows a command
        self._last: Pose | None = None
        self._poses, self._assumed = 1, FIRST_NOISE**2
        self._residual = self._corrections = self._reckoned = ZERO
        self._samples: list[_Sample] = []

    @property
    def measured_noise(self) -> float:
        """Without what is left of the first assumption."""
        return math.sqrt(max(0.0, self.noise**2 - self._assumed))

    def forget(self) -> None:
        """Drop the evidence so far, and go on from the last pose."""
        self._samples, self.confirmed, self.ignored = [], 0.0, False
        self._turn_began = self._commanded_turn = self._measured_turn = 0.0
        self._nudged = False

    def update(self, pose: Pose, reading: Pose) -> Finding | None:
        """Take a new pose, in the world's frame and as it was read."""
        last, self._last, reaction = self._last, pose, self._body.reaction_time
        travel = self._commands.travel_at(pose.at - reaction / 2.0)
        if last is None:
            self.forget()
            self._travel = self._earlier_travel = travel
            self._changed = self._frozen = self._near = _Sample(pose.at, pose.position, ZERO, travel.path)
            self._judged_path = travel.path
            return None
        turn, commanded_turn = wrapped(pose.heading - last.heading), travel.turn - self._travel.turn
        if travel is not self._travel:
            step = turned(minus(travel.linear, self._travel.linear), last.heading + turn / 2.0)
            self._reckoned, self._travel = plus(self._reckoned, step), travel

        if pose.position != last.position or turn:  # a repeated pose is no new measurement
            finding = self._judge_step(pose, reading, last, turn)
            if finding:
                self.forget()
                return finding
        elif travel.path == self._changed.path:
            self._learn_noise(self._residual, 0.0)
        if pose.at - last.at > self._timeout:  # nobody knows what the base did meanwhile
            self.forget()
        sample = _Sample(pose.at, minus(pose.position, self._corrections), self._reckoned, travel.path)
        if self._commands.stopped_for(pose.at) > reaction + AT_REST:
            self._rest(sample)
            return None
        return (
            self._judge_standstill(sample, pose.position)
            or self._judge_turn(last.at, pose.at, commanded_turn, turn)
            or self._judge_motion(sample)
        )

    def _judge_step(self, pose: Pose, reading: Pose, last: Pose, turn: float) -> Finding | None:
        """Since the pose last changed, the body may have carried out any command from a reaction time before."""
        changed, earlier, latest = self._changed, self._earlier_travel, self._commands.travel_at(pose.at)
        self._earlier_travel = self._commands.travel_at(pose.at - self._body.reaction_time)
        self._changed = _Sample(pose.at, pose.position, self._reckoned, self._travel.path)
        driven, path = self._travel.path - changed.path, latest.path - earlier.path
        residual = minus(minus(pose.position, last.position), minus(self._reckoned, changed.reckoned))
        jump = length(residual) - path - driven - OUTLIER * self.noise
        self._learn_noise(residual, driven)
        # Radians that the heading moved against the commands, or beyond them.
        asked = latest.turn - earlier.turn
        swing = max(turn - max(asked, 0.0), min(asked, 0.0) - turn) - OUTLIER * self.noise
        if jump <= LEAST_CORRECTION and swing <= HEADING_RESET:
            return None

        may_turn = self._body.max_turn_rate * (pose.at - changed.at + self._body.reaction_time)
        leapt = jump > LEAP or (swing > HEADING_LEAP and (not asked or abs(turn) > may_turn))
        faces_zero = abs(wrapped(reading.heading)) < HEADING_AT_ZERO + abs(asked)
        turned_to_zero = faces_zero and swing > HEADING_RESET
        # The more else speaks for a reset, the further from zero noise and driving may have put the reading.
        blur = path + OUTLIER * self.noise if leapt or (faces_zero and self._is_odometry) or turned_to_zero else driven
        at_zero = length(reading.position) < AT_ZERO + blur
        if at_zero and (jump > LEAP or (self._is_odometry and (jump > LEAST_CORRECTION or turned_to_zero))):
            return Finding(Symptom.RESET, length(residual))
        if leapt:
            return Finding(Symptom.LEAP, length(residual))
        if jump > LEAST_CORRECTION:
            self._corrections = plus(self._corrections, residual)
        return None

    def _learn_noise(self, residual: Vector, driven: float) -> None:
        """The second difference of white noise has 6 times its variance on each axis, and cancels a steady misfit."""
        (x, y, z), self._residual = minus(residual, self._residual), residual
        axes = 1.0 if not y else 2.0 if not z else 3.0
        variance = max(0.0, (x * x + y * y + z * z) / (6.0 * axes) - (TIMING * driven) ** 2)
        variance = min(variance, max(3.0 * self.noise, LEAST_CLIP) ** 2)
        self._poses = min(self._poses + 1, NOISE_MEMORY)
        self.noise = math.sqrt(self.noise**2 + (variance - self.noise**2) / self._poses)
        self._assumed *= 1.0 - 1.0 / self._poses

    def _rest(self, sample: _Sample) -> None:
        """A robot at rest may be carried. If it sets off meanwhile, the misfit that follows is not the pose's fault."""
        if len(self._samples) != 1:
            self._samples, self._nudged = [sample], False
        elif math.dist(sample.position, self._samples[0].position) > LEAST_CORRECTION + OUTLIER / 2.0 * self.noise:
            self._samples, self._nudged = [sample], True
        self._frozen, self._commanded_turn = self._frozen._replace(at=sample.at), 0.0

    def _judge_standstill(self, sample: _Sample, position: Vector) -> Finding | None:
        near, frozen = self._near, self._frozen
        if math.dist(position, near.position) > FROZEN_RADIUS + OUTLIER / 2.0 * self.noise:
            near = self._near = _Sample(sample.at, position, sample.reckoned, sample.path)
        if math.dist(position, frozen.position) > FROZEN_RADIUS or not self._samples:
            frozen = self._frozen = _Sample(sample.at, position, sample.reckoned, sample.path)
        elif sample.path == frozen.path:
            frozen = self._frozen = frozen._replace(at=sample.at)
        unanswered = math.dist(sample.reckoned, near.reckoned) - OUTLIER / 2.0 * self.noise
        self.ignored = unanswered > CREEP and sample.at - near.at > self._silence
        seconds = sample.at - frozen.at
        if seconds > self._silence and math.dist(sample.reckoned, frozen.reckoned) > FROZEN_PATH:
            return Finding(Symptom.NO_MOTION, (sample.path - frozen.path) / seconds)
        return None

    def _judge_turn(self, before: float, now: float, commanded: float, measured: float) -> Finding | None:
        brisk = abs(commanded) >= min(BRISK_TURN, self._body.max_turn_rate / 2.0) * (now - before)
        if not brisk or commanded * self._commanded_turn <= 0.0:
            self._turn_began, self._commanded_turn, self._measured_turn = before, 0.0, 0.0
        if not brisk:
            return None
        self._commanded_turn += commanded
        self._measured_turn += measured
        seconds, gain = now - self._turn_began, self._measured_turn / self._commanded_turn
        if abs(self._commanded_turn) < TURN_EVIDENCE or seconds < self._silence:
            return None
        if gain < OPPOSITE_GAIN:
            return Finding(Symptom.MIRRORED)
        if seconds > DEAD_TURN_TIME:
            self._commanded_turn = 0.0
            return Finding(Symptom.NO_TURN) if gain < DEAD_GAIN else None
        return None

    def _judge_motion(self, sample: _Sample) -> Finding | None:
        samples = self._samples
        if samples and sample.path - samples[-1].path < SAMPLE_EVERY:
            return None
        samples.append(sample)
        if len(samples) > MOST_SAMPLES:
            del samples[: MOST_SAMPLES // 2]
        advance = sample.path - self._judged_path
        if advance < FIT_EVERY:
            return None
        self._judged_path = sample.path
        old_enough = bisect.bisect_right(samples, sample.at - self._silence, key=attrgetter("at"))
        for path in FIT_PATHS:
            index = min(old_enough, bisect.bisect_right(samples, sample.path - path, key=attrgetter("path"))) - 1
            if index < 0:
                break
            first = samples[index]
            commanded = minus(sample.reckoned, first.reckoned)
            if is_plausible(minus(sample.position, first.position), commanded):
                self.confirmed, self._nudged, advance = self.confirmed + advance, False, 0.0
            elif length(commanded) >= STRAIGHT * (sample.path - first.path) and (finding := self._fit(index)):
                return finding
        return None

    def _fit(self, index: int) -> Finding | None:
        window = self._samples[index:]
        found = misfit([sample.position for sample in window], [sample.reckoned for sample in window], self.noise)
        if found is None:
            return None
        (kind, angle), first, last = found, window[0], window[-1]
        speed = (last.path - first.path) / (last.at - first.at)
        if kind is Misfit.TOO_MUCH or self._nudged:
            return Finding(Symptom.PUSHED)
        if kind is Misfit.TOO_LITTLE:
            return Finding(Symptom.NO_MOTION, speed)
        if speed < SLOWEST_TURNED or (not self._body.differential and self._swerved_before(first, last)):
            return None
        return Finding(Symptom.WRONG_WAY, angle)

    def _swerved_before(self, first: _Sample, last: _Sample) -> bool:
        earlier = self._samples[bisect.bisect_left(self._samples, first.at - INERTIA, key=attrgetter("at"))]
        before, during = minus(first.reckoned, earlier.reckoned), minus(last.reckoned, first.reckoned)
        return dot(before, during) < STRAIGHT * length(before) * length(during)

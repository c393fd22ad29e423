"""Dead reckoning from the commands, set against each step of the pose. It finds symptoms for the `PoseMonitor`."""

from __future__ import annotations

import math

from ..core.body import Pose
from ..core.linalg import ZERO, Vector, clamped, dot, length, limited, minus, plus, turned, wrapped
from .base_identifier import BaseIdentifier
from .diagnosis import OUTLIER, Finding, Symptom
from .history import CommandHistory
from .innovations import JITTER, LEAST_CORRECTION, Innovations, Step

FIRST_NOISE = 0.03  # assumed at the start. Less takes the first noisy poses for faults; more is slow to catch one
NOISE_MEMORY = 30  # poses. Fewer make the estimate jump; more are slow to forget a correction
LEAST_CLIP = 0.02  # the most that one pose counts for, or three deviations. Less is slow to learn of new noise
TIMING = 0.1  # of a step, that uneven timing explains. Less takes it for noise; more misses noise at speed

LEAP, HEADING_LEAP = 0.22, 0.5  # metres and radians. Less stops at AMCL's corrections, of 10 to 20 cm
AT_ZERO, HEADING_AT_ZERO = 0.005, 0.05  # beyond what was driven since. More takes a correction near zero for a reset
HEADING_RESET = 0.05  # radians of a step to zero. Less takes a gyro's noise for a reset
# Deviations of the noise within which odometry is at zero, and beyond which it is not. Nearer together, noise stops a
# robot at its start for good; further apart, more resets are missed.
NEAR_ZERO, OFF_ZERO = 3.0, 5.5

JUDGE_EVERY = 0.09  # seconds between the poses that are judged. Less only costs time; more is late to see a delay
PRECISE = 0.005  # metres of noise. With more, the checks need every pose to average it out
LONGEST_LEVER = 0.25  # metres from the axle to the pose of a robot with no radius; of others, the radius


class Noise:
    """The second difference of white noise has 6 times its variance on each axis, and cancels a steady misfit."""

    def __init__(self) -> None:
        self.deviation = FIRST_NOISE  # metres on each axis
        self._poses, self._assumed = 1, FIRST_NOISE**2
        self._residual = ZERO

    @property
    def measured(self) -> float:
        """Without what is left of the first assumption."""
        return math.sqrt(max(0.0, self.deviation**2 - self._assumed))

    @property
    def at_most(self) -> float:
        """The same, with a margin for how few poses it is from; the assumption, while that is less."""
        return min(self.deviation, self.measured * (1.0 + 4.0 / self._poses)) if self._poses > 2 else self.deviation

    def add(self, residual: Vector | None, driven: float) -> None:
        """Take the pose's step less the commanded one, or None for a pose that rightly stayed as it was."""
        residual = residual or self._residual
        (x, y, z), self._residual = minus(residual, self._residual), residual
        axes = 1.0 if not y else 2.0 if not z else 3.0
        variance = max(0.0, (x * x + y * y + z * z) / (6.0 * axes) - (TIMING * driven) ** 2)
        variance = min(variance, max(3.0 * self.deviation, LEAST_CLIP) ** 2)
        self._poses = min(self._poses + 1, NOISE_MEMORY)
        self.deviation = math.sqrt(self.deviation**2 + (variance - self.deviation**2) / self._poses)
        self._assumed *= 1.0 - 1.0 / self._poses


class Leaps:
    """Since the pose last changed, the body may have carried out any command from a reaction time before."""

    def __init__(self, commands: CommandHistory, is_odometry: bool) -> None:
        self._commands, self._is_odometry = commands, is_odometry
        self._turn_rate = self._off_zero = 0.0  # of the last step; and of its reading, in metres or radians

    def judge(
        self, step: Step, reading: Pose, residual: Vector, driven: float, changed_at: float, least_noise: float
    ) -> tuple[Finding | None, Vector]:
        """A finding, or a correction. `residual` is the motion less the `driven` one, since `changed_at`."""
        turn, seconds, blur = step.turn, step.at - changed_at, OUTLIER * step.noise
        metres, radians = length(reading.position), abs(wrapped(reading.heading))
        was_off_zero, self._off_zero = self._off_zero > AT_ZERO + OFF_ZERO * least_noise, max(metres, radians)
        coasting, self._turn_rate = self._turn_rate * step.seconds, turn / seconds
        if length(residual) <= LEAST_CORRECTION and abs(turn - step.commanded_turn) <= LEAST_CORRECTION:
            return None, ZERO

        path, right, left = self._commands.utmost(changed_at - step.body.reaction_time, step.at, seconds + JITTER)
        jump = length(residual) - path - driven - blur
        # Radians that the heading moved against the commands, or beyond them. A slow base may still be turning.
        right, left = max(right, -coasting), max(left, coasting)
        swing = max(turn - left, -turn - right)
        reset = Finding(Symptom.RESET, length(residual)), ZERO
        if self._is_odometry and was_off_zero:  # it is seldom at zero by chance, so a far smaller step counts there
            near, beyond = AT_ZERO + NEAR_ZERO * least_noise, LEAST_CORRECTION + NEAR_ZERO * least_noise
            if (
                metres < near + path
                and radians < near + max(left, right)
                and max(_backwards(step, jump), swing) > beyond
            ):
                return reset
        if jump <= LEAST_CORRECTION and swing - blur <= HEADING_RESET:
            return None, ZERO

        leapt = jump > LEAP or swing - blur > HEADING_LEAP
        faces_zero = radians < HEADING_AT_ZERO + max(left, right)
        if self._is_reset(metres, jump, swing - blur, faces_zero, driven, path + blur):
            return reset
        if leapt:
            self._turn_rate = 0.0
            return Finding(Symptom.LEAP, length(residual)), ZERO
        return None, residual if jump > LEAST_CORRECTION else ZERO

    def _is_reset(self, metres: float, jump: float, swing: float, faces_zero: bool, least: float, most: float) -> bool:
        """The more else speaks for one, the further from zero noise and driving may have put the reading."""
        turned_to_zero = faces_zero and swing > HEADING_RESET
        likely = jump > LEAP or swing > HEADING_LEAP or (faces_zero and self._is_odometry) or turned_to_zero
        at_zero = metres < AT_ZERO + (most if likely else least)
        return at_zero and (jump > LEAP or (self._is_odometry and (jump > LEAST_CORRECTION or turned_to_zero)))


def _backwards(step: Step, otherwise: float) -> float:
    """Metres that the pose moved against the commands, if there were any."""
    return -dot(step.moved, step.commanded) / length(step.commanded) if any(step.commanded) else otherwise


class DeadReckoning:
    """Integrates u' = R(measured heading) v(t - delay)."""

    def __init__(self, base: BaseIdentifier, commands: CommandHistory, first: Pose) -> None:
        self.reckoned = ZERO  # u
        self.swung = ZERO  # metres that turns have moved a pose which is off the axle
        self._base, self._commands = base, commands
        self._until = first.at - base.delay
        self.travel = commands.travel_at(self._until)

    def step(self, last: Pose, pose: Pose, noise: float) -> tuple[Step, Vector]:
        """Also returns the pose's motion in the world, less its swing."""
        base, before = self._base, self.travel
        self._until = max(self._until, pose.at - min(base.delay, base.soonest))
        travel = self.travel = self._commands.travel_at(self._until)
        commanded, commanded_turn = minus(travel.linear, before.linear), travel.turn - before.turn
        turn, motion = wrapped(pose.heading - last.heading), minus(pose.position, last.position)
        heading = last.heading + turn / 2.0
        moved = turned(motion, -heading)
        if turn and (sure_turn := max(min(abs(turn), abs(commanded_turn)), abs(turn) - OUTLIER / 2.0 * noise)):
            swing = self._swing(moved, commanded, sure_turn)
            moved, swing = minus(moved, swing), turned(swing, heading)
            motion, self.swung = minus(motion, swing), plus(self.swung, swing)
        self.reckoned = plus(self.reckoned, turned(commanded, heading))
        turns = commanded_turn, turn, self._commands.latest.turn
        return Step(pose.at, pose.at - last.at, commanded, moved, *turns, noise, base.body), motion

    def _swing(self, moved: Vector, commanded: Vector, turn: float) -> Vector:
        """As much of the misfit as this turn can have swung a pose that is anywhere on the body."""
        x, y, _ = minus(moved, commanded)
        # Along the way, a lever can only be blamed for motion that there was.
        x = min(max(x, min(moved[0], 0.0)), max(moved[0], 0.0))
        y = clamped(y, self._base.longest_lever * turn)
        return limited((x, y, 0.0), (self._base.body.radius or LONGEST_LEVER) * min(turn, HEADING_LEAP))


class Reckoning:
    """A step of the pose that the commands cannot explain is a correction, a leap or a reset.

    Every other step goes to the `BaseIdentifier`, which learns the base from it, and to the `Innovations`.
    """

    def __init__(
        self, base: BaseIdentifier, commands: CommandHistory, timeout: float, is_odometry: bool, first: Pose
    ) -> None:
        self.noise = Noise()
        self.corrected = ZERO  # metres that corrections have moved the pose
        self._base, self._commands, self._timeout = base, commands, timeout
        self._last, self._leaps = first, Leaps(commands, is_odometry)
        self._steps = DeadReckoning(base, commands, first)
        self._changed = first.at, ZERO, self._steps.travel.path  # when the pose last did, and the reckoning by then
        self.innovations = Innovations(base, commands, timeout)
        base.interrupt()

    @property
    def swung(self) -> Vector:
        return self._steps.swung

    def can_wait_beyond(self, pose: Pose) -> bool:
        """Whether this pose may be judged together with the next: it comes soon, is precise, and is no leap."""
        last, (linear, turn) = self._last, self._commands.latest
        seconds = pose.at - last.at
        return (
            seconds < min(JUDGE_EVERY, self._timeout / 3.0)
            and self.noise.deviation < PRECISE
            and math.dist(pose.position, last.position) < LEAST_CORRECTION + seconds * length(linear)
            and abs(wrapped(pose.heading - last.heading)) < HEADING_RESET + seconds * abs(turn)
        )

    def update(self, pose: Pose, reading: Pose) -> Finding | None:
        """Take a new pose, in the world's frame and as it was read."""
        steps, last, self._last = self._steps, self._last, pose
        step, motion = steps.step(last, pose, self.noise.deviation)
        is_new = pose.position != last.position or step.turn  # a repeated pose is no new measurement
        finding, correction = self._judge_leap(step, reading, motion) if is_new else (None, ZERO)
        if not is_new and steps.travel.path == self._changed[2]:
            self.noise.add(None, 0.0)
        smooth = minus(pose.position, last.position)
        if any(correction):
            self.corrected, smooth = plus(self.corrected, correction), minus(smooth, correction)
        self._changed = (pose.at, steps.reckoned, steps.travel.path) if is_new else self._changed
        if finding or step.seconds > self._timeout:  # nobody knows what the base did meanwhile
            self._base.interrupt()
            self.innovations.forget()
            if finding and abs(step.turn) > HEADING_LEAP:  # ahead is somewhere else now
                self.innovations.forget_setbacks()
            return finding
        heading = last.heading + step.turn / 2.0
        self._base.update(pose.at, turned(smooth, -heading), step.turn, self._commands)
        return self.innovations.judge(step, turned(correction, -heading))

    def _judge_leap(self, step: Step, reading: Pose, motion: Vector) -> tuple[Finding | None, Vector]:
        steps, (since, reckoned, path) = self._steps, self._changed
        driven, residual = steps.travel.path - path, minus(motion, minus(steps.reckoned, reckoned))
        verdict = self._leaps.judge(step, reading, residual, driven, since, self.noise.at_most)
        self.noise.add(residual, driven)
        return verdict

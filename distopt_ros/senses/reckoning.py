"""Dead reckoning from the commands, set against the pose. It finds symptoms; `pose_check` decides what to do."""

from __future__ import annotations

from ..core.linalg import ZERO, Vector, length, limited, minus, plus, turned, wrapped
from ..motion.body import Pose
from .driving import LEAST_CORRECTION, DriveFit, Sample, Standstill
from .history import CommandHistory
from .noise import Noise
from .response import Response
from .setbacks import Setbacks
from .symptoms import OUTLIER, Finding, Step, Symptom
from .turning import DeadTurn, WrongTurn

# Steps of the pose that the commands do not explain.
LEAP, HEADING_LEAP = 0.22, 0.5  # metres and radians. Less stops at AMCL's corrections, of 10 to 20 cm
AT_ZERO, HEADING_AT_ZERO = 0.005, 0.05  # beyond what was driven since. More takes a correction near zero for a reset
HEADING_RESET = 0.05  # radians of a step to zero. Less takes a gyro's noise for a reset
JITTER = 0.1  # seconds by which a pose's time may be out. Less takes a late one for a correction; more misses a reset

AT_REST = 0.5  # seconds beyond `reaction_time` after which a stopped base stands still
LONGEST_LEVER = 0.25  # metres from the axle to the pose of a robot with no radius; of others, the radius


class Reckoning:
    """Integrates u' = R(measured heading) v(t - delay), and compares u with the pose p.

    A step of p that u cannot explain is a correction, a leap or a reset. Every other step goes to the `Response`, which
    learns the base from it, and to the checks on driving and turning.
    """

    def __init__(
        self, response: Response, commands: CommandHistory, timeout: float, is_odometry: bool, first: Pose
    ) -> None:
        self.noise, self.setbacks = Noise(), Setbacks()
        self.swung = ZERO  # metres that turns have moved a pose which is off the axle
        self.corrected = ZERO  # and that corrections have moved it
        self._response, self._commands, self._timeout, self._is_odometry = response, commands, timeout, is_odometry
        self._last, self._last_turn_rate = first, 0.0
        self._reckoned_until = first.at - response.delay
        self._travel = commands.travel_at(self._reckoned_until)
        self._changed = self._sample = Sample(first.at, first.position, ZERO, self._travel.path)  # when p last did
        self._motion, self._turned = ZERO, 0.0  # of p along the body's axes, and of its heading
        response.interrupt()
        self.forget()

    def forget(self) -> None:
        """Drop the evidence so far, and go on from the last pose."""
        self.standstill = Standstill(self._sample._replace(position=self._last.position))
        self.fit, self._turn_checks = DriveFit(self._sample), (WrongTurn(), DeadTurn())

    def update(self, pose: Pose, reading: Pose) -> Finding | None:
        """Take a new pose, in the world's frame and as it was read."""
        last, self._last, corrected = self._last, pose, self.corrected
        step, swing = self._step(last, pose)
        self.swung = plus(self.swung, swing)
        reckoned = plus(self._sample.reckoned, turned(step.commanded, last.heading + step.turn / 2.0))
        finding = None
        if pose.position != last.position or step.turn:  # a repeated pose is no new measurement
            finding = self._judge_step(pose, reading, minus(minus(pose.position, last.position), swing), reckoned, step)
        elif self._travel.path == self._changed.path:
            self.noise.add(None, 0.0)
        position = minus(pose.position, plus(self.swung, self.corrected))
        self._sample = Sample(pose.at, position, reckoned, self._travel.path)
        if finding or step.seconds > self._timeout:  # nobody knows what the base did meanwhile
            self._response.interrupt()
            self.forget()
            if finding and abs(step.turn) > HEADING_LEAP:  # ahead is somewhere else now
                self.setbacks = Setbacks()
            return finding
        smooth = minus(minus(pose.position, last.position), minus(self.corrected, corrected))
        self._motion = plus(self._motion, turned(smooth, -last.heading - step.turn / 2.0))
        self._turned += step.turn
        self._response.update(pose.at, self._motion, self._turned, self._commands)
        return self._judge(step, pose.position)

    def _step(self, last: Pose, pose: Pose) -> tuple[Step, Vector]:
        """Also returns as much of the misfit as a turn can have swung a pose that is anywhere on the body."""
        body, noise, before = self._response.body, self.noise.deviation, self._travel
        self._reckoned_until = max(self._reckoned_until, pose.at - self._response.delay)
        travel = self._travel = self._commands.travel_at(self._reckoned_until)
        commanded, commanded_turn = minus(travel.linear, before.linear), travel.turn - before.turn
        turn = wrapped(pose.heading - last.heading)
        heading = last.heading + turn / 2.0
        moved, swing = turned(minus(pose.position, last.position), -heading), ZERO
        sure_turn = max(min(abs(turn), abs(commanded_turn)), abs(turn) - OUTLIER / 2.0 * noise)
        if sure_turn:
            x, y, _ = minus(moved, commanded)
            # Along the way, a lever can only be blamed for motion that there was.
            x = min(max(x, min(moved[0], 0.0)), max(moved[0], 0.0))
            swing = limited((x, y, 0.0), (body.radius or LONGEST_LEVER) * min(sure_turn, HEADING_LEAP))
        step = Step(pose.at, pose.at - last.at, commanded, minus(moved, swing), commanded_turn, turn, noise, body)
        return step, turned(swing, heading)

    def _judge(self, step: Step, position: Vector) -> Finding | None:
        reaction, sample = step.body.reaction_time, self._sample
        if self._commands.stopped_for(step.at) > reaction + AT_REST:
            self.standstill.rest(step.at)
            self.fit.rest(sample, step.noise)
            return None
        soonest, latest = self._response.soonest + self._timeout, reaction + self._timeout
        findings = [
            self.setbacks.judge(step),
            self.standstill.judge(sample._replace(position=position), step.noise, soonest, latest),
            *(check.judge(step) for check in self._turn_checks),
            self.fit.judge(sample, step, latest),
        ]
        return next(filter(None, findings), None)

    def _judge_step(self, pose: Pose, reading: Pose, moved: Vector, reckoned: Vector, step: Step) -> Finding | None:
        """Since the pose last changed, the body may have carried out any command from a reaction time before."""
        changed, body, turn, noise = self._changed, step.body, step.turn, step.noise
        self._changed = Sample(pose.at, pose.position, reckoned, self._travel.path)
        seconds, driven = pose.at - changed.at, self._travel.path - changed.path
        residual = minus(moved, minus(reckoned, changed.reckoned))
        self.noise.add(residual, driven)
        coasting, self._last_turn_rate = self._last_turn_rate * step.seconds, turn / seconds
        if length(residual) <= LEAST_CORRECTION and abs(turn - step.commanded_turn) <= HEADING_RESET:
            return None

        path, right, left = self._commands.utmost(changed.at - body.reaction_time, pose.at, seconds + JITTER)
        jump = length(residual) - path - driven - OUTLIER * noise
        # Radians that the heading moved against the commands, or beyond them. A slow base may still be turning.
        right, left = max(right, -coasting), max(left, coasting)
        swing = max(turn - left, -turn - right) - OUTLIER * self.noise.deviation
        if jump <= LEAST_CORRECTION and swing <= HEADING_RESET:
            return None

        leapt = jump > LEAP or swing > HEADING_LEAP
        faces_zero = abs(wrapped(reading.heading)) < HEADING_AT_ZERO + max(left, right)
        turned_to_zero = faces_zero and swing > HEADING_RESET
        # The more else speaks for a reset, the further from zero noise and driving may have put the reading.
        blur = path + OUTLIER * noise if leapt or (faces_zero and self._is_odometry) or turned_to_zero else driven
        at_zero = length(reading.position) < AT_ZERO + blur
        if at_zero and (jump > LEAP or (self._is_odometry and (jump > LEAST_CORRECTION or turned_to_zero))):
            return Finding(Symptom.RESET, length(residual))
        if leapt:
            self._last_turn_rate = 0.0
            return Finding(Symptom.LEAP, length(residual))
        if jump > LEAST_CORRECTION:
            self.corrected = plus(self.corrected, residual)
        return None

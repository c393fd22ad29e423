"""Dead reckoning from the commands, set against the pose. It finds symptoms; `pose_check` decides what to do."""

from __future__ import annotations

from ..core.linalg import ZERO, Vector, clamped, limited, minus, plus, turned, wrapped
from ..motion.body import Pose
from .driving import DriveFit, Sample, Standstill
from .history import CommandHistory
from .leaps import HEADING_LEAP, Leaps
from .noise import Noise
from .response import Response
from .setbacks import Setbacks
from .symptoms import OUTLIER, Finding, Step
from .turning import DeadTurn, WrongTurn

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
        self._response, self._commands, self._timeout = response, commands, timeout
        self._last, self._leaps = first, Leaps(commands, is_odometry)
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
            moved = minus(minus(pose.position, last.position), swing)
            driven, residual = (
                self._travel.path - self._changed.path,
                minus(moved, minus(reckoned, self._changed.reckoned)),
            )
            finding, correction = self._leaps.judge(
                step, reading, residual, driven, self._changed.at, self.noise.at_most
            )
            self.noise.add(residual, driven)
            self.corrected, self._changed = (
                plus(self.corrected, correction),
                Sample(pose.at, ZERO, reckoned, self._travel.path),
            )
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
        self._reckoned_until = max(self._reckoned_until, pose.at - min(self._response.delay, self._response.soonest))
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
            y = clamped(y, self._response.longest_lever * sure_turn)
            swing = limited((x, y, 0.0), (body.radius or LONGEST_LEVER) * min(sure_turn, HEADING_LEAP))
        turns = commanded_turn, turn, self._commands.latest.turn
        step = Step(pose.at, pose.at - last.at, commanded, minus(moved, swing), *turns, noise, body)
        return step, turned(swing, heading)

    def _judge(self, step: Step, position: Vector) -> Finding | None:
        reaction, sample = step.body.reaction_time, self._sample
        if self._commands.in_place_for(step.at) > reaction + AT_REST:
            self.standstill.rest(step.at)
            self.fit.rest(sample, minus(position, self.swung), step.noise)
            return next(filter(None, [check.judge(step) for check in self._turn_checks]), None)
        soonest, latest = self._response.soonest + self._timeout, reaction + self._timeout
        findings = [
            self.setbacks.judge(step),
            self.standstill.judge(sample._replace(position=position), step.noise, soonest, latest),
            *(check.judge(step) for check in self._turn_checks),
            self.fit.judge(sample, step, latest),
        ]
        return next(filter(None, findings), None)

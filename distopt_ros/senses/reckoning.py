"""Dead reckoning from the commands, set against the pose. It finds symptoms; `pose_check` decides what to do."""

from __future__ import annotations

from ..core.linalg import ZERO, Vector, minus, plus, turned
from ..motion.body import Pose
from .driving import Sample
from .history import CommandHistory
from .leaps import HEADING_LEAP, Leaps
from .motion_checks import MotionChecks
from .noise import Noise
from .response import Response
from .steps import DeadReckoning
from .symptoms import Finding, Step


class Reckoning:
    """A step of the pose that the commands cannot explain is a correction, a leap or a reset.

    Every other step goes to the `Response`, which learns the base from it, and to the `MotionChecks`.
    """

    def __init__(
        self, response: Response, commands: CommandHistory, timeout: float, is_odometry: bool, first: Pose
    ) -> None:
        self.noise = Noise()
        self.corrected = ZERO  # metres that corrections have moved the pose
        self._response, self._commands, self._timeout = response, commands, timeout
        self._last, self._leaps = first, Leaps(commands, is_odometry)
        self._steps = DeadReckoning(response, commands, first)
        # The last sample, and the one at which the pose last changed.
        self._sample = self._changed = Sample(first.at, first.position, ZERO, self._steps.travel.path)
        self.checks = MotionChecks(response, commands, timeout, self._sample)
        response.interrupt()

    @property
    def swung(self) -> Vector:
        return self._steps.swung

    def forget(self) -> None:
        """Drop the evidence so far, and go on from the last pose."""
        self.checks.forget(self._sample, self._last.position)

    def update(self, pose: Pose, reading: Pose) -> Finding | None:
        """Take a new pose, in the world's frame and as it was read."""
        steps, last, self._last = self._steps, self._last, pose
        step, motion = steps.step(last, pose, self.noise.deviation)
        is_new = pose.position != last.position or step.turn  # a repeated pose is no new measurement
        finding, correction = self._judge_leap(step, reading, motion) if is_new else (None, ZERO)
        if not is_new and steps.travel.path == self._changed.path:
            self.noise.add(None, 0.0)
        smooth = minus(pose.position, last.position)
        if any(correction):
            self.corrected, smooth = plus(self.corrected, correction), minus(smooth, correction)
        position = minus(pose.position, plus(steps.swung, self.corrected))
        self._sample = Sample(pose.at, position, steps.reckoned, steps.travel.path)
        self._changed = self._sample if is_new else self._changed
        if finding or step.seconds > self._timeout:  # nobody knows what the base did meanwhile
            self._response.interrupt()
            self.forget()
            if finding and abs(step.turn) > HEADING_LEAP:  # ahead is somewhere else now
                self.checks.forget_setbacks()
            return finding
        self._response.update(pose.at, turned(smooth, -last.heading - step.turn / 2.0), step.turn, self._commands)
        return self.checks.judge(step, self._sample, pose.position, steps.swung)

    def _judge_leap(self, step: Step, reading: Pose, motion: Vector) -> tuple[Finding | None, Vector]:
        steps, since = self._steps, self._changed
        driven, residual = steps.travel.path - since.path, minus(motion, minus(steps.reckoned, since.reckoned))
        verdict = self._leaps.judge(step, reading, residual, driven, since.at, self.noise.at_most)
        self.noise.add(residual, driven)
        return verdict

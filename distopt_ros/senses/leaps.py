"""Single steps of the pose that the commands do not explain: corrections, leaps and resets."""

from __future__ import annotations

from ..core.linalg import ZERO, Vector, dot, length, wrapped
from ..motion.body import Pose
from .driving import LEAST_CORRECTION
from .history import CommandHistory
from .symptoms import OUTLIER, Finding, Step, Symptom

LEAP, HEADING_LEAP = 0.22, 0.5  # metres and radians. Less stops at AMCL's corrections, of 10 to 20 cm
AT_ZERO, HEADING_AT_ZERO = 0.005, 0.05  # beyond what was driven since. More takes a correction near zero for a reset
HEADING_RESET = 0.05  # radians of a step to zero. Less takes a gyro's noise for a reset
JITTER = 0.1  # seconds by which a pose's time may be out. Less takes a late one for a correction; more misses a reset
# Deviations of the noise within which odometry is at zero, and beyond which it is not. Nearer together, noise stops a
# robot at its start for good; further apart, more resets are missed.
NEAR_ZERO, OFF_ZERO = 3.0, 5.5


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

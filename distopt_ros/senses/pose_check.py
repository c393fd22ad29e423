"""Whether the pose can be trusted, and what it takes to trust it again."""

from __future__ import annotations

import enum
import math
from typing import NamedTuple

from ..core.fault import Fault
from ..core.linalg import ZERO, Vector, length, minus, wrapped
from ..motion.body import STOP, Command, Pose
from . import pose_faults
from .driving import FROZEN_RADIUS
from .history import CommandHistory, PoseHistory
from .leaps import LEAP
from .motion_checks import AT_REST
from .origin import ZERO_POSITION
from .reckoning import Reckoning
from .response import LONGEST_DELAY, Response
from .symptoms import OUTLIER, Finding, Symptom
from .trial import Trial, gentle_speed
from .turning import ANSWER

SETTLE = 1.2  # seconds for which a pose must be still. Less takes slow carrying for rest; more only adds to the wait
# Metres of drift in half of that time, and deviations of its noise. Less waits on a hovering drone.
STILL, STILL_DEVIATIONS = 0.02, 4.0
MOST_UPSETS = 2  # leaps and pushes that are forgiven. More lets a pose that flips between two places drive on
FORGIVEN_AFTER = 0.3  # metres of sound driving, after which the count begins again. More gives up on a patchy tracker
MOST_NOISE = 0.08  # metres. Above it neither the checks nor the safety filter can work
MOST_SETBACKS = 2  # at one place, that are followed by another try. More rams; fewer give up on two corrections


class Trust(enum.Enum):
    """The states of `PoseCheck`. In all but the first, there is a fault."""

    TRUSTED = enum.auto()
    SETTLING = enum.auto()  # after a leap, a push or a bump: until the pose is still
    PROBING = enum.auto()  # commands had no effect: until the pose follows a turn on the spot
    NUDGING = enum.auto()  # it turns, but does not drive: until the pose follows a short, gentle drive
    LATCHED = enum.auto()  # it would go wrong again: until /stop has gone true and false
    RESET = enum.auto()  # the robot's place is lost: until the pose comes back, or the agent restarts


class _State(NamedTuple):
    """A `Trust`, and how it began."""

    trust: Trust
    fault: Fault | None = None
    pose: Pose = Pose((0.0, 0.0, 0.0), 0.0, 0.0)
    axle: Vector = (0.0, 0.0, 0.0)  # the pose, less what turns have swung it
    corrected: Vector = (0.0, 0.0, 0.0)
    finding: Finding | None = None


_TRUSTED = _State(Trust.TRUSTED)


class PoseCheck:
    """Turns the symptoms that `Reckoning` finds into a `Trust`, and a `fault` that names a cause and a remedy."""

    def __init__(self, response: Response, poses: PoseHistory, timeout: float, is_odometry: bool) -> None:
        self.commands = CommandHistory(response.remembers + 2.0 * timeout)
        self.pose: Pose | None = None  # the last that may be true
        self._response, self._poses, self._timeout, self._is_odometry = response, poses, timeout, is_odometry
        self._reckoning: Reckoning | None = None  # none while another drives
        self._state = _TRUSTED
        self._trial: Trial | None = None  # until the base has followed a drive again
        self._upsets = 0

    @property
    def trust(self) -> Trust:
        return self._state.trust

    @property
    def fault(self) -> Fault | None:
        noisy = self._reckoning and self._reckoning.noise.deviation > MOST_NOISE
        return self._state.fault or (pose_faults.NOISY if noisy else None)

    @property
    def noise(self) -> float:
        """Of the pose, in metres on each axis."""
        return self._reckoning.noise.measured if self._reckoning else 0.0

    @property
    def corrected(self) -> Vector:
        """How far the localiser's corrections have moved the pose, in all."""
        return self._reckoning.corrected if self._reckoning else ZERO

    @property
    def ignored(self) -> bool:
        """Whether the last slow commands have had no effect on the pose."""
        return bool(self._reckoning and self._reckoning.checks.standstill.ignored)

    def release(self) -> None:
        """/stop has gone true and false: somebody has looked."""
        if self.trust in (Trust.LATCHED, Trust.PROBING, Trust.NUDGING):
            self._upsets, self._trial = 0, None
            self._trust_again()
            if self._reckoning:
                self._reckoning.checks.forget_setbacks()

    def carry_on(self) -> None:
        """Trust the pose again without waiting, as the replay of a robot that did not stop must."""
        if self.trust is Trust.LATCHED:
            self.release()
        self._trust_again()

    def update(self, pose: Pose, reading: Pose) -> None:
        """Take a new pose, in the world's frame and as it was read."""
        reckoning, finding = self._reckoning, None
        if reckoning:
            finding = reckoning.update(pose, reading)
        else:
            reckoning = self._reckoning = Reckoning(
                self._response, self.commands, self._timeout, self._is_odometry, pose
            )
        if self.trust is Trust.RESET:
            if self.pose is None or math.dist(pose.position, self.pose.position) > LEAP or not finding:
                return
            self._enter(Trust.SETTLING, pose, pose_faults.BACK_FROM_ZERO)
        elif finding and (self.trust is Trust.TRUSTED or finding.symptom in (Symptom.RESET, Symptom.THROWN_BACK)):
            self._react(finding, pose, reckoning)
        elif self.trust is Trust.TRUSTED:
            if reckoning.checks.fit.confirmed:
                self._trial = None
                self._upsets = 0 if reckoning.checks.fit.confirmed > FORGIVEN_AFTER else self._upsets
        elif self.trust is Trust.SETTLING:
            if pose.at - self._state.pose.at > SETTLE + self._response.delay and self._is_still(reckoning):
                self._trust_again()
        elif self.trust is Trust.LATCHED:
            self._watch_for_carrying(pose, reckoning)
        else:
            self._watch_trial(pose, reckoning, finding)
        if self.trust is not Trust.RESET:
            self.pose = pose

    def observe(self, pose: Pose, reading: Pose) -> None:
        """Take a new pose while another drives. With no commands to go by, only a reset of the odometry shows."""
        self._reckoning = None
        leapt = self.pose and math.dist(pose.position, self.pose.position) > LEAP
        if self._is_odometry and leapt and length(reading.position) < ZERO_POSITION:
            self._enter(Trust.RESET, pose, pose_faults.RESET)
        elif self.trust is not Trust.RESET:
            self.pose, self._state = pose, self._state if self.trust is Trust.LATCHED else _TRUSTED

    def probe(self, now: float) -> Command:
        """The command while the pose is in doubt, unless the robot is `Trust.NUDGING`."""
        return self._trial.probe(now, self._response.body) if self._trial and self.trust is Trust.PROBING else STOP

    def speed_limit(self, now: float) -> float:
        """For the pilot, in m/s. It is gentle after a fault or a setback, and zero while an answer is overdue."""
        reckoning, body = self._reckoning, self._response.body
        if reckoning is None:
            return math.inf
        if self._trial and self.trust is Trust.NUDGING:
            return self._trial.nudge(now, self.commands.travel_at(now).path, OUTLIER * reckoning.noise.measured, body)
        if reckoning.checks.standstill.overdue:
            return 0.0
        unproved = (self._upsets or self._trial) and not reckoning.checks.fit.confirmed
        return gentle_speed(body) if unproved or reckoning.checks.setbacks.count else math.inf

    def _react(self, finding: Finding, pose: Pose, reckoning: Reckoning) -> None:
        symptom, size = finding
        setbacks = reckoning.checks.setbacks.count
        if symptom is Symptom.RESET:
            self._enter(Trust.RESET, pose, pose_faults.RESET)
        elif symptom is Symptom.LEAP:
            self._react_to_leap(pose, size)
        elif symptom is Symptom.THROWN_BACK and setbacks > MOST_SETBACKS:
            self._enter(Trust.LATCHED, pose, pose_faults.THROWN_BACK_AGAIN)
        elif symptom is Symptom.THROWN_BACK or (setbacks and symptom is Symptom.WRONG_WAY and not self._upsets):
            self._upsets += symptom is Symptom.WRONG_WAY  # a long reflex looks like that, but only once
            self._enter(Trust.SETTLING, pose, pose_faults.THROWN_BACK)
        elif symptom is Symptom.PUSHED:
            self._upset(pose, pose_faults.PUSHED)
        elif symptom is Symptom.WRONG_WAY:
            self._enter(Trust.LATCHED, pose, pose_faults.wrong_way(size), finding)
        elif symptom is Symptom.MIRRORED:
            self._enter(Trust.LATCHED, pose, pose_faults.MIRRORED)
        else:
            if self._trial:
                self._trial.pause(pose.at)
            self._trial = self._trial or Trial(pose.at)
            self._enter(Trust.PROBING, pose, pose_faults.NO_RESPONSE, finding)

    def _react_to_leap(self, pose: Pose, metres: float) -> None:
        last = self.pose or pose
        if self.commands.stopped_for(last.at) > self._coasting and pose.at - last.at < SETTLE:
            return  # carried while at rest
        unbroken_odometry = self._is_odometry and pose.at - last.at <= self._timeout
        self._upset(pose, pose_faults.leapt(metres, wrapped(pose.heading - last.heading), unbroken_odometry))

    def _upset(self, pose: Pose, fault: Fault) -> None:
        self._upsets += 1
        if self._upsets > MOST_UPSETS and not fault.for_good:
            fault = pose_faults.again_and_again(fault.kind)
        self._enter(Trust.LATCHED if fault.for_good else Trust.SETTLING, pose, fault)

    def _watch_for_carrying(self, pose: Pose, reckoning: Reckoning) -> None:
        """If a pose that went the wrong way goes on moving with no command, its frame was not to blame."""
        state = self._state
        if (
            state.finding
            and state.finding.symptom is Symptom.WRONG_WAY
            and pose.at - state.pose.at > self._coasting + SETTLE
        ):
            self._state = state._replace(finding=None)
            if not self._is_still(reckoning):
                self._upset(pose, pose_faults.PUSHED)

    def _watch_trial(self, pose: Pose, reckoning: Reckoning, finding: Finding | None) -> None:
        state, trial, blur = self._state, self._trial, OUTLIER * reckoning.noise.measured
        assert trial and state.finding
        moved = math.dist(minus(pose.position, reckoning.swung), state.axle) > FROZEN_RADIUS + blur
        if (finding and finding.symptom is Symptom.LEAP) or reckoning.corrected != state.corrected:
            self._upset(pose, pose_faults.CAUGHT_UP)
        elif moved and state.finding.symptom is Symptom.NO_MOTION:
            if self.commands.stopped_for(pose.at) > LONGEST_DELAY:
                self._enter(Trust.SETTLING, pose, pose_faults.PUSHED)
            else:  # it has answered a nudge, or is only late
                self._trust_again()
        elif self.trust is Trust.NUDGING:
            return
        elif trial.probe_ends_at == math.inf:  # what the heading does before the probe does not count
            self._state = state._replace(pose=pose)
        elif wrapped(pose.heading - state.pose.heading) > ANSWER + blur:
            trial.begin_at(pose.at)
            if state.finding.symptom is Symptom.NO_TURN:
                self._trust_again()
            else:
                self._enter(Trust.NUDGING, pose, pose_faults.held(state.finding.size), state.finding)
        elif wrapped(pose.heading - state.pose.heading) < -ANSWER - blur:  # let the other checks say why
            self._trust_again()
        elif pose.at > trial.probe_ends_at + self._coasting:
            trial.pause(pose.at)

    @property
    def _coasting(self) -> float:
        """Seconds from a zero command until the pose is still."""
        return self._response.body.reaction_time + AT_REST

    def _is_still(self, reckoning: Reckoning) -> bool:
        metres, count = self._poses.drift(SETTLE)
        noise = reckoning.noise.deviation
        return noise <= MOST_NOISE and metres < STILL + STILL_DEVIATIONS * noise * math.sqrt(2.0 / count)

    def _enter(self, trust: Trust, pose: Pose, fault: Fault, finding: Finding | None = None) -> None:
        self._state = _State(trust, fault, pose, finding=finding)
        if reckoning := self._reckoning:
            axle = minus(pose.position, reckoning.swung)
            self._state = self._state._replace(axle=axle, corrected=reckoning.corrected)

    def _trust_again(self) -> None:
        self._state = _TRUSTED
        if self._reckoning:
            self._reckoning.forget()

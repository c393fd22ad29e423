"""Whether the pose can be trusted, what that means to the person at the robot, and what it takes to trust it again."""

from __future__ import annotations

import enum
import math
from typing import NamedTuple

from ..core.body import STOP, Command, Pose
from ..core.fault import GO_ON, Fault, Kind
from ..core.linalg import ZERO, Vector, length, minus, wrapped
from .base_identifier import BaseIdentifier
from .diagnosis import OUTLIER, Finding, Symptom
from .history import CommandHistory, PoseHistory
from .innovations import ANSWER, AT_REST, EVIDENCE, FROZEN_RADIUS
from .origin import ZERO_POSITION
from .reckoning import LEAP, Reckoning
from .recovery import Recovery, gentle_speed

_STEADY = "it goes on when the pose is steady"
_MEND = f"correct that, and {GO_ON}"

NOISY = Fault(Kind.POSE_NOISY, "the pose jumps about", "is the tracker losing the robot, or do two sources publish it?")
RESET = Fault(
    Kind.POSE_RESET,
    "the pose leapt to zero, as odometry does when it is reset, so the robot's place is lost",
    "on wheel odometry, tell it where it is on 'initialpose'. Or put the robot back at its 'start' and 'heading', "
    "reset the odometry, and restart its agent",
    for_good=True,
)
BACK_FROM_ZERO = Fault(Kind.POSE_LEAPT, "the pose has come back from zero", _STEADY)
RELOCATED = Fault(Kind.POSE_LEAPT, "the robot has been told where it is", _STEADY)
CAUGHT_UP = Fault(Kind.POSE_LEAPT, "the pose caught up after standing still: did the tracker lose the robot?", _STEADY)
PUSHED = Fault(
    Kind.PUSHED, "the pose moves more than it is commanded to: is the robot carried, or driven by another?", _STEADY
)
NO_RESPONSE = Fault(
    Kind.NO_RESPONSE,
    "the pose does not follow the commands: a guard that forbids motion, a frozen tracker, dead odometry, motors that "
    "are off, a dead band ('min_speed', 'min_turn_rate'), a pose with no heading, or a delay above 'reaction_time'",
    "the robot turns on the spot now and then to find out, and goes on by itself once the pose follows",
)
_SIDEWAYS_MISSING = "the base does not move sideways as linear.y tells it: is its 'drive' differential?"
_SIDEWAYS_REVERSED = (
    "the base's sideways motion, linear.y, is reversed: mecanum wheels are on the wrong corners, the pose's frame is "
    "mirrored, or 'command_frame' is wrong"
)
_THROWN_BACK = "something throws the robot back, as a bumper's reflex does at what is too low for the laser"
THROWN_BACK = Fault(Kind.THROWN_BACK, _THROWN_BACK, "it will try once more, gently")
THROWN_BACK_AGAIN = Fault(Kind.THROWN_BACK, _THROWN_BACK, f"clear its way, and {GO_ON}", for_good=True)

SETTLE = 1.2  # seconds for which a pose must be still. Less takes slow carrying for rest; more only adds to the wait
# Metres of drift in half of that time, and deviations of its noise. Less waits on a hovering drone.
STILL, STILL_DEVIATIONS = 0.02, 4.0
MOST_UPSETS = 2  # leaps and pushes that are forgiven. More lets a pose that flips between two places drive on
FORGIVEN_AFTER = 0.3  # metres of sound driving, after which the count begins again. More gives up on a patchy tracker
MOST_NOISE = 0.08  # metres. Above it neither the checks nor the safety filter can work
MOST_SETBACKS = 2  # at one place, that are followed by another try. More rams; fewer give up on two corrections

_DISPROVED_BY_DRIVING = Symptom.WRONG_WAY, Symptom.LEFT_MOTOR, Symptom.RIGHT_MOTOR  # a mirror shows only in a turn


def held(speed: float) -> Fault:
    return Fault(
        Kind.HELD,
        f"the base turns, but does not follow a command of {speed:.2g} m/s: a guard or something else that holds it, a "
        "dead band (set 'min_speed' above it), or dead wheel odometry",
        "the robot tries a few centimetres now and then, and goes on by itself once the pose follows",
    )


def late(seconds: float) -> Fault:
    cause = f"the base's delay has grown to about {seconds:.1f} s, as over a choked link"
    return Fault(Kind.BASE_LATE, cause, "the robot goes on more slowly")


def miswired(finding: Finding) -> Fault:
    symptom, size = finding
    if symptom is Symptom.WRONG_WAY:
        kind = Kind.WRONG_WAY
        cause = (
            f"the pose moves {math.degrees(size):.0f} degrees off the commanded direction: the tracked body's x axis "
            "is not forwards, its frame is tilted, two bodies are swapped, or 'command_frame' is wrong"
        )
    elif symptom is Symptom.SIDEWAYS:
        kind, cause = Kind.WRONG_WAY, _SIDEWAYS_REVERSED if size else _SIDEWAYS_MISSING
    elif symptom is Symptom.NO_HEADING:
        kind, cause = Kind.NO_HEADING, "the pose moves, but its heading does not turn: its source gives no orientation"
    elif symptom is Symptom.MIRRORED:
        kind = Kind.MIRRORED
        cause = "the pose turns against the commands: its frame is mirrored, or the wheels are swapped"
    else:
        kind, side = Kind.MOTOR, "left" if symptom is Symptom.LEFT_MOTOR else "right"
        cause = f"the motor of the {side} wheel {'runs backwards' if size else 'is dead, or the wheel is stuck'}"
    return Fault(kind, cause, _MEND, for_good=True)


def leapt(metres: float, angle: float, is_odometry: bool) -> Fault:
    leap = f"the pose leapt by {metres:.2f} m and {abs(math.degrees(angle)):.0f} degrees"
    if is_odometry:
        cause = f"{leap}, which wheel odometry cannot do: it was set anew, or another source publishes it"
        return Fault(Kind.POSE_LEAPT, cause, _MEND, for_good=True)
    return Fault(Kind.POSE_LEAPT, f"{leap}: was the robot localised anew?", _STEADY)


def again_and_again(kind: Kind) -> Fault:
    if kind is Kind.BASE_LATE:
        return Fault(
            kind, "the base's delay keeps changing", f"check its link, or raise 'reaction_time'; then {GO_ON}", True
        )
    what = "moves more than it is commanded to" if kind is Kind.PUSHED else "leaps"
    remedy = f"check its source, and that its unit is metres; then {GO_ON}"
    return Fault(kind, f"again and again, the pose {what}", remedy, for_good=True)


class Trust(enum.Enum):
    """The states of `PoseMonitor`. In all but the first, there is a fault."""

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


class PoseMonitor:
    """Turns the symptoms that `Reckoning` finds into a `Trust`, and a `fault` that names a cause and a remedy."""

    def __init__(self, base: BaseIdentifier, poses: PoseHistory, timeout: float, is_odometry: bool) -> None:
        self.commands = CommandHistory(base.remembers + 2.0 * timeout)
        self.pose: Pose | None = None  # the last that may be true
        self._base, self._poses, self._timeout, self._is_odometry = base, poses, timeout, is_odometry
        self._reckoning: Reckoning | None = None  # none while another drives
        self._state = _TRUSTED
        self._recovery: Recovery | None = None  # until the base has followed a drive again
        self._upsets = 0
        self._is_relocated = False  # since the last pose

    @property
    def trust(self) -> Trust:
        return self._state.trust

    @property
    def fault(self) -> Fault | None:
        noisy = self._reckoning and self._reckoning.noise.deviation > MOST_NOISE
        return self._state.fault or (NOISY if noisy else None)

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
        return bool(self._reckoning and self._reckoning.innovations.is_ignored)

    @property
    def untried(self) -> tuple[bool, bool, bool]:
        """Whether the base has yet to show that it goes forwards, goes sideways, and turns as it is told."""
        return self._reckoning.innovations.untried if self._reckoning else (True, True, True)

    def release(self) -> None:
        """/stop has gone true and false: somebody has looked."""
        if self.trust in (Trust.LATCHED, Trust.PROBING, Trust.NUDGING):
            self._upsets, self._recovery = 0, None
            self._trust_again()
            if self._reckoning:
                self._reckoning.innovations.forget_setbacks()

    def relocate(self) -> None:
        """An operator has set the frame anew. The step to the next pose is then no leap, and ends a reset."""
        self._reckoning, self._is_relocated = None, self.pose is not None

    def carry_on(self) -> None:
        """Trust the pose again without waiting, as the replay of a robot that did not stop must."""
        if self.trust is Trust.LATCHED:
            self.release()
        self._trust_again()

    def update(self, pose: Pose, reading: Pose) -> None:
        """Take a new pose, in the world's frame and as it was read."""
        if self._is_relocated:
            self._settle_in_the_new_frame(pose)
        reckoning, finding = self._reckoning, None
        if reckoning is None:
            reckoning = self._reckoning = Reckoning(self._base, self.commands, self._timeout, self._is_odometry, pose)
        elif self._state is _TRUSTED and reckoning.can_wait_beyond(pose):
            self.pose = pose
            return
        else:
            finding = reckoning.update(pose, reading)
        if self.trust is not Trust.RESET:
            self._weigh(finding, pose, reckoning)
        elif finding and self.pose and math.dist(pose.position, self.pose.position) <= LEAP:
            self._enter(Trust.SETTLING, pose, BACK_FROM_ZERO)
        if self.trust is not Trust.RESET:
            self.pose = pose

    def _weigh(self, finding: Finding | None, pose: Pose, reckoning: Reckoning) -> None:
        if finding and (self.trust is Trust.TRUSTED or finding.symptom in (Symptom.RESET, Symptom.THROWN_BACK)):
            self._react(finding, pose, reckoning)
        elif self.trust is Trust.TRUSTED:
            if self._confirmed > 0.0:
                self._recovery = None
                self._upsets = 0 if self._confirmed > FORGIVEN_AFTER else self._upsets
        elif self.trust is Trust.SETTLING:
            if pose.at - self._state.pose.at > SETTLE + self._base.delay and self._is_still(reckoning):
                self._trust_again()
        elif self.trust is Trust.LATCHED:
            self._watch_for_carrying(pose, reckoning)
        else:
            self._watch_recovery(pose, reckoning, finding)

    def observe(self, pose: Pose, reading: Pose) -> None:
        """Take a new pose while another drives. With no commands to go by, only a reset of the odometry shows."""
        if self._is_relocated:
            self._settle_in_the_new_frame(pose)
        self._reckoning = None
        leapt = self.pose and math.dist(pose.position, self.pose.position) > LEAP
        if self._is_odometry and leapt and length(reading.position) < ZERO_POSITION:
            self._enter(Trust.RESET, pose, RESET)
        elif self.trust is not Trust.RESET:
            self.pose, self._state = pose, self._state if self.trust is Trust.LATCHED else _TRUSTED

    def probe(self, now: float) -> Command:
        """The command while the pose is in doubt, unless the robot is `Trust.NUDGING`."""
        return self._recovery.probe(now, self._base.body) if self._recovery and self.trust is Trust.PROBING else STOP

    def speed_limit(self, now: float) -> float:
        """For the controller, in m/s. It is gentle after a fault or a setback, and zero while an answer is overdue."""
        reckoning, body = self._reckoning, self._base.body
        if reckoning is None:
            return math.inf
        if self._recovery and self.trust is Trust.NUDGING:
            return self._recovery.nudge(
                now, self.commands.travel_at(now).path, OUTLIER * reckoning.noise.measured, body
            )
        if reckoning.innovations.is_overdue:
            return 0.0
        unproved = (self._upsets or self._recovery) and self._confirmed <= 0.0
        return gentle_speed(body) if unproved or reckoning.innovations.setbacks.count else math.inf

    def _settle_in_the_new_frame(self, pose: Pose) -> None:
        """The robot stands for a moment, in which its obstacles are forgotten. A latched fault still needs /stop."""
        self.pose, self._is_relocated = pose, False
        if self.trust is not Trust.LATCHED:
            self._enter(Trust.SETTLING, pose, RELOCATED)

    def _react(self, finding: Finding, pose: Pose, reckoning: Reckoning) -> None:
        symptom, size = finding
        setbacks = reckoning.innovations.setbacks.count
        if symptom is Symptom.RESET:
            self._enter(Trust.RESET, pose, RESET)
        elif symptom is Symptom.LEAP:
            self._react_to_leap(pose, size)
        elif symptom is Symptom.THROWN_BACK and setbacks > MOST_SETBACKS:
            self._enter(Trust.LATCHED, pose, THROWN_BACK_AGAIN)
        elif symptom is Symptom.THROWN_BACK or (setbacks and symptom is Symptom.WRONG_WAY and not self._upsets):
            self._upsets += symptom is Symptom.WRONG_WAY  # a long reflex looks like that, but only once
            self._enter(Trust.SETTLING, pose, THROWN_BACK)
        elif symptom is Symptom.PUSHED:
            self._upset(pose, PUSHED)
        elif symptom in _DISPROVED_BY_DRIVING and self._confirmed > 0.0 and not self._upsets:
            # Wiring seldom changes on a base that has just driven well. It is more likely lifted, or tf2 is spreading a
            # localiser's leap over several poses. So it tries again, and a real fault then shows at once.
            self._upset(pose, PUSHED)
        elif symptom is Symptom.LATE:
            self._base.relearn(size)
            self._upset(pose, late(size))
        elif symptom not in (Symptom.NO_MOTION, Symptom.NO_TURN):
            self._enter(Trust.LATCHED, pose, miswired(finding), finding)
        else:
            if self._recovery:
                self._recovery.pause(pose.at)
            self._recovery = self._recovery or Recovery(pose.at)
            self._enter(Trust.PROBING, pose, NO_RESPONSE, finding)

    def _react_to_leap(self, pose: Pose, metres: float) -> None:
        last = self.pose or pose
        if self.commands.stopped_for(last.at) > self._coasting and pose.at - last.at < SETTLE:
            return  # carried while at rest
        unbroken_odometry = self._is_odometry and pose.at - last.at <= self._timeout
        self._upset(pose, leapt(metres, wrapped(pose.heading - last.heading), unbroken_odometry))

    def _upset(self, pose: Pose, fault: Fault) -> None:
        self._upsets += 1
        if self._upsets > MOST_UPSETS and not fault.for_good:
            fault = again_and_again(fault.kind)
        self._enter(Trust.LATCHED if fault.for_good else Trust.SETTLING, pose, fault)

    def _watch_for_carrying(self, pose: Pose, reckoning: Reckoning) -> None:
        """If a pose that went the wrong way goes on moving with no command, its wiring was not to blame."""
        state = self._state
        if state.finding and pose.at - state.pose.at > self._coasting + SETTLE:
            self._state = state._replace(finding=None)
            if not self._is_still(reckoning):
                self._upset(pose, PUSHED)

    def _watch_recovery(self, pose: Pose, reckoning: Reckoning, finding: Finding | None) -> None:
        state, recovery, blur = self._state, self._recovery, OUTLIER * reckoning.noise.measured
        assert recovery and state.finding
        moved = math.dist(minus(pose.position, reckoning.swung), state.axle) > FROZEN_RADIUS + blur
        if (finding and finding.symptom is Symptom.LEAP) or reckoning.corrected != state.corrected:
            self._upset(pose, CAUGHT_UP)
        elif moved and state.finding.symptom is Symptom.NO_MOTION:
            if self.commands.stopped_for(pose.at) > max(self._base.longest_delay, self._coasting + SETTLE):
                self._enter(Trust.SETTLING, pose, PUSHED)
            else:  # it has answered a nudge, or is only late
                self._trust_again()
        elif self.trust is Trust.NUDGING:
            return
        elif recovery.probe_ends_at == math.inf:  # what the heading does before the probe does not count
            self._state = state._replace(pose=pose)
        elif wrapped(pose.heading - state.pose.heading) > ANSWER + blur:
            recovery.begin_at(pose.at)
            if state.finding.symptom is Symptom.NO_TURN:
                self._trust_again()
            else:
                self._enter(Trust.NUDGING, pose, held(state.finding.size), state.finding)
        elif wrapped(pose.heading - state.pose.heading) < -ANSWER - blur:  # let the other checks say why
            self._trust_again()
        elif pose.at > recovery.probe_ends_at + self._coasting:
            recovery.pause(pose.at)

    @property
    def _confirmed(self) -> float:
        """Metres that the pose has followed the commands, beyond those in which a fault would not yet show."""
        return self._reckoning.innovations.followed - EVIDENCE - OUTLIER * self.noise if self._reckoning else 0.0

    @property
    def _coasting(self) -> float:
        """Seconds from a zero command until the pose is still."""
        return self._base.body.reaction_time + AT_REST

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
            self._reckoning.innovations.forget()

"""Whether the pose can be trusted, and what it takes to trust it again."""

from __future__ import annotations

import enum
import math

from ..core.linalg import ZERO, length, wrapped
from ..motion.body import STOP, Body, Command, Pose
from .history import CommandHistory, PoseHistory
from .origin import ZERO_POSITION
from .reckoning import AT_REST, LEAP, LEAST_CORRECTION, OUTLIER, Finding, Reckoning, Symptom

SETTLE = 1.2  # seconds for which a pose must be still. Less takes slow carrying for rest; more only adds to the wait
# Metres of drift in half of that time, and deviations of its noise. Less waits on a hovering drone.
STILL, STILL_DEVIATIONS = 0.02, 4.0
MOST_UPSETS = 2  # leaps and pushes that are forgiven. More lets a pose that flips between two places drive on
FORGIVEN_AFTER = 0.3  # metres of sound driving, after which the count begins again. More gives up on a patchy tracker
MOST_NOISE = 0.08  # metres. Above it neither the checks nor the safety filter can work

# The probe: a turn on the spot, which is safe for a round body wherever it is.
PROBE_RATE, PROBE_TIME = 1.0, 0.6  # rad/s and seconds. Less drowns in a dead band or in noise
PROBE_GAIN = 0.3  # of the turn, that the pose must show
FIRST_PAUSE, LONGEST_PAUSE = 1.0, 8.0  # seconds before a probe; it doubles. Less fidgets; more is slow to go on

_GO_ON = "publish true and then false on /stop to go on"


class Trust(enum.Enum):
    """The states of `PoseCheck`. In all but the first, the robot does not drive."""

    TRUSTED = enum.auto()
    SETTLING = enum.auto()  # after a leap or a push: until the pose is still
    PROBING = enum.auto()  # commands had no effect: until the pose moves, or follows a turn on the spot
    LATCHED = enum.auto()  # it would go wrong again: until /stop has gone true and false
    RESET = enum.auto()  # the robot's place is lost: until the pose comes back, or the agent restarts


class PoseCheck:
    """Turns the symptoms that `Reckoning` finds into a `Trust`, and a `fault` that names a cause and a remedy."""

    def __init__(self, body: Body, poses: PoseHistory, timeout: float, is_odometry: bool) -> None:
        self.trust = Trust.TRUSTED
        self.commands = CommandHistory(2.0 * (body.reaction_time + timeout))
        self.reckoning = Reckoning(body, self.commands, timeout, is_odometry)
        self.pose: Pose | None = None  # the last that may be true
        self._body, self._poses, self._timeout, self._is_odometry = body, poses, timeout, is_odometry
        self._fault = ""
        self._since = 0.0
        self._stopped_at: Pose | None = None  # the pose when the present state, or the present probe, began
        self._upsets = 0
        self._probed = False  # the pose followed a probe, and has not followed a drive since
        self._pause, self._probe_due, self._probe_turn = FIRST_PAUSE, 0.0, 0.0
        self._may_be_carried = self._observed = False

    @property
    def fault(self) -> str:
        if self.trust is not Trust.TRUSTED:
            return self._fault
        if self.reckoning.noise > MOST_NOISE and not self._observed:
            return "the pose jumps about; is the tracker losing the robot, or do two sources publish it?"
        return ""

    def release(self) -> None:
        """/stop has gone true and false: somebody has looked."""
        if self.trust in (Trust.LATCHED, Trust.PROBING):
            self._upsets, self._probed = 0, False
            self._trust_again()

    def update(self, pose: Pose, reading: Pose) -> None:
        """Take a new pose, in the world's frame and as it was read."""
        if self._observed:  # what the reckoning knew is from before another drove
            self.reckoning = Reckoning(self._body, self.commands, self._timeout, self._is_odometry)
            self._observed = False
        finding = self.reckoning.update(pose, reading)
        if self.trust is Trust.RESET:
            if self.pose is None or math.dist(pose.position, self.pose.position) > LEAP or not finding:
                return
            self._enter(Trust.SETTLING, pose, "the pose has come back from zero; the robot goes on when it is steady")
        elif finding and (self.trust is Trust.TRUSTED or finding.symptom is Symptom.RESET):
            self._react(finding, pose)
        elif self.trust is Trust.TRUSTED:
            if self.reckoning.confirmed:
                self._probed, self._pause = False, FIRST_PAUSE
                self._upsets = 0 if self.reckoning.confirmed > FORGIVEN_AFTER else self._upsets
        elif self.trust is Trust.SETTLING:
            if pose.at - self._since > SETTLE and self._is_still():
                self._trust_again()
        elif self.trust is Trust.PROBING:
            self._watch_probe(pose)
        elif self._may_be_carried and pose.at - self._since > self._body.reaction_time + AT_REST + SETTLE:
            self._may_be_carried = False
            if not self._is_still():  # it moves with no command, so the frame was not to blame
                self._react(Finding(Symptom.PUSHED), pose)
        if self.trust is not Trust.RESET:
            self.pose = pose

    def observe(self, pose: Pose, reading: Pose) -> None:
        """Take a new pose while another drives. With no commands to go by, only a reset of the odometry shows."""
        self._observed = True
        leapt = self.pose and math.dist(pose.position, self.pose.position) > LEAP
        if self._is_odometry and leapt and length(reading.position) < ZERO_POSITION:
            self._react(Finding(Symptom.RESET), pose)
        elif self.trust is not Trust.RESET:
            self.pose, self.trust = pose, Trust.LATCHED if self.trust is Trust.LATCHED else Trust.TRUSTED

    def probe(self, now: float) -> Command:
        """The command while the pose is not trusted."""
        if self.trust is not Trust.PROBING or now < self._probe_due:
            return STOP
        if not self._probe_turn:
            rate = min(self._body.max_turn_rate, max(PROBE_RATE, self._body.min_turn_rate))
            self._probe_turn, self._probe_due, self._stopped_at = rate, now, self.pose
        return Command(ZERO, self._probe_turn) if now < self._probe_due + PROBE_TIME else STOP

    def _react(self, finding: Finding, pose: Pose) -> None:
        symptom, size = finding
        if symptom is Symptom.RESET:
            self._enter(
                Trust.RESET,
                pose,
                "the pose leapt to zero, as odometry does when it is reset, so the robot's place is lost; "
                "put the robot back at its 'start' and 'heading', reset the odometry, and restart its agent",
            )
        elif symptom is Symptom.LEAP:
            self._react_to_leap(pose, size)
        elif symptom is Symptom.PUSHED:
            self._upset(
                pose, "the pose moves more than it is commanded to: is the robot carried, or driven by another?"
            )
        elif symptom is Symptom.WRONG_WAY:
            self._latch(
                pose,
                f"the pose moves {math.degrees(size):.0f} degrees off the commanded direction: the tracked body's "
                "x axis is not forwards, its frame is tilted, two bodies are swapped, or 'command_frame' is wrong",
            )
            self._may_be_carried = True
        elif symptom is Symptom.MIRRORED:
            self._latch(pose, "the pose turns against the commands: its frame is mirrored, or the wheels are swapped")
        elif self._probed and symptom is Symptom.NO_MOTION:
            self._latch(
                pose,
                f"the base turns, but does not follow a command of {size:.2g} m/s: a dead band (set 'min_speed' above "
                "it), something that holds it, or dead wheel odometry",
            )
        else:
            self._enter(
                Trust.PROBING,
                pose,
                "the pose does not follow the commands: a frozen tracker, dead odometry, motors that are off, or a "
                "dead band ('min_speed', 'min_turn_rate'); mend that, and the robot, which turns on the spot now and "
                "then to find out, goes on by itself",
            )
            self._probe_due, self._probe_turn = pose.at + self._pause, 0.0

    def _react_to_leap(self, pose: Pose, metres: float) -> None:
        last = self.pose or pose
        if self.commands.stopped_for(last.at) > self._body.reaction_time + AT_REST and pose.at - last.at < SETTLE:
            return  # carried while at rest
        degrees = abs(math.degrees(wrapped(pose.heading - last.heading)))
        leap = f"the pose leapt by {metres:.2f} m and {degrees:.0f} degrees"
        if self._is_odometry and pose.at - last.at <= self._timeout:
            self._latch(
                pose, f"{leap}, which wheel odometry cannot do: it was set anew, or another source publishes it"
            )
        else:
            self._upset(pose, f"{leap}: was the robot localised anew?")

    def _upset(self, pose: Pose, cause: str) -> None:
        self._upsets += 1
        if self._upsets > MOST_UPSETS:
            self._latch(
                pose, f"again and again, {cause.partition(':')[0]}: check its source, and that its unit is metres"
            )
        else:
            self._enter(Trust.SETTLING, pose, f"{cause} It goes on when the pose is steady")

    def _watch_probe(self, pose: Pose) -> None:
        before = self._stopped_at or pose
        if math.dist(pose.position, before.position) > LEAST_CORRECTION + OUTLIER * self.reckoning.noise:
            self._upset(pose, "the pose caught up after standing still: did the tracker lose the robot?")
        elif self._probe_turn and pose.at > self._probe_due + PROBE_TIME + self._body.reaction_time + AT_REST:
            followed = wrapped(pose.heading - before.heading) / (self._probe_turn * PROBE_TIME) > PROBE_GAIN
            self._pause = min(2.0 * self._pause, LONGEST_PAUSE)
            self._probe_due, self._probe_turn = pose.at + self._pause, 0.0
            if followed:
                self._probed = True
                self._trust_again()

    def _is_still(self) -> bool:
        metres, count = self._poses.drift(SETTLE)
        noise = self.reckoning.noise
        return noise <= MOST_NOISE and metres < STILL + STILL_DEVIATIONS * noise * math.sqrt(2.0 / count)

    def _latch(self, pose: Pose, cause: str) -> None:
        self._enter(Trust.LATCHED, pose, f"{cause}; mend that, and {_GO_ON}")

    def _enter(self, trust: Trust, pose: Pose, fault: str) -> None:
        self.trust, self._fault, self._since, self._stopped_at = trust, fault, pose.at, pose
        self._may_be_carried = False

    def _trust_again(self) -> None:
        self.trust = Trust.TRUSTED
        self.reckoning.forget()

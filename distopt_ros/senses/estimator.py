"""The robot's own state: readings in; out come a pose, the base and a scan, or the reason not to believe them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from ..core.body import STOP, Body, Command, Discs, Pose
from ..core.fault import Fault, Kind
from ..core.jobs import Submit, do_at_once
from ..core.linalg import Vector, turned
from ..core.state import NO_POSE_YET, BaseState, OwnState
from ..problem.formula import Formula
from ..problem.maps.scalar_field import ScalarField
from .base_identifier import BaseIdentifier
from .checks import POSE_CHECKS, SENSING_CHECKS, Located, Sensed
from .history import PoseHistory
from .laser import Laser
from .localisation import LocalisationMonitor
from .origin import FirstPoseCheck, FrameRecord, Origin, SensorConfig
from .pose_monitor import SETTLE, PoseMonitor, Trust
from .scan import Scan

# Seconds that one tick stands for at most: the period at the lowest rate. More takes a host that was suspended for a
# robot that has stalled.
LONGEST_TICK = 1.0
_NO_POSE = Fault(Kind.NO_POSE, "no pose has come yet")


class Learnt(NamedTuple):
    """What is known of the base. A figure is NaN until it has been seen."""

    delay: float  # seconds
    reaction_time: float
    speed_gain: float
    turn_gain: float
    lever: float  # metres by which the pose is ahead of the axle


class SensesReport(Protocol):
    """What a host may ask of the senses between ticks."""

    @property
    def learnt(self) -> Learnt: ...

    @property
    def assumption(self) -> str: ...

    @property
    def has_seen_a_scan(self) -> bool: ...

    @property
    def frame(self) -> FrameRecord | None: ...

    def pose_at(self, time: float, reading: Pose | None) -> Pose | None: ...


class StateEstimator:
    """For one run of the agent. On each tick, `update` comes first, `note_command` last, and `look` between them."""

    def __init__(
        self,
        config: SensorConfig,
        body: Body,
        constraints: Sequence[Formula],
        dimension: int,
        submit: Submit = do_at_once,
        earlier: FrameRecord | None = None,
    ) -> None:
        self._origin = Origin(config, body.top_speed, earlier)
        self._poses = PoseHistory(max(SETTLE, 2.0 * config.sensor_timeout))
        self._base = BaseIdentifier(body, config.reaction_time_given)
        self.monitor = PoseMonitor(self._base, self._poses, config.sensor_timeout, self._origin.is_odometry)
        self.laser = Laser(config, body)
        self._localisation = LocalisationMonitor(submit)
        self._config, self._dimension, self._has_a_localiser = config, dimension, False
        self._pose_checks, self._sensing_checks = POSE_CHECKS.for_one_robot(), SENSING_CHECKS.for_one_robot()
        self._first = FirstPoseCheck(config, constraints)
        self._last = OwnState(math.nan, 0.0, NO_POSE_YET, BaseState(body))

    @property
    def learnt(self) -> Learnt:
        base = self._base
        delay = base.delay if base.has_learnt else math.nan
        return Learnt(delay, base.body.reaction_time, base.speed_gain, base.turn_gain, base.body.lever)

    @property
    def assumption(self) -> str:
        """What had to be assumed of the first pose, and cannot be checked."""
        return self._first.assumption

    @property
    def has_seen_a_scan(self) -> bool:
        return self.laser.sight is not None

    @property
    def frame(self) -> FrameRecord | None:
        """What the next run would need, if this one crashed now. A pose that needs a person is not handed on."""
        record, fault = self._origin.record, self._last.fault
        return record._replace(age=math.inf) if record and fault and fault.for_good else record

    def pose_at(self, time: float, reading: Pose | None) -> Pose | None:
        """In the world's frame, at a time up to that of a `reading` which may have come since the last tick."""
        last = self.monitor.pose
        if last is None or reading is None:
            return None
        newest = self._origin.in_world(reading)
        if newest.at - last.at >= self._config.sensor_timeout:  # nobody knows where it was meanwhile
            return newest
        return self._poses.pose_at(time, newest)

    def update(self, now: float, reading: Pose | None, commanded: bool = True) -> OwnState:
        """Take the latest pose, in the sensor's own frame. A robot that is not `commanded` by us may move freely."""
        fault, monitor = self._locate(now, reading, commanded), self.monitor
        base = BaseState(self._base.body, monitor.noise, monitor.ignored, monitor.speed_limit(now), monitor.untried)
        is_on_trial = fault is not None and monitor.trust is Trust.NUDGING and fault == monitor.fault
        elapsed = min(now - self._last.now, LONGEST_TICK) if now > self._last.now else 0.0
        self._last = OwnState(now, elapsed, monitor.pose or NO_POSE_YET, base, fault, is_on_trial)
        return self._last

    def misfit(self, own: OwnState, walls: ScalarField | None) -> Fault | None:
        """After `look`: a fault while the scans contradict the map, of which `walls` is the clearance."""
        if not (self.laser.sight and walls):
            return None
        return self._localisation.update(own.now, own.pose.position, self.laser.sight, walls)

    def drift(self, has_a_map: bool) -> Fault | None:
        """After `look`. A pose in the world's frame that has been corrected, or that a map judges, does not drift."""
        may_drift = self._origin.is_odometry or not (has_a_map or self._has_a_localiser)
        return self.laser.odometry.drift if may_drift else None

    def probe(self, now: float, holding: Fault, sensing: Fault | None) -> Command:
        """What to command while a fault is `holding` the robot: zero, or a turn on the spot that tests the pose.

        It turns only if that doubt is all that holds it, and the `sensing` has no fault.
        """
        return self.monitor.probe(now) if holding == self.monitor.fault and not sensing else STOP

    def note_command(self, now: float, command: Command) -> None:
        """Along the body's axes."""
        self.monitor.commands.add(now, command)

    def along_the_poses_axes(self, command: Command) -> Command:
        """For a base that takes its commands in the frame in which its pose is read."""
        if command == STOP:
            return command
        return Command(turned(command.linear, self._last.pose.heading - self._origin.yaw), command.turn)

    def hear_stop(self, halted: bool) -> None:
        """A robot whose first pose is refused has no team yet, so only its own /stop can confirm that pose."""
        if self._first.hear_stop(halted, self._last.fault):
            self._origin.confirm_start()

    def relocate(self, position: Vector, heading: float) -> None:
        """An operator says where a robot on wheel odometry now is. Any other has a localiser to tell."""
        if self._origin.is_odometry:
            self._origin.relocate(position, heading)
            self.monitor.relocate()
            self.laser.relocate()

    def release(self) -> None:
        """/stop has gone true and false: somebody has looked at the robot."""
        self.monitor.release()
        self.laser.release()
        self._localisation.release(self._last.pose.position)

    def look(self, now: float, nearby: Discs | None, scans: Sequence[Scan]) -> Fault | None:
        """For a robot with a radius. Take the latest readings; returns why they cannot be believed."""
        sensed = Sensed(now, nearby, scans[-1] if scans else None, self._config)
        for check in self._sensing_checks:
            if fault := check(sensed):
                return fault
        if not (scans and self.monitor.pose):
            return None
        self.laser.update(scans, self._poses, complex(*self.monitor.corrected[:2]))
        return self.laser.fault(now)

    def _locate(self, now: float, reading: Pose | None, commanded: bool) -> Fault | None:
        if reading is None:
            return _NO_POSE
        monitor = self.monitor
        located = Located(now, reading, monitor.commands, self._config, self._dimension)
        for check in self._pose_checks:
            if fault := check(located):
                return fault
        if fault := self._origin.take(reading):
            return fault
        pose = self._origin.in_world(reading)
        if self._origin.is_from_the_keys and (fault := self._first.fault(reading, pose)):
            return fault
        if self._poses.add(pose):
            (monitor.update if commanded else monitor.observe)(pose, reading)
        if (fault := monitor.fault) or not commanded:
            self.laser.forget()
        self._has_a_localiser |= any(monitor.corrected) or bool(fault and fault.kind is Kind.POSE_LEAPT)
        return fault or self.laser.odometry.fault

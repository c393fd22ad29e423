"""All of a robot's senses together: readings in; out come a pose and a sight, or the reason to believe neither."""

from __future__ import annotations

from collections.abc import Sequence

from ..core.body import Body, Discs, Pose
from ..core.fault import Fault, Kind
from ..core.state import BaseState
from ..problem.formula import Formula
from .base_identifier import BaseIdentifier
from .checks import POSE_CHECKS, SENSING_CHECKS, Located, Sensed
from .history import PoseHistory
from .laser import Laser
from .origin import FirstPoseCheck, Origin, SensorConfig
from .pose_monitor import SETTLE, PoseMonitor
from .scan import Scan

LEAST_VIEW_AHEAD = 0.15  # radians to each side, for a differential drive. With less it cannot see its own width


class StateEstimator:
    """`locate` and then `look` are called on each tick. Each returns a fault, or None."""

    def __init__(self, config: SensorConfig, body: Body, constraints: Sequence[Formula], dimension: int) -> None:
        self.origin = Origin(config)
        self._poses = PoseHistory(max(SETTLE, 2.0 * config.sensor_timeout))
        self.response = BaseIdentifier(body, config.reaction_time_given)
        self.check = PoseMonitor(self.response, self._poses, config.sensor_timeout, self.origin.is_odometry)
        self.laser = Laser(config, body.radius)
        self.notes: list[str] = []  # for the host to log once, and remove
        self._config, self._dimension = config, dimension
        self._pose_checks, self._sensing_checks = POSE_CHECKS.for_one_robot(), SENSING_CHECKS.for_one_robot()
        self._has_looked_ahead = False
        self._first: FirstPoseCheck | None = FirstPoseCheck(config, constraints)

    @property
    def pose(self) -> Pose | None:
        """In the world's frame: the last that may be true."""
        return self.check.pose

    @property
    def body(self) -> Body:
        """The robot's, with what has been learnt of its base."""
        return self.response.body

    def footing(self, now: float) -> BaseState:
        check = self.check
        return BaseState(self.response.body, check.noise, check.ignored, check.speed_limit(now))

    def pose_at(self, time: float, reading: Pose | None) -> Pose | None:
        """In the world's frame, at a time up to that of a `reading` which may have come since the last tick."""
        if self.pose is None or reading is None:
            return None
        newest = self.origin.in_world(reading)
        if newest.at - self.pose.at >= self._config.sensor_timeout:  # nobody knows where it was meanwhile
            return newest
        return self._poses.pose_at(time, newest)

    def release(self) -> None:
        """/stop has gone true and false."""
        if self._first:
            self._first.confirm()
        self.check.release()
        self.laser.release()

    def locate(self, now: float, reading: Pose | None, commanded: bool = True) -> Fault | None:
        """Take the latest pose, in the sensor's own frame. A robot that is not `commanded` by us may move freely."""
        if reading is None:
            return Fault(Kind.NO_POSE, "no pose has come yet")
        located = Located(now, reading, self.check.commands, self._config, self._dimension)
        for check in self._pose_checks:
            if fault := check(located):
                return fault
        pose = self.origin.in_world(reading)
        if self._first:
            if fault := self._first.fault(reading, pose):
                return fault
            self.notes += filter(None, [self._first.note(reading)])
            self._first = None
        if self._poses.add(pose):
            (self.check.update if commanded else self.check.observe)(pose, reading)
        if (fault := self.check.fault) or not commanded:
            self.laser.forget()
        return fault or self.laser.slip.fault

    def look(self, now: float, nearby: Discs | None, scan: Scan | None) -> Fault | None:
        """Take the latest of each source."""
        if not self.body.radius:
            return None
        sensed = Sensed(now, nearby, scan, self._config)
        for check in self._sensing_checks:
            if fault := check(sensed):
                return fault
        return self._look_by_laser(now, scan) if scan else None

    def _look_by_laser(self, now: float, scan: Scan) -> Fault | None:
        laser = self.laser
        if scan is not laser.scan and self.pose:
            laser.update(scan, self._poses, complex(*self.check.corrected[:2]))
        if fault := laser.fault(now):
            return fault
        view = laser.sight.view if laser.sight else None
        if view and self.body.differential and abs(view.centre) > view.half_width - LEAST_VIEW_AHEAD:
            if self._has_looked_ahead:
                return Fault(
                    Kind.BLOCKED, "something within the robot's own radius hides the way ahead", "take it away"
                )
            cause = "the laser does not look ahead, where a differential drive goes"
            return Fault(Kind.LASER_MOUNT, cause, "check 'scan_pose', and what hides it")
        self._has_looked_ahead = self._has_looked_ahead or laser.sight is not None
        return None

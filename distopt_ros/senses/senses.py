"""All of a robot's senses together: readings in; out come a pose and a sight, or the reason to believe neither."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..core.fault import Fault, Kind
from ..core.linalg import minus, plus, wrapped
from ..motion.body import Body, Discs, Pose
from ..problem.formula import Formula
from .config import SensorConfig
from .history import PoseHistory
from .laser import Laser
from .origin import FirstPoseCheck, Origin
from .pose_check import SETTLE, PoseCheck
from .response import Response
from .scan import Scan

# Radians. Less stops a robot on a ramp, or a drone that banks; more is slow to notice a frame whose up is y.
MOST_TILT, MOST_TILT_IN_SPACE = 0.35, 1.1
LEAST_VIEW_AHEAD = 0.15  # radians to each side, for a differential drive. With less it cannot see its own width


class Senses:
    """`locate` and then `look` are called on each tick. Each returns a fault, or None."""

    def __init__(self, config: SensorConfig, body: Body, constraints: Sequence[Formula], dimension: int) -> None:
        self.origin = Origin(config)
        self._poses = PoseHistory(max(SETTLE, 2.0 * config.sensor_timeout))
        self.response = Response(body, config.reaction_time_given)
        self.check = PoseCheck(self.response, self._poses, config.sensor_timeout, self.origin.is_odometry)
        self.laser = Laser(config, body.radius)
        self.notes: list[str] = []  # for the host to log once, and remove
        self._config, self._dimension = config, dimension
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

    def pose_at(self, time: float, reading: Pose | None) -> Pose | None:
        """In the world's frame, at a time between the last pose and a `reading` that has come since."""
        if self.pose is None or reading is None:
            return None
        last, new = self.pose, self.origin.in_world(reading)
        if not (last.at < new.at < last.at + self._config.sensor_timeout):
            return new
        back = min(max((new.at - time) / (new.at - last.at), 0.0), 1.0)
        position = plus(new.position, minus(last.position, new.position), back)
        return Pose(position, new.heading + back * wrapped(last.heading - new.heading), time)

    def release(self) -> None:
        """/stop has gone true and false."""
        if self._first:
            self._first.confirm()
        self.check.release()
        self.laser.release()

    def locate(self, now: float, reading: Pose | None, commanded: bool = True) -> Fault | None:
        """Take the latest pose, in the sensor's own frame. A robot that is not `commanded` by us may move freely."""
        timeout = self._config.sensor_timeout
        if reading is None:
            return Fault(Kind.NO_POSE, "no pose has come yet")
        if not math.isfinite(sum(reading.position) + reading.heading):
            return Fault(Kind.POSE_INVALID, "the pose is not finite", "check its source")
        if not 0.0 <= now - reading.at <= timeout:
            cause = f"the pose is stale: none for over {timeout:g} s"
            return Fault(Kind.POSE_STALE, cause, "check its source and the network, or raise 'sensor_timeout'")
        if reading.tilt > (MOST_TILT if self._dimension < 3 else MOST_TILT_IN_SPACE):
            return Fault(
                Kind.POSE_TILTED,
                f"the pose is tilted by {math.degrees(reading.tilt):.0f} degrees: the robot has tipped over, or the "
                "pose's up axis is not z",
                "motion capture often streams with y up, so set it to z",
            )
        pose = self.origin.in_world(reading)
        if self._first:
            if fault := self._first.fault(reading, pose):
                return fault
            self.notes += filter(None, [self._first.note(reading)])
            self._first = None
        if self._poses.add(pose):
            (self.check.update if commanded else self.check.observe)(pose, reading)
        if self.check.fault or not commanded:
            self.laser.forget()
        return self.check.fault or self.laser.slip.fault

    def look(self, now: float, nearby: Discs | None, scan: Scan | None) -> Fault | None:
        """Take the latest of each source. Once one has been heard it counts, so its silence is a fault."""
        config, timeout = self._config, self._config.sensor_timeout
        if not self.body.radius:
            return None
        if scan is None and config.scan_required:
            cause = "no scan has come from the laser, which 'scan_topic' makes necessary"
            return Fault(Kind.NO_SENSING, cause, "start the laser, or correct that key")
        if nearby is None and scan is None:
            cause = "nothing has come on 'nearby' or 'scan', which a robot with a radius needs"
            return Fault(Kind.NO_SENSING, cause, "is proximity running?")
        if nearby:
            if not 0.0 <= now - nearby.at <= timeout:
                cause = f"sensing is stale: nothing on 'nearby' for over {timeout:g} s"
                return Fault(Kind.SENSING_STALE, cause, "is proximity running?")
            if not math.isfinite(sum(map(sum, nearby.points))):
                return Fault(Kind.SENSING_INVALID, "a body nearby has a position that is not finite", "check its pose")
        return self._look_by_laser(now, scan) if scan else None

    def _look_by_laser(self, now: float, scan: Scan) -> Fault | None:
        laser, timeout = self.laser, self._config.sensor_timeout
        if not (scan.at <= now and now - scan.ended_at <= timeout):
            return Fault(
                Kind.SENSING_STALE,
                f"sensing is stale: the last scan is over {timeout:g} s old, as the laser has stopped, its scans come "
                "late, or its clock is behind",
                "check the laser, the network and the clocks",
            )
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

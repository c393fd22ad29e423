"""What an agent is told of its sensors, where the pose's frame lies, and whether a first pose can be true."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..core.body import Pose
from ..core.fault import GO_ON, Fault, Kind
from ..core.linalg import ZERO, Vector, length, minus, plus, turned, wrapped
from ..problem.formula import Formula
from ..problem.region import Region

# A first pose within these metres and radians of zero is odometry that has just begun. With more, a robot that really
# stands near the origin is refused; with less, one that was nudged goes unnoticed.
ZERO_POSITION, ZERO_HEADING = 0.02, 0.05
# How near to `start` and `heading` such a pose must be, to be believed. Less refuses a robot that was put down by eye.
PLACED_METRES, PLACED_FRACTION, PLACED_HEADING = 0.1, 0.3, 0.2
ZERO_YAW = 0.1  # radians that fresh wheel odometry may read. Less refuses a noisy gyro; more is a miss of 10 cm a metre
# Metres further outside its region than `start` that a first pose may be. Wheel odometry cannot have got there under
# this agent's command; a tracked robot may have been put down anywhere in the building.
ODOMETRY_OUTSIDE, TRACKED_OUTSIDE = 0.5, 50.0
# Seconds after a crash for which the frame is kept. Less refuses to drive after an automatic restart; more is time
# enough for somebody to carry the robot away, which its wheels would not show.
LONGEST_CRASH = 15.0
ROLLS_ON = 2.0  # seconds of driving that a record may lack, beyond its age. Less takes a late base for a reset

_FRAME_LOST = Fault(
    Kind.FIRST_POSE,
    "the agent's last run crashed or was ended while driving, and the robot may have been moved or its odometry reset "
    "since, so it does not know where it is",
    f"tell it on 'initialpose'; or put it at its 'start' and 'heading' as for a first start, and {GO_ON}",
    for_good=True,
)


@dataclass(frozen=True)
class SensorConfig:
    """The robot keys of the same names."""

    start: Vector | None = None  # where the first pose is expected, if that is known
    heading: float = 0.0
    pose_origin: str = "world"
    sensor_timeout: float = 0.5
    scan_pose: tuple[float, ...] = ZERO  # the laser's x, y and yaw on the body
    scan_upside_down: bool = False
    scan_required: bool = False
    teammate_radius: float = 0.0  # of the largest other body; 0 if there is none
    reaction_time_given: bool = False


class FrameRecord(NamedTuple):
    """Where the odometry's frame lies in the world. A host keeps it for the next run, in case this one crashes."""

    offset: Vector
    yaw: float
    reading: Vector  # of the odometry, as the record was made
    age: float = 0.0  # seconds from then until the next run began; infinite if it is not to be believed
    was_ended: bool = False  # in order, but on the way: by a person who then carries the robot back, or by a supervisor


class Origin:
    """world = offset + R(yaw) reading.

    For wheel odometry the offset and the yaw follow from one reading at a known pose: zero at `start`, the first at
    `start`, or the next after an operator has said where the robot is. Or they are an earlier run's.
    """

    def __init__(self, config: SensorConfig, top_speed: float = 0.0, earlier: FrameRecord | None = None) -> None:
        self.is_odometry = config.pose_origin != "world"
        self.offset, self.yaw = (config.start or ZERO, config.heading) if self.is_odometry else (ZERO, 0.0)
        self.is_from_the_keys = True  # or else `start` says nothing of where the robot is
        self._config, self._top_speed, self._earlier = config, top_speed, earlier if self.is_odometry else None
        self._stands_at = (self.offset, self.yaw) if config.pose_origin == "first" else None  # at the next reading
        self._reading: Pose | None = None

    @property
    def record(self) -> FrameRecord | None:
        """None if a new run finds the frame from the keys alone."""
        if self._earlier:  # it has not been believed, and a second restart must not change that
            return self._earlier._replace(age=math.inf, was_ended=False)
        if self._reading is None or (self.is_from_the_keys and self._config.pose_origin != "first"):
            return None
        return FrameRecord(self.offset, self.yaw, self._reading.position)

    def relocate(self, position: Vector, heading: float) -> None:
        """An operator says where the robot now is."""
        self._stands_at, self._earlier, self.is_from_the_keys = (position, heading), None, False

    def confirm_start(self) -> None:
        """An operator says that the keys hold, whatever an earlier run knew."""
        self._earlier = None

    def take(self, reading: Pose) -> Fault | None:
        """Before `in_world`, with each sound reading. Returns a fault while the frame is not known."""
        if earlier := self._earlier:
            follows_on = earlier.age <= LONGEST_CRASH and self._has_run_on(earlier, reading)
            if follows_on and not earlier.was_ended:
                self.offset, self.yaw, self._stands_at, self.is_from_the_keys = earlier.offset, earlier.yaw, None, False
            elif (follows_on or not earlier.was_ended) and not self._is_at_the_start(earlier, reading):
                return _FRAME_LOST
            self._earlier = None
        if self._stands_at:
            (position, heading), self._stands_at = self._stands_at, None
            self.yaw = heading - reading.heading
            self.offset = minus(position, turned(reading.position, self.yaw))
        self._reading = reading
        return None

    def in_world(self, reading: Pose) -> Pose:
        if not self.is_odometry:
            return reading
        position = plus(self.offset, turned(reading.position, self.yaw))
        return Pose(position, reading.heading + self.yaw, reading.at, reading.tilt)

    def _is_at_the_start(self, earlier: FrameRecord, reading: Pose) -> bool:
        """Then a first start is as good as ever. After a crash, the robot must also never have left."""
        config, position = self._config, plus(earlier.offset, turned(reading.position, earlier.yaw))
        moved = 0.0 if earlier.was_ended else math.dist(reading.position, earlier.reading)
        metres = max(math.dist(position, config.start or ZERO), moved)
        is_there = (
            metres < ZERO_POSITION and abs(wrapped(reading.heading + earlier.yaw - config.heading)) < ZERO_HEADING
        )
        return is_there and config.pose_origin == "first" and earlier.age < math.inf

    def _has_run_on(self, earlier: FrameRecord, reading: Pose) -> bool:
        """Whether the odometry reads what the robot can have driven to since, and has not begun again at zero."""
        was_reset = length(reading.position) < ZERO_POSITION <= length(earlier.reading)
        furthest = self._top_speed * (earlier.age + ROLLS_ON)
        return not was_reset and math.dist(reading.position, earlier.reading) <= furthest


class FirstPoseCheck:
    """Judges each pose until one passes. A nudge does not clear a fault: the pose must come round to `start`."""

    def __init__(self, config: SensorConfig, constraints: Sequence[Formula]) -> None:
        self._config = config
        self._region = Region([g for g in constraints if not (g.depends_on_time or g.uses_clearance)])  # not known yet
        self._fault: Fault | None = None
        self._confirmed = self._has_passed = False
        self._stopped_after_refusal = False
        self.assumption = ""  # what cannot be checked of the pose that has passed

    def hear_stop(self, halted: bool, said: Fault | None) -> bool:
        """/stop that goes true while the robot has `said` that it refuses its pose, and then false, confirms the pose.

        The operator has then looked: odometry that is at zero with a yaw has only turned there. Returns whether so.
        """
        if confirms := self._stopped_after_refusal and not halted:
            self._confirmed = self._config.pose_origin == "start" and self._fault is not None
        self._stopped_after_refusal = bool(said and said.kind is Kind.FIRST_POSE)
        return confirms

    def fault(self, reading: Pose, pose: Pose) -> Fault | None:
        """`reading` is in the sensor's frame, and `pose` the same in the world's."""
        if self._has_passed:
            return None
        if fault := self._judge(reading, pose):
            return fault
        self._has_passed, self.assumption = True, self._assumed_of(reading)
        return None

    def _judge(self, reading: Pose, pose: Pose) -> Fault | None:
        config, start = self._config, self._config.start
        if start is None or self._confirmed:
            return None
        at_zero, yaw = length(reading.position) < ZERO_POSITION, wrapped(reading.heading)
        near = math.dist(pose.position, start) <= max(PLACED_METRES, PLACED_FRACTION * length(start))
        error = abs(wrapped(pose.heading - config.heading))
        if config.pose_origin == "world":
            if near and error <= PLACED_HEADING:
                self._fault = None
            elif at_zero and abs(yaw) < ZERO_HEADING:
                self._fault = _refusal(
                    "the odometry reads zero, but 'start' and 'heading' say otherwise",
                    "for wheel odometry set 'pose_origin: start', or else correct 'start'",
                )
        elif config.pose_origin == "start" and at_zero:
            self._fault = None
            if error > ZERO_YAW:
                self._fault = _refusal(
                    f"the odometry is at zero, but with a yaw of {yaw:.2f} rad: the agent was restarted during the "
                    "robot's first turn on the spot, or the odometry's yaw did not begin at zero",
                    f"if the robot has turned by that much from its 'heading', {GO_ON}. If not, put it at its 'start' "
                    "and 'heading', and reset the odometry or set 'pose_origin: first'",
                )
        return self._fault or self._far_outside(pose.position, start)

    def _assumed_of(self, reading: Pose) -> str:
        if self._config.start is None and length(reading.position) < ZERO_POSITION:
            return (
                "the first pose is at zero, and is believed; but so is wheel odometry's, which needs 'start' and "
                "'pose_origin', and that of a localiser that has not been given a pose"
            )
        if self._config.pose_origin == "first":
            return "'pose_origin: first': the robot is taken to stand at its 'start' and 'heading' now"
        if self._config.pose_origin == "start" and length(reading.position) > PLACED_METRES:
            return (
                f"the odometry reads {length(reading.position):.2f} m from zero, so the robot is taken to have driven "
                "there from its 'start'; if it stands at its 'start', set 'pose_origin: first'"
            )
        return ""

    def _far_outside(self, position: Vector, start: Vector) -> Fault | None:
        outside = self._region.outside(position, 0.0)
        beyond_start = outside - max(0.0, self._region.outside(start, 0.0))
        if not math.isfinite(beyond_start):
            return None
        words = f"the first pose is {outside:.3g} m outside the robot's region, far from its 'start'"
        if self._config.pose_origin == "start" and beyond_start > ODOMETRY_OUTSIDE:
            return _refusal(words, "the odometry did not begin at zero there, so reset it or set 'pose_origin: first'")
        return _refusal(words, "check the pose's frame and its unit") if beyond_start > TRACKED_OUTSIDE else None


def _refusal(cause: str, remedy: str) -> Fault:
    return Fault(Kind.FIRST_POSE, cause, remedy, for_good=True)

"""What a robot knows of itself on one tick, and the states that it can be in."""

from __future__ import annotations

import enum
import math
from typing import NamedTuple

from .body import Body, Pose
from .fault import Fault, Kind

STARTING = Fault(Kind.NO_POSE, "starting")  # for a host to say until the first tick
NO_POSE_YET = Pose((math.nan, math.nan, math.nan), math.nan, math.nan)


class State(str, enum.Enum):
    """In the order of their numbers on `report`."""

    WAITING = "waiting"
    AGREEING = "agreeing"
    DRIVING = "driving"
    ARRIVED = "arrived"
    NO_AGREEMENT = "no agreement"
    IDLE = "idle"


class BaseState(NamedTuple):
    """What the senses have found of the base and its pose."""

    body: Body  # as it has been learnt
    noise: float = 0.0  # of the pose, in metres
    ignored: bool = False  # the last slow commands have had no effect on the pose
    speed_limit: float = math.inf  # m/s, while the base is on trial
    untried: tuple[bool, bool, bool] = (False, False, False)  # forwards, sideways, turning: it may be wired wrongly


class OwnState(NamedTuple):
    """The state estimator's result on one tick."""

    now: float  # seconds of the host's clock
    elapsed: float  # seconds that this tick stands for, by which time-outs and filters advance
    pose: Pose  # in the world's frame: the last that may be true, or `NO_POSE_YET`
    base: BaseState
    fault: Fault | None = None  # why the pose is in doubt
    is_on_trial: bool = False  # in spite of that, the robot is to drive a few gentle centimetres, as a test
    drift: Fault | None = None  # why the pose is good enough to drive by, but not to have arrived by

    @property
    def is_located(self) -> bool:
        return self.pose is not NO_POSE_YET

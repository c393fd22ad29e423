"""What a robot knows of itself on one tick, and what it then does."""

from __future__ import annotations

import enum
import math
from typing import NamedTuple

from .body import STOP, Body, Command
from .fault import Fault, Kind


class State(str, enum.Enum):
    """In the order of their numbers on `report`."""

    WAITING = "waiting"
    AGREEING = "agreeing"
    DRIVING = "driving"
    ARRIVED = "arrived"
    NO_AGREEMENT = "no agreement"
    IDLE = "idle"


STARTING = Fault(Kind.NO_POSE, "starting")  # for a host to say until the first tick


class Decision(NamedTuple):
    """What the robot does on one tick, and why."""

    state: State
    fault: Fault | None = None
    command: Command = STOP


class BaseState(NamedTuple):
    """What the senses have found of the base and its pose."""

    body: Body  # as it has been learnt
    noise: float = 0.0  # of the pose, in metres
    ignored: bool = False  # the last slow commands have had no effect on the pose
    speed_limit: float = math.inf  # m/s, while the base is on trial

"""What the checks on a pose work from, and what they can find."""

from __future__ import annotations

import enum
from typing import NamedTuple

from ..core.linalg import Vector
from ..motion.body import Body

OUTLIER = 7.0  # deviations of one pose that the step between two does not reach by chance: five of the step's own
# Seconds that a base goes on its old way beyond its `reaction_time`, when it is sent another. Less takes a heavy
# holonomic base's reversal for a fault; more lets a fault drive further.
INERTIA = 1.0
STRAIGHT = 0.8  # the cosine within which two commands are for the same way. Less takes the lag in a swerve for a fault
SLOWEST_JUDGED = 0.02  # m/s. Below it, a localiser's drift or the wind can outweigh the command


class Symptom(enum.Enum):
    """What a pose did that it should not have."""

    LEAP = enum.auto()
    RESET = enum.auto()  # a leap to zero
    NO_MOTION = enum.auto()
    NO_TURN = enum.auto()
    PUSHED = enum.auto()  # it moved far more than it was told to, or began to before it was told
    WRONG_WAY = enum.auto()
    MIRRORED = enum.auto()  # it turned the wrong way
    THROWN_BACK = enum.auto()  # at the same place as before


class Finding(NamedTuple):
    """A symptom, and its size in metres, m/s, radians or times."""

    symptom: Symptom
    size: float = 0.0


class Step(NamedTuple):
    """From one pose to the next: what was commanded the base's delay before, and what the pose did."""

    at: float
    seconds: float
    commanded: Vector  # along the body's axes
    moved: Vector  # likewise, less the swing of a pose that is off the axle
    commanded_turn: float
    turn: float
    turning_now: float  # rad/s, of the latest command
    noise: float  # of the pose, in metres on each axis and in radians
    body: Body  # as it has been learnt

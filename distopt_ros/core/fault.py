"""Why a robot does not drive, as a value. docs/symptoms.md lists every kind."""

from __future__ import annotations

import enum
from typing import NamedTuple

from .errors import PrivateError


class Kind(str, enum.Enum):
    """What is wrong. The values show on /diagnostics, so programs may go by them."""

    NO_POSE = "no_pose"
    POSE_STALE = "pose_stale"
    POSE_INVALID = "pose_invalid"
    POSE_TILTED = "pose_tilted"
    FIRST_POSE = "first_pose"
    POSE_NOISY = "pose_noisy"
    POSE_LEAPT = "pose_leapt"
    POSE_RESET = "pose_reset"
    PUSHED = "pushed"
    WRONG_WAY = "wrong_way"
    MIRRORED = "mirrored"
    MOTOR = "motor"
    NO_HEADING = "no_heading"
    BASE_LATE = "base_late"
    NO_RESPONSE = "no_response"
    HELD = "held"
    THROWN_BACK = "thrown_back"
    WHEELS_SPIN = "wheels_spin"
    POSE_DRIFTED = "pose_drifted"
    POSE_MISFITS_MAP = "pose_misfits_map"

    NO_SENSING = "no_sensing"
    SENSING_STALE = "sensing_stale"
    SENSING_INVALID = "sensing_invalid"
    LASER_BLIND = "laser_blind"
    LASER_FROZEN = "laser_frozen"
    LASER_MOUNT = "laser_mount"

    NO_MAP = "no_map"
    OFF_THE_MAP = "off_the_map"
    NO_WAY = "no_way"
    NO_PLACE = "no_place"
    NO_HEADWAY = "no_headway"
    BLOCKED = "blocked"
    NOT_ITS_TURN = "not_its_turn"
    SOMEBODY_PASSING = "somebody_passing"
    WAY_SHUT = "way_shut"
    WORK_FAILED = "work_failed"

    HALTED = "halted"
    NO_QUORUM = "no_quorum"
    TEAMMATE_RESTARTS = "teammate_restarts"
    LEFT_OUT = "left_out"
    NO_AGREEMENT = "no_agreement"
    VALUE_STALE = "value_stale"
    PLUGIN = "plugin"

    NO_BASE = "no_base"
    REAL_ROBOT = "real_robot"
    TWIN = "twin"
    CLOCK_STILL = "clock_still"
    NAV2 = "nav2"


# The robot waits for something that ends by itself, or that it will act on. A run has not failed meanwhile.
PASSING = Kind.SOMEBODY_PASSING, Kind.WAY_SHUT, Kind.NOT_ITS_TURN, Kind.LEFT_OUT

# The robot waits for its operator or its teammates, or is still finding a way out by itself.
_NOT_FOR_A_PERSON = *PASSING, Kind.HALTED, Kind.NO_QUORUM, Kind.TEAMMATE_RESTARTS, Kind.NO_HEADWAY
# Seconds after which any other fault is no longer expected to pass. Less calls a person to a robot whose drivers are
# still starting, or that has lost its Wi-Fi for a moment; more leaves one with a dead laser standing unnoticed.
MAY_PASS_FOR = 30.0

GO_ON = "publish true and then false on /stop to go on"


class Fault(NamedTuple):
    """`cause` is what was seen and what it may mean; `remedy` is what a person can do, or what the robot will do."""

    kind: Kind
    cause: str
    remedy: str = ""
    for_good: bool = False  # the robot will not go on without a person
    public_cause: str = ""  # for others to hear instead, if `cause` shows a formula or a private value

    @classmethod
    def of(cls, kind: Kind, error: Exception) -> Fault:
        return cls(kind, str(error), public_cause=error.public if isinstance(error, PrivateError) else "")

    def in_public(self) -> Fault:
        return self._replace(cause=self.public_cause, public_cause="") if self.public_cause else self

    @property
    def may_come_to_need_a_person(self) -> bool:
        """Once it has lasted for `MAY_PASS_FOR`."""
        return self.kind not in _NOT_FOR_A_PERSON

    def __str__(self) -> str:
        if not self.remedy:
            return self.cause
        if self.cause.endswith("?"):
            return f"{self.cause} {self.remedy[0].upper()}{self.remedy[1:]}"
        return f"{self.cause}; {self.remedy}"

"""What each symptom of a pose means to the person at the robot."""

from __future__ import annotations

import math

from ..core.fault import GO_ON, Fault, Kind

_STEADY = "it goes on when the pose is steady"
_MEND = f"mend that, and {GO_ON}"

NOISY = Fault(Kind.POSE_NOISY, "the pose jumps about", "is the tracker losing the robot, or do two sources publish it?")
RESET = Fault(
    Kind.POSE_RESET,
    "the pose leapt to zero, as odometry does when it is reset, so the robot's place is lost",
    "put the robot back at its 'start' and 'heading', reset the odometry, and restart its agent",
    for_good=True,
)
BACK_FROM_ZERO = Fault(Kind.POSE_LEAPT, "the pose has come back from zero", _STEADY)
CAUGHT_UP = Fault(Kind.POSE_LEAPT, "the pose caught up after standing still: did the tracker lose the robot?", _STEADY)
PUSHED = Fault(
    Kind.PUSHED, "the pose moves more than it is commanded to: is the robot carried, or driven by another?", _STEADY
)
MIRRORED = Fault(
    Kind.MIRRORED,
    "the pose turns against the commands: its frame is mirrored, or the wheels are swapped",
    _MEND,
    for_good=True,
)
NO_RESPONSE = Fault(
    Kind.NO_RESPONSE,
    "the pose does not follow the commands: a guard that forbids motion, a frozen tracker, dead odometry, motors that "
    "are off, or a dead band ('min_speed', 'min_turn_rate')",
    "the robot turns on the spot now and then to find out, and goes on by itself once the pose follows",
)
_THROWN_BACK = "something throws the robot back, as a bumper's reflex does at what is too low for the laser"
THROWN_BACK = Fault(Kind.THROWN_BACK, _THROWN_BACK, "it will try once more, gently")
THROWN_BACK_AGAIN = Fault(Kind.THROWN_BACK, _THROWN_BACK, f"clear its way, and {GO_ON}", for_good=True)


def held(speed: float) -> Fault:
    return Fault(
        Kind.HELD,
        f"the base turns, but does not follow a command of {speed:.2g} m/s: a guard or something else that holds it, a "
        "dead band (set 'min_speed' above it), or dead wheel odometry",
        "the robot tries a few centimetres now and then, and goes on by itself once the pose follows",
    )


def wrong_way(angle: float) -> Fault:
    return Fault(
        Kind.WRONG_WAY,
        f"the pose moves {math.degrees(angle):.0f} degrees off the commanded direction: the tracked body's x axis is "
        "not forwards, its frame is tilted, two bodies are swapped, or 'command_frame' is wrong",
        _MEND,
        for_good=True,
    )


def leapt(metres: float, angle: float, is_odometry: bool) -> Fault:
    leap = f"the pose leapt by {metres:.2f} m and {abs(math.degrees(angle)):.0f} degrees"
    if is_odometry:
        cause = f"{leap}, which wheel odometry cannot do: it was set anew, or another source publishes it"
        return Fault(Kind.POSE_LEAPT, cause, _MEND, for_good=True)
    return Fault(Kind.POSE_LEAPT, f"{leap}: was the robot localised anew?", _STEADY)


def again_and_again(kind: Kind) -> Fault:
    what = "moves more than it is commanded to" if kind is Kind.PUSHED else "leaps"
    remedy = f"check its source, and that its unit is metres; then {GO_ON}"
    return Fault(kind, f"again and again, the pose {what}", remedy, for_good=True)

"""Presets for the `base` key: the robot keys that each one fills in. docs/scenario-file.md gives their sources."""

from __future__ import annotations

import math
from typing import NamedTuple

_TURTLEBOT = {"drive": "differential", "max_acceleration": 1.0}

BASES: dict[str, dict[str, object]] = {
    "turtlebot3_burger": {
        **_TURTLEBOT,
        **{"max_speed": 0.22, "max_turn_rate": 2.84, "radius": 0.10, "scan_pose": (-0.032, 0.0, 0.0)},
    },
    "turtlebot3_waffle": {
        **_TURTLEBOT,
        **{"max_speed": 0.26, "max_turn_rate": 1.82, "radius": 0.22, "scan_pose": (-0.064, 0.0, 0.0)},
    },
    "turtlebot4": {
        **_TURTLEBOT,
        **{"max_speed": 0.306, "max_turn_rate": 1.9, "radius": 0.175, "scan_pose": (-0.04, 0.0, math.pi / 2)},
        "max_acceleration": 0.9,
    },
    "turtlebot4_lite": {
        **_TURTLEBOT,
        **{"max_speed": 0.306, "max_turn_rate": 1.9, "radius": 0.175, "scan_pose": (0.004, 0.0, math.pi / 2)},
        "max_acceleration": 0.9,
    },
    "turtlesim": {"drive": "differential", "max_speed": 1.5, "max_turn_rate": 3.0, "radius": 0.4, "pose_topic": "pose"},
}


class Wheels(NamedTuple):
    """A preset's `max_wheel_speed` and `wheel_separation`, and what its base makes of a command beyond them."""

    max_speed: float
    separation: float
    refuses: bool  # that wheel keeps the speed that it had. Otherwise both are slowed, and the curve stays


# Apart from BASES, whose keys `distopt split` writes out: an agent of release 0.2.0 would refuse these.
WHEELS = {
    # The motors' velocity limits are 265 and 330 units, and the firmware sends 1263.6 units for 1 m/s.
    "turtlebot3_burger": Wheels(0.2097, 0.160, refuses=True),
    "turtlebot3_waffle": Wheels(0.2611, 0.287, refuses=True),
    "turtlebot4": Wheels(0.306, 0.233, refuses=False),
    "turtlebot4_lite": Wheels(0.306, 0.233, refuses=False),
}

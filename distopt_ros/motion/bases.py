"""Presets for the `base` key: the robot keys that each one fills in."""

from __future__ import annotations

import math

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

"""Each robot's colour, the same in plots, rviz2, turtlesim and Gazebo."""

from __future__ import annotations

_PALETTE = ("0072b2", "d55e00", "009e73", "cc79a7", "e69f00", "56b4e9", "7b52ab", "8c564b", "a5a500", "555555")


def colour(index: int) -> tuple[float, float, float]:
    """Red, green and blue from 0 to 1, for the robot at this place in the scenario."""
    red, green, blue = bytes.fromhex(_PALETTE[index % len(_PALETTE)])
    return red / 255, green / 255, blue / 255


PERSON = (0.1, 0.1, 0.1)

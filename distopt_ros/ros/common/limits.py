"""Limits that both the nodes and those who start them must know."""

from __future__ import annotations

import os

RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
# On localhost alone, Fast DDS looks for 32 processes, and links to any more go missing in silence.
# This many may be agents; the rest are left for the plant, the viewers and the user's own tools.
MOST_ON_LOCALHOST = 24


def on_localhost() -> bool:
    """Whether discovery is limited to this machine."""
    return os.environ.get(RANGE) == "LOCALHOST" or os.environ.get("ROS_LOCALHOST_ONLY") == "1"


def command_timeout(rate: float) -> float:
    """Seconds of silence that mean a dead agent. Less takes a late tick for that; more lets a base run on."""
    return max(0.25, 2.5 / rate)

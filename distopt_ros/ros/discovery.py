"""How far DDS looks for other processes."""

from __future__ import annotations

import os

# On localhost alone, Fast DDS looks for 32 processes, and links to any more go missing in silence.
# This many may be agents; the rest are left for the plant, the viewers and the user's own tools.
MOST_ON_LOCALHOST = 24
_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"


def on_localhost() -> bool:
    return os.environ.get(_RANGE) == "LOCALHOST" or os.environ.get("ROS_LOCALHOST_ONLY") == "1"


def keep_on_this_machine() -> None:
    """A simulated team must not reach real robots of the same names. SUBNET is only what sourcing ROS sets."""
    if os.environ.get(_RANGE, "SUBNET") == "SUBNET":
        os.environ[_RANGE] = "LOCALHOST"

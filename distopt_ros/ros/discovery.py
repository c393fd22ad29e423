"""How far DDS looks for other processes."""

from __future__ import annotations

import os

from .common.limits import RANGE


def keep_on_this_machine() -> None:
    """A simulated team must not reach real robots of the same names. SUBNET is only what sourcing ROS sets."""
    if os.environ.get(RANGE, "SUBNET") == "SUBNET":
        os.environ[RANGE] = "LOCALHOST"

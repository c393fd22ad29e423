"""How far DDS looks for other processes."""

from __future__ import annotations

import os

from .common.runtime import RANGE


def keep_on_this_machine() -> None:
    """A simulated team must not seek out real robots. Those that find it anyway are for `agent.isolation`."""
    for variable in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_SUPER_CLIENT"):  # they reach beyond any range
        os.environ.pop(variable, None)
    if os.environ.get(RANGE, "SUBNET") == "SUBNET":  # which is only what sourcing ROS sets
        os.environ[RANGE] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":  # which knows no range. Later ones warn of this variable
        os.environ["ROS_LOCALHOST_ONLY"] = "1"

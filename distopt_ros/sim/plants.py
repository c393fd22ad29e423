"""The choice of a plant: our own kinematics, or Gazebo."""

from __future__ import annotations

import os
import random
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..core.errors import InputError, shorten
from ..scenario.model import Scenario
from ..scenario.plant import Plant
from ..scenario.robot import Robot
from .gazebo.process import require_gazebo
from .world import KinematicWorld, World

SIMULATORS = ("kinematic", "gazebo")

_NOT_IN_GAZEBO = {
    "axle": "its models have their axle in the middle",
    "carried": "nothing lifts a model",
    "wheels_spin": "its wheels slip only by their friction",
    "sweep": "its lasers take a scan at one instant",
}


class GazeboOptions(NamedTuple):
    """Beside the scenario."""

    window: bool = False
    frames: Path | None = None  # a folder for those of a camera


def gazebo_if(simulator: str | None, window: bool = False, frames: Path | None = None) -> GazeboOptions | None:
    """Raises InputError unless that simulator is there."""
    if simulator not in (None, *SIMULATORS):
        raise InputError(f"simulator: must be {' or '.join(SIMULATORS)}, not {shorten(str(simulator))}")
    if simulator == "gazebo":
        require_gazebo()
        if window and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
            raise InputError("--gui: there is no display for Gazebo's window; --film needs none")
        return GazeboOptions(window, frames)
    if window or frames:
        raise InputError(f"{'--gui' if window else '--film'}: needs --simulator gazebo")
    return None


def require_honoured(scenario: Scenario, gazebo: GazeboOptions | None) -> None:
    """Refuse a key that this plant would have to pass over."""
    faults = [event.value for event in scenario.events if event.action == "fault"]
    for keys in [scenario.plant._asdict(), *faults] if gazebo else ():
        given = {key for key, value in keys.items() if value != Plant._field_defaults[key]}
        lacking = {key: why for key, why in _NOT_IN_GAZEBO.items() if key in given}
        if keys.get("scan_rate", scenario.plant.scan_rate) != scenario.plant.scan_rate:
            lacking["scan_rate"] = "a laser keeps its first rate"
        for key, why in lacking.items():
            raise InputError(f"{scenario.source}: {key}: Gazebo cannot honour this key: {why}")


def world_of(
    robots: Sequence[Robot], plant: Plant, rng: random.Random, now: float, gazebo: GazeboOptions | None
) -> World:
    if gazebo is None:
        return KinematicWorld(robots, plant, rng, now)
    from .gazebo.world import GazeboWorld  # Pillow's drawing is slow to import

    return GazeboWorld(robots, plant, rng, now, *gazebo)

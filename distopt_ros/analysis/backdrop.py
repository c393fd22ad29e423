"""What a picture shows behind the robots: the floor, what stands on it, and the people."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.linalg import ZERO, vector
from ..problem.maps.grid import Grid
from ..scenario.model import Scenario
from ..sim.recording import Recording

_SAMPLES = 40  # of the tracks, by which a part of a large map is chosen


class Backdrop(NamedTuple):
    """It is empty without a scenario."""

    floor: Grid | None = None
    masked: Sequence[Grid] = ()  # maps with keep-out zones
    obstacles: Sequence[Sequence[float]] = ()
    worlds: Sequence[tuple[float, Grid | None]] = ()  # the true walls from each time on, if they change
    walks: Sequence[np.ndarray] = ()  # of each person, by tick, as x + iy


def backdrop_of(scenario: Scenario, recording: Recording, world_time: float | None) -> Backdrop:
    """`world_time` is that of people and doors at the recording's zero, if it is known."""
    robots, plant = [scenario.robots[name] for name in recording.names], scenario.plant
    samples = recording.positions[:: max(1, len(recording.times) // _SAMPLES)].reshape(-1, 3).tolist()
    floor = scenario.floor_near([vector(p) for p in samples if math.isfinite(sum(p))] or [ZERO])
    masked = {robot.grid for robot in robots if robot.grid and robot.grid.masks}
    shown = [grid for grid in masked if floor and grid.area <= floor.area]
    backdrop = Backdrop(floor, shown, (*plant.obstacles, *plant.glass))
    if world_time is None:
        return backdrop
    worlds = [(at - world_time, grid) for at, grid in plant.worlds_of(robots[0])[1:]]
    return backdrop._replace(worlds=worlds, walks=[one.track(recording.times + world_time) for one in plant.persons])

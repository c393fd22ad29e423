"""How near the robots came to people, and who was to blame where they touched."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..core.body import PERSON_RADIUS
from ..scenario.plant import LASER_RANGE, Plant
from ..scenario.robot import Robot
from ..sim.outcome import Outcome

CLOSING = 0.05  # m/s towards a person, above which a robot drives into them
NOTICE = 1.0  # seconds before, for which its laser must have been able to see them
_ALONG_SIGHT = np.linspace(0.0, 1.0, 141)  # of a line of sight: each 2.5 cm or less


class Encounters(NamedTuple):
    """For the summary."""

    closest: dict[str, Any] | None = None
    collisions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def encounters(outcome: Outcome) -> Encounters:
    scenario, recording = outcome.scenario, outcome.recording
    if outcome.world_time is None or not scenario.plant.people:
        return Encounters()
    times, positions, headings = recording.times, recording.positions, recording.headings
    closest, collisions, walked_in = [], [], []
    for person in scenario.plant.persons:
        walk = person.track(times + outcome.world_time)
        for index, robot in enumerate(scenario.robots.values()):
            track = positions[:, index, 0] + 1j * positions[:, index, 1]
            gaps = np.abs(walk - track) - PERSON_RADIUS - robot.body.radius
            if np.isfinite(gaps).any():
                closest.append((float(np.nanmin(gaps)), robot.name, person.name))
            for tick in _touches(gaps):
                before = slice(int(np.searchsorted(times, times[tick] - NOTICE - 1e-9)), tick)
                seen = times[tick] - times[0] >= NOTICE and _could_see(
                    scenario.plant,
                    robot,
                    track[before],
                    headings[before, index],
                    walk[before],
                    times[tick] + outcome.world_time,
                )
                way = (walk[tick] - track[tick]).conjugate() / (abs(walk[tick] - track[tick]) or 1.0)
                if seen and ((track[tick] - track[tick - 1]) * way).real / (times[tick] - times[tick - 1]) > CLOSING:
                    collisions.append(f"collision: {robot.name} drove into {person.name} at {times[tick]:.1f} s")
                else:
                    walked_in.append((times[tick], person.name, robot.name))
    warnings = []
    if walked_in:
        at, person_name, robot_name = min(walked_in)
        more = f"; that happened {len(walked_in)} times in all" if len(walked_in) > 1 else ""
        warnings.append(f"{person_name} walked into {robot_name} at {at:.1f} s{more}")
    least = dict(zip(("metres", "robot", "person"), min(closest))) if closest else None
    return Encounters(least, tuple(collisions), tuple(warnings))


def _touches(gaps: np.ndarray) -> Iterator[int]:
    touching = gaps < 0.0
    yield from (np.flatnonzero(touching[1:] & ~touching[:-1]) + 1).tolist()


def _could_see(
    plant: Plant, robot: Robot, track: np.ndarray, headings: np.ndarray, walk: np.ndarray, time: float
) -> bool:
    """Throughout: in range, within the laser's field of view, and with no wall between."""
    apart = walk - track
    if not (plant.has_laser(robot) and (np.abs(apart) < LASER_RANGE).all()):
        return False
    bearings = np.angle(apart * np.exp(-1j * (headings + robot.wiring.scan_pose[2] + plant.laser_turned)))
    if (np.abs(bearings) > min(plant.field_of_view, math.tau) / 2.0).any():
        return False
    walls = plant.world_at(robot, time)
    return walls is None or bool(walls.is_free(track[:, None] + apart[:, None] * _ALONG_SIGHT).all())

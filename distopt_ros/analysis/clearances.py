"""How near the robots came to their boundaries, to obstacles, to each other and to people."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.body import PERSON_RADIUS
from ..problem.formula import Formula
from ..problem.maps.grid import Grid
from ..problem.maps.scalar_field import SPACING
from ..problem.region import depths
from ..scenario.model import Scenario
from ..scenario.plant import LASER_RANGE, Plant
from ..scenario.robot import Robot
from ..sim.outcome import Era, Outcome

NEWS = 0.5  # seconds from `ros2 param set` until the monitor hears of it
_CHUNK = 20_000  # positions in one search tree
_FEW = 12  # robots, up to which it is quicker to try every pair than to build a tree

CLOSING = 0.05  # m/s towards a person, above which a robot drives into them
NOTICE = 1.0  # seconds before, for which its laser must have been able to see them
_ALONG_SIGHT = np.linspace(0.0, 1.0, 141)  # of a line of sight: each 2.5 cm or less


def closest_to_boundary(outcome: Outcome) -> dict[str, Any] | None:
    """Metres inside, negative outside, of the region that held at the time.

    A robot that starts outside, or whose region is changed around it, counts once it is in, or else at the end.
    """
    times, clocks, positions = outcome.recording.times, outcome.recording.clocks, outcome.recording.positions
    found = []
    for index, name in enumerate(outcome.scenario.robots):
        for region, began_at, ended_at in _regions_of(outcome, name):
            # A change is heard of a little after it was made, when the robot may have begun to act on it.
            first, last = np.searchsorted(times, (began_at, ended_at - NEWS))
            ticks = first + np.flatnonzero(np.isfinite(positions[first:last, index, 0]))
            if region and len(ticks):
                depth = np.min([_depth(g, positions[ticks, index], clocks[ticks]) for g in region], axis=0)
                inside = np.flatnonzero(depth >= 0.0)
                if len(inside) or ended_at == np.inf:
                    found.append((float(depth[inside[0] if len(inside) else -1 :].min()), name))
    found = [entry for entry in found if np.isfinite(entry[0])]
    return dict(zip(("metres", "robot"), min(found))) if found else None


def _regions_of(outcome: Outcome, name: str) -> Iterator[tuple[Sequence[Formula], float, float]]:
    """Each that this robot has had, from when and until when. A change to anything else does not end one."""

    def region_in(era: Era) -> list[tuple[str, tuple[float, ...]]]:
        return [(g.text, g.arguments) for g in era.scenario.robots[name].stays_within]

    began_at = -np.inf
    for _, eras in itertools.groupby((*outcome.earlier, Era(outcome.scenario, np.inf)), region_in):
        *_, (scenario, ended_at) = eras
        yield scenario.robots[name].stays_within, began_at, ended_at
        began_at = ended_at


def closest_to_obstacle(outcome: Outcome, positions: np.ndarray) -> dict[str, Any] | None:
    """The smallest gap between a body's surface and a wall that stood at the time, or one of the plant's obstacles."""
    scenario = outcome.scenario
    times = outcome.recording.times + (-np.inf if outcome.world_time is None else outcome.world_time)
    found = [
        (float(np.nanmin(np.hypot(*(positions[:, index, :2] - (x, y)).T))) - radius - robot.body.radius, robot.name)
        for index, robot in enumerate(scenario.robots.values())
        for x, y, radius in (*scenario.plant.obstacles, *scenario.plant.glass)
        if robot.body.radius and np.isfinite(positions[:, index]).any()
    ]
    for index, robot in enumerate(scenario.robots.values()):
        worlds = scenario.plant.worlds_of(robot)
        firsts = np.searchsorted(times, [at for at, _ in worlds]).tolist()
        for (_, walls), first, last in zip(worlds, firsts, [*firsts[1:], len(times)]):
            track = np.unique(positions[first:last, index, 0] + 1j * positions[first:last, index, 1])
            track = track[np.isfinite(track)]
            if len(track) and (walls or scenario.floor):
                gaps = walls.distances(track) if walls else _to_teammates_walls(scenario, track, robot.body.radius)
                found += [(float(gaps.min()) - robot.body.radius, robot.name)] if len(gaps) else []
    return dict(zip(("metres", "robot"), min(found))) if found else None


def true_walls(scenario: Scenario, robot: Robot, time: float) -> Grid | None:
    """A robot with no map meets its teammates' walls all the same."""
    return scenario.plant.world_at(robot, time) or scenario.floor


def _to_teammates_walls(scenario: Scenario, track: np.ndarray, radius: float) -> np.ndarray:
    """To what all of their maps show, since one may hold a keep-out zone. Where a map merely ends is no wall."""
    grids = {robot.grid.solid for robot in scenario.robots.values() if robot.grid}
    shown = np.array([grid.covers(track) & grid.is_on_canvas(track, radius + SPACING) for grid in grids])
    gaps = np.where(shown, [grid.distances(track) for grid in grids], -np.inf).max(axis=0)
    return gaps[shown.any(axis=0)]


def _depth(constraint: Formula, points: np.ndarray, times: np.ndarray) -> np.ndarray:
    step = 1e-6 * max(1.0, float(np.abs(points).max()) / 1e4)  # far from the origin, a small one is rounded away
    return depths(constraint, points, times, step)


def closest_to_each_other(scenario: Scenario, positions: np.ndarray) -> dict[str, Any] | None:
    """The smallest gap between two bodies' surfaces, or between two points if no two robots have a radius."""
    everyone = list(scenario.robots)
    chosen = [i for i, name in enumerate(everyone) if name in scenario.bodies or len(scenario.bodies) < 2]
    if len(chosen) < 2:
        return None
    radii = np.array([scenario.robots[everyone[i]].body.radius for i in chosen])
    search, count = _closest_of_few if len(chosen) <= _FEW else _closest_of_many, _CHUNK // len(chosen) + 1
    origin = np.nan_to_num(positions[-1, chosen[0]])
    gap, *pair = min(
        search(positions[first : first + count, chosen] - origin, radii) for first in range(0, len(positions), count)
    )
    return {"metres": gap, "robots": [everyone[chosen[int(i)]] for i in sorted(pair)]} if gap < np.inf else None


def _closest_of_few(ticks: np.ndarray, radii: np.ndarray) -> tuple[float, int, int]:
    """The smallest gap, and between which two robots. `ticks` holds positions, by tick and robot."""
    one, other = np.triu_indices(len(radii), 1)
    distances = np.fmin.reduce(np.linalg.norm(ticks[:, one] - ticks[:, other], axis=-1), initial=np.inf)
    return min(zip((distances - radii[one] - radii[other]).tolist(), one.tolist(), other.tolist()))


def _closest_of_many(ticks: np.ndarray, radii: np.ndarray) -> tuple[float, int, int]:
    from scipy.spatial import cKDTree  # slow to import

    size, nearest = len(radii), 2 if np.ptp(radii) == 0.0 else min(len(radii), 12)
    # A fourth axis keeps the ticks far apart, so that one tree serves many.
    heard = np.isfinite(ticks).all(axis=-1).ravel()
    spacing = 2.0 * np.ptp(np.nan_to_num(ticks)) + 1.0
    apart = np.where(heard, np.repeat(np.arange(len(ticks)), size), -1 - np.arange(len(heard))) * spacing
    points = np.column_stack([np.nan_to_num(ticks.reshape(-1, 3)), apart])
    distances, others = cKDTree(points).query(points, nearest)
    same_tick = apart[:, None] == apart[others]
    own, others = np.arange(len(points))[:, None] % size, others % size
    gaps = np.where((others == own) | ~same_tick, np.inf, distances - radii[own] - radii[others])
    row, column = np.unravel_index(gaps.argmin(), gaps.shape)
    return float(gaps[row, column]), int(own[row, 0]), int(others[row, column])


class Encounters(NamedTuple):
    """How near the robots came to people, and who was to blame where they touched."""

    closest: dict[str, Any] | None = None
    collisions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def encounters(outcome: Outcome) -> Encounters:
    scenario, recording = outcome.scenario, outcome.recording
    if outcome.world_time is None or not scenario.plant.people:
        return Encounters()
    closest, collisions, walked_in = [], [], []
    for person in scenario.plant.persons:
        # Only around their stay, or people who keep coming would cost the square of a run's length.
        came, went = person.times[0] - outcome.world_time, person.times[-1] - outcome.world_time
        during = slice(*np.searchsorted(recording.times, (came - 2.0 * NOTICE, went + NOTICE)))
        times, positions, headings = recording.times[during], recording.positions[during], recording.headings[during]
        walk = person.track(times + outcome.world_time)
        for index, robot in enumerate(scenario.robots.values()):
            track = positions[:, index, 0] + 1j * positions[:, index, 1]
            gaps = np.abs(walk - track) - PERSON_RADIUS - robot.body.radius
            if np.isfinite(gaps).any():
                closest.append((float(np.nanmin(gaps)), robot.name, person.name))
            for tick in _touches(gaps):
                before = slice(int(np.searchsorted(times, times[tick] - NOTICE - 1e-9)), tick)
                seen = times[tick] - recording.times[0] >= NOTICE and _could_see(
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
    warnings = [] if closest else [f"nobody of {scenario.plant.people} was there while the run lasted"]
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

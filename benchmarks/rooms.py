"""Meetings on maps, against what a lab would script. Both are judged by the same code, from the positions."""

from __future__ import annotations

import itertools
import math
import multiprocessing
import random
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml
from scipy.sparse.csgraph import connected_components

import distopt_ros
from distopt_ros.core.linalg import Vector, vector
from distopt_ros.problem.maps.inflated_map import inflated_map_of
from distopt_ros.problem.maps.scalar_field import cell_of
from distopt_ros.scenario.model import Scenario

from . import buildings, orca

DRAWN = 12
_BASES = ("turtlebot3_burger", "turtlebot3_waffle", "turtlebot4")
_PATIENCE = 3.0  # times our own run's length, that the peer is given


class Run(NamedTuple):
    """The better of two is the lesser."""

    missed: bool  # it never gathered
    contact: bool
    seconds: float  # until it first stood gathered
    cost: float  # the team's, over the best; infinite where a robot's range or region forbids the point


def measure(folder: Path | None = None) -> dict[str, Any]:
    """On the scenario files in `folder`, or else in buildings that are drawn here."""
    with tempfile.TemporaryDirectory() as scratch, multiprocessing.Pool() as pool:
        files = sorted(folder.glob("*.yaml")) if folder else [_draw(Path(scratch), seed) for seed in range(DRAWN)]
        return dict(zip((file.stem for file in files), pool.map(_compare, files, chunksize=1)))


def _draw(folder: Path, seed: int) -> Path:
    """3 to 8 mixed TurtleBots, each in a room of its own, for the least total drive and the soonest meeting in turn."""
    rng, floor = random.Random(seed), buildings.draw(folder / f"floor{seed}.yaml", 4, 3, seed)
    rooms = rng.sample(list(itertools.product(range(4), range(3))), rng.randint(3, 8))
    robots = {f"r{i}": {"start": buildings.middle(*room), "base": rng.choice(_BASES)} for i, room in enumerate(rooms)}
    objective, cost = ("worst", "travel/max_speed") if seed % 2 else ("total", "travel")
    data = {"graph": "ring", "objective": objective, "defaults": {"map": floor.name, "cost": cost}, "robots": robots}
    (folder / f"drawn{seed}.yaml").write_text(yaml.safe_dump(data))
    return folder / f"drawn{seed}.yaml"


def _compare(file: Path) -> dict[str, dict[str, Any]]:
    scenario = distopt_ros.load(file)
    (best,) = distopt_ros.check(scenario).optima
    result, script = distopt_ros.simulate(scenario), orca.Script(scenario)
    judge = _Judge(scenario, best, vector(result.plans[-1, 0].tolist()))
    ours = judge.run(zip(result.times[::2], result.positions[::2]))
    judge, steps = _Judge(scenario, best, script.point), round(_PATIENCE * result.times[-1] / orca.STEP)
    times = orca.STEP * np.arange(1, steps)
    tries = [judge.run(zip(times, script.drive(*setting))) for setting in orca.SETTINGS if script.is_reachable]
    return {"ours": ours._asdict(), "scripted": min(tries, default=judge.run([]))._asdict()}


class _Judge:
    """Gathered is a chain of bodies, each within the largest one's width of the next, on the point's side of walls."""

    def __init__(self, scenario: Scenario, best: Any, point: Vector) -> None:
        self._floor, self._cost = scenario.floor, best.costs.of_cell(cell_of(*point[:2])) / best.cost
        self._radii = np.array([robot.body.radius for robot in scenario.robots.values()])
        self._from_point = inflated_map_of(self._floor, 0.02, ()).travel(point)

    def run(self, moments: Iterable[tuple[float, np.ndarray]]) -> Run:
        radii, track, seconds, contact = self._radii, [], math.inf, False
        for time, positions in moments:
            track.append(positions)
            gaps = np.linalg.norm(positions[:, None] - positions, axis=-1) - radii - radii[:, None]
            contact = contact or bool(gaps[np.triu_indices(len(radii), 1)].min(initial=0.0) < 0.0)
            drives = [self._from_point.of_cell(cell_of(x, y)) for x, y in positions.tolist()]
            near = min(drives) <= 3.0 * radii.max() and max(drives) <= 3.0 * radii.sum()
            if near and connected_components(gaps <= 2.0 * radii.max())[0] == 1:
                seconds = float(time)
                break
        if track:
            points = np.array(track) @ (1.0, 1j)
            contact = contact or bool((self._floor.distances(points.ravel()).reshape(points.shape) < radii).any())
        return Run(seconds == math.inf, contact, seconds, self._cost)

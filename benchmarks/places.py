"""Teams that Nav2 drives, in drawn buildings: does anybody's route lead by the place of one that is there first?

A route is the shortest drive from the robot's start to the place that it ends with. What is left of it when another
gets to its place goes by the true positions in the simulator, where the robots take the same places and turns.
"""

from __future__ import annotations

import itertools
import math
import multiprocessing
import random
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from distopt_ros import build
from distopt_ros.analysis.result import Result
from distopt_ros.sim.simulator import Simulator

from .people import BASES, CELL, saved

RUNS = 200
BY = 0.25  # metres between two bodies, below which one leads by the other: where Nav2 may have left the first
THERE = 0.3  # metres from its place
ROOM, ROOMS = 70, 3  # cells; on each side of the corridor


class Verdict(NamedTuple):
    met: bool
    least_gap: float  # between a body on its route, and one at its place that is there first
    changes: int  # of place, after the first
    seconds: float


def building(rng: random.Random) -> tuple[np.ndarray, list[complex]]:
    """Rooms on both sides of a corridor of 0.9 to 1.8 m, and points well apart at which a robot may start."""
    width = rng.randint(18, 36)
    free = np.ones((2 * ROOM + width + 4, ROOMS * ROOM + 2), bool)
    free[:, 0::ROOM] = free[:, 1::ROOM] = False
    free[ROOM + 2 : ROOM + 2 + width, 2:-2] = True
    for row in (0, ROOM, ROOM + 2 + width, 2 * ROOM + 2 + width):
        free[row : row + 2] = False
    starts = [complex(x, ROOM + 2 + width / 2) for x in range(15, ROOMS * ROOM, 45)]
    for column, (wall, bottom) in itertools.product(range(ROOMS), ((ROOM, 0), (ROOM + 2 + width,) * 2)):
        at = column * ROOM + rng.randint(8, ROOM - 30)
        free[wall : wall + 2, at : at + rng.randint(17, 22)] = True
        starts += [complex(column * ROOM + x + rng.uniform(-6, 6), bottom + rng.uniform(20, 50)) for x in (20, 50)]
    return free, [CELL * start for start in starts]


def team(seed: int, folder: Path) -> tuple[dict[str, Any], np.ndarray]:
    """Half of the teams are TurtleBot 4s, and the others mixed."""
    rng = random.Random(seed)
    free, starts = building(rng)
    bases = list(BASES) if seed % 2 else ["turtlebot4"]
    robots = {
        f"r{k}": {"start": [start.real, start.imag], "heading": rng.uniform(-3, 3), "base": rng.choice(bases)}
        for k, start in enumerate(rng.sample(starts, rng.randint(3, 6)))
    }
    objective, cost = rng.choice((("worst", "travel/max_speed"), ("total", "travel^2"), ("total", "travel")))
    defaults = {"navigator": "nav2", "map": saved(folder, "floor", free), "cost": cost}
    return {"graph": "ring", "objective": objective, "defaults": defaults, "robots": robots}, free


def shortest_route(free: np.ndarray, radius: float, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """By Dijkstra's method over the cells, with 16 neighbours. Too near a wall, a cell is very slow."""
    slowness = np.where((ndimage.distance_transform_edt(free) - 0.5) * CELL > radius, 1.0, 1000.0).ravel()
    cells, width = np.flatnonzero(free), free.shape[1]
    steps = [(i, j) for i in range(-2, 3) for j in range(-2, 3) if math.gcd(i, j) == 1]
    ends = np.concatenate([cells + j * width + i for i, j in steps])
    lengths = np.repeat([math.hypot(*step) for step in steps], len(cells)) * slowness[ends]
    graph = sparse.csr_matrix((lengths, (np.tile(cells, len(steps)), ends)), shape=(free.size,) * 2)
    first, *route = (int(y / CELL) * width + int(x / CELL) for x, y in (start, end))
    before = dijkstra(graph, indices=first, return_predecessors=True)[1]
    while route[-1] != first:
        route.append(before[route[-1]])
    return CELL * (np.stack(np.divmod(route[::-1], width)[::-1], axis=1) + 0.5)


def run(seed: int) -> Verdict:
    with tempfile.TemporaryDirectory() as folder:
        scenario, free = team(seed, Path(folder))
        simulator, given = Simulator(build(scenario), seed), set()
        simulator.run(
            None, lambda: given.update((n, t.meeting.place) for n, t in simulator.last.items() if t.meeting.place)
        )
        result = Result(simulator.outcome())
        met = result.met
    places = np.array([(tick.meeting.place or (0.0, 0.0))[:2] for tick in simulator.last.values()])
    radii = [BASES[robot["base"]][0] for robot in scenario["robots"].values()]
    there_at = (np.linalg.norm(result.positions - places, axis=-1) < THERE).argmax(axis=0)
    gaps = [math.inf]
    for k, start in enumerate(result.positions[0]) if met else ():
        route = shortest_route(free, radii[k], start, places[k])
        for other, place in enumerate(places):
            left = route[np.linalg.norm(route - result.positions[there_at[other], k], axis=1).argmin() :]
            if there_at[other] < there_at[k]:
                gaps.append(np.linalg.norm(left - place, axis=1).min() - radii[k] - radii[other])
    changes = len({(name, round(x, 2), round(y, 2)) for name, (x, y, _) in given}) - len(radii)
    return Verdict(met, float(min(gaps)), changes, float(result.times[-1]))


def measure() -> dict[str, Any]:
    with multiprocessing.Pool() as pool:
        verdicts = dict(enumerate(pool.map(run, range(RUNS), chunksize=2)))
    return {
        "met": sum(v.met for v in verdicts.values()),
        "seeds in which a route leads by a place": [seed for seed, v in verdicts.items() if v.least_gap < BY],
        "least gap": min(v.least_gap for v in verdicts.values()),
        "teams in which a place changed": sum(v.changes > 0 for v in verdicts.values()),
        "median seconds": float(np.median([v.seconds for v in verdicts.values()])),
    }

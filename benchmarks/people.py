"""Meetings in buildings that people use, judged from the true positions by rules of its own.

Each has walkers, of whom some stop in a doorway; doors that shut, for a while or for good; furniture that is not where
the map has it; and a localiser that is up to 15 cm off. Half of the teams have lasers alone.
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
from PIL import Image
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from distopt_ros import build
from distopt_ros.analysis.result import Result
from distopt_ros.problem.maps.grid import Grid
from distopt_ros.problem.maps.inflated_map import InflatedMap
from distopt_ros.problem.maps.scalar_field import cell_of
from distopt_ros.sim.simulator import Simulator

RUNS = 500
NEAR_BEST = 0.05
CELL, SIDE, COLUMNS, ROWS = 0.05, 70, 3, 2  # metres; cells of a room; rooms
BASES = {"turtlebot3_burger": (0.1, 0.22), "turtlebot3_waffle": (0.22, 0.26), "turtlebot4": (0.175, 0.306)}
LONGEST = 240.0  # seconds
Room, Box = tuple[int, int], tuple[slice, slice]  # a column and a row; rows and columns of cells


class Verdict(NamedTuple):
    gathered: bool
    above_best: float  # the team's cost at its point, in the world as it ends
    said_met: bool  # by the agents
    least_gap: float  # to a wall or a teammate
    people_hit: int  # by the summary's rule
    stopped_for_good: bool
    moves: int
    seconds: float

    @property
    def met(self) -> bool:
        return self.gathered and self.said_met and self.above_best <= NEAR_BEST


class Building:
    """Six rooms, with a door between most neighbours. Any one door may shut, and all rooms are still joined."""

    def __init__(self, rng: random.Random) -> None:
        self.rooms = list(itertools.product(range(COLUMNS), range(ROWS)))
        self.bare = np.ones((ROWS * SIDE + 2, COLUMNS * SIDE + 2), bool)
        for wall in (0, 1):
            self.bare[wall::SIDE] = self.bare[:, wall::SIDE] = False
        self.doors: dict[tuple[Room, Room], Box] = {}
        for a, b in itertools.combinations(self.rooms, 2):
            if math.dist(a, b) == 1 and not (a[0] == b[0] == 1 and rng.random() < 0.5):
                at, width = rng.randint(20, SIDE - 40), rng.randint(17, 22)
                left, bottom = b[0] * SIDE, b[1] * SIDE
                across, along = (left, bottom) if a[1] == b[1] else (bottom, left)
                box = slice(along + at, along + at + width), slice(across, across + 2)
                self.doors[a, b] = box if a[1] == b[1] else box[::-1]
                self.bare[self.doors[a, b]] = True
        self.mapped, self.true = self.bare.copy(), self.bare.copy()
        for room in self.rooms:  # a cupboard in a corner; in half of the rooms it has been moved to another
            first, second = rng.sample(list(itertools.product((2, SIDE - 12), repeat=2)), 2)
            for free, (x, y) in ((self.mapped, first), (self.true, rng.choice((first, second)))):
                free[room[1] * SIDE + y :][:12, room[0] * SIDE + x :][:, :12] = False

    def with_shut(self, doors: list[tuple[Room, Room]]) -> np.ndarray:
        free = self.true.copy()
        for door in doors:
            free[self.doors[door]] = False
        return free

    def walk(self, rng: random.Random, doors: list[tuple[Room, Room]]) -> list[tuple[float, complex]]:
        """From room to room, through these doors. One in four stops in a doorway for up to 15 s."""
        room, speed, time = rng.choice(self.rooms), rng.uniform(0.9, 1.4), rng.uniform(0.0, 25.0)
        rows, stops = [(time, spot_in(room, rng))], rng.random() < 0.25
        for _ in range(rng.randint(2, 4)):
            door = rng.choice([door for door in doors if room in door])
            across, room = complex(*door[1]) - complex(*door[0]), door[door[0] == room]
            middle, way = middle_of(self.doors[door]), across if room == door[1] else -across
            for place in (middle - 0.6 * way, middle, middle + 0.6 * way, spot_in(room, rng)):
                rows.append((rows[-1][0] + abs(place - rows[-1][1]) / speed, place))
                if stops and place == middle:
                    rows.append((rows[-1][0] + rng.uniform(3.0, 15.0), place))
                    stops = False
        return rows


def middle_of(box: Box) -> complex:
    return CELL * complex(box[1].start + box[1].stop, box[0].start + box[0].stop) / 2.0


def spot_in(room: Room, rng: random.Random) -> complex:
    return CELL * SIDE * complex(room[0] + rng.uniform(0.32, 0.68), room[1] + rng.uniform(0.32, 0.68))


def saved(folder: Path, name: str, free: np.ndarray) -> str:
    Image.fromarray(np.uint8(254 * free[::-1])).save(folder / f"{name}.png")
    keys = f"resolution: {CELL}\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
    (folder / f"{name}.yaml").write_text(f"image: {name}.png\n{keys}")
    return str(folder / f"{name}.yaml")


def meeting(seed: int, folder: Path) -> tuple[dict[str, Any], list[tuple[float, np.ndarray]]]:
    """The scenario, and the true floor from each time on. Doors shut in the first seconds, before a robot is in one."""
    rng = random.Random(seed)
    building = Building(rng)
    doors = list(building.doors)
    first, second = rng.sample(doors, 2)
    for_good, for_a_while = [first] * (rng.random() < 0.4), [second] * (rng.random() < 0.5)
    worlds = [(-math.inf, building.true), (rng.uniform(0.5, 2.0), building.with_shut(for_good + for_a_while))]
    worlds += [(rng.uniform(10.0, 25.0), building.with_shut(for_good))] * len(for_a_while)
    open_doors = [door for door in doors if door not in for_good + for_a_while]
    open_doors += [
        next(d for d in doors if room in d) for room in building.rooms if not any(room in d for d in open_doors)
    ]
    walks = [building.walk(rng, open_doors) for _ in range(rng.randint(2, 6))]
    rows = [f"{t:.3f},p{k},{place.real:.3f},{place.imag:.3f}" for k, walk in enumerate(walks) for t, place in walk]
    (folder / "people.csv").write_text("\n".join(["t,person,x,y", *rows]))

    robots = {}
    for index, room in enumerate(rng.sample(building.rooms, rng.randint(3, 4))):
        start, base = spot_in(room, rng), rng.choice(list(BASES))
        robots[f"r{index}"] = {
            "start": [start.real, start.imag],
            "heading": rng.uniform(-math.pi, math.pi),
            "base": base,
        }
    objective, cost = rng.choice((("worst", "travel/max_speed"), ("total", "travel^2")))
    plant = {
        "map": saved(folder, "true", building.true),
        "people": str(folder / "people.csv"),
        "nearby": bool(seed % 2),
    }
    plant |= {
        "corrections": rng.choice((0.0, 0.05, 0.1, 0.15)),
        "lag": 0.1,
        "scan_rate": rng.choice((5, 10)),
        "range_noise": 0.005,
    }
    scenario = {
        "graph": "ring",
        "objective": objective,
        "defaults": {"map": saved(folder, "mapped", building.mapped), "cost": cost},
        "robots": robots,
        "plant": plant,
        "events": [{"at": at, "world": saved(folder, f"world{k}", free)} for k, (at, free) in enumerate(worlds) if k],
    }
    return scenario, worlds


def _above_best(scenario: dict[str, Any], free: np.ndarray, point: np.ndarray) -> float:
    grid, costs = Grid(free, CELL, (0.0, 0.0, 0.0)), []
    for robot in scenario["robots"].values():
        radius, speed = BASES[robot["base"]]
        travel = InflatedMap(grid, radius, ()).travel((*robot["start"], 0.0))
        costs.append(travel.values / speed if scenario["objective"] == "worst" else travel.values**2)
    team = travel.like(np.max(costs, axis=0) if scenario["objective"] == "worst" else np.sum(costs, axis=0))
    cells, distances = team.near(*point, 0.1)  # the point may lie a cell inside what only the laser shows
    own = team.values[cells][distances <= 0.1]
    here = team.of_cell(cell_of(*point))
    here = here if math.isfinite(here) else np.min(own, initial=math.inf)
    return float(here / team.values.min() - 1.0)


def _gaps_to_walls(free: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Exact, to the nearest of the squares whose middles are nearest; 0 within one."""
    tree = cKDTree(CELL * (np.argwhere(~free)[:, ::-1] + 0.5))
    beside = np.abs(tree.data[tree.query(points, k=4)[1]] - points[..., None, :])
    return np.linalg.norm(np.maximum(beside - CELL / 2.0, 0.0), axis=-1).min(axis=-1)


def run(seed: int) -> Verdict:
    with tempfile.TemporaryDirectory() as folder:
        scenario, worlds = meeting(seed, Path(folder))
        simulator, faults = Simulator(build(scenario), seed), set()

        def watch() -> bool:
            faults.update(tick.fault for tick in simulator.last.values())
            return simulator.time > LONGEST

        simulator.run(None, watch)
        said_met = all(tick.state.value == "arrived" for tick in simulator.last.values())
        result = Result(simulator.outcome())
        summary = result.summary
    radii = np.array([BASES[robot["base"]][0] for robot in scenario["robots"].values()])
    places, point = result.positions, np.nan_to_num(result.plans[-1, 0])
    apart = np.linalg.norm(places[:, :, None] - places[:, None], axis=-1) - radii - radii[:, None]
    gaps = [apart[:, ~np.eye(len(radii), dtype=bool)].min()]
    for (begin, free), end in zip(worlds, [*(at for at, _ in worlds[1:]), math.inf]):
        during = places[(begin <= result.times) & (result.times < end)]
        gaps.append((_gaps_to_walls(free, during) - radii).min(initial=math.inf))

    # Gathered is a chain of bodies up to the point, with no wall between two of its links.
    off, ends = scenario["plant"]["corrections"], places[-1]
    lines = np.linspace(ends[:, None], ends[None], 40)
    in_sight = (_gaps_to_walls(worlds[-1][1], lines.reshape(-1, 1, 2)).reshape(lines.shape[:-1]) > 0.0).all(axis=0)
    chained = connected_components((apart[-1] <= 2.0 * radii.max() + off) & in_sight)[0] == 1
    return Verdict(
        bool(chained and np.linalg.norm(ends - point, axis=-1).min() <= 3.0 * radii.max() + off),
        _above_best(scenario, worlds[-1][1], point),
        said_met,
        float(min(gaps)),
        sum("drove into" in reason for reason in summary["reasons"]),
        any(fault and fault.for_good for fault in faults),
        len(summary["moves"]),
        float(result.times[-1]),
    )


def measure() -> dict[str, Any]:
    with multiprocessing.Pool() as pool:
        verdicts = dict(enumerate(pool.map(run, range(RUNS), chunksize=4)))

    def seeds(holds: Any) -> list[int]:
        return [seed for seed, verdict in verdicts.items() if holds(verdict)]

    return {
        "met within 5 % of the best": len(seeds(lambda v: v.met)),
        "seeds that did not": seeds(lambda v: not v.met),
        "touched a wall or a teammate": seeds(lambda v: v.least_gap <= 0.0),
        "false met": seeds(lambda v: v.said_met and not v.gathered),
        "stopped for good": seeds(lambda v: v.stopped_for_good),
        "drove into a person": seeds(lambda v: v.people_hit),
        "the point moved in": len(seeds(lambda v: v.moves)),
        "least gap": min(v.least_gap for v in verdicts.values()),
        "median seconds": float(np.median([v.seconds for v in verdicts.values()])),
    }

"""Meetings of robots with the delays and gains of five real ones: untold, and with the best `reaction_time` by hand."""

from __future__ import annotations

import itertools
import math
import multiprocessing
import random
from statistics import mean
from typing import Any, NamedTuple

import numpy as np

from distopt_ros import build
from distopt_ros.analysis.result import Result
from distopt_ros.sim.simulator import Simulator

RUNS, TUNING_RUNS = 200, 20
BY_HAND = 0.5, 0.75, 1.0, 1.25  # the values of `reaction_time` that are tried, in delays


def _base(delay: float, speed_gain: float, turn_gain: float, pose_rate: float, **keys: Any) -> dict[str, Any]:
    plant = {"lag": delay, "slip": 1.0 - speed_gain, "turn_slip": 1.0 - turn_gain / speed_gain, "pose_rate": pose_rate}
    return {"plant": plant, "defaults": {"drive": "differential", **keys}}


# Delays and gains as measured on recordings of each. The Warthog's is its longest, and its speed a cautious one.
ROBOTS = {
    "Burger": _base(0.15, 0.94, 0.86, 20, base="turtlebot3_burger"),
    "Create": _base(0.20, 0.91, 0.91, 20, radius=0.17, max_speed=0.5, max_acceleration=1.0),
    "TurtleBot 2": _base(0.30, 0.97, 0.84, 20, radius=0.18, max_speed=0.65, max_acceleration=1.0),
    "Neato": _base(0.37, 0.94, 0.86, 5, radius=0.17, max_speed=0.3, max_acceleration=1.0),
    "Warthog": _base(0.9, 0.92, 0.31, 8, radius=1.0, max_speed=1.5, max_acceleration=1.0),
}


class Meeting(NamedTuple):
    met: bool  # by the summary, which goes by the true positions
    least_gap: float
    stopped_for_good: bool
    doubted: bool  # a robot waited for its pose or its base at some time
    seconds: float  # until the last robot stood still


def team(robot: str, seed: int) -> dict[str, Any]:
    """Three to five, of which some start close together and facing each other. Every other team has a noisy pose."""
    rng, radius = random.Random(seed), ROBOTS[robot]["defaults"].get("radius", 0.1)
    side, starts, count = 2.0 + 6.0 * radius, [], rng.randint(3, 5)
    while len(starts) < count:
        start = [round(rng.uniform(-side, side), 3) for _ in range(2)]
        starts += [start] * all(math.dist(start, other) > 3.0 * radius for other in starts)
    robots = {
        f"r{i}": {"start": [x, y], "heading": rng.uniform(-math.pi, math.pi), "cost": f"(x - {x})^2 + (y - {y})^2"}
        for i, (x, y) in enumerate(starts)
    }
    plant = ROBOTS[robot]["plant"] | {"noise": 0.005 * (seed % 2)}
    return {"graph": "ring", "robots": robots, "plant": plant, "defaults": ROBOTS[robot]["defaults"]}


def meeting(robot: str, seed: int, reaction_time: float | None = None) -> Meeting:
    data = team(robot, seed)
    if reaction_time is not None:
        data["defaults"] = data["defaults"] | {"reaction_time": reaction_time}
    simulator, faults = Simulator(build(data), seed), set()
    simulator.run(None, lambda: faults.update(tick.pose_fault for tick in simulator.last.values()))
    positions, radius = simulator.recording.positions, simulator.scenario.largest_radius
    gap = min(np.linalg.norm(a - b, axis=-1).min() for a, b in itertools.combinations(positions.swapaxes(0, 1), 2))
    last_move = np.flatnonzero(np.diff(positions, axis=0).any(axis=(1, 2)))[-1]
    return Meeting(
        Result(simulator.outcome()).met,
        float(gap - 2.0 * radius),
        any(fault and fault.for_good for fault in faults),
        any(faults),
        float(simulator.recording.times[last_move + 1]),
    )


def measure() -> dict[str, Any]:
    results = {}
    with multiprocessing.Pool() as pool:

        def meetings(robot: str, runs: int, reaction_time: float | None) -> list[Meeting]:
            return pool.starmap(meeting, [(robot, seed, reaction_time) for seed in range(runs)], chunksize=2)

        for robot, base in ROBOTS.items():
            tried = {k * base["plant"]["lag"]: meetings(robot, TUNING_RUNS, k * base["plant"]["lag"]) for k in BY_HAND}
            best = min(tried, key=lambda value: mean(run.seconds if run.met else math.inf for run in tried[value]))
            untold, told = meetings(robot, RUNS, None), meetings(robot, RUNS, best)
            results[robot] = {
                "met": sum(run.met for run in untold),
                "least gap": min(run.least_gap for run in untold),
                "stopped for good": sum(run.stopped_for_good for run in untold),
                "doubted": sum(run.doubted for run in untold),
                "mean seconds": mean(run.seconds for run in untold),
                "best reaction_time": best,
                "time over that with it": mean(run.seconds for run in untold) / mean(run.seconds for run in told),
            }
    return results

"""Random teams of mixed bodies with every kind of fault, judged from the true positions by rules of its own."""

from __future__ import annotations

import itertools
import math
import multiprocessing
import random
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

import distopt_ros

RUNS = 1000
BODIES: list[dict[str, Any]] = [
    {"base": "turtlebot3_burger", "radius": 0.1},
    {"base": "turtlebot3_waffle", "radius": 0.22},
    {"base": "turtlebot4", "radius": 0.175},
    {"radius": 0.15, "max_speed": 0.4, "max_acceleration": 1.0},
]
AT_PLACE = 0.02  # metres, and three times the noise


class Robot(NamedTuple):
    radius: float
    home: np.ndarray
    weight: float
    offset: np.ndarray
    discs: list[tuple[np.ndarray, float]]  # its region is their common part; a half-plane is a disc 100 m across

    def outside(self, points: np.ndarray) -> np.ndarray:
        depths = [np.linalg.norm(points - centre, axis=-1) - radius for centre, radius in self.discs]
        return np.max([np.full(points.shape[:-1], -np.inf), *depths], axis=0)


class Verdict(NamedTuple):
    met: bool  # by the rules here
    claimed: bool  # by the summary
    least_gap: float
    trespass: float  # metres beyond twice the noise
    seconds: float


def _direction(rng: random.Random) -> np.ndarray:
    angle = rng.uniform(0.0, math.tau)
    return np.array([math.cos(angle), math.sin(angle)])


def team(seed: int) -> tuple[dict[str, Any], list[Robot]]:
    """Regions leave room for the team around a common point. Some robots start outside theirs."""
    rng = random.Random(seed)
    count, formation = rng.randint(3, 8), rng.random() < 0.4
    common, turn = rng.uniform(0.0, 1.0) * _direction(rng), rng.uniform(0.0, math.tau)
    robots, entries, starts = [], {}, []
    for index in range(count):
        while True:
            start = (rng.uniform(0.5, 3.0) * _direction(rng)).round(3)
            if all(np.linalg.norm(start - other) > 0.6 for other in starts):
                break
        starts.append(start)
        angle, ring = turn + math.tau * index / count, 0.4 / math.sin(math.pi / count) if formation else 0.0
        offset, body = (ring * np.array([math.cos(angle), math.sin(angle)])).round(3), rng.choice(BODIES)
        discs = []
        for _ in range(rng.choice((0, 1, 1, 2))):
            radius = rng.choice((50.0, rng.uniform(1.5, 4.0)))
            discs.append(
                ((common + offset + (radius - rng.uniform(0.3, 1.2)) * _direction(rng)).round(3), round(radius, 3))
            )
        robots.append(Robot(body["radius"], start, round(rng.uniform(0.5, 3.0), 2), offset, discs))
        entries[f"r{index}"] = body | {
            "start": start,
            "heading": rng.uniform(-math.pi, math.pi),
            "offset": offset,
            "cost": f"{robots[-1].weight}*((x - {start[0]})^2 + (y - {start[1]})^2)",
            "constraints": [f"norm(x - {x}, y - {y}) <= {radius}" for (x, y), radius in discs],
        }
    names, events = list(entries), []
    links = [[name, rng.choice(names[:index])] for index, name in enumerate(names) if index]
    links += [rng.sample(names, 2) for _ in range(rng.randint(0, 3))]
    for _ in range(rng.randint(0, 3)):
        at, pause, name, link = (
            rng.uniform(0.0, 12.0),
            rng.choice((0.1, 1.5, 4.0)),
            rng.choice(names),
            rng.choice(links),
        )
        pair = (("stop", name), ("start", name)) if rng.random() < 0.5 else (("cut", link), ("mend", link))
        events += [{"at": at + later, action: subject} for later, (action, subject) in zip((0.0, pause), pair)]
    scenario = {
        "graph": links,
        "robots": entries,
        "events": events,
        "plant": {"noise": rng.choice((0.0, 0.005, 0.01)), "lag": rng.choice((0.0, 0.05, 0.1))},
        "network": {"loss": rng.choice((0.0, 0.1, 0.3)), "delay": rng.choice((0.0, 0.05))},
    }
    return scenario, robots


def optimum(robots: list[Robot]) -> np.ndarray:
    def cost(point: np.ndarray) -> float:
        return sum(r.weight * np.sum((point + r.offset - r.home) ** 2) for r in robots) / len(robots)

    inside = [
        {
            "type": "ineq",
            "fun": lambda point, r=r, centre=centre, radius=radius: radius - np.linalg.norm(point + r.offset - centre),
        }
        for r in robots
        for centre, radius in r.discs
    ]
    return minimize(cost, np.zeros(2), method="SLSQP", constraints=inside, tol=1e-12).x


def stand_as_a_meeting(robots: list[Robot], places: np.ndarray, noise: float) -> bool:
    best, slack = optimum(robots), AT_PLACE + 3.0 * noise
    if any(robot.outside(place) > slack for robot, place in zip(robots, places)):
        return False
    distances = np.linalg.norm(places - [robot.offset for robot in robots] - best, axis=-1)
    if any(robot.offset.any() for robot in robots):
        return bool(distances.max() <= slack)
    radii = np.array([robot.radius for robot in robots])
    gaps = np.linalg.norm(places[:, None] - places, axis=-1) - radii - radii[:, None]
    chained = np.linalg.matrix_power((gaps <= 2.0 * radii.max() + 3.0 * noise).astype(float), len(robots)).all()
    return bool(chained and distances.min() <= 3.0 * (radii.max() + noise))


def run(seed: int) -> Verdict:
    scenario, robots = team(seed)
    result, noise = (
        distopt_ros.simulate(distopt_ros.build(scenario), seed=seed, check=False),
        scenario["plant"]["noise"],
    )
    tracks, trespass = result.positions.swapaxes(0, 1), 0.0
    least_gap = min(
        np.linalg.norm(p - q, axis=-1).min() - a.radius - b.radius
        for (a, p), (b, q) in itertools.combinations(zip(robots, tracks), 2)
    )
    for robot, track in zip(robots, tracks):
        outside = robot.outside(track)
        if (outside <= 0.0).any():
            trespass = max(trespass, outside[(outside <= 0.0).argmax() :].max() - 2.0 * noise)
    met = least_gap > 0.0 and stand_as_a_meeting(robots, result.positions[-1], noise)
    return Verdict(met, result.met, float(least_gap), float(trespass), float(result.times[-1]))


def measure() -> dict[str, Any]:
    with multiprocessing.Pool() as pool:
        verdicts = dict(enumerate(pool.map(run, range(RUNS), chunksize=5)))
    return {
        "met": sum(v.met and v.claimed for v in verdicts.values()),
        "seeds that did not meet": [seed for seed, v in verdicts.items() if not (v.met and v.claimed)],
        "false met": [seed for seed, v in verdicts.items() if v.claimed and not v.met],
        "trespass beyond twice the noise": [seed for seed, v in verdicts.items() if v.trespass > 0.0],
        "least gap": min(v.least_gap for v in verdicts.values()),
        "longest run": max(v.seconds for v in verdicts.values()),
    }

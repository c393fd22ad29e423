"""Pose faults at random moments, and healthy runs that must raise no alarm. Both are judged by the true positions."""

from __future__ import annotations

import math
import multiprocessing
import random
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from distopt_ros import build
from distopt_ros.scenario.model import Event
from distopt_ros.sim.simulator import Simulator

RUNS = 200
WRONG_PLACE = 0.05  # metres
ROUGH = {"noise": 0.02, "slip": 0.2, "pose_rate": 5, "corrections": 0.15}
CONDITIONS = {"clean": {}, "1 cm, 100 ms": {"noise": 0.01, "lag": 0.1}, "rough": ROUGH | {"lag": 0.15}}


def _away(rng: random.Random, least: float, most: float) -> tuple[float, float, float]:
    angle, metres = rng.uniform(0.0, math.tau), rng.uniform(least, most)
    return metres * math.cos(angle), metres * math.sin(angle), 0.0


FAULTS: dict[str, Callable[[random.Random], dict[str, Any]]] = {
    "frozen": lambda rng: {"frozen": True},
    "leap": lambda rng: {"leap": _away(rng, 0.6, 3.0)},
    "reset": lambda rng: {"reset": True},
    "tilted": lambda rng: {"tilted": True},
    "mirrored": lambda rng: {"mirrored": True},
    "reversed": lambda rng: {"turned": math.pi},
    "turned": lambda rng: {"turned": rng.choice((-1, 1)) * rng.uniform(1.0, 2.5)},
    "motors off": lambda rng: {"motors_off": True},
}


class FaultRun(NamedTuple):
    first_stop: float  # metres from where the fault began, when the robot first stood still
    furthest: float  # the same, over the rest of the run
    false_arrival: bool
    reason: str


def _drive(rng: random.Random, plant: dict[str, Any], odometry: bool) -> tuple[dict[str, Any], np.ndarray, float]:
    """One Burger with 1.5 to 3 m to go. Returns the scenario, the goal and that distance."""
    start, way = np.array(_away(rng, 0.0, 3.0)[:2]), _away(rng, 1.5, 3.0)[:2]
    goal = start + way
    robot = {"base": "turtlebot3_burger", "start": start, "heading": rng.uniform(-math.pi, math.pi)}
    robot["cost"] = f"(x - {goal[0]:.6f})^2 + (y - {goal[1]:.6f})^2"
    if odometry:
        robot, plant = robot | {"pose_origin": "start"}, plant | {"odometry": [0, 0, 0]}
    return {"robots": {"r1": robot}, "plant": plant}, goal, math.hypot(*way)


def fault_run(fault: str, condition: str, seed: int) -> FaultRun:
    rng = random.Random(seed)
    data, goal, metres = _drive(rng, CONDITIONS[condition], odometry=fault == "reset")
    simulator = Simulator(build(data), seed)
    body = simulator.bodies["r1"]
    simulator.run(rng.uniform(0.1, metres / 0.22 + 1.5))
    began, keys = body.position, FAULTS[fault](rng)
    simulator.apply(Event(simulator.time, "fault", ("r1",), keys))
    # After a leap the new pose is all that a robot can know, so the goal is where that pose puts it.
    goal = goal - keys.get("leap", (0.0, 0.0))[:2]
    # And it cannot know of a correction that the localiser has yet to make.
    wrong = WRONG_PLACE + data["plant"].get("corrections", 0.0) + 2.0 * data["plant"].get("noise", 0.0)
    first_stop, furthest, false_arrival, reason, since = math.inf, 0.0, False, "", simulator.time
    still = 0  # ticks
    while simulator.time < since + 25.0 and not (fault != "leap" and still > 8.0 * 20):
        before = body.position
        simulator.step()
        tick, distance = simulator.last["r1"], math.dist(body.position, began)
        furthest, reason = max(furthest, distance), tick.reason or reason
        still = still + 1 if body.position == before else 0
        if body.position == before and tick.state.value in ("waiting", "arrived"):
            first_stop = min(first_stop, distance)
        settled = simulator.time > since + 0.5  # the fault has reached the agent
        false_arrival |= settled and tick.state.value == "arrived" and math.dist(body.position[:2], goal) > wrong
    return FaultRun(first_stop, furthest, false_arrival, reason)


def healthy_run(kind: str, seed: int) -> str:
    """What went wrong in a rough run, or "". It may also have a restart, a second run, or a lift at rest."""
    rng = random.Random(seed)
    plant = ROUGH | {"lag": rng.uniform(0.0, 0.15)} if kind == "rough" or seed % 2 else {}
    data, goal, metres = _drive(rng, plant, odometry=kind in ("restart", "second run"))
    simulator, alarms = Simulator(build(data), seed), []

    def watch() -> None:
        if simulator.last and simulator.last["r1"].reason not in ("", "starting"):
            alarms.append(simulator.last["r1"].reason)

    if kind == "restart":  # once it has left its start; there, a turn on the spot looks like odometry with a yaw
        simulator.run(rng.uniform(2.5, metres / 0.22), watch)
    elif kind != "rough":
        simulator.run(None, watch)
    if kind == "carried":
        simulator.run(simulator.time + 2.0, watch)
        for velocity, seconds in ((_away(rng, 0.2, 1.5), rng.uniform(0.5, 3.0)), ((0.0, 0.0, 0.0), 3.0)):
            simulator.apply(Event(simulator.time, "fault", ("r1",), {"carried": velocity}))
            simulator.run(simulator.time + seconds)  # meanwhile it may well wait
    elif kind != "rough":
        simulator.apply(Event(simulator.time, "start", ("r1",)))
    simulator.run(simulator.time + 45.0, watch)
    miss = math.dist(simulator.bodies["r1"].position[:2], goal)
    return alarms[0] if alarms else f"{miss:.2f} m off" if miss > 0.25 else ""


HEALTHY = ("rough", "restart", "second run", "carried")


def measure() -> dict[str, Any]:
    results: dict[str, Any] = {"faults": {}, "false alarms": {}}
    with multiprocessing.Pool() as pool:
        for condition in CONDITIONS:
            for fault in FAULTS:
                runs = pool.starmap(fault_run, [(fault, condition, seed) for seed in range(RUNS)])
                results["faults"][f"{fault}, {condition}"] = {
                    "first stop": max(run.first_stop for run in runs),
                    "furthest": max(run.furthest for run in runs),
                    "first stop beyond 0.3 m": sum(run.first_stop > 0.3 for run in runs),
                    "ever beyond 0.3 m": sum(run.furthest > 0.3 for run in runs),
                    "false arrivals": sum(run.false_arrival for run in runs),
                }
        for kind in HEALTHY:
            results["false alarms"][kind] = sum(map(bool, pool.starmap(healthy_run, [(kind, s) for s in range(RUNS)])))
    return results

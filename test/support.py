"""What many tests need: the published cases, short ways to run a team, and measures of a run."""

import contextlib
import glob
import json
import math
from pathlib import Path

import numpy as np
import pytest
import yaml

from distopt_ros import InputError, build
from distopt_ros.problem.region import Region
from distopt_ros.scenario.optimum import find_optimum
from distopt_ros.sim.gazebo.process import require_gazebo
from distopt_ros.sim.simulator import Simulator

ROOT = Path(__file__).resolve().parent.parent
ANSWERS = json.loads((ROOT / "test/cases/answers.json").read_text())


def _why_no_gazebo():
    try:
        require_gazebo()
    except InputError as error:
        return str(error)
    return ""


needs_gazebo = pytest.mark.skipif(bool(_why := _why_no_gazebo()), reason=_why)


def case(name):
    return yaml.load((ROOT / f"test/cases/{name}.yaml").read_text(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def shipped(name, **changes):
    return yaml.safe_load((ROOT / f"config/{name}.yaml").read_text()) | changes


def homes(*starts, **keys):
    """Robots r1, r2, ... that would each like to stay at its start, so that they meet at the mean."""
    robots = {
        f"r{i + 1}": {"start": list(start), "cost": " + ".join(f"({a} - {v})^2" for a, v in zip("xyz", start))}
        for i, start in enumerate(starts)
    }
    return {"graph": "path", "robots": robots, **keys}


def swap(count, **keys):
    """Burgers on a circle, each with its place on the far side."""
    radius, robots = max(1.0, 0.12 * count), {}
    for i in range(count):
        x, y = radius * math.cos(math.tau * i / count), radius * math.sin(math.tau * i / count)
        robots[f"r{i + 1}"] = {"start": [x, y], "offset": [-x, -y], "cost": f"(x + {x})^2 + (y + {y})^2"}
    return {"graph": "ring", "defaults": {"base": "turtlebot3_burger"}, "robots": robots, **keys}


def simulated(data, duration=None, seed=0):
    simulator = Simulator(build(data), seed)
    simulator.run(duration)
    return simulator


def rehearsal(*events, plant=(), seconds=25, **keys):
    """One Burger on its way from (-0.5, 0.3) to (2, 0.5)."""
    robot = {"base": "turtlebot3_burger", "start": [-0.5, 0.3], "cost": "(x - 2)^2 + (y - 0.5)^2", **keys}
    return simulated({"robots": {"r1": robot}, "plant": dict(plant), "events": list(events)}, seconds)


def optimum_of(simulator, names=None, time=0.0):
    return np.array(find_optimum(simulator.scenario, names or list(simulator.scenario.robots), time).point)


def plan_error(simulator, optimum, names=None):
    return max(math.dist(simulator.last[name].plan, optimum) for name in names or simulator.agents)


def states(simulator):
    return {tick.state.value for tick in simulator.last.values()}


def fault_kinds(simulator):
    """Of the last ticks, with None for a robot that has no fault."""
    return {tick.fault and tick.fault.kind for tick in simulator.last.values()}


def has_fault(simulator, kind, detail="", name="r1"):
    """`detail` is for a name, a figure or a key that must be given, or to tell the causes of one kind apart."""
    fault = simulator.last[name].fault
    return fault is not None and fault.kind is kind and detail in str(fault)


def trespass(scenario, times, positions):
    """The furthest that a robot was outside its region after first being inside; infinite if one never was."""
    worst = 0.0
    for index, robot in enumerate(scenario.robots.values()):
        region = Region(robot.constraints)
        outside = np.array([region.outside(tuple(p), t) for p, t in zip(positions[:, index].tolist(), times)])
        inside = np.flatnonzero(outside <= 0.0)
        worst = max(worst, outside[inside[0] :].max() if len(inside) else math.inf)
    return worst


def trespass_in(simulator):
    return trespass(simulator.scenario, simulator.recording.times, simulator.recording.positions)


def least_distance(positions):
    """Between the centres of two robots, over all ticks."""
    first, second = np.triu_indices(positions.shape[1], 1)
    return np.linalg.norm(positions[:, first] - positions[:, second], axis=-1).min()


def alive_in_group(leader):
    """Asked of the system: DDS lists a node for 20 s more if its last message was lost."""
    found = []
    for file in glob.glob("/proc/[0-9]*/stat"):
        with contextlib.suppress(OSError), open(file, errors="replace") as stat:
            state, _, group = stat.read().rpartition(")")[2].split()[:3]
            found += [file] if int(group) == leader.pid and state != "Z" else []
    return found

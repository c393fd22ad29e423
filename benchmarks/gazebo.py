"""Gazebo against our own kinematics: the time to meet, the odometry's error, and Gazebo's CPU."""

from __future__ import annotations

import math
import resource
import sys
import time
from contextlib import closing

import yaml

from distopt_ros import InputError, Result, Scenario, build, load
from distopt_ros.sim.plants import GazeboOptions, gazebo_if
from distopt_ros.sim.simulator import Simulator

from .teams import ROOT

_SHIPPED = "turtlebots", "formation", "office", "busy_office"
_HEADINGS = 6


def measure() -> dict[str, float]:
    try:
        plants = {"our kinematics": None, "Gazebo": gazebo_if("gazebo")}
    except InputError as error:
        print(f"skipped: {error}", file=sys.stderr)
        return {}
    found = {}
    for kind, plant in plants.items():
        for name in _SHIPPED:
            met_at, cpu = _run(load(name), plant)
            found |= {f"{name} in {kind}: met after": met_at, f"{name} in {kind}: CPU for a second": cpu}
        for limit in (3.0, math.inf):
            errors = (_odometry_error(k * math.tau / _HEADINGS, limit, plant) for k in range(_HEADINGS))
            found[f"odometry's error in {kind}, at {limit:g} rad/s^2"] = max(errors)
    return found


def _run(scenario: Scenario, plant: GazeboOptions | None) -> tuple[float, float]:
    """The CPU is that of the agents and the server together, with its start."""
    before = _cpu()
    with closing(Simulator(scenario, gazebo=plant)) as simulator:
        simulator.run()
        outcome = simulator.outcome()
    cpu = _cpu() - before
    return Result(outcome).summary["met_at"] or math.nan, cpu / simulator.time


def _odometry_error(heading: float, limit: float, plant: GazeboOptions | None) -> float:
    """The most metres between where a Burger of `turtlebots` ends and where it believes that it is."""
    data = yaml.safe_load((ROOT / "config/turtlebots.yaml").read_text()) | {"plant": {"odometry": [0, 0, 0]}}
    for robot in data["robots"].values():
        robot |= {"heading": heading, "max_turn_acceleration": limit}
    with closing(Simulator(build(data), gazebo=plant)) as simulator:
        simulator.run()
    return max(math.dist(tick.own.pose.position, simulator.bodies[n].position) for n, tick in simulator.last.items())


def _cpu() -> float:
    return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

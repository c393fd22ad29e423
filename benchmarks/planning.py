"""What planning costs: an agent node while it plans, and time and memory against the size of the map."""

from __future__ import annotations

import multiprocessing
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import rclpy
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Float64MultiArray

from distopt_ros import build, load
from distopt_ros.ros import fleet
from distopt_ros.ros.common.messages import Report
from distopt_ros.ros.fleet import Children
from distopt_ros.scenario.model import Scenario
from distopt_ros.sim.simulator import Simulator

from . import buildings
from .scaling import peak_bytes

_SIZES = {"small": (5, 8), "ten times": (20, 20)}  # rooms
_SECONDS = 20.0


def measure(scenario: Path | None = None) -> dict[str, Any]:
    """The node is the first robot's, of this scenario or else of one in the smaller building."""
    with tempfile.TemporaryDirectory() as folder:
        maps = {label: buildings.draw(Path(folder, f"{size[0]}.yaml"), *size, 0) for label, size in _SIZES.items()}
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            growth = {label: pool.apply(_until_it_sets_off, (path,)) for label, path in maps.items()}
        return {**growth, "node": _node(load(scenario) if scenario else _team(maps["small"], 3))}


def _team(path: Path, count: int) -> Scenario:
    robots = {f"r{i}": {"start": buildings.middle(2 * i, 3 * i)} for i in range(count)}
    robots["r0"]["cost"] = "travel/10 + norm(x - 12.5, y - 22.5)"
    return build({"defaults": {"base": "turtlebot4", "map": str(path), "cost": "travel"}, "robots": robots})


def _until_it_sets_off(path: Path) -> dict[str, float]:
    """One robot, from reading the map until it has its route."""
    before, began = psutil.Process().memory_info().rss, time.process_time()
    simulator = Simulator(_team(path, 1))
    simulator.run(60.0, lambda: bool(simulator.last["r0"].route()))
    return {
        "cells": simulator.scenario.floor.free.size,
        "seconds": time.process_time() - began,
        "bytes": peak_bytes() - before,
    }


def _node(scenario: Scenario) -> dict[str, float]:
    """The whole team shares the machine. Time counts from the start of the processes."""
    rclpy.init(args=[])
    node, heard = rclpy.create_node("bench"), {name: [] for name in scenario.robots}
    for name, reports in heard.items():
        node.create_subscription(
            Float64MultiArray,
            f"/{name}/report",
            lambda data, reports=reports: reports.append((time.monotonic(), Report.read(data))),
            QoSProfile(depth=50, reliability=ReliabilityPolicy.BEST_EFFORT),
            raw=True,
        )
    executor = rclpy.get_global_executor()
    executor.add_node(node)
    began = time.monotonic()
    with Children(fleet.processes(scenario, plant=True), ["--log-level", "error"]):
        while not all(reports and reports[-1][0] > reports[0][0] + _SECONDS for reports in heard.values()):
            executor.spin_once(0.1)
        agents = [child for child in psutil.Process().children() if "agent" in child.cmdline()]
        peak = max(peak_bytes(agent.pid) for agent in agents)
    node.destroy_node()
    rclpy.shutdown()
    moved = [next((at for at, report in reports if report.moving), np.nan) for reports in heard.values()]
    times = [np.array([at for at, _ in reports]) for reports in heard.values()]
    return {
        "least ticks a second": float(min((40.0 / (at[40:] - at[:-40])).min() for at in times)),
        "seconds until the last sets off": float(np.nanmax(moved) - began),
        "seconds until all have reported": max(at[0] for at in times) - began,
        "MB": peak / 1e6,
    }

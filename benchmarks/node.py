"""The agent node's CPU and memory beside a bare rclpy node's, and its memory over an hour of simulated time."""

from __future__ import annotations

import subprocess
import sys
import time
from typing import Any

import psutil
import rclpy
import yaml
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64MultiArray

from distopt_ros import build
from distopt_ros.ros import fleet
from distopt_ros.ros.fleet import Children

from .teams import TIMING

_WARM_UP, _SECONDS = 8.0, 30.0


def measure() -> dict[str, Any]:
    return _beside_a_bare_node() | {"bytes by simulated minute": _over_an_hour()}


def _agent_r1() -> psutil.Process:
    return next(child for child in psutil.Process().children() if {"agent", "r1"} <= set(child.cmdline()))


def _beside_a_bare_node() -> dict[str, Any]:
    """Both at the same time. The robots are slow, so that they drive throughout."""
    scenario = build(yaml.safe_load(TIMING.read_text()) | {"defaults": {"max_speed": 0.01}})
    with Children(fleet.processes(scenario, plant=True), ["--log-level", "error"]):
        bare = subprocess.Popen([sys.executable, "-m", f"{__package__}.bare_node"], stderr=subprocess.DEVNULL)
        try:
            time.sleep(_WARM_UP)
            both = {"agent": _agent_r1(), "bare": psutil.Process(bare.pid)}
            before = {name: sum(process.cpu_times()[:2]) for name, process in both.items()}
            time.sleep(_SECONDS)
            return {
                name: {"cores": (sum(p.cpu_times()[:2]) - before[name]) / _SECONDS, "bytes": p.memory_info().rss}
                for name, p in both.items()
            }
        finally:
            bare.terminate()
            bare.wait()


def _over_an_hour() -> dict[str, int]:
    """Two agents chase a circling target. /clock moves on by a tick as soon as r1 has reported the last."""
    chase = {"start": [1, 0], "cost": "(x - cos(t/10))^2 + (y - sin(t/10))^2", "constraints": ["x <= 0.9", "y <= 2"]}
    scenario = build({"robots": {"r1": chase, "r2": {"start": [0, 1], "cost": 0}}})
    rclpy.init(args=[])
    node, reports, message, sizes = rclpy.create_node("bench"), [], Clock(), {}
    clock = node.create_publisher(Clock, "/clock", 1)
    node.create_subscription(Float64MultiArray, "/r1/report", reports.append, qos_profile_sensor_data, raw=True)
    executor = rclpy.get_global_executor()
    executor.add_node(node)
    with Children(fleet.processes(scenario, plant=True), [*fleet.time_arguments(True), "--log-level", "error"]):
        time.sleep(_WARM_UP)
        for tick in range(1, 72_001):
            message.clock.sec, message.clock.nanosec = divmod(tick * 50_000_000, 10**9)
            clock.publish(message)
            deadline = time.monotonic() + 0.05
            while not reports and time.monotonic() < deadline:
                executor.spin_once(0.05)
            reports.clear()
            if tick % 6000 == 0:
                sizes[str(tick // 1200)] = _agent_r1().memory_info().rss
    node.destroy_node()
    rclpy.shutdown()
    return sizes

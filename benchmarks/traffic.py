"""Messages to a neighbour and an agent node's CPU, by state; and the traffic on /markers."""

from __future__ import annotations

import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from typing import Any

import psutil
import rclpy
import yaml
from geometry_msgs.msg import PointStamped
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Bool, Float64MultiArray
from visualization_msgs.msg import MarkerArray

from distopt_ros import build
from distopt_ros.ros import fleet
from distopt_ros.ros.fleet import Children
from distopt_ros.scenario.shipped import config_folder

_SECONDS = 8.0
_ALL = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


class _Listener:
    def __init__(self) -> None:
        self.node, self._executor = rclpy.create_node("bench"), rclpy.get_global_executor()
        self._executor.add_node(self.node)
        self.counts: Counter[str] = Counter()

    def count(self, kind: Any, topic: str) -> None:
        def hear(data: bytes) -> None:
            self.counts.update(messages=1, bytes=len(data))

        self.node.create_subscription(kind, topic, hear, _ALL, raw=True)

    def listen(self, seconds: float) -> Counter[str]:
        self.counts.clear()
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            self._executor.spin_once(0.05)
        return self.counts


def measure() -> dict[str, float]:
    rclpy.init(args=[])
    try:
        return _by_state() | _markers()
    finally:
        rclpy.shutdown()


def _by_state() -> dict[str, float]:
    """Three Burgers on a ring, each with some 3 m to go."""
    robots = {f"r{i}": {"start": start} for i, start in enumerate(([3, 0], [-1.5, 2.6], [-1.5, -2.6]))}
    defaults = {"base": "turtlebot3_burger", "cost": "travel^2", "constraints": ["x <= 4", "y <= 4"]}
    scenario = build({"on_call": True, "graph": "ring", "defaults": defaults, "robots": robots})
    listener, found = _Listener(), {}
    listener.count(Float64MultiArray, "/r0/nu")
    listener.count(PointStamped, "/r0/position")
    meet = listener.node.create_publisher(Bool, "/meet", 1)
    with Children(fleet.processes(scenario, plant=True), ["--log-level", "error"]):
        for state, lead in (("idle", 8.0), ("driving", 2.0), ("arrived", 14.0)):
            meet.publish(Bool(data=state != "idle"))
            listener.listen(lead)
            agent = next(child for child in psutil.Process().children() if {"agent", "r0"} <= set(child.cmdline()))
            before = _cpu_seconds(agent)
            found[f"messages a second, {state}"] = listener.listen(_SECONDS)["messages"] / _SECONDS
            found[f"% of a core, {state}"] = 100.0 * (_cpu_seconds(agent) - before) / _SECONDS
    listener.node.destroy_node()
    return found


def _cpu_seconds(process: psutil.Process) -> float:
    """From the scheduler's own count: `cpu_times` goes in steps of 10 ms, a tenth of what an idle node uses here."""
    return sum(int(file.read_text().split()[0]) for file in Path(f"/proc/{process.pid}/task").glob("*/schedstat")) / 1e9


def _markers() -> dict[str, float]:
    """The shipped `regions`, slowed down so that it drives throughout. The first picture is not counted."""
    file, listener = config_folder() / "regions.yaml", _Listener()
    listener.count(MarkerArray, "/markers")
    scenario = build(yaml.safe_load(file.read_text()) | {"defaults": {"max_speed": 0.1}})
    with Children(fleet.processes(scenario, plant=True), ["--log-level", "error"]):
        command = [sys.executable, "-m", "distopt_ros.cli", "watch", str(file)]
        watch = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        try:
            listener.listen(_SECONDS)
            counts = listener.listen(_SECONDS)
        finally:
            watch.terminate()
            watch.wait()
    return {"/markers, Mbit/s": 8e-6 * counts["bytes"] / _SECONDS, "/markers, a second": counts["messages"] / _SECONDS}

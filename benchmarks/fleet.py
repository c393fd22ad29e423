"""Whether a fleet of real ROS processes holds its rate and meets."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from .teams import grid

_SECONDS = 40
_TEAMS = ((16, 16), (64, 2), (80, 2), (100, 2))  # agents, and their processes
_BACKLOG = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)


def measure() -> dict[str, Any]:
    """On a grid, where most robots have four neighbours. Each team is as wide, and drives for most of the run."""
    return {
        f"{count} agents in {processes} processes": _run(grid(count, spacing=20.0 / count**0.5), processes)
        for count, processes in _TEAMS
    }


def _run(team: dict[str, Any], processes: int) -> dict[str, Any]:
    """Each agent counts its own ticks. The rate is the mean of its counts from a quarter of the run on."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "team.yaml")
        file.write_text(yaml.safe_dump(team, sort_keys=False))
        summary, seconds = _listen(["run", str(file), "--processes", str(processes), "--duration", str(_SECONDS)])
    rates: dict[str, list[float]] = {}
    load = []
    for cores, heard in seconds:
        for status in (deserialize_message(data, DiagnosticArray).status[0] for data in heard):
            values = {pair.key: pair.value for pair in status.values}
            if _SECONDS / 4 < float(values.get("team clock", 0)) < _SECONDS:
                rates.setdefault(status.hardware_id, []).append(float(values["ticks a second"]))
                load.append(cores)
    return {
        "met": summary["met"],
        "agents heard": len(rates),
        "slowest agent's rate": min((float(np.mean(counts)) for counts in rates.values()), default=0.0),
        "cores busy": float(np.median(load)) if load else None,
    }


def _listen(words: list[str]) -> tuple[dict[str, Any], list[tuple[float, list[bytes]]]]:
    """The command's summary, and each second's load and diagnostics. They are read later, to spare the two cores."""
    rclpy.init(args=[])
    node, seconds = rclpy.create_node("bench"), []
    handle = node.create_subscription(DiagnosticArray, "/diagnostics", print, _BACKLOG).handle
    with subprocess.Popen([sys.executable, "-m", "distopt_ros.cli", *words, "--json"], stdout=subprocess.PIPE) as run:
        while run.poll() is None:
            cores = sum(psutil.cpu_percent(1.0, percpu=True)) / 100.0
            seconds.append(
                (cores, [data for data, _ in iter(lambda: handle.take_message(DiagnosticArray, True), None)])
            )
        summary = json.loads(run.communicate()[0])
    node.destroy_node()
    rclpy.shutdown()
    return summary, seconds

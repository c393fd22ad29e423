"""Whether a fleet of real ROS processes holds its rate and meets."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.experimental.events_executor import EventsExecutor

from .teams import grid

_SECONDS = 40


def measure() -> dict[str, Any]:
    """On a grid most robots have four neighbours, and on a ring two."""
    return {
        f"{count} agents in {processes} processes, {shape}": _run(grid(count, spacing=2.5) | changes, processes)
        for count, processes in ((16, 16), (64, 2))
        for shape, changes in (("grid", {}), ("ring", {"graph": "ring"}))
        if count == 64 or shape == "grid"
    }


def _run(team: dict[str, Any], processes: int) -> dict[str, Any]:
    """Each agent counts its own ticks. The rate is the mean of its counts over the second half of the run."""
    rates: dict[str, list[float]] = {}
    load: list[float] = []

    def hear(message: DiagnosticArray) -> None:
        values = {pair.key: pair.value for pair in message.status[0].values}
        if float(values.get("team clock", 0)) > _SECONDS / 2:
            rates.setdefault(message.status[0].hardware_id, []).append(float(values["ticks a second"]))

    psutil.cpu_percent(percpu=True)
    rclpy.init(args=[])
    node = rclpy.create_node("bench")
    node.create_subscription(DiagnosticArray, "/diagnostics", hear, 100)
    executor = EventsExecutor()  # the listener shares the two cores, so it should take little
    executor.add_node(node)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "team.yaml")
        file.write_text(yaml.safe_dump(team, sort_keys=False))
        words = ["run", str(file), "--processes", str(processes), "--duration", str(_SECONDS), "--json"]
        with subprocess.Popen([sys.executable, "-m", "distopt_ros.cli", *words], stdout=subprocess.PIPE) as run:
            sampled_at = 0.0
            while run.poll() is None:
                executor.spin_once(timeout_sec=0.2)
                if rates and time.monotonic() - sampled_at > 1.0:
                    sampled_at = time.monotonic()
                    load.append(sum(psutil.cpu_percent(percpu=True)) / 100.0)
            summary = json.loads(run.communicate()[0])
    executor.shutdown()
    node.destroy_node()
    rclpy.shutdown()
    return {
        "met": summary["met"],
        "agents heard": len(rates),
        "slowest agent's rate": min((float(np.mean(counts)) for counts in rates.values()), default=0.0),
        "cores busy": float(np.median(load)) if load else None,
    }

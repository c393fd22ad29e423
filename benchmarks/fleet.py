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

from .teams import grid

_SECONDS = 40


def measure() -> dict[str, Any]:
    return {"16 agents in 16 processes": _run(16, 16), "64 agents in 2 processes": _run(64, 2)}


def _run(count: int, processes: int) -> dict[str, Any]:
    """Each agent counts its own ticks. The rate is the mean of its counts over the second half of the run."""
    rates: dict[str, list[float]] = {}
    load: list[float] = []

    def hear(message: DiagnosticArray) -> None:
        values = {pair.key: pair.value for pair in message.status[0].values}
        if float(values.get("team clock", 0)) > _SECONDS / 2:
            rates.setdefault(message.status[0].hardware_id, []).append(float(values["ticks a second"]))

    rclpy.init(args=[])
    node = rclpy.create_node("bench")
    node.create_subscription(DiagnosticArray, "/diagnostics", hear, 100)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "team.yaml")
        file.write_text(yaml.safe_dump(grid(count, spacing=2.5), sort_keys=False))  # still driving in the second half
        words = ["run", str(file), "--processes", str(processes), "--duration", str(_SECONDS), "--json"]
        with subprocess.Popen([sys.executable, "-m", "distopt_ros.cli", *words], stdout=subprocess.PIPE) as run:
            sampled_at = 0.0
            while run.poll() is None:
                rclpy.spin_once(node, timeout_sec=0.2)
                if rates and time.monotonic() - sampled_at > 1.0:
                    sampled_at = time.monotonic()
                    load.append(sum(psutil.cpu_percent(percpu=True)) / 100.0)
            summary = json.loads(run.communicate()[0])
    node.destroy_node()
    rclpy.shutdown()
    return {
        "met": summary["met"],
        "agents heard": len(rates),
        "slowest agent's rate": min((float(np.mean(counts)) for counts in rates.values()), default=0.0),
        "cores busy": float(np.median(load)) if load else None,
    }

"""`distopt check` on 5,000 robots, against 500."""

from __future__ import annotations

import random
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml


def measure() -> dict[str, float]:
    few, many = _seconds(500), _seconds(5000)
    return {"check, 500 robots: seconds": few, "check, 5,000 robots: seconds": many, "check: times": many / few}


def _seconds(count: int) -> float:
    """The whole command's CPU time, for robots on a ring with a constraint each."""
    rng, robots = random.Random(0), {}
    for index in range(count):
        x, y = (round(rng.uniform(0.0, 40.0), 2) for _ in "xy")
        away = f"norm(x - {x}, y - {y})"
        robots[f"r{index}"] = {"start": [x, y], "cost": f"{away}^2", "constraints": [f"{away} <= 40"]}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "team.yaml")
        file.write_text(yaml.safe_dump({"graph": "ring", "robots": robots}))
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([sys.executable, "-m", "distopt_ros.cli", "check", file], check=True, stdout=subprocess.DEVNULL)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

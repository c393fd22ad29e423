"""Long runs and large maps: the memory of `plot`, the growth of the summary, and the memory of a map at its limits."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml
from PIL import Image

from distopt_ros import build
from distopt_ros.analysis.summary import summarise
from distopt_ros.sim.outcome import Era, Outcome
from distopt_ros.sim.recording import COLUMNS, Recording

RATE = 20
TEAM = {
    "graph": "ring",
    "defaults": {"values": {"w": 1}, "cost": "w*(x^2 + y^2)", "constraints": ["norm(x, y) <= 9 + w"], "radius": 0.1},
    "robots": {f"r{i}": {"start": [i + 1, 0]} for i in range(5)},
}
MAPS = {  # metres along a side and of a cell, and how many robots stand in its corners
    "the largest that is taken whole, one robot": (316, 0.05, 1),
    "the same, two robots": (316, 0.05, 2),
    "the same with the most cells": (316, 0.0317, 1),
    "the largest of all, one robot": (630, 0.063, 1),
    "a yard of 200 m, four robots": (200, 0.05, 4),
}
# The peak of this process alone. What `wait4` gives also counts the parent's memory at the fork.
_MEASURED = """
import sys
from distopt_ros.cli.main import main
assert main(sys.argv[1:]) in (0, 1)
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        return of_the_summary() | of_the_plot(Path(folder)) | of_the_maps(Path(folder))


def of_the_summary() -> dict[str, float]:
    """One robot's value changes each second."""
    seconds = {}
    for duration in (1080, 10_800):
        scenario = build(TEAM)
        eras = [Era(scenario.with_values("r0", {"w": 1.0 + at % 7 / 10}), float(at)) for at in range(1, duration)]
        outcome = Outcome(scenario, _circling(duration), {}, [list(scenario.robots)], earlier=eras)
        began = time.process_time()
        summarise(outcome)
        seconds[duration] = time.process_time() - began
    return {
        "summary of three hours: seconds": seconds[10_800],
        "summary of three hours, over that of a tenth": seconds[10_800] / seconds[1080],
    }


def of_the_plot(folder: Path) -> dict[str, float]:
    recording, file = _circling(8 * 3600), folder / "run.csv"
    with open(file, "w") as text:
        text.write(",".join(COLUMNS) + "\n")
        for at, positions, plans in zip(recording.times.tolist(), recording.positions, recording.plans):
            for name, (x, y, _), (u, v, _) in zip(recording.names, positions.tolist(), plans.tolist()):
                text.write(f"{at:.10g},{name},{x:.10g},{y:.10g},0,{x:.10g},{u:.10g},{v:.10g},0\n")
    (folder / "team.yaml").write_text(yaml.safe_dump(TEAM))
    peak = _megabytes("plot", file, "--scenario", folder / "team.yaml")
    return {"plot of eight hours: MB": peak, "plot of eight hours, over its file": 1e6 * peak / file.stat().st_size}


def of_the_maps(folder: Path) -> dict[str, float]:
    """Open floor is the dearest, and the robots must cross it. The run lasts until they have their routes."""
    results = {}
    for label, (side, resolution, count) in MAPS.items():
        Image.new("L", (round(side / resolution),) * 2, 254).save(folder / "floor.png")
        keys = {"resolution": resolution, "origin": [0, 0, 0], "negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.2}
        (folder / "floor.yaml").write_text(yaml.safe_dump({"image": "floor.png", **keys}))
        away = min(side / 2 - 2, 140)
        corners = [(side / 2 + away * x, side / 2 + away * y) for x, y in ((1, 1), (-1, -1), (1, -1), (-1, 1))]
        starts = corners[:count] if side < 400 else [(side / 2 + away, side / 2)]
        robots = {f"r{i}": {"start": list(start)} for i, start in enumerate(starts)}
        defaults = {"base": "turtlebot4", "map": "floor.yaml", "cost": f"norm(x - {side / 2}, y - {side / 2})"}
        (folder / "yard.yaml").write_text(yaml.safe_dump({"graph": "path", "defaults": defaults, "robots": robots}))
        results[f"map, {label}: MB"] = _megabytes("simulate", folder / "yard.yaml", "--duration", 8)
    return results


def _circling(seconds: int) -> Recording:
    """Five robots, with a millimetre of noise."""
    times, names = np.arange(seconds * RATE) / RATE, list(TEAM["robots"])
    values = np.random.default_rng(0).normal(0.0, 1e-3, (len(times), len(names), 7))
    values[..., [2, 6]] = 0.0
    for index in range(len(names)):
        place = (index + 1) * np.exp(0.2j * times / (index + 1))
        values[:, index, :2] += np.column_stack([place.real, place.imag])
    return Recording.of(names, times, times, values)


def _megabytes(*words: object) -> float:
    command = [sys.executable, "-c", _MEASURED, *map(str, words)]
    return float(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()[-1]) / 1e3

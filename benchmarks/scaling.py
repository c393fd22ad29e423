"""The simulator's time and memory for each robot-tick, loading and checking included, at 100 and at 1,000 robots."""

from __future__ import annotations

import multiprocessing
import resource
import tempfile
import time
from pathlib import Path
from typing import Any

import psutil
import yaml

from distopt_ros import check, load
from distopt_ros.report.summary import summarise
from distopt_ros.sim.simulator import Simulator

from .teams import grid

_KINDS: dict[str, dict[str, float]] = {"points": {}, "bodies": {"radius": 0.1}}


def measure() -> dict[str, Any]:
    results: dict[str, Any] = {}
    for kind, defaults in _KINDS.items():
        with tempfile.TemporaryDirectory() as folder:
            for count in (100, 1000):
                file = Path(folder, "team.yaml")
                file.write_text(yaml.safe_dump(grid(count, **defaults), sort_keys=False))
                with multiprocessing.get_context("spawn").Pool(1) as fresh:  # so that each has a peak of its own
                    results.setdefault(kind, {})[str(count)] = fresh.apply(_run, (file,))
    return results


def _run(file: Path) -> dict[str, Any]:
    """Until the team has met. Memory is the peak's growth over that of the imports."""
    before, began = psutil.Process().memory_info().rss, time.process_time()
    scenario = load(file)
    check(scenario).require_sound()
    simulator = Simulator(scenario)
    simulator.run()
    seconds = time.process_time() - began
    grown = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    robot_ticks = len(scenario.robots) * len(simulator.recording.times)
    return {
        "met": summarise(simulator.outcome())["met"],
        "simulated seconds": simulator.time,
        "seconds": seconds / robot_ticks,
        "bytes": grown / robot_ticks,
    }

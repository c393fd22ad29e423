"""The simulator's time and memory for each robot-tick, loading and checking included, at 100 and at 1,000 robots."""

from __future__ import annotations

import multiprocessing
import tempfile
import time
from pathlib import Path
from typing import Any

import psutil
import yaml

from distopt_ros import check, load
from distopt_ros.analysis.summary import summarise
from distopt_ros.sim.simulator import Simulator

from .teams import grid

_KINDS: dict[str, dict[str, float]] = {"points": {}, "bodies": {"radius": 0.1}}


def measure() -> dict[str, Any]:
    return {
        kind: {"100": _middle_run(grid(100, **defaults), 5), "1000": _middle_run(grid(1000, **defaults), 1)}
        for kind, defaults in _KINDS.items()
    }


def peak_bytes(process: int | str = "self") -> int:
    """Not from getrusage, whose peak includes that of the parent from which a process was forked."""
    return 1024 * int(Path(f"/proc/{process}/status").read_text().partition("VmHWM:")[2].split()[0])


def _middle_run(team: dict[str, Any], times: int) -> dict[str, Any]:
    """Each in a fresh process, so that it has a peak of its own."""
    with (
        tempfile.TemporaryDirectory() as folder,
        multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool,
    ):
        file = Path(folder, "team.yaml")
        file.write_text(yaml.safe_dump(team, sort_keys=False))
        runs = [pool.apply(_run, (file,)) for _ in range(times)]
    return sorted(runs, key=lambda run: run["seconds"])[times // 2]


def _run(file: Path) -> dict[str, Any]:
    """Until the team has met. Memory is the peak's growth over that of the imports."""
    before, began = psutil.Process().memory_info().rss, time.process_time()
    scenario = load(file)
    check(scenario).require_sound()
    simulator = Simulator(scenario)
    simulator.run()
    seconds = time.process_time() - began
    grown = peak_bytes() - before
    robot_ticks = len(scenario.robots) * len(simulator.recording.times)
    return {
        "met": summarise(simulator.outcome())["met"],
        "simulated seconds": simulator.time,
        "seconds": seconds / robot_ticks,
        "bytes": grown / robot_ticks,
    }

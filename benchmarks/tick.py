"""The CPU of one agent tick, by itself and over that of earlier releases; and the bytes that it sends."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from geometry_msgs.msg import PointStamped
from rclpy.serialization import serialize_message

from distopt_ros import build, load
from distopt_ros.agent import Agent
from distopt_ros.ros.common.messages import packed_nu
from distopt_ros.sim.simulator import Simulator

from .teams import ROOT, TIMING

_RELEASES = {"0.1.0": "29aa3c2", "0.3.0": "3c6e643"}  # in this repository's history
_TURNS = 9


def measure() -> dict[str, Any]:
    return {
        "tick seconds": statistics.median(_tick_seconds() for _ in range(30)),
        **{f"over {name}": over_a_release(commit) for name, commit in _RELEASES.items()},
        "bytes": {str(count): _bytes(count) for count in (10, 1000)},
    }


def over_a_release(commit: str) -> dict[str, float]:
    """The two releases take turns at a whole run of the same file. Each ratio is the median of the turns'."""
    with tempfile.TemporaryDirectory() as old:
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", old], input=archive, check=True)
        with _timer(old) as first, _timer(str(ROOT)) as present:
            files = {name: Path(old, f"config/{name}.yaml") for name in ("regions", "turtlebots", "busy_office")}
            return {
                name: statistics.median(_ask(present, file) / _ask(first, file) for _ in range(_TURNS))
                for name, file in files.items()
                if file.exists()
            }


def _timer(release: str) -> subprocess.Popen[str]:
    command, pipe = [sys.executable, str(Path(__file__).with_name("tick_timer.py"))], subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=os.environ | {"PYTHONPATH": release})


def _ask(timer: subprocess.Popen[str], file: Path) -> float:
    print(file, file=timer.stdin, flush=True)
    return float(timer.stdout.readline())


def _tick_seconds() -> float:
    """The mean over the first 100 ticks, in which the team agrees and drives. They are replayed to time them alone."""
    simulator, calls = Simulator(load(TIMING)), []

    def noting(name: str, agent: Agent) -> None:
        tick = agent.tick
        agent.tick = lambda *inputs: calls.append((name, inputs)) or tick(*inputs)

    for name, agent in simulator.agents.items():
        noting(name, agent)
    simulator.run(5.0)
    fresh = Simulator(simulator.scenario).agents
    began = time.process_time()
    for name, inputs in calls:
        fresh[name].tick(*inputs)
    return (time.process_time() - began) / len(calls)


def _bytes(count: int) -> int:
    """The most that any robot on a ring puts on `nu` and `position` in one tick, once the team has its quorum."""
    robots = {f"r{i}": {"start": [i / count, 0], "cost": f"(x - {i / count})^2 + y^2"} for i in range(count)}
    simulator = Simulator(build({"graph": "ring", "robots": robots}))
    simulator.run(3600.0, lambda: all(tick.team.is_quorate for tick in simulator.last.values()))
    position = PointStamped()
    position.header.frame_id = "world"
    longest = max((tick.message or [] for tick in simulator.last.values()), key=len)
    return len(packed_nu(longest)) + len(serialize_message(position))

"""Seconds from Ctrl-C or SIGTERM until a command has ended, with every process that it started."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import tempfile
import time

from distopt_ros.ros.fleet import child_environment

_FOR_EVER = "--duration 1e6"
COMMANDS = {  # each with the seconds after which it gets the signal
    f"simulate office {_FOR_EVER} --csv run.csv --plot run.png": 5.0,
    f"simulate regions {_FOR_EVER} --plot new.gif": 4.0,
    "plot run.csv --scenario office -o run.gif": 4.0,
    f"compare lossy_failure {_FOR_EVER}": 4.0,
    f"run turtlebots {_FOR_EVER}": 1.5,  # while its nodes start
    f"run turtlebots {_FOR_EVER} --plot run.png": 10.0,
    "run turtlebots --no-plant --plot new.png": 8.0,
    "watch turtlebots --plot new.svg": 4.0,
    "meet": 3.0,
    "stop": 2.0,
}


def measure() -> dict[str, float]:
    results = {}
    for number in (signal.SIGINT, signal.SIGTERM):
        with tempfile.TemporaryDirectory() as folder:
            for command, after in COMMANDS.items():
                results[f"{command}: seconds after {number.name}"] = _seconds_to_end(command, after, number, folder)
    return results


def _seconds_to_end(command: str, after: float, number: int, folder: str) -> float:
    """All its processes share the pipe of its errors, which so closes with the last of them."""
    words, environment = [sys.executable, "-m", "distopt_ros.cli", *command.split()], os.environ | child_environment()
    with subprocess.Popen(
        words, cwd=folder, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, start_new_session=True
    ) as run:
        time.sleep(after)
        began = time.monotonic()
        (os.killpg if number == signal.SIGINT else os.kill)(run.pid, number)  # a terminal tells them all
        errors = run.communicate()[1].decode()
    if "Traceback" in errors or "no time left" in errors:
        print(f"{command}:\n{errors}", file=sys.stderr)
    return time.monotonic() - began

"""The Python API: load or build a scenario, check it, simulate it."""

from __future__ import annotations

from contextlib import closing

from .analysis.result import Result
from .core.errors import InputError
from .laws.user.protocol import Protocol
from .scenario import checks
from .scenario.checks import check
from .scenario.load import build, load
from .scenario.model import Scenario
from .sim.plants import gazebo_if
from .sim.simulator import Simulator

__all__ = ["InputError", "Protocol", "Result", "Scenario", "build", "check", "load", "simulate"]


def simulate(
    scenario: Scenario,
    duration: float | None = None,
    *,
    seed: int = 0,
    check: bool = True,
    simulator: str | None = None,
) -> Result:
    """Run for `duration` seconds, or else until the team has arrived or cannot.

    Raises InputError for a scenario that `check` finds unsound, unless `check` is false. With
    `simulator="gazebo"`, Gazebo moves the bodies and makes the scans.
    """
    if duration is not None and not 0.0 < duration < float("inf"):
        raise InputError(f"duration: must be a positive number of seconds, not {duration}")
    if check:
        checks.check(scenario).require_sound()
    with closing(Simulator(scenario, seed, gazebo=gazebo_if(simulator))) as run:
        run.run(duration)
        return Result(run.outcome())

"""The Python API: load or build a scenario, check it, simulate it, and compare laws on it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import Any

from .analysis.comparison import Level
from .analysis.result import Result
from .analysis.sweep import ParameterSweep
from .core.errors import InputError
from .laws.user.flow import Flow
from .laws.user.protocol import Protocol
from .scenario import checks
from .scenario.checks import check
from .scenario.load import Rule, build, load
from .scenario.model import Scenario
from .sim.ideal.run import IdealRun, require_one_level
from .sim.plants import gazebo_if
from .sim.signal_log import SignalLog
from .sim.simulator import Simulator

__all__ = ["Flow", "InputError", "Protocol", "Result", "Scenario", "build", "check", "compare", "load", "simulate"]


def simulate(
    scenario: Scenario,
    duration: float | None = None,
    *,
    seed: int = 0,
    check: bool = True,
    simulator: str | None = None,
    ideal: bool = False,
    step: float | None = None,
) -> Result:
    """Run for `duration` seconds, or else until the team has arrived or cannot.

    Raises InputError for a scenario that `check` finds unsound, unless `check` is false. With
    `simulator="gazebo"`, Gazebo moves the bodies and makes the scans. With `ideal`, the law's differential equations
    are integrated for points: by an adaptive solver, or by Euler steps of `step` seconds.
    """
    _require_duration(duration)
    require_one_level(ideal, step, simulator)
    scenario, signals, gazebo = (
        scenario.as_points() if ideal else scenario,
        SignalLog(list(scenario.robots)),
        gazebo_if(simulator),
    )
    if check:
        checks.check(scenario).require_sound()
    host = (
        IdealRun(scenario, step, signals=signals)
        if ideal
        else Simulator(scenario, seed, gazebo=gazebo, signals=signals)
    )
    with closing(host):
        host.run(duration)
        return Result(host.outcome())


def compare(
    scenario: Scenario | Iterable[Scenario],
    protocols: str | Rule | Iterable[str | Rule] | None = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    runs: int | None = None,
    duration: float | None = None,
    ideal: bool = False,
    step: float | None = None,
    simulator: str | None = None,
) -> list[dict[str, Any]]:
    """Run every combination of the scenarios, the protocols and the values in `vary`, on every core.

    A key of `vary` is a path into the scenario, such as "gains.beta". Each row has `scenario`, `protocol`, those keys,
    and the figures of `distopt compare`. After Ctrl-C, the KeyboardInterrupt has the finished ones as its `rows`.
    """
    _require_duration(duration)
    require_one_level(ideal, step, simulator)
    scenarios = list(scenario) if isinstance(scenario, Iterable) else [scenario]
    if not all(isinstance(one, Scenario) for one in scenarios):
        raise InputError("scenario: must come from `load` or `build`, or be a list of such")
    chosen = [protocols] if isinstance(protocols, (str, type)) else list(protocols or ())
    sweep = ParameterSweep(scenarios, chosen, vary or {}, runs, Level(duration, ideal, step, gazebo_if(simulator)))
    for findings in sweep.findings():
        findings.require_sound()
    try:
        sweep.run()
    except KeyboardInterrupt as interrupt:
        interrupt.rows = sweep.rows()  # type: ignore[attr-defined]
        raise
    return sweep.rows()


def _require_duration(duration: float | None) -> None:
    if duration is not None and not 0.0 < duration < float("inf"):
        raise InputError(f"duration: must be a positive number of seconds, not {duration}")

"""Several protocols on one scenario, for `distopt compare`: each run's error, and the figures of a row."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from ..core.linalg import Vector, vector
from ..scenario.model import Scenario
from ..sim.ideal.run import IdealRun
from ..sim.plants import GazeboOptions
from ..sim.recording import PLAN
from ..sim.simulator import Simulator
from .summary import summarise
from .tracks import solve_along

TOLERANCE = 1e-3  # metres
# A run goes on after the team has arrived, since its plans may be further out than that. In seconds:
HOLD = 2.0  # within the tolerance, to end it. Less takes a swing through the optimum for the end
LONGEST = 600.0  # the paper's law needs about 170 on its own example
STALLED_AFTER, PROGRESS = 30.0, 0.97  # it also ends if in so long the error has not fallen to this share
MOST_SOLVES = 400  # of a moving optimum, in one run. Between them it is interpolated, which must be good to 1 mm


class Trial(NamedTuple):
    """The arrays are by tick."""

    met: bool
    reason: str  # if not
    times: np.ndarray
    rounds: np.ndarray | None  # an ideal run has none, and no bytes
    bytes: np.ndarray | None  # sent so far, by all robots
    errors: np.ndarray  # metres from the optimum to the furthest plan; NaN if the optimum is not known
    sent: int | None = None  # how often the triggers of a flow have fired, in the whole run
    paths: np.ndarray | None = None  # by tick, robot and axis

    @property
    def settled_at(self) -> int | None:
        """The tick from which the plans stay within the tolerance."""
        away = np.flatnonzero(~(self.errors <= TOLERANCE))
        first = int(away[-1]) + 1 if len(away) else 0
        return first if first < len(self.errors) else None


class Level(NamedTuple):
    """How every run of a comparison is made."""

    duration: float | None = None
    ideal: bool = False
    step: float | None = None
    gazebo: GazeboOptions | None = None


def run_trial(scenario: Scenario, seed: int, duration: float | None) -> Trial:
    return trial_at(Level(duration), scenario, seed)


def trial_at(level: Level, scenario: Scenario, seed: int, with_paths: bool = False) -> Trial:
    """Unless it is ideal, all robots tick at the same moments, so that in a round news moves one hop."""
    host = (
        IdealRun(scenario, level.step) if level.ideal else Simulator(scenario, seed, aligned=True, gazebo=level.gazebo)
    )
    with closing(host):
        trial = _trial(host, level.duration)
    return trial._replace(paths=host.recording.positions[..., : scenario.dimension].copy()) if with_paths else trial


def _trial(host: Simulator | IdealRun, duration: float | None) -> Trial:
    scenario, counts = host.scenario, [(0, 0)]
    is_in_rounds = scenario.team.custom and not scenario.team.runs_a_flow

    def count() -> None:
        if isinstance(host, Simulator):
            steps = [tick.meeting.setpoint.rounds for tick in host.last.values()]
            counts.append((max([counts[-1][0], *steps]) if is_in_rounds else len(counts), host.network.bytes_sent))

    host.run(duration, count)
    summary = summarise(host.outcome())
    if duration is None and summary["optimum"] and not scenario.depends_on_time:
        names = max(summary["groups"], key=lambda group: len(group["robots"]))["robots"] if summary["groups"] else []
        columns, optimum = [list(scenario.robots).index(name) for name in names], vector(summary["optimum"])
        closing_in = _ClosingIn(host, columns, optimum)
        while columns and closing_in.goes_on():
            host.step()
            count()
    outcome = host.outcome()
    solution = solve_along(outcome.recording, outcome.scenario, outcome.groups, MOST_SOLVES)
    goals = solution.goals if solution.optima else np.array(vector(summary["optimum"] or [math.nan]))
    errors = np.fmax.reduce(np.linalg.norm(outcome.recording.plans - goals, axis=-1), axis=1)
    reasons = [f"{name}: {robot['reason']}" for name, robot in summary["robots"].items() if robot["reason"]]
    own_first = sorted(reasons, key=lambda words: "teammate" in words)
    reason = "" if summary["met"] else [*own_first, *summary["reasons"]][0]
    rounds, sent = np.array(counts).T if isinstance(host, Simulator) else (None, None)
    fired = sum(outcome.sent.values()) if outcome.sent else None
    return Trial(summary["met"], reason, outcome.recording.times, rounds, sent, errors, fired)


class _ClosingIn:
    """Follows the error of the plans in these columns of the recording, towards a fixed optimum."""

    def __init__(self, simulator: Simulator | IdealRun, columns: list[int], optimum: Vector) -> None:
        self._simulator, self._columns, self._optimum = simulator, columns, optimum
        self._least, self._fell_at, self._outside_at = math.inf, simulator.time, simulator.time

    def goes_on(self) -> bool:
        if isinstance(self._simulator, IdealRun) and self._simulator.failure:
            return False
        now, rows = self._simulator.time, self._simulator.recording.latest
        error = max(math.dist(rows[column][PLAN], self._optimum) for column in self._columns)
        if error < PROGRESS * self._least:
            self._least, self._fell_at = error, now
        if not error <= TOLERANCE:
            self._outside_at = now
        return now - self._outside_at < HOLD and now - self._fell_at < STALLED_AFTER and now < LONGEST


def figures(trials: Sequence[Trial]) -> dict[str, Any]:
    """One protocol's. The medians are over all runs, and are None unless most of them settled."""
    ticks = [trial.settled_at for trial in trials]

    def median(series: str) -> float | None:
        if getattr(trials[0], series) is None:
            return None
        values = [math.inf if at is None else float(getattr(trial, series)[at]) for trial, at in zip(trials, ticks)]
        return middle if (middle := statistics.median_low(values)) < math.inf else None

    last = statistics.median_low(math.inf if math.isnan(t.errors[-1]) else float(t.errors[-1]) for t in trials)
    rounds, sent = median("rounds"), median("bytes")
    in_all = [float(trial.bytes[-1]) for trial in trials if trial.bytes is not None]
    sent = statistics.median_low(in_all) if sent is None and in_all else sent
    fired = [trial.sent for trial in trials if trial.sent is not None]
    return {
        "runs": len(trials),
        "met": sum(trial.met for trial in trials),
        "settled": sum(at is not None for at in ticks),
        "time": median("times"),
        "rounds": None if rounds is None else int(rounds),
        "bytes": None if sent is None else int(sent),
        "sent": statistics.median_low(fired) if fired else None,
        "last_error": last if last < math.inf else None,
        "failures": [{"seed": seed, "reason": trial.reason} for seed, trial in enumerate(trials) if not trial.met],
    }

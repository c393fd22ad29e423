"""Several protocols on one scenario, for `distopt compare`: each run's error, and the table of their figures."""

from __future__ import annotations

import math
import statistics
from collections.abc import Mapping, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from ..core.linalg import Vector, vector
from ..scenario.model import Scenario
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
    rounds: np.ndarray
    bytes: np.ndarray  # sent so far, by all robots
    errors: np.ndarray  # metres from the optimum to the furthest plan; NaN if the optimum is not known

    @property
    def settled_at(self) -> int | None:
        """The tick from which the plans stay within the tolerance."""
        away = np.flatnonzero(~(self.errors <= TOLERANCE))
        first = int(away[-1]) + 1 if len(away) else 0
        return first if first < len(self.errors) else None


def run_trial(scenario: Scenario, seed: int, duration: float | None, gazebo: GazeboOptions | None = None) -> Trial:
    """All robots tick at the same moments, so that in a round news moves one hop."""
    with closing(Simulator(scenario, seed, aligned=True, gazebo=gazebo)) as simulator:
        return _trial(simulator, duration)


def _trial(simulator: Simulator, duration: float | None) -> Trial:
    scenario, counts = simulator.scenario, [(0, 0)]

    def count() -> None:
        steps = [tick.meeting.setpoint.rounds for tick in simulator.last.values()]
        rounds = max([counts[-1][0], *steps]) if scenario.team.custom else len(counts)
        counts.append((rounds, simulator.network.bytes_sent))

    simulator.run(duration, count)
    summary = summarise(simulator.outcome())
    if duration is None and summary["optimum"] and not scenario.depends_on_time:
        names = max(summary["groups"], key=lambda group: len(group["robots"]))["robots"] if summary["groups"] else []
        columns, optimum = [list(scenario.robots).index(name) for name in names], vector(summary["optimum"])
        closing_in = _ClosingIn(simulator, columns, optimum)
        while columns and closing_in.goes_on():
            simulator.step()
            count()
    outcome = simulator.outcome()
    solution = solve_along(outcome.recording, outcome.scenario, outcome.groups, MOST_SOLVES)
    goals = solution.goals if solution.optima else np.array(vector(summary["optimum"] or [math.nan]))
    errors = np.fmax.reduce(np.linalg.norm(outcome.recording.plans - goals, axis=-1), axis=1)
    reasons = [f"{name}: {robot['reason']}" for name, robot in summary["robots"].items() if robot["reason"]]
    own_first = sorted(reasons, key=lambda words: "teammate" in words)
    reason = "" if summary["met"] else [*own_first, *summary["reasons"]][0]
    rounds, sent = np.array(counts).T
    return Trial(summary["met"], reason, outcome.recording.times, rounds, sent, errors)


class _ClosingIn:
    """Follows the error of the plans in these columns of the recording, towards a fixed optimum."""

    def __init__(self, simulator: Simulator, columns: list[int], optimum: Vector) -> None:
        self._simulator, self._columns, self._optimum = simulator, columns, optimum
        self._least, self._fell_at, self._outside_at = math.inf, simulator.time, simulator.time

    def goes_on(self) -> bool:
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
        values = [math.inf if at is None else float(getattr(trial, series)[at]) for trial, at in zip(trials, ticks)]
        return middle if (middle := statistics.median_low(values)) < math.inf else None

    last = statistics.median_low(math.inf if math.isnan(t.errors[-1]) else float(t.errors[-1]) for t in trials)
    rounds, sent = median("rounds"), median("bytes")
    return {
        "runs": len(trials),
        "met": sum(trial.met for trial in trials),
        "settled": sum(at is not None for at in ticks),
        "time": median("times"),
        "rounds": None if rounds is None else int(rounds),
        "bytes": int(statistics.median_low(trial.bytes[-1] for trial in trials) if sent is None else sent),
        "last_error": last if last < math.inf else None,
        "failures": [{"seed": seed, "reason": trial.reason} for seed, trial in enumerate(trials) if not trial.met],
    }


def table(by_protocol: Mapping[str, Mapping[str, Any]]) -> str:
    rows = [["protocol", "met", "within 1 mm", "time (s)", "rounds", "bytes sent", "last error (m)"]]
    notes = []
    for name, one in by_protocol.items():
        settled = one["time"] is not None
        until = [f"{one['time']:.2f}", f"{one['rounds']:,}"] if settled else ["never", "never"]
        sent = f"{'' if settled else '> '}{one['bytes']:,}"
        last = "unknown" if one["last_error"] is None else f"{one['last_error']:.1e}"
        rows.append([name, f"{one['met']} of {one['runs']}", f"{one['settled']} of {one['runs']}", *until, sent, last])
        notes += [f"{name} did not meet with seed {f['seed']}: {f['reason']}" for f in one["failures"][:1]]
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
    return "\n".join(
        [*lines, "Time, rounds and bytes are medians, until all plans stay within 1 mm of the optimum.", *notes]
    )

"""One protocol with one seed: whether the team met, and its error against time, rounds and bytes."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..core.linalg import Vector, vector
from ..custom.law import CustomLaw
from ..record.recording import PLAN
from ..report.summary import summarise
from ..report.tracks import Tracks
from ..scenario.model import Scenario
from ..sim.simulator import Simulator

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


def run_trial(scenario: Scenario, seed: int, duration: float | None) -> Trial:
    """All robots tick at the same moments, so that in a round news moves one hop."""
    simulator, counts = Simulator(scenario, seed, aligned=True), [(0, 0)]

    def count() -> None:
        laws = [agent.member.law for agent in simulator.agents.values() if agent.member]
        steps = [law.steps for law in laws if isinstance(law, CustomLaw)]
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
    tracks = Tracks(outcome.recording, outcome.scenario, outcome, MOST_SOLVES)
    goals = tracks.goals if tracks.optima else np.array(vector(summary["optimum"] or [math.nan]))
    errors = np.fmax.reduce(np.linalg.norm(tracks.plans - goals, axis=-1), axis=1)
    reasons = [f"{name}: {robot['reason']}" for name, robot in summary["robots"].items() if robot["reason"]]
    own_first = sorted(reasons, key=lambda words: "teammate" in words)
    reason = "" if summary["met"] else [*own_first, *summary["reasons"]][0]
    rounds, sent = np.array(counts).T
    return Trial(summary["met"], reason, tracks.times, rounds, sent, errors)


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

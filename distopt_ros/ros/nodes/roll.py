"""What each agent of a team last said of itself, on `report` and on /diagnostics."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Collection

from ...agent import State
from ...core.linalg import Vector, vector
from ...sim.outcome import Status
from ...sim.termination import state_for_termination
from ..common.messages import Report
from ..view.markers import HEALTH

_GONE = 2.0  # seconds without a report after which an agent counts as stopped

Running = dict[str, Report]


class TeamStatus:
    """The diagnostics come seldom, so a reason counts only while the state is still the one that it was given for."""

    def __init__(self, names: Collection[str]) -> None:
        self.heard_first_at: float | None = None  # by the steady clock
        self.had_quorum = False
        self.departures: dict[str, Vector] = {}
        self._names = names
        self._reports: dict[str, tuple[float, Report]] = {}  # and when each came
        self._diagnoses: dict[str, dict[str, str]] = {}

    def hear_report(self, now: float, name: str, report: Report) -> None:
        self._reports[name] = now, report
        self.had_quorum = self.had_quorum or report.state not in (State.WAITING, State.IDLE)

    def hear_diagnostics(self, name: str, values: dict[str, str]) -> None:
        self._diagnoses[name], self.heard_first_at = values, self.heard_first_at or time.monotonic()
        with contextlib.suppress(KeyError, ValueError):
            self.departures[name] = vector([float(word) for word in values["departure"].split()])

    def has_heard(self, names: set[str]) -> bool:
        return names <= self._reports.keys()

    def running(self, now: float) -> Running:
        heard = ((name, self._reports.get(name)) for name in self._names)
        return {name: last[1] for name, last in heard if last and last[0] > now - _GONE}

    def states_for_ending(self, running: Running) -> set[State]:
        return {state_for_termination(report.state, self._said(name, "fault")) for name, report in running.items()}

    def statuses(self, running: Running) -> dict[str, Status]:
        states = {name: State.WAITING for name in self._diagnoses if name not in self._reports}
        states |= {name: report.state for name, report in running.items()}
        return {
            name: Status(state, self._said(name, "reason") if self._said(name, "state") == state.value else "")
            for name, state in states.items()
        }

    def doubted(self, running: Running) -> set[str]:
        return {name for name in running if self._said(name, "pose") == "in doubt"}

    def links(self, running: Running) -> dict[tuple[str, str], str]:
        """Each link's health, as the worse of its two ends tells it."""
        links: dict[tuple[str, str], str] = {}
        for name in running:
            for key, health in self._diagnoses.get(name, {}).items():
                if key.startswith("link ") and key[5:] in self._names and health in HEALTH:
                    pair = min(name, key[5:]), max(name, key[5:])
                    links[pair] = max(health, links.get(pair, health), key=list(HEALTH).index)
        return links

    def _said(self, name: str, key: str) -> str:
        return self._diagnoses.get(name, {}).get(key, "")

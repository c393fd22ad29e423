"""A finished run, as the Python API hands it out and as the commands print it."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.state import State
from ..scenario.names import coordinates, listing, metres
from ..scenario.output_files import inputs_of, prepare_outputs
from ..sim.outcome import Outcome
from .pictures import STILL, STILL_OR_ANIMATED, check_picture, require_signals, signal_names
from .requests import meeting_line
from .summary import summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LINES, _MOST_MEETINGS = 10, 40


class Result:
    """The arrays are indexed by tick, robot and axis. A stopped agent's plan is NaN."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self.names: list[str] = outcome.recording.names
        self.times: np.ndarray = outcome.recording.times.copy()

    @cached_property
    def positions(self) -> np.ndarray:
        return self._outcome.recording.positions[: len(self.times), :, : self._outcome.scenario.dimension].copy()

    @cached_property
    def plans(self) -> np.ndarray:
        return self._outcome.recording.plans[: len(self.times), :, : self._outcome.scenario.dimension].copy()

    @cached_property
    def headings(self) -> np.ndarray:
        return self._outcome.recording.headings[: len(self.times)].copy()

    @cached_property
    def signals(self) -> dict[str, np.ndarray]:
        """The law's, by name. Each is indexed by tick and robot, and then as the law gave it."""
        log = self._outcome.signals()
        return log.arrays() if log else {}

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return summarise(self._outcome)

    @property
    def met(self) -> bool:
        return self.summary["met"]

    def plot(self, path: str | os.PathLike[str] | None = None, show: str | Iterable[str] = ()) -> Figure:
        """Draw the run, with a panel for each signal that is named in `show`.

        With a path, also save it: png, svg, pdf, or an animated gif. It never replaces a file of the scenario.
        """
        from .plot import save_plot  # matplotlib takes a second to import

        picture, outcome, shown = None if path is None else Path(path), self._outcome, signal_names(show)
        check_picture(picture, STILL if shown else STILL_OR_ANIMATED)
        if shown:
            require_signals(shown, self.signals)
        prepare_outputs([picture], inputs_of(outcome.scenario))
        return save_plot(picture, outcome.recording, outcome.scenario, outcome, show=shown)

    def __str__(self) -> str:
        return summary_text(self.summary, self._outcome.has_requests)


def summary_text(summary: dict[str, Any], has_requests: bool = False) -> str:
    """What a run prints at its end. With requests, or with several calls, each meeting has a line."""
    meetings = summary["meetings"] if has_requests or len(summary["meetings"]) > 1 else []
    left_out = max(0, len(meetings) - _MOST_MEETINGS)
    lines = [f"{left_out} earlier meetings are left out; --json has them all."] if left_out else []
    lines += [f"At {one['called_at']:.1f} s: {meeting_line(one)}" for one in meetings[left_out:]]
    if has_requests:
        lines += [f"  {reason}" for reason in summary["reasons"] if reason.startswith(("collision", "contact"))]
        lines += _straggler_lines(summary, has_given_up=True)
    else:
        lines += [] if summary["met"] else [f"The team did not meet in {summary['duration']:.1f} s."]
        lines += _straggler_lines(summary, has_given_up=True)  # the cause, of which the distances are only the result
        lines += [f"  {reason}" for reason in summary["reasons"][:_MOST_LINES]]
        lines += [line for subject, group in _subjects(summary) for line in _group_lines(subject, group)]
    lines += _clearance_lines(summary)
    if summary["moves"]:
        lines.append("  the optimum is that of the building as it is mapped")
    for move in summary["moves"][-_MOST_LINES:]:
        to = coordinates(move["to"], len(move["to"]), 3)
        lines.append(f"  at {move['at']:.1f} s the point moved to {to}; {move['robot']}: {move['reason']}")
    lines += _straggler_lines(summary, has_given_up=False)
    lines += [f"  {warning}" for warning in summary["warnings"]]
    return "\n".join(lines)


def meeting_lines(summary: dict[str, Any]) -> list[str]:
    """Only who met, where and when."""
    return [_group_lines(subject, group)[0] for subject, group in _subjects(summary) if group["met"]]


def _clearance_lines(summary: dict[str, Any]) -> list[str]:
    lines = []
    if boundary := summary["closest_to_boundary"]:
        side = "inside" if boundary["metres"] >= 0.0 else "OUTSIDE"
        lines.append(f"  closest to a boundary:  {metres(abs(boundary['metres']))} {side} ({boundary['robot']})")
    if pair := summary["closest_to_each_other"]:
        lines.append(f"  closest to each other:  {metres(pair['metres'])} ({' and '.join(pair['robots'])})")
    if obstacle := summary["closest_to_obstacle"]:
        lines.append(f"  closest to a wall:      {metres(obstacle['metres'])} ({obstacle['robot']})")
    if person := summary["closest_to_person"]:
        lines.append(f"  closest to a person:    {metres(person['metres'])} ({person['robot']})")
    return lines


def _straggler_lines(summary: dict[str, Any], has_given_up: bool) -> list[str]:
    """Who has stopped or not arrived, and why: those in "no agreement", or the others. One reason takes one line."""
    behind = defaultdict(list)
    for name, robot in summary["robots"].items():
        is_behind = robot["state"] == "stopped" or (not summary["met"] and robot["state"] != "arrived")
        if is_behind and (robot["state"] == State.NO_AGREEMENT.value) == has_given_up:
            behind[robot["state"] + (f": {robot['reason']}" if robot["reason"] else "")].append(name)
    return [f"  {listing(names)}: {words}" for words, names in list(behind.items())[:_MOST_LINES]]


def _subjects(summary: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    groups = summary["groups"]
    if len(groups) > 1 or (groups and len(groups[0]["robots"]) < len(summary["robots"])):
        return [(listing(group["robots"]), group) for group in groups]
    return [("The team", summary)]


def _group_lines(subject: str, group: dict[str, Any]) -> list[str]:
    def point(key: str) -> str:
        return coordinates(group[key], len(group[key]), 3)

    lines = [f"{subject} met at {point('meeting_point')} after {group['met_at']:.1f} s."] if group["met"] else []
    if group["optimum"]:
        plans = "" if group["plan_error"] is None else f"plans within {metres(group['plan_error'])}, "
        lines.append(f"  optimum:                {point('optimum')}")
        if group["cost_above_best"] is not None:
            return [*lines, f"  the team's cost:        {100.0 * group['cost_above_best']:.1f} % above the optimum's"]
        if group["distance_to_optimum"] is not None:
            lines.append(f"  distance from it:       {plans}robots within {metres(group['distance_to_optimum'])}")
    return lines

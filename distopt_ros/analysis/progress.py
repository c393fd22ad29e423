"""The live line: rewritten in place on a terminal, and a new line every few seconds in a log."""

from __future__ import annotations

import math
import sys
import time
from collections import Counter
from collections.abc import Callable, Mapping

from ..agent import State
from ..core.linalg import plus
from ..scenario.names import metres
from ..sim.outcome import Outcome, Status
from ..sim.recording import PLAN, POSITION
from .requests import UNDER_WAY, judge_meeting, meeting_line
from .result import meeting_lines
from .summary import summarise

_JUDGE_EVERY = 3.0  # seconds; a summary solves the team's problem
_JUDGING_SHARE = 0.05  # of the time, at most, since the summary of a long run takes seconds in which nothing is heard


class StatusLine:
    """One line on standard error, with a bar if there is a `duration`."""

    def __init__(self, duration: float | None = None) -> None:
        from tqdm import tqdm  # `distopt stop` must not wait for it

        self._duration = duration
        layout = "{bar:16} {desc}" if duration else "{desc}"
        self._bar = tqdm(total=duration, bar_format=layout, leave=False, dynamic_ncols=True, disable=None)
        self._interval = 2.0 if self._bar.disable else 0.1
        self._began_at = self._shown_at = time.monotonic()
        self._shown = ""

    def is_due(self) -> bool:
        return time.monotonic() - self._shown_at >= self._interval

    def show(self, words: str, seconds: float | None = None) -> None:
        self._shown_at = time.monotonic()
        seconds = self._shown_at - self._began_at if seconds is None else seconds
        line = f"t = {seconds:5.1f} s  {words}"
        if not self._bar.disable:
            self._bar.n = min(seconds, self._duration or 0.0)
            self._bar.set_description_str(line)
        elif words != self._shown:
            print(line, file=sys.stderr, flush=True)
        self._shown = words

    def close(self) -> None:
        self._bar.close()


class ProgressLine(StatusLine):
    """Shows `describe` while a run lasts."""

    def __init__(self, duration: float | None, outcome: Callable[[], Outcome], announce: bool = False) -> None:
        """With `announce`, each meeting is told as it happens: for a run that goes on afterwards."""
        self._announce, self._announced, self._judge_at = announce, False, -math.inf
        self._outcome = outcome
        self._told: set[str] = set()  # the ids of requests
        super().__init__(duration)

    def update(self) -> None:
        """Cheap enough to call on every tick."""
        if not self.is_due():
            return
        outcome = self._outcome()
        self.show(describe(outcome), outcome.recording.latest_time)
        if self._announce:
            (self._tell_requests if outcome.has_requests else self._tell_meeting)(outcome)

    def _tell_requests(self, outcome: Outcome) -> None:
        """Each one once: when it is refused or cancelled, or when its robots have met."""
        arrived = {name for name, status in outcome.statuses.items() if status.state is State.ARRIVED}
        due = [one for one in outcome.meetings if one.id not in self._told and (one.ending or one.robots <= arrived)]
        if not (due and outcome.recording.latest and (began := time.monotonic()) > self._judge_at):
            return
        for meeting in due:
            if (entry := judge_meeting(outcome, meeting, []).entry)["outcome"] != UNDER_WAY:
                self._told.add(meeting.id)
                self._bar.write(meeting_line(entry), file=sys.stderr)
        sys.stderr.flush()
        self._judge_at = time.monotonic() + max(_JUDGE_EVERY, (time.monotonic() - began) / _JUDGING_SHARE)

    def _tell_meeting(self, outcome: Outcome) -> None:
        if {status.state for status in outcome.statuses.values()} != {State.ARRIVED}:
            self._announced = False
        elif not self._announced and outcome.recording.latest and (began := time.monotonic()) > self._judge_at:
            summary, now = summarise(outcome), time.monotonic()
            self._announced, self._judge_at = summary["met"], now + max(_JUDGE_EVERY, (now - began) / _JUDGING_SHARE)
            for line in meeting_lines(summary) if summary["met"] else ():
                self._bar.write(line, file=sys.stderr)
            sys.stderr.flush()


def describe_states(statuses: Mapping[str, Status], missing: int = 0) -> str:
    """The team's states in one line, with the first reason."""
    counts = Counter(status.state for status in statuses.values())
    if not counts:
        return "no agent has reported yet"
    words = ", ".join(f"{counts[state]} {state.value}" for state in State if counts[state])
    reasons = [f"{name}: {status.reason}" for name, status in statuses.items() if status.reason]
    return "; ".join([words + (f", {missing} not running" if missing else ""), *reasons[:1]])


def describe(outcome: Outcome) -> str:
    """The same, or with the way still to go if there is no reason, and all are bound for one point."""
    statuses = outcome.statuses.values()
    words = describe_states(outcome.statuses, len(outcome.scenario.robots) - len(statuses))
    is_over = all(status.state is State.ARRIVED for status in statuses)
    if is_over or outcome.has_requests or any(status.reason for status in statuses):
        return words
    latest = zip(outcome.recording.latest, outcome.scenario.robots.values())
    rows = [(row, robot) for row, robot in latest if math.isfinite(sum(row))]
    if not rows:
        return words
    first_plan = next(row[PLAN] for row, _ in rows)
    spread = max(math.dist(row[PLAN], first_plan) for row, _ in rows)
    to_go = max(math.dist(row[POSITION], plus(row[PLAN], robot.offset)) for row, robot in rows)
    return f"{words}; plans {metres(spread)} apart, robots up to {metres(to_go)} from them"

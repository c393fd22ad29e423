"""Follow a team from its reports and diagnostics: record it, and draw it on /markers. It commands nothing."""

from __future__ import annotations

import json
import math
import time
from collections.abc import Set
from typing import Any, NamedTuple

import numpy as np
from std_msgs.msg import Float64MultiArray, String

from ...agent import State
from ...laws.law import Signals
from ...scenario import graph
from ...scenario.model import Scenario
from ...sim.diagnosis import Diagnosis
from ...sim.meeting_log import MeetingLog
from ...sim.outcome import Outcome
from ...sim.recording import HEADING, Log, Stopwatch, TextSink
from ...sim.signal_log import SignalLog
from ...sim.termination import Termination
from ..common.messages import NEWEST, Report
from ..common.node import BaseNode
from ..view.publisher import ViewPublisher
from .diagnostics import subscribe_to_diagnostics
from .start_signal import StartSignal
from .team_status import EventListener, PlantListener, ProblemChanges, Running, TeamStatus


class RunLimits(NamedTuple):
    """When the monitor is finished. With neither a duration nor a termination it never is."""

    duration: float | None = None
    termination: Termination | None = None
    expected: Set[str] = frozenset()  # robots that are being started: the run is not over before they report
    awaits_the_clock: bool = False  # nor before a simulator that is being started has begun
    gives_the_start: bool = False  # to a plant that awaits it


class MonitorNode(BaseNode):
    """Adds a row for each robot at the team's rate, from the latest that it has heard."""

    def __init__(
        self, scenario: Scenario, csv: TextSink | None, limits: RunLimits, signals: SignalLog | None = None
    ) -> None:
        """The recording begins when the first agent knows where it is, which is when the team's clock does."""
        super().__init__("monitor", "")
        self._scenario, self._limits = scenario, limits
        self.world_frame = scenario.world_frame
        self._log, self._stopwatch = Log(scenario, csv, signals), Stopwatch()
        self._team, self._changes = TeamStatus(scenario.robots), ProblemChanges(self, scenario)
        self._events, self._plant = EventListener(self, scenario), PlantListener(self, scenario)
        self._view, self._meetings = ViewPublisher(self, scenario), MeetingLog()
        self._report_inputs = {
            name: self.create_polled_subscription(Float64MultiArray, f"{name}/report", NEWEST)
            for name in scenario.robots
        }
        self._signal_inputs = {
            name: self.attempt(self.create_polled_subscription, String, f"{name}/signals", NEWEST)
            for name in (scenario.robots if signals else ())
        }
        self._start = StartSignal(self, scenario.robots, self._hear_report) if limits.gives_the_start else None
        subscribe_to_diagnostics(self, self._hear_diagnosis, 10 + len(scenario.robots))
        self.every(1.0 / scenario.team.rate, self._record, real_time=True)
        self.every(0.2, self._draw, real_time=True)

    def _time(self) -> float:
        return self._stopwatch.read(self.now())

    def _hear_report(self, name: str, data: bytes) -> None:
        report, now = Report.read(data), self._time()
        if report is None or not self.now():  # /clock has yet to come, and its first value would count as time passed
            return
        self._team.hear_report(now, name, report)
        if math.isfinite(sum(report.position) + report.heading):
            place = self._plant.truth.get(name) or (*report.position, report.heading)
            self._log.hear(now, name, (*place, *report.plan), report.clock)
            self._view.markers.trails[name].add(report.clock, report.position)

    def _hear_diagnosis(self, diagnosis: Diagnosis) -> None:
        name = diagnosis.robot
        if name in self._scenario.robots and diagnosis.namespace.endswith(self.home(name)):
            self._team.hear_diagnosis(diagnosis)
            self._events.hear_diagnosis(diagnosis)
            departure = self._team.departures.get(name) if "departure" in diagnosis.values else None
            self._meetings.hear(self._log.time, name, *diagnosis.news(self._log.time), departure)
            if "problem" in diagnosis.values:  # release 0.1.0 has no such key
                self._changes.notice(name, diagnosis.values["problem"], self._log.time)

    def _record(self) -> None:
        self._take_messages()
        running = self._team.running(self._time())
        elapsed = self._advance(running)
        self._plant.take_time(self._log.time)
        self._events.update(self._log.time)
        self._team.note_call(self._log.time, running)
        for name in self._scenario.robots.keys() - running.keys():
            self._meetings.forget(name)
        self.finished = self._is_over(elapsed, running)

    def _take_messages(self) -> None:
        self._plant.take_truth()
        if self._start:
            self._start.update()
        for name, subscription in self._report_inputs.items():
            if data := self.poll(subscription, raw=True):
                self._hear_report(name, data)
        for name, subscription in self._signal_inputs.items():
            if subscription and (message := self.poll(subscription)):
                self._log.latest_signals[name] = _signals_in(message.data)
        self._changes.ask(self._log.time)

    def _advance(self, running: Running) -> float:
        """Bring the recording up to date. Returns the seconds since it began, or since an agent was first heard."""
        if self._log.began_at is None and self._start and self._team.heard_first_at:
            return self._start.seconds_ago
        if self._log.began_at is None and self._limits.awaits_the_clock:
            return self._time() if self.now() else 0.0
        if self._log.began_at is None:
            return time.monotonic() - self._team.heard_first_at if self._team.heard_first_at else 0.0
        elapsed = self._time() - self._log.began_at
        clock = max([report.clock for report in running.values()], default=self._log.time)
        self._log.advance(min(elapsed, self._limits.duration or math.inf), running, clock)
        return elapsed

    def _is_over(self, elapsed: float, running: Running) -> bool:
        duration, termination, expected, *_ = self._limits
        if duration:
            return elapsed >= duration
        if termination is None:
            return False
        states = self._team.states_for_termination(running)
        if not states or not self._team.has_heard(expected) or self._changes.pending:
            states.add(State.WAITING)
        moving, rows = any(report.moving for report in running.values()), list(self._log.latest.values())
        return termination.reached(elapsed, states, moving, rows)

    def _draw(self) -> None:
        self._plant.poll_graph()
        self._view.publish(self._picture)

    def _picture(self) -> list[Any]:
        markers, running, world_now = self._view.markers, self._team.running(self._time()), self._plant.world_now
        headings = {name: row[HEADING] for name, row in self._log.latest.items()}
        robots = markers.draw(running, headings, self._team.links(running), self._events.seen)
        robots += markers.meetings([one for one in self._meetings.by_id.values() if not one.ending], self._log.time)
        return robots if world_now is None else [*robots, *markers.people(world_now)]

    def outcome(self) -> Outcome:
        team, running = self._team, self._team.running(self._time())
        statuses = team.statuses(running)
        working = [pair for pair, health in team.links(running).items() if health in ("good", "lossy")]
        groups = graph.groups_among(statuses, graph.neighbours_of(self._scenario.robots, working), lambda a, b: True)
        return Outcome(
            self._changes.scenario.departed_from(team.departures),
            self._log.recording,
            statuses,
            groups,
            team.doubted(running),
            self._changes.earlier,
            had_quorum=team.had_quorum,
            true_positions=bool(self._plant.truth),
            real_robots=not (self._plant.is_running or self._plant.truth),
            ended_itself=self.finished and not self._limits.duration,
            moves=list(self._events.moves),
            sightings=self._events.sightings,
            called_at=team.called_at,
            world_time=self._plant.world_time,
            heard_anybody=self.has_heard_anybody,
            contacts=self._plant.contacts,
            signals=lambda: self._log.signals,
            sent=team.sent.totals(),
            meetings=list(self._meetings.by_id.values()),
        )

    @property
    def has_heard_anybody(self) -> bool:
        return self._log.began_at is not None

    def last_outcome(self) -> Outcome:
        """Viewers get the whole of the last picture too."""
        self._view.start_afresh()
        self._draw()
        self._log.finish()
        return self.outcome()


def _signals_in(text: str) -> Signals:
    """None of a message that is not an agent's. A null is NaN."""
    try:
        return {name: np.array(value, float) for name, value in json.loads(text).items()}
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
        return {}

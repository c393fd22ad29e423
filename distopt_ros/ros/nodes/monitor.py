"""Follow a team from its reports and diagnostics: record it, and draw it on /markers. It commands nothing."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from typing import Any, TextIO

from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import Float64MultiArray

from ...agent import State
from ...scenario import graph
from ...scenario.model import Scenario
from ...sim.outcome import Outcome
from ...sim.recording import HEADING, Log, Stopwatch
from ...sim.termination import Termination
from ..common.messages import NEWEST, Report
from ..common.node import BaseNode
from .happenings import EventListener
from .problem_changes import ProblemChanges
from .roll import Running, TeamStatus
from .team_view import TeamView


class MonitorNode(BaseNode):
    """Adds a row for each robot at the team's rate, from the latest that it has heard."""

    def __init__(
        self, scenario: Scenario, csv: TextIO | None, duration: float | None, ending: Termination | None
    ) -> None:
        """The recording begins when the first agent knows where it is, which is when the team's clock does."""
        super().__init__("monitor", "")
        self._scenario, self._duration, self._ending = scenario, duration, ending
        self.world_frame = scenario.world_frame
        self.expected: set[str] = set()  # robots that are being started: the run is not over before they report
        self._log, self._stopwatch = Log(scenario, csv), Stopwatch()
        self._changes = ProblemChanges(self, scenario)
        self._roll, self._happenings = TeamStatus(scenario.robots), EventListener(self, scenario)
        self._view, self._has_plant = TeamView(self, scenario), False
        self._idle_at = self._called_at = -math.inf
        self._truth: dict[str, Sequence[float]] = {}  # x, y, z and heading, from a plant that has flaws
        self._truth_input = self.create_polled_subscription(Float64MultiArray, "plant/truth", NEWEST)
        self._report_inputs = {
            name: self.create_polled_subscription(Float64MultiArray, f"{name}/report", NEWEST)
            for name in scenario.robots
        }
        self.create_subscription(DiagnosticArray, "/diagnostics", self._hear_diagnostics, 10 + len(scenario.robots))
        self.every(1.0 / scenario.team.rate, self._record, real_time=True)
        self.every(0.2, self._draw, real_time=True)

    def _time(self) -> float:
        return self._stopwatch.read(self.now())

    def _hear_report(self, name: str, data: bytes) -> None:
        report, now = Report.read(data), self._time()
        if report is None or not self.now():  # /clock has yet to come, and its first value would count as time passed
            return
        self._roll.hear_report(now, name, report)
        if math.isfinite(sum(report.position) + report.heading):
            place = self._truth.get(name) or (*report.position, report.heading)
            self._log.hear(now, name, (*place, *report.plan), report.clock)
            self._view.markers.trails[name].add(report.clock, report.position)

    def _hear_diagnostics(self, message: Any) -> None:
        for status in message.status:
            name = status.hardware_id
            if name in self._scenario.robots and status.name.endswith(f"{self.home(name)}/agent"):
                values = {pair.key: pair.value for pair in status.values}
                self._roll.hear_diagnostics(name, values)
                self._happenings.hear_diagnostics(name, values)
                if "problem" in values:  # release 0.1.0 has no such key
                    self._changes.notice(name, values["problem"], self._log.time)

    def _record(self) -> None:
        self._take_messages()
        running = self._roll.running(self._time())
        elapsed = self._advance(running)
        self._happenings.update(self._log.time)
        if running and all(report.state is State.IDLE for report in running.values()):
            self._idle_at = self._log.time
        elif running:
            self._called_at = self._idle_at
        self.finished = elapsed >= self._duration if self._duration else self._is_over(elapsed, running)

    def _take_messages(self) -> None:
        if (truth := self.poll(self._truth_input)) and len(truth.data) == 4 * len(self._scenario.robots):
            self._truth = {name: truth.data[4 * i : 4 * i + 4] for i, name in enumerate(sorted(self._scenario.robots))}
        for name, subscription in self._report_inputs.items():
            if data := self.poll(subscription, raw=True):
                self._hear_report(name, data)
        self._changes.ask(self._log.time)

    def _advance(self, running: Running) -> float:
        """Bring the recording up to date. Returns the seconds since it began, or since an agent was first heard."""
        if self._log.began_at is None:
            return time.monotonic() - self._roll.heard_first_at if self._roll.heard_first_at else 0.0
        elapsed = self._time() - self._log.began_at
        clock = max([report.clock for report in running.values()], default=self._log.time)
        self._log.advance(min(elapsed, self._duration or math.inf), running, clock)
        return elapsed

    def _is_over(self, elapsed: float, running: Running) -> bool:
        if self._ending is None:
            return False
        states = self._roll.states_for_ending(running)
        if not states or not self._roll.has_heard(self.expected) or self._changes.pending:
            states.add(State.WAITING)
        moving, rows = any(report.moving for report in running.values()), list(self._log.latest.values())
        return self._ending.reached(elapsed, states, moving, rows)

    def _draw(self) -> None:
        plant = "plant", self.get_namespace()
        self._has_plant = self._has_plant or plant in self.get_node_names_and_namespaces()
        self._view.publish(self._picture)

    def _picture(self) -> list[Any]:
        markers, running, world_now = self._view.markers, self._roll.running(self._time()), self._happenings.world_now
        headings = {name: row[HEADING] for name, row in self._log.latest.items()}
        markers.sightings = self._happenings.seen
        team = markers.draw(running, headings, self._roll.links(running))
        return team if world_now is None else [*team, *markers.people(world_now)]

    def outcome(self) -> Outcome:
        roll, running = self._roll, self._roll.running(self._time())
        statuses = roll.statuses(running)
        working = [pair for pair, health in roll.links(running).items() if health in ("good", "lossy")]
        groups = graph.groups_among(statuses, graph.neighbours_of(self._scenario.robots, working), lambda a, b: True)
        return Outcome(
            self._changes.scenario.departed_from(roll.departures),
            self._log.recording,
            statuses,
            groups,
            roll.doubted(running),
            self._changes.earlier,
            had_quorum=roll.had_quorum,
            true_positions=bool(self._truth),
            real_robots=not (self._has_plant or self._truth),
            ended_itself=self.finished and not self._duration,
            moves=list(self._happenings.moves),
            sightings=self._happenings.sightings,
            called_at=self._called_at,
            world_time=self._happenings.world_time,
        )

    def last_outcome(self) -> Outcome:
        """Viewers get the whole of the last picture too."""
        self._view.start_afresh()
        self._draw()
        self._log.finish()
        return self.outcome()

"""Follow a team from its reports and diagnostics: record it, and draw it on /markers. It commands nothing."""

from __future__ import annotations

import functools
import math
import time
from typing import Any, TextIO

from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import Float64MultiArray
from visualization_msgs.msg import Marker, MarkerArray

from ...agent import State
from ...record.ending import Ending
from ...record.outcome import Outcome, Status
from ...record.recording import NO_PLAN, Recording
from ...scenario import graph
from ...scenario.model import Scenario
from ..common.messages import LATCHED, NEWEST, OFFERED, Report
from ..common.node import BaseNode
from ..view.markers import HEALTH, TeamMarkers, anchor_world

_GONE = 2.0  # seconds without a report after which an agent counts as stopped


class MonitorNode(BaseNode):
    """Adds a row for each robot at the team's rate, from the latest that it has heard."""

    def __init__(self, scenario: Scenario, csv: TextIO | None, duration: float | None, ending: Ending | None) -> None:
        """The recording begins when the first agent knows where it is, which is when the team's clock does."""
        super().__init__("monitor", "")
        self._scenario, self._duration, self._ending = scenario, duration, ending
        self._recording = Recording(list(scenario.robots), csv)
        self.expected: set[str] = set()  # robots that are being started: the run is not over before they report
        self._markers = TeamMarkers(scenario)
        self._reports: dict[str, tuple[float, Report]] = {}  # and when each came
        self._positions = {name: robot.start for name, robot in scenario.robots.items()}
        self._headings = {name: robot.heading for name, robot in scenario.robots.items()}
        self._diagnoses: dict[str, dict[str, str]] = {}
        self._heard_first_at: float | None = None
        self._began_at: float | None = None
        self._ticks = 0
        self._report_inputs = {
            name: self.create_polled_subscription(Float64MultiArray, f"{name}/report", NEWEST)
            for name in scenario.robots
        }
        for name in scenario.robots:
            self.create_subscription(Marker, f"{name}/region", functools.partial(self._hear_region, name), LATCHED)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._hear_diagnostics, 10 + len(scenario.robots))
        self._marker_publisher = self.create_publisher(MarkerArray, "/markers", OFFERED)
        anchor_world(self)
        self.every(1.0 / scenario.team.rate, self._record, real_time=True)
        self.every(0.2, self._draw, real_time=True)

    def _hear_report(self, name: str, message: Any) -> None:
        report, now = Report.read(message.data), self.now()
        if report is None:
            return
        self._reports[name] = now, report
        if math.isfinite(sum(report.position) + report.heading):
            self._positions[name], self._headings[name] = report.position, report.heading
            self._markers.trails[name].add(report.clock, report.position)
            if self._began_at is None:
                self._began_at = now - (report.clock if report.clock < 1.0 else 0.0)

    def _hear_region(self, name: str, marker: Any) -> None:
        self._markers.regions[name] = marker.points

    def _hear_diagnostics(self, message: Any) -> None:
        for status in message.status:
            if status.hardware_id in self._positions and status.name.endswith("/agent"):
                self._diagnoses[status.hardware_id] = {pair.key: pair.value for pair in status.values}
                self._heard_first_at = self._heard_first_at or time.monotonic()

    def _running(self) -> dict[str, Report]:
        since = self.now() - _GONE
        heard = ((name, self._reports.get(name)) for name in self._scenario.robots)
        return {name: last[1] for name, last in heard if last and last[0] > since}

    def _record(self) -> None:
        for name, subscription in self._report_inputs.items():
            if message := self.poll(subscription):
                self._hear_report(name, message)
        running, rate = self._running(), self._scenario.team.rate
        if self._began_at is None:
            elapsed = time.monotonic() - self._heard_first_at if self._heard_first_at else 0.0
        else:
            elapsed = self.now() - self._began_at
            while self._ticks <= round(min(elapsed, self._duration or math.inf) * rate):
                self._add_rows(running)
        if self._duration:
            self.finished = elapsed >= self._duration
        elif self._ending:
            states = {report.state for report in running.values()}
            if not states or not self.expected <= self._reports.keys():
                states.add(State.WAITING)
            self.finished = self._ending.reached(elapsed, states, any(report.moving for report in running.values()))

    def _add_rows(self, running: dict[str, Report]) -> None:
        rows = [
            (*position, self._headings[name], *(running[name].plan if name in running else NO_PLAN))
            for name, position in self._positions.items()
        ]
        self._recording.add(self._ticks / self._scenario.team.rate, rows)
        self._ticks += 1

    def _links(self, running: dict[str, Report]) -> dict[tuple[str, str], str]:
        """Each link's health, as the worse of its two ends tells it."""
        links: dict[tuple[str, str], str] = {}
        for name in running:
            for key, health in self._diagnoses.get(name, {}).items():
                if key.startswith("link ") and key[5:] in self._positions and health in HEALTH:
                    pair = min(name, key[5:]), max(name, key[5:])
                    links[pair] = max(health, links.get(pair, health), key=list(HEALTH).index)
        return links

    def _draw(self) -> None:
        if self._marker_publisher.get_subscription_count():
            running = self._running()
            self._marker_publisher.publish(self._markers.draw(running, self._headings, self._links(running)))

    def outcome(self) -> Outcome:
        running = self._running()
        statuses = {name: Status(State.WAITING, "") for name in self._diagnoses if name not in self._reports}
        statuses |= {name: Status(report.state, "") for name, report in running.items()}
        for name, status in statuses.items():
            if self._diagnoses.get(name, {}).get("state") == status.state.value:
                statuses[name] = Status(status.state, self._diagnoses[name].get("reason", ""))
        working = [pair for pair, health in self._links(running).items() if health in ("good", "lossy")]
        groups = graph.groups_among(statuses, graph.neighbours_of(self._scenario.robots, working), lambda a, b: True)
        clock = max([report.clock for _, report in self._reports.values()], default=0.0)
        return Outcome(self._scenario, self._recording, statuses, groups, clock)

    def last_outcome(self) -> Outcome:
        if not self._ticks:  # a recording is never empty
            self._add_rows({})
        return self.outcome()

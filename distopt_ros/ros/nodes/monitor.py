"""Follow a team from its reports and diagnostics: record it, and draw it on /markers. It commands nothing."""

from __future__ import annotations

import contextlib
import functools
import math
import time
from collections.abc import Sequence
from typing import Any, TextIO

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import OccupancyGrid, Path
from std_msgs.msg import Float64MultiArray
from visualization_msgs.msg import Marker, MarkerArray

from ...agent import State
from ...core.linalg import Vector, vector
from ...record.ending import Ending, state_for_ending
from ...record.log import Log, Stopwatch
from ...record.outcome import Outcome, Status
from ...record.recording import HEADING
from ...scenario import graph
from ...scenario.model import Scenario
from ...scenario.optimum import find_optimum
from ..common.messages import LATCHED, NEWEST, Report
from ..common.node import BaseNode
from ..view.changes import MarkerChanges
from ..view.floor import cost_message, map_message
from ..view.markers import HEALTH, TeamMarkers, anchor_world
from .happenings import Happenings
from .problem_changes import ProblemChanges

_GONE = 2.0  # seconds without a report after which an agent counts as stopped


class MonitorNode(BaseNode):
    """Adds a row for each robot at the team's rate, from the latest that it has heard."""

    _viewers: object  # of /markers

    def __init__(self, scenario: Scenario, csv: TextIO | None, duration: float | None, ending: Ending | None) -> None:
        """The recording begins when the first agent knows where it is, which is when the team's clock does."""
        super().__init__("monitor", "")
        self._scenario, self._duration, self._ending = scenario, duration, ending
        self.world_frame = scenario.world_frame
        self.expected: set[str] = set()  # robots that are being started: the run is not over before they report
        self._log, self._stopwatch = Log(scenario, csv), Stopwatch()
        self._changes = ProblemChanges(self, scenario)
        self._markers, self._happenings = TeamMarkers(scenario), Happenings(self, scenario)
        self._reports: dict[str, tuple[float, Report]] = {}  # and when each came
        self._diagnoses: dict[str, dict[str, str]] = {}
        self._heard_first_at: float | None = None
        self._had_quorum = self._has_plant = False
        self._idle_at = self._called_at = -math.inf
        self._departures: dict[str, Vector] = {}
        self._truth: dict[str, Sequence[float]] = {}  # x, y, z and heading, from a plant that has flaws
        self._truth_input = self.create_polled_subscription(Float64MultiArray, "plant/truth", NEWEST)
        self._report_inputs = {
            name: self.create_polled_subscription(Float64MultiArray, f"{name}/report", NEWEST)
            for name in scenario.robots
        }
        for name in scenario.robots:
            self.create_subscription(Marker, f"{name}/region", functools.partial(self._hear_region, name), LATCHED)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._hear_diagnostics, 10 + len(scenario.robots))
        self._marker_publisher = self.create_publisher(MarkerArray, "/markers", 10)  # each holds only what changed
        self._shown, self._viewers = MarkerChanges(len(scenario.robots)), None
        anchor_world(self)
        self._show_floor()
        self.every(1.0 / scenario.team.rate, self._record, real_time=True)
        self.every(0.2, self._draw, real_time=True)

    def _show_floor(self) -> None:
        scenario = self._scenario
        if floor := scenario.floor_near(robot.start for robot in scenario.robots.values()):
            self._show("/distopt/map", map_message(floor))
            if costs := find_optimum(scenario, list(scenario.robots)).costs:
                self._show("/distopt/cost", cost_message(costs))

    def _show(self, topic: str, grid: Any) -> None:
        grid.header.frame_id = self.world_frame
        self.create_publisher(OccupancyGrid, topic, LATCHED).publish(grid)

    def _hear_route(self, name: str, path: Any) -> None:
        self._markers.routes[name] = [pose.pose.position for pose in path.poses]

    def _time(self) -> float:
        return self._stopwatch.read(self.now())

    def _hear_report(self, name: str, data: bytes) -> None:
        report, now = Report.read(data), self._time()
        if report is None or not self.now():  # /clock has yet to come, and its first value would count as time passed
            return
        self._reports[name] = now, report
        self._had_quorum = self._had_quorum or report.state not in (State.WAITING, State.IDLE)
        if math.isfinite(sum(report.position) + report.heading):
            place = self._truth.get(name) or (*report.position, report.heading)
            self._log.hear(now, name, (*place, *report.plan), report.clock)
            self._markers.trails[name].add(report.clock, report.position)

    def _hear_region(self, name: str, marker: Any) -> None:
        self._markers.regions[name] = marker.points

    def _hear_diagnostics(self, message: Any) -> None:
        for status in message.status:
            name = status.hardware_id
            if name in self._scenario.robots and status.name.endswith(f"{self.home(name)}/agent"):
                values = self._diagnoses[name] = {pair.key: pair.value for pair in status.values}
                self._heard_first_at = self._heard_first_at or time.monotonic()
                with contextlib.suppress(KeyError, ValueError):
                    self._departures[name] = vector([float(word) for word in values["departure"].split()])
                self._happenings.hear_diagnostics(name, values)
                if "problem" in values:  # release 0.1.0 has no such key
                    self._changes.notice(name, values["problem"], self._log.time)

    def _running(self) -> dict[str, Report]:
        since = self._time() - _GONE
        heard = ((name, self._reports.get(name)) for name in self._scenario.robots)
        return {name: last[1] for name, last in heard if last and last[0] > since}

    def _record(self) -> None:
        if (truth := self.poll(self._truth_input)) and len(truth.data) == 4 * len(self._scenario.robots):
            self._truth = {name: truth.data[4 * i : 4 * i + 4] for i, name in enumerate(sorted(self._scenario.robots))}
        for name, subscription in self._report_inputs.items():
            if data := self.poll(subscription, raw=True):
                self._hear_report(name, data)
        self._changes.ask(self._log.time)
        running = self._running()
        if self._log.began_at is None:
            elapsed = time.monotonic() - self._heard_first_at if self._heard_first_at else 0.0
        else:
            elapsed = self._time() - self._log.began_at
            clock = max([report.clock for report in running.values()], default=self._log.time)
            self._log.advance(min(elapsed, self._duration or math.inf), running, clock)
        self._happenings.update(self._log.time)
        if running and all(report.state is State.IDLE for report in running.values()):
            self._idle_at = self._log.time
        elif running:
            self._called_at = self._idle_at
        if self._duration:
            self.finished = elapsed >= self._duration
        elif self._ending:
            states = {
                state_for_ending(report.state, self._diagnoses.get(name, {}).get("fault"))
                for name, report in running.items()
            }
            if not states or not self.expected <= self._reports.keys() or self._changes.pending:
                states.add(State.WAITING)
            moving, rows = any(report.moving for report in running.values()), list(self._log.latest.values())
            self.finished = self._ending.reached(elapsed, states, moving, rows)

    def _links(self, running: dict[str, Report]) -> dict[tuple[str, str], str]:
        """Each link's health, as the worse of its two ends tells it."""
        links: dict[tuple[str, str], str] = {}
        for name in running:
            for key, health in self._diagnoses.get(name, {}).items():
                if key.startswith("link ") and key[5:] in self._scenario.robots and health in HEALTH:
                    pair = min(name, key[5:]), max(name, key[5:])
                    links[pair] = max(health, links.get(pair, health), key=list(HEALTH).index)
        return links

    def _draw(self) -> None:
        plant = "plant", self.get_namespace()
        self._has_plant = self._has_plant or plant in self.get_node_names_and_namespaces()
        now, matched = time.monotonic(), self._marker_publisher.get_subscription_count()
        if not matched:
            self._viewers = None
            return
        viewers = matched, {tuple(info.endpoint_gid) for info in self.graph.subscribers("/markers")}
        if viewers != self._viewers:
            self._viewers = viewers
            self._shown.start_afresh(now)
        if self._shown.may_send(now):
            running = self._running()
            headings = {name: row[HEADING] for name, row in self._log.latest.items()}
            self._follow_routes()
            self._markers.sightings, world_now = self._happenings.seen, self._happenings.world_now
            markers = self._markers.draw(running, headings, self._links(running))
            markers += [] if world_now is None else self._markers.people(world_now)
            if message := self._shown.message(now, markers):
                self._marker_publisher.publish(message)

    def _follow_routes(self) -> None:
        """Only once somebody looks: an agent traces its route for as long as it has a listener."""
        for name, robot in self._scenario.robots.items():
            if robot.has_map and name not in self._markers.routes:
                self._markers.routes[name] = []
                self.create_subscription(Path, f"{name}/route", functools.partial(self._hear_route, name), NEWEST)

    def outcome(self) -> Outcome:
        running = self._running()
        statuses = {name: Status(State.WAITING, "") for name in self._diagnoses if name not in self._reports}
        statuses |= {name: Status(report.state, "") for name, report in running.items()}
        for name, status in statuses.items():
            if self._diagnoses.get(name, {}).get("state") == status.state.value:
                statuses[name] = Status(status.state, self._diagnoses[name].get("reason", ""))
        working = [pair for pair, health in self._links(running).items() if health in ("good", "lossy")]
        groups = graph.groups_among(statuses, graph.neighbours_of(self._scenario.robots, working), lambda a, b: True)
        doubted = {name for name in running if self._diagnoses.get(name, {}).get("pose") == "in doubt"}
        return Outcome(
            self._changes.scenario.departed_from(self._departures),
            self._log.recording,
            statuses,
            groups,
            doubted,
            self._changes.earlier,
            had_quorum=self._had_quorum,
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
        self._viewers = None
        self._draw()
        self._log.finish()
        return self.outcome()

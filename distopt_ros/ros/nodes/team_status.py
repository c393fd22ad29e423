"""What the monitor knows of a team: each agent's state, what it sees, and the problem that it really has."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import json
import math
import time
from collections.abc import Collection, Sequence, Set
from typing import Any

import numpy as np
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import Parameter
from std_msgs.msg import Float64MultiArray, String
from visualization_msgs.msg import Marker

from ...agent import State
from ...core.errors import InputError
from ...core.linalg import Vector, vector
from ...scenario.entry import Entry
from ...scenario.model import Scenario
from ...scenario.robot_keys import read_value
from ...sim.diagnosis import Diagnosis
from ...sim.outcome import Era, Move, Sightings, Status, TriggerCounts
from ...sim.termination import state_for_termination
from ...sim.world import Contact
from ..common.messages import LATCHED, NEWEST, Report
from ..common.node import BaseNode
from ..view.markers import HEALTH

_GONE = 2.0  # seconds without a report after which an agent counts as stopped

Running = dict[str, Report]

_PROBLEM_KEYS = ["cost", "constraints"]
_ASK_AGAIN = 1.0  # seconds; a reply is lost if the agent has not yet discovered this client


class TeamStatus:
    """What each agent last said of itself, on `report` and on /diagnostics.

    The diagnostics come seldom, so a reason counts only while the state is still the one that it was given for.
    """

    def __init__(self, names: Collection[str]) -> None:
        self.heard_first_at: float | None = None  # by the steady clock
        self.had_quorum = False
        self.called_at = self._idle_at = -math.inf  # by the recording's time
        self.departures: dict[str, Vector] = {}
        self.sent = TriggerCounts()
        self._names = names
        self._reports: dict[str, tuple[float, Report]] = {}  # and when each came
        self._diagnoses: dict[str, Diagnosis] = {}

    def hear_report(self, now: float, name: str, report: Report) -> None:
        self._reports[name] = now, report
        self.sent.note(name, report.sent)
        self.had_quorum = self.had_quorum or report.state not in (State.WAITING, State.IDLE)

    def hear_diagnosis(self, diagnosis: Diagnosis) -> None:
        self._diagnoses[diagnosis.robot], self.heard_first_at = diagnosis, self.heard_first_at or time.monotonic()
        with contextlib.suppress(KeyError, ValueError):
            self.departures[diagnosis.robot] = vector([float(word) for word in diagnosis.values["departure"].split()])

    def note_call(self, recording_time: float, running: Running) -> None:
        """On each tick. A team that is under way was called when it was last idle."""
        if running and all(report.state is State.IDLE for report in running.values()):
            self._idle_at = recording_time
        elif running:
            self.called_at = self._idle_at

    def has_heard(self, names: Set[str]) -> bool:
        return names <= self._reports.keys()

    def running(self, now: float) -> Running:
        heard = ((name, self._reports.get(name)) for name in self._names)
        return {name: last[1] for name, last in heard if last and last[0] > now - _GONE}

    def states_for_termination(self, running: Running) -> set[State]:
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
        for name in (name for name in running if name in self._diagnoses):
            for other, health in self._diagnoses[name].links.items():
                if other in self._names and health in HEALTH:
                    pair = min(name, other), max(name, other)
                    links[pair] = max(health, links.get(pair, health), key=list(HEALTH).index)
        return links

    def _said(self, name: str, key: str) -> str:
        return self._diagnoses[name].values.get(key, "") if name in self._diagnoses else ""


class EventListener:
    """What the robots see, and how the point moves for that: the latest, and what a summary and a plot need."""

    def __init__(self, node: BaseNode, scenario: Scenario) -> None:
        self.seen: dict[str, np.ndarray] = {}  # by each robot, as x + iy
        self.sightings = Sightings()
        self.moves: dict[Move, None] = {}  # in order
        for name in scenario.bodies:
            node.create_subscription(Marker, f"{name}/in_the_way", functools.partial(self._hear, name), NEWEST)

    def hear_diagnosis(self, diagnosis: Diagnosis) -> None:
        with contextlib.suppress(KeyError, ValueError):
            at, x, y, reason = diagnosis.values["move"].split(" ", 3)
            self.moves[Move(float(at), diagnosis.robot, (float(x), float(y), 0.0), reason)] = None

    def update(self, time: float) -> None:
        """On each tick, with the recording's time."""
        if self.sightings.is_due(time):
            self.sightings.add(time, self.seen)

    def _hear(self, name: str, marker: Any) -> None:
        self.seen[name] = np.array([complex(point.x, point.y) for point in marker.points], complex)


class PlantListener:
    """What our own plant tells, if there is one: where the bodies truly are, and the time of its people and doors."""

    def __init__(self, node: BaseNode, scenario: Scenario) -> None:
        self.is_running = False  # or has been
        self.truth: dict[str, Sequence[float]] = {}  # x, y, z and heading, from a plant that has flaws
        self.world_now: float | None = None  # the plant's time
        self.world_time: float | None = None  # the same, at the recording's 0
        self._node, self._names = node, sorted(scenario.robots)
        self._truths = node.create_polled_subscription(Float64MultiArray, "plant/truth", NEWEST)
        self.contacts: list[Contact] | None = None  # in the recording's time
        self._felt = node.create_polled_subscription(String, "plant/contacts", LATCHED) if node.sim_time else None
        changes = scenario.plant.people or scenario.plant.worlds
        self._times = node.create_polled_subscription(Float64MultiArray, "plant/time", NEWEST) if changes else None

    def poll_graph(self) -> None:
        plant = "plant", self._node.get_namespace()
        self.is_running = self.is_running or plant in self._node.get_node_names_and_namespaces()

    def take_truth(self) -> None:
        if (message := self._node.poll(self._truths)) and len(message.data) == 4 * len(self._names):
            self.truth = {name: message.data[4 * i : 4 * i + 4] for i, name in enumerate(self._names)}

    def take_time(self, recording_time: float) -> None:
        if self._felt and (message := self._node.poll(self._felt)):
            with contextlib.suppress(ValueError, TypeError):
                began_at = self._node.now() - recording_time
                self.contacts = [Contact(max(0.0, at - began_at), *who) for at, *who in json.loads(message.data)]
        if self._times and (message := self._node.poll(self._times)) and len(message.data):
            self.world_now, self.world_time = message.data[0], message.data[0] - recording_time


class ProblemChanges:
    """Keeps the scenario in step with the costs and constraints that the agents really have.

    An agent's diagnostics carry a checksum of its formulas. When that differs, its parameters are fetched.
    Values are fetched all the time, since a checksum would give a number away.
    """

    def __init__(self, node: BaseNode, scenario: Scenario) -> None:
        self.scenario = scenario
        self.earlier: list[Era] = []
        self._node = node
        self._clients: dict[str, Any] = {}
        self._changed: dict[str, float] = {}  # the recording's time when each change that is not yet known was noticed
        self._unreadable: set[str] = set()
        self._asked_at = self._recording_time = 0.0
        self._with_values = {name for name, robot in scenario.robots.items() if robot.values}

    @property
    def pending(self) -> bool:
        return bool(self._changed)

    def notice(self, name: str, digest: str, recording_time: float) -> None:
        if digest == self.scenario.robots[name].problem_digest:
            self._changed.pop(name, None)
        else:
            self._changed.setdefault(name, recording_time)

    def ask(self, recording_time: float) -> None:
        """To be called often."""
        self._recording_time = recording_time
        if not (self._changed or self._with_values) or time.monotonic() - self._asked_at < _ASK_AGAIN:
            return
        for name in self._changed.keys() | self._with_values:
            if name not in self._clients:
                self._clients[name] = self._node.create_client(GetParameters, f"{name}/agent/get_parameters")
            if self._clients[name].service_is_ready():
                self._asked_at = time.monotonic()
                keys = [*_PROBLEM_KEYS, *(f"values.{key}" for key in self.scenario.robots[name].values)]
                answer = self._clients[name].call_async(GetParameters.Request(names=keys))
                answer.add_done_callback(lambda answer, name=name: self._take(name, answer.result().values))

    def _take(self, name: str, values: list[Any]) -> None:
        old, noticed_at = self.scenario.robots[name], self._changed.pop(name, None)
        try:
            cost, constraints, *numbers = (Entry.of(_plain(value), f"parameters of {name}") for value in values)
            robot = old.with_values(dict(zip(old.values, map(read_value, numbers))))
            robot = robot if noticed_at is None else robot.with_problem(cost, constraints)
        except (InputError, ValueError) as error:
            if name not in self._unreadable:
                self._unreadable.add(name)
                self._node.tell_the_owner(f"{name} has other formulas than the scenario: {error}")
            return
        if noticed_at is not None:
            self.earlier.append(Era(self.scenario, noticed_at))
        elif robot.constraints != old.constraints:
            self.earlier.append(Era(self.scenario, self._recording_time - _ASK_AGAIN))
        self.scenario = dataclasses.replace(self.scenario, robots=self.scenario.robots | {name: robot})


def _plain(value: Any) -> Any:
    fields = {
        Parameter.Type.INTEGER: "integer_value",
        Parameter.Type.DOUBLE: "double_value",
        Parameter.Type.DOUBLE_ARRAY: "double_array_value",
        Parameter.Type.STRING: "string_value",
        Parameter.Type.STRING_ARRAY: "string_array_value",
    }
    return getattr(value, fields.get(Parameter.Type(value.type), ""), None)

"""Keep the monitor's scenario in step with the costs and constraints that the agents really have."""

from __future__ import annotations

import dataclasses
import time
from typing import Any

from rcl_interfaces.srv import GetParameters
from rclpy.parameter import Parameter

from ...core.errors import InputError
from ...scenario.entry import Entry
from ...scenario.model import Scenario
from ...scenario.values import read_value
from ...sim.outcome import Era
from ..common.node import BaseNode

_KEYS = ["cost", "constraints"]
_ASK_AGAIN = 1.0  # seconds; a reply is lost if the agent has not yet discovered this client


class ProblemChanges:
    """An agent's diagnostics carry a checksum of its formulas. When that differs, its parameters are fetched.

    Values are fetched all the time, since a checksum would give a number away.
    """

    def __init__(self, node: BaseNode, scenario: Scenario) -> None:
        self.scenario = scenario
        self.earlier: list[Era] = []
        self._node = node
        self._clients: dict[str, Any] = {}
        self._changed: dict[str, float] = {}  # the recording's time when each change that is not yet known was noticed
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
                keys = [*_KEYS, *(f"values.{key}" for key in self.scenario.robots[name].values)]
                answer = self._clients[name].call_async(GetParameters.Request(names=keys))
                answer.add_done_callback(lambda answer, name=name: self._take(name, answer.result().values))

    def _take(self, name: str, values: list[Any]) -> None:
        old, noticed_at = self.scenario.robots[name], self._changed.pop(name, None)
        try:
            cost, constraints, *numbers = (Entry.of(_plain(value), f"parameters of {name}") for value in values)
            robot = old.with_values(dict(zip(old.values, map(read_value, numbers))))
            robot = robot if noticed_at is None else robot.with_problem(cost, constraints)
        except (InputError, ValueError) as error:
            self._node.get_logger().warning(f"{name} has other formulas than the scenario: {error}", once=True)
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

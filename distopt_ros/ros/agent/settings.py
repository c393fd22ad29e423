"""The agent node's parameters, and all that changes them while it runs: `ros2 param set`, and followed topics."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

from rcl_interfaces.msg import ParameterDescriptor

from ...agent import Agent, Tick
from ...core.errors import InputError, suggest
from ...core.jobs import Job, Submit
from ...laws.user.loading import Plugins
from ...scenario.checks import require_sound_alone
from ...scenario.entry import Entry
from ...scenario.parameters import AGENT_KEYS, AgentSetup, parameter_entries, read_agent_parameters
from ...scenario.robot import Robot
from ...scenario.robot_keys import Value, parameters_of, read_changes
from ..common.node import BaseNode
from .values_input import FollowedValue

CHANGEABLE = ("cost", "constraints", "neighbours")
VALUES = "values."  # and so can the parameters that begin so
_REACH = 5.0  # metres around the robot within which a changed formula must be convex


def read_settings(node: BaseNode, plugins: Plugins | None) -> AgentSetup:
    """Read and check the parameters, and declare those that may change."""
    notes: list[str] = []
    root, given = node.settings(), node.given()
    if not node.robot_name:
        raise root.error("the node needs its robot's name as its namespace, as in -r __ns:=/r1")
    setup = read_agent_parameters(node.robot_name, root, notes, plugins)
    require_sound_alone(setup.robot)
    for note in notes:
        node.get_logger().warning(note)
    # Any type is let through to `change`: `cost` may go from 0 to "x^2", and `constraints` from a text to a list.
    for key in given.keys() | CHANGEABLE:
        if key in given:
            node.undeclare_parameter(key)
        node.declare_parameter(key, given.get(key), ParameterDescriptor(dynamic_typing=True))
    return setup


_News = dict[FollowedValue, tuple[Value, float]]  # each with when it came


class _Check(NamedTuple):
    """Of the followed values that came since the last one began."""

    job: Job[dict[str, InputError]]
    news: _News
    problems_set: int  # by the time that it began


class Settings:
    """Checks each change as a whole, and only then hands it to the agent."""

    def __init__(self, node: BaseNode, setup: AgentSetup, agent: Agent, submit: Submit) -> None:
        self.setup = setup
        self._node, self._agent, self._submit = node, agent, submit
        self._check: _Check | None = None  # only one is under way: values that are each sound may not be so together
        self._problems_set = 0  # by `ros2 param set`

    def change(self, changes: dict[str, Any], last: Tick) -> None:
        """Raises InputError, and then nothing has changed. New neighbours are left to the node."""
        name, setup = self._node.get_fully_qualified_name(), self.setup
        values = {key.removeprefix(VALUES): changes[key] for key in changes if key.startswith(VALUES)}
        changes = {key: value for key, value in changes.items() if not key.startswith(VALUES)}
        for key in changes.keys() - CHANGEABLE:
            known = key.partition(".")[0] in (*AGENT_KEYS, "use_sim_time")
            cause = "is read only at the start" if known else f"is not known; {suggest(key, AGENT_KEYS)}"
            raise InputError(f"'{key}' {cause} ({', '.join(CHANGEABLE)} and values.NAME can change while running)")
        if "neighbours" in changes and setup.follow_range:
            raise InputError("'neighbours' cannot be set while the graph follows the bodies' range")
        if values:
            entry = Entry.of(values, f"parameters of {name}").under("values")
            setup = setup._replace(robot=setup.robot.with_values(read_changes(entry, setup.robot.values)))
        if changes:
            root = parameter_entries(name, setup.parameters | changes)
            setup = read_agent_parameters(setup.robot.name, root, [], setup.team.plugins)
        require_sound_alone(_where_it_is(setup.robot, last), _REACH)
        self.setup, self._problems_set = setup, self._problems_set + 1
        if changes.keys() - {"neighbours"}:
            self._agent.set_problem(setup.robot.cost, setup.robot.constraints)
        elif values:
            self._agent.set_values(parameters_of(setup.robot.values))

    def follow(self, followed: Sequence[FollowedValue], last: Tick) -> None:
        """On each tick. New values are checked beside the ticks, which go on with the old ones meanwhile."""
        if (check := self._check) and check.job.is_delivered:
            self._check = None
            if check.problems_set == self._problems_set:
                self._adopt(check.news, check.job.result)
            else:  # they were checked in other formulas
                self._begin_check(check.news, last)
        if not self._check and (news := {one: taken for one in followed if (taken := one.take())}):
            self._begin_check(news, last)

    def _begin_check(self, news: _News, last: Tick) -> None:
        if changes := self._changes_in(news):
            job = Job(functools.partial(_refusals, _where_it_is(self.setup.robot, last), changes), 0.0)
            self._check = _Check(job, news, self._problems_set)
            self._submit(job)
        else:
            self._adopt(news, {})

    def _adopt(self, news: _News, refusals: dict[str, InputError]) -> None:
        for followed, (_, heard_at) in news.items():
            if error := refusals.get(followed.name):  # it shows the formula, so not on the diagnostics
                words = f"refused the value '{followed.name}': {error}"
                self._node.get_logger().warning(words, throttle_duration_sec=5.0)
                followed.refuse("makes a formula not convex or undefined, or the region empty")
            else:
                followed.accept(heard_at)
        if changes := {name: value for name, value in self._changes_in(news).items() if name not in refusals}:
            self.setup = self.setup._replace(robot=self.setup.robot.with_values(changes))
            self._agent.set_values(parameters_of(changes))

    def _changes_in(self, news: _News) -> dict[str, Value]:
        present = self.setup.robot.values
        return {one.name: value for one, (value, _) in news.items() if value != present[one.name]}


def _where_it_is(robot: Robot, last: Tick) -> Robot:
    if not last.own.is_located:
        return robot
    here = last.own.pose.position
    return dataclasses.replace(robot, start=here).departed_from(last.meeting.problem.departure if last.plan else here)


def _refusals(robot: Robot, changes: dict[str, Value]) -> dict[str, InputError]:
    """Each value is checked with those before it that were sound."""
    refusals = {}
    for name, value in changes.items():
        try:
            changed = robot.with_values({name: value})
            require_sound_alone(changed, _REACH, robot)
            robot = changed
        except InputError as error:
            refusals[name] = error
    return refusals

"""The agent node's parameters, and all that changes them while it runs: `ros2 param set`, and followed topics."""

from __future__ import annotations

import dataclasses
import functools
import math
import re
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...agent import Agent, Tick
from ...core.errors import InputError, suggest
from ...core.fault import Fault, Kind
from ...core.jobs import Job, Submit
from ...core.linalg import Vector, vector
from ...laws.user.loading import Plugins
from ...scenario.checks import require_sound_alone
from ...scenario.entry import LARGEST_NUMBER, Entry
from ...scenario.parameter_descriptions import present_values
from ...scenario.parameters import AGENT_KEYS, AgentSetup, parameter_entries, read_agent_parameters
from ...scenario.robot import Robot
from ...scenario.robot_keys import Value, is_point, parameters_of, read_changes
from ..common.graph import is_latched, is_reliable
from ..common.messages import LATCHED, NEWEST, OFFERED, message_class
from ..common.node import BaseNode
from .tf_input import InWorld

_NUMBERS = re.compile(r"std_msgs/msg/(Float|U?Int)[0-9]+|sensor_msgs/msg/BatteryState")
_POINTS = re.compile(
    r"geometry_msgs/msg/(Point|Point32|Pose2D|Pose|PoseWithCovariance)(Stamped)?|nav_msgs/msg/Odometry"
    r"|turtlesim(_msgs)?/msg/Pose"
)
# Without a `value_timeout`, a topic that has sent so many messages is stale after so many of its usual intervals, and
# so many seconds at least. Less takes a lost message for that, or a few clicks for a stream; more is slow to say so.
_A_STREAM, _INTERVALS, _LEAST_SILENCE = 5, 5.0, 2.0
_UNSEEN = 1.0  # seconds without a publisher in sight, until it subscribes all the same. Less often guesses in vain
_LIKELY_NUMBER, _LIKELY_POINT = "sensor_msgs/msg/BatteryState", "geometry_msgs/msg/PointStamped"

CHANGEABLE = ("cost", "constraints", "neighbours")
VALUES = "values."  # and so can the parameters that begin so
_REFUSE_ALOUD = 5.0  # seconds between lines about a followed value that is refused
_REACH = 5.0  # metres around the robot within which a changed formula must be convex


class _Arrivals:
    """When a topic's messages come."""

    def __init__(self) -> None:
        self.count, self.last_at, self._interval = 0, -math.inf, 0.0

    def add(self, now: float) -> None:
        if self.count:
            self._interval += (now - self.last_at - self._interval) / min(self.count, _A_STREAM)
        self.count, self.last_at = self.count + 1, now

    def have_stopped(self, now: float, timeout: float) -> bool:
        usual = max(_LEAST_SILENCE, _INTERVALS * self._interval) if self.count >= _A_STREAM else math.inf
        return self.count > 0 and now - self.last_at > (timeout if timeout < math.inf else usual)


class FollowedValue:
    """One value's topic. A message that cannot be used leaves the last value as it was, and says why."""

    def __init__(self, node: BaseNode, robot: Robot, name: str, in_world: InWorld | None) -> None:
        self.name, self.topic = name, node.topic_of(robot.name, robot.follow[name])
        self._news: Value | None = None
        self._node, self._robot, self._in_world = node, robot, in_world
        self._is_point = is_point(robot.values[name])
        self._subscription: Any = None
        self._qos = NEWEST  # as asked for; a parameter may have overridden it
        self._fault, self._began_at = "", time.monotonic()
        self._arrivals, self._accepted_at = _Arrivals(), -math.inf

    @property
    def warning(self) -> str:
        if self._arrivals.have_stopped(self._node.now(), self._robot.wiring.value_timeout):
            return f"the value '{self.name}' is stale: {self.topic} has fallen silent, so the last one stays"
        if self._fault:
            return f"the value '{self.name}' on {self.topic} {self._fault}, so the last one stays"
        if self._arrivals.count:
            return ""
        return f"the value '{self.name}' has not come on {self.topic}, so the first one stays"

    @property
    def reason_to_hold(self) -> Fault | None:
        timeout = self._robot.wiring.value_timeout
        if timeout == math.inf or self._node.now() - self._accepted_at <= timeout:
            return None
        cause = f"the value '{self.name}' is stale: none that can be used within 'value_timeout'"
        return Fault(Kind.VALUE_STALE, cause, f"check what publishes {self.topic}")

    def take(self) -> tuple[Value, float] | None:
        """The newest value that has not been taken, and when it came: for the node to `accept` or `refuse`."""
        news, self._news = self._news, None
        return None if news is None else (news, self._arrivals.last_at)

    def accept(self, heard_at: float) -> None:
        self._accepted_at = heard_at
        self._fault = "" if heard_at == self._arrivals.last_at or self._news is not None else self._fault

    def refuse(self, fault: str) -> None:
        self._fault = fault

    def poll_graph(self) -> None:
        """Subscribe to the type that is published, as surely as all its publishers allow: a click comes only once."""
        publishers = self._node.graph.publishers(self.topic)
        usable = [info for info in publishers if (_POINTS if self._is_point else _NUMBERS).fullmatch(info.topic_type)]
        if publishers and not usable:
            self.refuse(f"is a {publishers[0].topic_type}, which is no {'point' if self._is_point else 'number'}")
        if usable:
            qos = NEWEST if not all(map(is_reliable, usable)) else LATCHED if all(map(is_latched, usable)) else OFFERED
            self._subscribe(max(info.topic_type for info in usable), qos)
        elif not (publishers or self._subscription) and time.monotonic() - self._began_at > _UNSEEN:
            # A discovery server shows no publisher until the topic has a subscriber here, of whatever type.
            self._subscribe(_LIKELY_POINT if self._is_point else _LIKELY_NUMBER, NEWEST)

    def _subscribe(self, type_name: str, qos: Any) -> None:
        kind, old = message_class(type_name), self._subscription
        if old and (old.msg_type, self._qos) == (kind, qos):
            return
        self._qos = qos
        if old:
            self._node.destroy_subscription(old)
        if kind is None:
            self.refuse(f"is a {type_name}, whose package is not installed here")
        subscribe = self._node.create_subscription
        self._subscription = kind and self._node.attempt(subscribe, kind, self.topic, self._receive, qos)

    def _receive(self, message: Any) -> None:
        self._arrivals.add(self._node.now())
        self._news = None
        numbers = _point_in(message) if self._is_point else (_number_in(message),)
        frame = message.header.frame_id.removeprefix("/") if self._is_point and hasattr(message, "header") else ""
        world = self._robot.wiring.world_frame
        if not all(abs(number) <= LARGEST_NUMBER for number in numbers):
            self.refuse("is not finite, or is far too large")
        elif not self._is_point:
            self._news = numbers[0]
        elif frame in ("", world):
            self._news = numbers
        elif point := self._in_world and self._in_world(vector(numbers), frame):
            self._news = point
        else:
            way = ", and TF has no recent transform between them" if self._in_world else ""
            self.refuse(f"is in the frame '{frame}', not in '{world}'{way}")


def _number_in(message: Any) -> float:
    return float(message.percentage if hasattr(message, "percentage") else message.data)


def _point_in(message: Any) -> Vector:
    for part in ("pose", "pose", "position", "point"):
        message = getattr(message, part, message)
    return message.x, message.y, getattr(message, "z", 0.0)


def may_change(name: str) -> bool:
    return name in CHANGEABLE or name.startswith(VALUES)


def read_settings(node: BaseNode, plugins: Plugins | None) -> AgentSetup:
    """Read, check and declare the parameters."""
    notes: list[str] = []
    root, given = node.settings(), node.given()
    if not node.robot_name:
        raise root.error("the node needs its robot's name as its namespace, as in -r __ns:=/r1")
    setup = read_agent_parameters(node.robot_name, root, notes, plugins)
    require_sound_alone(setup.robot)
    for note in notes:
        node.get_logger().warning(note)
    node.declare(present_values(setup, has_a_quorum="quorum" in given), may_change)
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
        self._refused_at = -math.inf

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
            if error := refusals.get(followed.name):
                if time.monotonic() - self._refused_at > _REFUSE_ALOUD:
                    self._refused_at = time.monotonic()
                    self._node.tell_the_owner(f"refused the value '{followed.name}': {error}")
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

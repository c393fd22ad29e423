"""The agent's ROS host: parameters and messages in, one call to the agent, messages out."""

from __future__ import annotations

import contextlib
import math
import random
import time
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter
from std_msgs.msg import String

from ...agent import Agent, State, Tick
from ...core.body import STOP
from ...core.errors import InputError
from ...core.fault import Fault, Kind
from ...laws.user.loading import Plugins
from ...laws.user.timing import Timekeeper
from ...motion.nav2_client import NO_NEWS
from ...scenario.entry import Entry
from ...scenario.parameters import read_neighbours
from ..common.messages import NEWEST, NOWHERE, Report
from ..common.node import BaseNode
from .command_output import CommandOutput
from .inputs import Inputs
from .nav2_output import Nav2Output
from .neighbourhood import Neighbourhood
from .pace import TickTimer
from .result_output import ResultOutput
from .settings import VALUES, Settings, read_settings
from .status_output import StatusOutput
from .switch_input import SwitchInput
from .view_output import ViewOutput
from .worker import Worker, share_the_interpreter

# Seconds between looks at the ROS graph while all is well, from and to. If agents that share a process looked in step,
# together they would cost each a tick.
_SLOW_SURVEY = 0.6, 1.2
# Of a period, for which a tick waits for a user's protocol. A step that takes longer is sent on a later tick.
_PROTOCOLS_SHARE = 0.25
_CLOCK_STILL = Fault(
    Kind.CLOCK_STILL,
    "use_sim_time is true, but /clock stands still",
    "start the simulation, or set use_sim_time to false",
)


class AgentNode(BaseNode):
    """Ticks an `Agent` on a timer, and looks at the ROS graph on a slower one."""

    _settings: Settings

    def __init__(self, namespace: str = "", plugins: Plugins | None = None) -> None:
        super().__init__("agent", namespace)
        setup = read_settings(self, plugins)
        self.world_frame = setup.robot.wiring.world_frame
        self._keeper = self._timekeeper(1.0 / setup.team.rate) if setup.team.runs_users_code else None
        self._agent = Agent(setup.config, _epoch(), runner=self._keeper)
        self._settings = Settings(self, setup, self._agent)
        self._connect_inputs()
        self._driver = (
            Nav2Output(self) if setup.hands_over else CommandOutput(self, setup.robot.wiring, setup.simulator)
        )
        self._commands = self._driver if isinstance(self._driver, CommandOutput) else None
        if self._commands and setup.team.on_call:
            self._commands.leave_to_others()
        self._status, self._view = StatusOutput(self), ViewOutput(self, setup.robot)
        self._result, self._worker = ResultOutput(self), Worker()
        self._ticked_at = self._survey_due = -math.inf
        self._twin: Fault | None = None
        self._rivals, self._news = "", NO_NEWS
        self.add_on_set_parameters_callback(self._change)
        self._survey()
        self._pace = TickTimer(self, 1.0 / setup.team.rate, self._tick, self._survey)

    def _timekeeper(self, period: float) -> Timekeeper:
        share_the_interpreter()
        keeper = Timekeeper(period, _PROTOCOLS_SHARE * period, real_time=True)
        keeper.watch(self.get_logger().error)
        return keeper

    def _connect_inputs(self) -> None:
        setup, agent = self._settings.setup, self._agent
        self._inputs = Inputs(self, setup, agent)
        calls = {"/meet", self.home("meet")} if setup.team.on_call else ()
        self._switches = [SwitchInput(self, "/stop", agent.halt), *(SwitchInput(self, c, self._meet) for c in calls)]
        self._neighbourhood = Neighbourhood(self)
        self._neighbourhood.listen_to(setup.neighbours)
        if setup.follow_range:
            self.create_subscription(String, "in_range", self._follow_range, NEWEST)

    def get_parameter(self, name: str) -> Any:
        """A followed value is given as it now is. Setting the parameter would also tell it to /parameter_events."""
        if name.startswith(VALUES) and hasattr(self, "_settings"):
            value = self._settings.setup.robot.values.get(name.removeprefix(VALUES).lower())
            if value is not None:
                return Parameter(name, value=list(value) if isinstance(value, tuple) else value)
        return super().get_parameter(name)

    def _tick(self) -> None:
        agent, inputs = self._agent, self._inputs
        if self.now() < self._ticked_at:  # the simulation was reset
            agent.restart(_epoch())
        self._ticked_at = self.now()
        inbox = self._neighbourhood.collect()
        readings = inputs.take(is_idle=self._status.state is State.IDLE)
        now = self.now()  # after all that was taken
        self._settings.follow(inputs.followed)
        interlock = self._twin or self._driver.problem or inputs.reason_to_hold
        with self._keeper.tick() if self._keeper else contextlib.nullcontext():
            tick = agent.tick(now, inbox, *readings, interlock, self._news)

        self._drive(tick)
        self._worker.take(agent.jobs)
        if tick.message and agent.member:
            self._neighbourhood.publish(tick.message, agent.plan, agent.member.outbox.quiet.is_quiet)
        clock, pose = agent.member.clock if agent.member else 0.0, agent.senses.pose
        position, heading = (pose.position, pose.heading) if pose else (NOWHERE, math.nan)
        self._status.report(Report(clock, tick.state, tick.command != STOP, position, heading, agent.plan or NOWHERE))
        self._result.publish(now, agent)
        self._view.trail.add(clock, position)
        self._set_status(tick.state, tick.fault, agent.met)
        self._pace.set(agent.may_doze)

    def _drive(self, tick: Tick) -> None:
        if isinstance(self._driver, CommandOutput):
            self._driver.send(None if tick.state is State.IDLE else tick.command)
        else:
            self._news = self._driver.follow(self._agent.goal)

    def _meet(self, called: bool) -> None:
        self._agent.meet(called)
        self._pace.set(self._agent.may_doze)

    def _set_status(self, state: State, fault: Fault | None, met: bool) -> None:
        problem = self._inputs.poses.problem
        if state in (State.WAITING, State.IDLE) and fault and problem:  # the port knows why there is no pose
            fault = fault._replace(cause=f"{fault.cause}: {problem.cause}", remedy=problem.remedy)
        if self._status.set(state, fault, met):
            self._diagnose()

    def _survey(self) -> None:
        """The slow work: what is on the ROS graph, the diagnostics and the view."""
        if time.monotonic() < self._survey_due and not (self._inputs.poses.problem or self._driver.problem):
            return
        self._survey_due = time.monotonic() + random.uniform(*_SLOW_SURVEY)
        ports: list[Any] = [*self._switches, self._inputs, self._driver]
        for port in ports:
            port.survey()
        self._twin = self._status.twin()
        if self._commands:
            self._commands.set_skew(self._inputs.poses.base_skew)
            self._rivals = self._commands.rivals()
        if self.clock_stands_still():
            self._driver.hold()
            self._status.set(State.WAITING, _CLOCK_STILL, self._agent.met)
        self._log_notes()
        self._diagnose()
        self._view.publish(self._agent)

    def _log_notes(self) -> None:
        """What is assumed and may well be right is said once, and leaves the diagnostics' level alone."""
        notes, has_set_off = self._agent.senses.notes, self._status.state not in (State.WAITING, State.IDLE)
        notes += filter(None, [self._inputs.laser_note(has_set_off)])
        while notes:
            self.get_logger().warning(notes.pop(0))

    def _diagnose(self) -> None:
        agent, setup = self._agent, self._settings.setup
        warnings = [
            *self._inputs.poses.warnings(),
            self._rivals,
            *(followed.warning for followed in self._inputs.followed),
        ]
        warnings += [self._keeper.warning()] if self._keeper else []
        values = {"pose": "in doubt" if agent.pose_fault else "trusted", "problem": setup.robot.problem_digest}
        values["halted"] = str(agent.is_halted).lower()
        if setup.team.on_call:
            values["on call"] = "true"
        if agent.plan:
            values["departure"] = " ".join(map(repr, agent.problem.departure))
        for at, (x, y, _), reason in agent.moves[-1:]:
            values["move"] = f"{at!r} {x!r} {y!r} {reason}"
        if self._inputs.sensing:
            values["laser"] = "heard" if self._inputs.sensing.scan else "not heard"
        disagreement = self._neighbourhood.disagreement(agent.plan or NOWHERE)
        self._status.diagnose(agent, list(filter(None, warnings)), disagreement, values)

    def _follow_range(self, message: Any) -> None:
        if message.data.split() != self._neighbourhood.names:
            try:
                self._set_neighbours(read_neighbours(Entry.of(message.data.split(), "in_range"), self.robot_name))
            except InputError as error:
                self.get_logger().warning(str(error), throttle_duration_sec=5.0)

    def _set_neighbours(self, names: list[str]) -> None:
        self._neighbourhood.listen_to(names)
        self._agent.set_neighbours(names)

    def _change(self, parameters: list[Any]) -> Any:
        """Take `ros2 param set`, or refuse it with the reason and keep what was there."""
        changes = {parameter.name: parameter.value for parameter in parameters}
        try:
            self._settings.change(changes)
        except InputError as error:
            self.get_logger().warning(f"refused: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        if "neighbours" in changes:
            self._set_neighbours(self._settings.setup.neighbours)
        self._survey_due = 0.0
        return SetParametersResult(successful=True)

    def say_last(self) -> None:
        self._driver.say_last()

    def await_delivery(self) -> None:
        self._driver.await_delivery()


def _epoch() -> float:
    return float(time.time_ns() // 1000)

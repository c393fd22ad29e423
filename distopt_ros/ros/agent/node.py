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

from ...agent import Agent, Readings, State, Tick
from ...core.errors import InputError
from ...core.fault import Fault, Kind
from ...laws.user.loading import Plugins
from ...laws.user.timing import Timekeeper
from ...scenario.entry import Entry
from ...scenario.parameters import AGENT_KEYS, read_neighbours
from ...team.requests.desk import Release, Submission
from ..common.messages import NEWEST
from ..common.node import BaseNode
from ..common.parameters import descriptor
from .diagnostics import Diagnostics, NodeParts, ReportOutput
from .inputs import Inputs
from .neighbourhood import Neighbourhood
from .odometry_frame import FrameFile, listen_on_initialpose
from .outputs import ResultOutput, SignalOutput, ViewOutput, actuator_for
from .request_input import RequestInput
from .scheduling import TickTimer, Worker, share_the_interpreter
from .settings import VALUES, Settings, read_settings
from .switch_input import SwitchInput
from .team_keys import TeamKeys

# Seconds between looks at the ROS graph while all is well, from and to. If agents that share a process looked in step,
# together they would cost each a tick.
_SLOW_POLL = 0.6, 1.2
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
        self._worker = Worker()
        self._frame_file = FrameFile(self, setup, self._worker.submit)
        self._agent = Agent(setup.config, _epoch(), runner=self._keeper, earlier=self._frame_file.read())
        self._last, self._is_halted = self._agent.before_the_first_tick(), False
        self._settings = Settings(self, setup, self._agent, self._worker.submit)
        self._connect_inputs()
        self._actuator = actuator_for(self, setup, lambda: self._inputs.poses.base_skew)
        self._reports = ReportOutput(self)
        parts = NodeParts(self._inputs, self._neighbourhood, self._actuator, self._reports, self._keeper, self._keys)
        self._diagnostics = Diagnostics(self, parts)
        self._view, self._result = ViewOutput(self, setup.robot), ResultOutput(self)
        self._signals = SignalOutput(self)
        self._poll_due = -math.inf
        self._twin: Fault | None = None
        self.add_on_set_parameters_callback(self._change)
        self._poll_graph()
        self._timer = TickTimer(self, 1.0 / setup.team.rate, self._tick, self._poll_graph)

    def _timekeeper(self, period: float) -> Timekeeper:
        share_the_interpreter()
        keeper = Timekeeper(period, _PROTOCOLS_SHARE * period, real_time=True)
        keeper.watch(self.get_logger().error)
        return keeper

    def _connect_inputs(self) -> None:
        setup, agent = self._settings.setup, self._agent
        self._inputs = Inputs(self, setup, agent.set_map, lambda: self._last)
        self._switches = [SwitchInput(self, ["/stop"], self._halt, is_a_stop=True)]
        self._requests = RequestInput(self, setup.robot.dimension, self._request) if setup.team.on_call else None
        if setup.team.on_call:
            calls = SwitchInput(self, {"/meet", self.home("meet")}, agent.meet, is_a_stop=False)
            calls.wake_on_true(lambda: self._timer.set(False))
            self._switches.append(calls)
        listen_on_initialpose(self, setup, agent.set_pose)
        self._neighbourhood, self._keys = Neighbourhood(self, setup.team.may_rest), TeamKeys(self, setup)
        self._listen_to(setup.neighbours)
        if setup.follow_range:
            self.create_subscription(String, "in_range", self._follow_range, NEWEST)

    def get_parameter(self, name: str) -> Any:
        """A followed value is given as it now is."""
        if name.startswith(VALUES) and hasattr(self, "_settings"):
            value = self._settings.setup.robot.values.get(name.removeprefix(VALUES).lower())
            if value is not None:
                return Parameter(name, value=list(value) if isinstance(value, tuple) else value)
        return super().get_parameter(name)

    def describe_parameter(self, name: str) -> Any:
        """Also a key that is unset, and so has no value to be declared with."""
        is_unset = name in AGENT_KEYS and not self.has_parameter(name)
        return descriptor(name, read_only=True) if is_unset else super().describe_parameter(name)

    def _tick(self) -> None:
        agent, inputs = self._agent, self._inputs
        if self.now() < self._last.own.now:  # the simulation was reset
            agent.restart(_epoch())
            self._last = agent.before_the_first_tick()
            self._diagnostics.restart()
        for switch in self._switches:
            switch.take()
        if self.sim_time:
            self.clock_stands_still()  # so that it learns the clock's pace
        inbox, relayed = self._neighbourhood.collect(), self._neighbourhood.collect_relayed()
        sensed = inputs.take(is_idle=self._diagnostics.state is State.IDLE)
        now = self.now()  # after all that was taken
        self._settings.follow(inputs.followed, self._last)
        interlock = self._twin or self._actuator.fault or inputs.reason_to_hold
        was_located = self._last.own.is_located
        with self._keeper.tick() if self._keeper else contextlib.nullcontext():
            tick = self._last = agent.tick(now, inbox, Readings(*sensed, interlock, self._actuator.navigation), relayed)
        self._actuator.send(tick)
        for job in tick.jobs:
            self._worker.submit(job)
        if tick.message:
            self._neighbourhood.publish(tick.message, tick.plan, tick.is_quiet)
        self._neighbourhood.relay(tick.requests.relay)
        if self._requests:
            self._requests.warn(tick.requests.note)
        self._reports.publish(tick)
        self._result.publish(tick)
        self._signals.publish(tick)
        self._view.trail.add(tick.team.clock, tick.own.pose.position)
        if tick.own.is_located and not was_located:  # before it has driven off
            self._frame_file.keep(tick.senses.frame)
        self._show_state(tick)
        self._timer.set(tick.is_quiescent)

    def _show_state(self, tick: Tick) -> None:
        """A change goes to /diagnostics at once."""
        self._is_halted, fault = tick.team.halt is not None, tick.fault
        if fault and tick.state in (State.WAITING, State.IDLE):
            fault = self._inputs.explained(fault)
        if self._diagnostics.set(tick.state, fault, tick.meeting.met) | self._diagnostics.has_news(tick):
            self._diagnostics.publish(tick, self._settings.setup, self._is_halted)

    def _request(self, order: Submission | Release) -> None:
        self._agent.request(order)
        self._timer.set(False)

    def _halt(self, halted: bool, age: float) -> None:
        self._agent.halt(halted, age)
        if halted or not age:  # at once, since no tick comes while /clock stands still. An old release may not count
            self._is_halted = halted

    def _poll_graph(self) -> None:
        """The slow work: what is on the ROS graph, the diagnostics and the view."""
        if time.monotonic() < self._poll_due and not (self._inputs.poses.fault or self._actuator.fault):
            return
        self._poll_due = time.monotonic() + random.uniform(*_SLOW_POLL)
        ports: list[Any] = [*self._switches, self._inputs, self._actuator]
        for port in ports:
            port.poll_graph()
        self._twin = self._reports.twin()
        if self.clock_stands_still():
            self._actuator.hold()
            self._diagnostics.set(State.WAITING, _CLOCK_STILL, self._last.meeting.met)
        self._diagnostics.log_notes(self._last)
        self._diagnostics.publish(self._last, self._settings.setup, self._is_halted)
        self._view.publish(self._last)
        self._frame_file.keep(self._last.senses.frame)

    def _follow_range(self, message: Any) -> None:
        if message.data.split() != self._neighbourhood.names:
            try:
                self._set_neighbours(read_neighbours(Entry.of(message.data.split(), "in_range"), self.robot_name))
            except InputError as error:
                self.get_logger().warning(str(error), throttle_duration_sec=5.0)

    def _set_neighbours(self, names: list[str]) -> None:
        self._listen_to(names)
        self._agent.set_neighbours(names)

    def _listen_to(self, names: list[str]) -> None:
        self._neighbourhood.listen_to(names)
        self._keys.listen_to(names)

    def _change(self, parameters: list[Any]) -> Any:
        """Take `ros2 param set`, or refuse it with the reason and keep what was there."""
        changes = {parameter.name: parameter.value for parameter in parameters}
        try:
            self._settings.change(changes, self._last)
        except InputError as error:
            self.tell_the_owner(f"refused: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        if "neighbours" in changes:
            self._set_neighbours(self._settings.setup.neighbours)
        self._poll_due = 0.0
        return SetParametersResult(successful=True)

    def say_last(self) -> None:
        self._actuator.say_last()

    def end_in_order(self) -> None:
        is_on_the_way = self._last.own.is_located and self._last.state not in (State.ARRIVED, State.IDLE)
        self._frame_file.close(self._last.senses.frame if is_on_the_way else None)

    def await_delivery(self) -> None:
        self._actuator.await_delivery()


def _epoch() -> float:
    return float(time.time_ns() // 1000)

"""The agent's ROS host: parameters and messages in, one call to the agent, messages out."""

from __future__ import annotations

import dataclasses
import math
import random
import time
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from std_msgs.msg import String

from ...agent import Agent, State
from ...core.errors import InputError, suggest
from ...motion.body import STOP, Pose
from ...record.outcome import Status
from ...scenario.checks import require_sound_alone
from ...scenario.entry import Entry
from ...scenario.parameters import AGENT_KEYS, parameter_entries, read_agent_parameters, read_neighbours
from ..common.messages import NEWEST, NOWHERE, Report
from ..common.node import BaseNode
from .command_output import CommandOutput
from .map_input import MapInput
from .neighbourhood import Neighbourhood
from .pose_input import PoseInput
from .sensing_input import SensingInput
from .status_output import StatusOutput
from .stop_input import StopInput
from .view_output import ViewOutput
from .worker import Worker

CHANGEABLE = ("cost", "constraints", "neighbours")
_SURVEY = 0.25  # seconds between looks at the ROS graph, while something is missing
# And otherwise, from and to. If agents that share a process did it in step, together they would cost each a tick.
_SLOW_SURVEY = 0.6, 1.2
_LASER_GRACE = 0.5  # seconds after setting off, by which a laser that is there has been heard


class AgentNode(BaseNode):
    """Ticks an `Agent` on a timer, and looks at the ROS graph on a slower one."""

    def __init__(self, namespace: str = "") -> None:
        super().__init__("agent", namespace)
        self._read_parameters()
        setup, robot = self._setup, self._setup.robot
        self._agent = Agent(self._setup.config, _epoch())
        self._poses = PoseInput(self, robot)
        self._sensing = SensingInput(self, setup, self._poses, self._pose_now) if robot.body.radius else None
        self._commands = CommandOutput(self, robot.wiring, setup.simulator)
        self._map = MapInput(self, robot.wiring.map_topic, self._agent.set_map) if robot.wiring.map_topic else None
        self._worker = Worker()
        self._stop = StopInput(self, self._agent.halt)
        self._neighbourhood = Neighbourhood(self)
        self._neighbourhood.listen_to(self._setup.neighbours)
        if self._setup.follow_range:
            self.create_subscription(String, "in_range", self._follow_range, NEWEST)
        self._status, self._view = StatusOutput(self), ViewOutput(self, robot)
        self._surveyed: list[Any] = [port for port in (self._stop, self._poses, self._commands, self._map) if port]
        self._ticked_at = self._survey_due = -math.inf
        self._twin = self._rivals = ""
        self._laser_due: float | None = None
        self.add_on_set_parameters_callback(self._change)
        self._survey()
        self.every(1.0 / self._setup.team.rate, self._tick)
        self.every(_SURVEY, self._survey, real_time=True)

    def _read_parameters(self) -> None:
        notes: list[str] = []
        root, given = self.settings(), self.given()
        if not self.robot_name:
            raise root.error("the node needs its robot's name as its namespace, as in -r __ns:=/r1")
        self._setup = read_agent_parameters(self.robot_name, root, notes)
        require_sound_alone(self._setup.robot)
        for note in notes:
            self.get_logger().warning(note)
        # Any type is let through to `_change`: `cost` may go from 0 to "x^2", and `constraints` from a text to a list.
        for key in given.keys() | CHANGEABLE:
            if key in given:
                self.undeclare_parameter(key)
            self.declare_parameter(key, given.get(key), ParameterDescriptor(dynamic_typing=True))

    def _tick(self) -> None:
        now, agent, sensing = self.now(), self._agent, self._sensing
        if now < self._ticked_at:  # the simulation was reset
            agent.restart(_epoch())
        self._ticked_at = now
        agent.interlock = self._twin or self._commands.problem or (self._map.problem if self._map else "")
        readings = (sensing.nearby, sensing.scan) if sensing else (None, None)
        tick = agent.tick(now, self._neighbourhood.collect(), self._poses.pose, *readings)

        self._commands.send(tick.command)
        self._worker.take(agent.jobs)
        if tick.message and agent.plan:
            self._neighbourhood.publish(tick.message, agent.plan)
        clock, pose = agent.member.clock if agent.member else 0.0, agent.senses.pose
        position, heading = (pose.position, pose.heading) if pose else (NOWHERE, math.nan)
        self._status.report(Report(clock, tick.state, tick.command != STOP, position, heading, agent.plan or NOWHERE))
        self._view.trail.add(clock, position)
        self._set_status(Status(tick.state, tick.reason))

    def _pose_now(self) -> Pose | None:
        """In the world's frame, and without waiting for the next tick."""
        senses, reading = self._agent.senses, self._poses.pose
        return senses.origin.in_world(reading) if senses.pose and reading else None

    def _set_status(self, status: Status) -> None:
        if status.state is State.WAITING and self._poses.problem:
            status = Status(status.state, f"{status.reason}: {self._poses.problem}")
        if status != self._status.status:
            self._status.status = status
            self._diagnose()

    def _survey(self) -> None:
        """The slow work: what is on the ROS graph, the diagnostics and the view."""
        if time.monotonic() < self._survey_due and not (self._poses.problem or self._commands.problem):
            return
        self._survey_due = time.monotonic() + random.uniform(*_SLOW_SURVEY)
        for port in self._surveyed:
            port.survey()
        self._commands.skew = self._poses.base_skew
        self._twin, self._rivals = self._status.twin(), self._commands.rivals()
        if self.clock_stands_still():
            self._commands.send(STOP)
            reason = "use_sim_time is true, but /clock stands still; start the simulation, or set use_sim_time to false"
            self._status.status = Status(State.WAITING, reason)
        self._log_notes()
        self._diagnose()
        self._view.publish(self._agent)

    def _log_notes(self) -> None:
        """What is assumed and may well be right is said once, and leaves the diagnostics' level alone."""
        notes, sensing = self._agent.senses.notes, self._sensing
        if sensing and self._laser_due is None and self._status.status.state is not State.WAITING:
            self._laser_due = time.monotonic() + _LASER_GRACE
        if sensing and self._laser_due and time.monotonic() > self._laser_due:
            self._laser_due = math.inf
            notes += filter(None, [sensing.unheard_laser()])
        while notes:
            self.get_logger().warning(notes.pop(0))

    def _diagnose(self) -> None:
        warnings = [*self._poses.warnings(), *filter(None, [self._rivals])]
        values = {
            "pose": "in doubt" if self._agent.pose_fault else "trusted",
            "problem": self._setup.robot.problem_digest,
        }
        if self._agent.member:
            values["departure"] = " ".join(map(repr, self._agent.departure))
        if self._sensing:
            values["laser"] = "heard" if self._sensing.scan else "not heard"
        disagreement = self._neighbourhood.disagreement(self._agent.plan or NOWHERE)
        self._status.diagnose(self._agent, warnings, disagreement, values)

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
            for key in changes.keys() - CHANGEABLE:
                known = key.partition(".")[0] in (*AGENT_KEYS, "use_sim_time")
                cause = "is read only at the start" if known else f"is not known; {suggest(key, AGENT_KEYS)}"
                raise InputError(f"'{key}' {cause} ({', '.join(CHANGEABLE)} can change while running)")
            if "neighbours" in changes and self._setup.follow_range:
                raise InputError("'neighbours' cannot be set while the graph follows the bodies' range")
            root = parameter_entries(self.get_fully_qualified_name(), self._setup.parameters | changes)
            setup = read_agent_parameters(self.robot_name, root, [])
            here = self._agent.senses.pose.position if self._agent.senses.pose else setup.robot.start
            require_sound_alone(dataclasses.replace(setup.robot, start=here), reach=5.0)
        except InputError as error:
            self.get_logger().warning(f"refused: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        self._setup = setup
        if "neighbours" in changes:
            self._set_neighbours(setup.neighbours)
        if changes.keys() - {"neighbours"}:
            self._agent.set_problem(setup.robot.cost, setup.robot.constraints)
        self._survey_due = 0.0
        return SetParametersResult(successful=True)

    def say_last(self) -> None:
        self._commands.send_last_zero()

    def await_delivery(self) -> None:
        self._commands.await_delivery()


def _epoch() -> float:
    return float(time.time_ns() // 1000)

"""Send zero while an agent is silent, for bases that would drive on with their last command."""

from __future__ import annotations

import math
import time

from rclpy.parameter import Parameter
from std_msgs.msg import Float64MultiArray

from ...agent import State
from ...core.body import STOP
from ...scenario.entry import Entry
from ...scenario.model import TeamSettings
from ...scenario.parameter_files import agent_keys
from ...scenario.parameters import AGENT_KEYS, parameter_entries
from ...scenario.robot import Wiring
from ...scenario.robot_keys import ROBOT_KEYS
from ..agent.command_output import CommandOutput
from ..common.messages import NEWEST, Report
from ..common.node import BaseNode
from ..common.runtime import command_timeout

_WIRING = ("cmd_vel_topic", "cmd_vel_type", "pose_topic", "navigator")
# Seconds of zeros after an agent on call has died in a meeting. Less may all be lost; more keeps others from the base.
_ZEROS_ON_CALL = 2.0
_CHECK, _POLL_GRAPH = 0.05, 0.5  # seconds between looks at the agent, and at the ROS graph


class WatchdogNode(BaseNode):
    """Listens to one agent's `report`, and takes over its `cmd_vel` while that is silent.

    Silence is counted on the node's clock, so that a slow simulation does not look like a dead agent.
    """

    def __init__(self, namespace: str = "") -> None:
        super().__init__("watchdog", namespace)
        fields = self._read_parameters()
        rate = fields["rate"].number(1.0) if "rate" in fields else TeamSettings().rate
        self._timeout = fields["timeout"].number(0.01) if "timeout" in fields else command_timeout(rate)
        wiring = {
            key: ROBOT_KEYS[key](fields[key]).replace("{name}", self.robot_name) for key in _WIRING if key in fields
        }
        simulator = fields["simulator"].text() if "simulator" in fields else ""
        self._commands: CommandOutput | None = None
        if wiring.get("navigator") == "nav2" and not simulator:  # `cmd_vel` is Nav2's
            return
        self._is_simulated = bool(simulator)  # then the base stands still with the clock
        self._commands = CommandOutput(self, Wiring(**wiring), simulator)
        self._on_call = "meeting" in fields or ("on_call" in fields and fields["on_call"].flag())
        if self._on_call:
            self._commands.leave_to_others()
        self._report = b""  # the last, which is read only once the agent has fallen silent
        self._heard_at = self._really_heard_at = -math.inf  # an agent that has never been heard is silent too
        self._intervening = True
        self.create_subscription(Float64MultiArray, "report", self._hear, NEWEST, raw=True)
        self.every(_CHECK, self._check, real_time=True)
        self.every(_POLL_GRAPH, self._commands.find_base, real_time=True)

    def _read_parameters(self) -> dict[str, Entry]:
        """Its own, over those of its agent: ROS hands a node only its own part of a file, so read the files too."""
        of_agent = agent_keys(self.parameter_files(), f"{self.get_namespace()}/agent")
        self.override_qos(of_agent)
        if "use_sim_time" in of_agent and of_agent["use_sim_time"].flag():
            self.set_parameters([Parameter("use_sim_time", value=True)])
            self.sim_time = True
        own = parameter_entries(self.get_fully_qualified_name(), self.given()) if of_agent else self.settings()
        return of_agent | own.fields(("timeout", *AGENT_KEYS))

    def _hear(self, report: bytes) -> None:
        self._report = report
        self._heard_at, self._really_heard_at, self._intervening = self.now(), time.monotonic(), False

    def _check(self) -> None:
        self._heard_at = self._heard_at or self.now()  # 0 is a report from before /clock, whose first value is no delay
        # Only if both clocks agree: /clock may leap, and where it stands still a base may not.
        is_late = abs(self.now() - self._heard_at) > self._timeout
        silent = (self.clock_stands_still() and not self._is_simulated) or is_late
        if self._commands and silent and time.monotonic() - self._really_heard_at > self._timeout and self._is_ours():
            self._commands.command(STOP)
            if not self._intervening:
                cause = "the agent is silent" if is_late else "/clock stands still, and the agent with it"
                self.get_logger().warning(f"{cause}, so zero goes to {self._commands.topic}")
            self._intervening = True
        elif self._commands and self._on_call:
            self._commands.leave_to_others()

    def _is_ours(self) -> bool:
        """Whether the base is ours to stop. On call it is so in a meeting, and for a while after a death in one."""
        if not self._on_call:
            return True
        if time.monotonic() - self._really_heard_at > self._timeout + _ZEROS_ON_CALL:
            return False
        last = Report.read(self._report)
        return last is None or last.state is not State.IDLE

    def say_last(self) -> None:
        if self._commands and self._is_ours():
            self._commands.command(STOP)
            self._commands.say_last()

    def await_delivery(self) -> None:
        if self._commands:
            self._commands.await_delivery()

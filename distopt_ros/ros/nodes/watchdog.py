"""Send zero while an agent is silent, for bases that would drive on with their last command."""

from __future__ import annotations

import math
import time

from rclpy.parameter import Parameter
from std_msgs.msg import Float64MultiArray

from ...motion.body import STOP
from ...scenario.entry import Entry
from ...scenario.parameter_files import agent_keys
from ...scenario.parameters import AGENT_KEYS, parameter_entries
from ...scenario.robot import ROBOT_KEYS, Wiring
from ..agent.command_output import CommandOutput
from ..common.limits import command_timeout
from ..common.messages import NEWEST
from ..common.node import BaseNode

_WIRING = ("cmd_vel_topic", "cmd_vel_type", "pose_topic")
_CHECK, _SURVEY = 0.05, 0.5  # seconds between looks at the agent, and at the ROS graph


class WatchdogNode(BaseNode):
    """Listens to one agent's `report`, and takes over its `cmd_vel` while that is silent.

    Silence is counted on the node's clock, so that a slow simulation does not look like a dead agent.
    """

    def __init__(self, namespace: str = "") -> None:
        super().__init__("watchdog", namespace)
        fields = self._read_parameters()
        rate = fields["rate"].number(1.0) if "rate" in fields else 20.0
        self._timeout = fields["timeout"].number(0.01) if "timeout" in fields else command_timeout(rate)
        wiring = {
            key: ROBOT_KEYS[key](fields[key]).replace("{name}", self.robot_name) for key in _WIRING if key in fields
        }
        simulator = fields["simulator"].text() if "simulator" in fields else ""
        self._commands = CommandOutput(self, Wiring(**wiring), simulator)
        self._heard_at = self._really_heard_at = -math.inf  # an agent that has never been heard is silent too
        self._intervening = True
        self.create_subscription(Float64MultiArray, "report", self._hear, NEWEST, raw=True)
        self.every(_CHECK, self._check, real_time=True)
        self.every(_SURVEY, self._commands.survey, real_time=True)

    def _read_parameters(self) -> dict[str, Entry]:
        """Its own, over those of its agent: ROS hands a node only its own part of a file, so read the files too."""
        of_agent = agent_keys(self.parameter_files(), f"{self.get_namespace()}/agent")
        if "use_sim_time" in of_agent and of_agent["use_sim_time"].flag():
            self.set_parameters([Parameter("use_sim_time", value=True)])
            self.sim_time = True
        own = parameter_entries(self.get_fully_qualified_name(), self.given()) if of_agent else self.settings()
        return of_agent | own.fields(("timeout", *AGENT_KEYS))

    def _hear(self, _: bytes) -> None:
        self._heard_at, self._really_heard_at, self._intervening = self.now(), time.monotonic(), False

    def _check(self) -> None:
        # Only if both clocks agree: /clock may leap, and where it stands still a base may not.
        silent = self.clock_stands_still() or abs(self.now() - self._heard_at) > self._timeout
        if silent and time.monotonic() - self._really_heard_at > self._timeout:
            self._commands.send(STOP)
            if not self._intervening:
                self.get_logger().warning(f"the agent is silent, so zero goes to {self._commands.topic}")
            self._intervening = True

    def say_last(self) -> None:
        self._commands.send_last_zero()

    def await_delivery(self) -> None:
        self._commands.await_delivery()

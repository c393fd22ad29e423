"""Send zero while an agent is silent, for bases that would drive on with their last command."""

from __future__ import annotations

import math
import time

from std_msgs.msg import Float64MultiArray

from ...motion.body import STOP
from ...scenario.robot import ROBOT_KEYS
from ..agent.command_output import CommandOutput
from ..common.messages import NEWEST
from ..common.node import BaseNode


class WatchdogNode(BaseNode):
    """Listens to one agent's `report`, and takes over its `cmd_vel` while that is silent."""

    def __init__(self, namespace: str = "") -> None:
        super().__init__("watchdog", namespace)
        fields = self.settings().fields(("cmd_vel_topic", "cmd_vel_type", "timeout"))
        self._timeout = fields.pop("timeout").number(0.01) if "timeout" in fields else 0.25
        wiring = {key: ROBOT_KEYS[key](entry) for key, entry in fields.items()}
        self._commands = CommandOutput(self, wiring.get("cmd_vel_topic", "cmd_vel"), wiring.get("cmd_vel_type", "auto"))
        self._heard_at = -math.inf  # an agent that has never been heard is silent too
        self._intervening = True
        self.create_subscription(Float64MultiArray, "report", self._hear, NEWEST, raw=True)
        self.every(0.05, self._check, real_time=True)
        self.every(0.5, self._commands.survey, real_time=True)

    def _hear(self, _: bytes) -> None:
        self._heard_at, self._intervening = time.monotonic(), False

    def _check(self) -> None:
        if time.monotonic() - self._heard_at > self._timeout:
            self._commands.send(STOP)
            if not self._intervening:
                self.get_logger().warning(f"the agent is silent, so zero goes to {self._commands.topic}")
            self._intervening = True

    def say_last(self) -> None:
        self._commands.send_last_zero()

    def await_delivery(self) -> None:
        self._commands.await_delivery()

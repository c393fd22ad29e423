"""Halt teams on /stop, or let them go on, and hear on /diagnostics who has done so."""

from __future__ import annotations

import time
from collections.abc import Collection
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.duration import Duration
from std_msgs.msg import Bool

from ...agent import State
from ..common.node import BaseNode

_REPEAT = 0.1  # seconds between messages, since a robot may discover this node late
_ROLL_CALL = 2.5  # seconds from the last robot that was new, by which the others' diagnostics have come


class StopperNode(BaseNode):
    """Publishes `halt` until every robot that it knows of has obeyed. It knows of those that their neighbours name."""

    def __init__(self, halt: bool, patience: float, names: Collection[str] = ()) -> None:
        """`names` are those of the robots that must answer, under this node's namespace."""
        super().__init__("stopper", "")
        self.obeyed: dict[str, bool | None] = dict.fromkeys(map(self.home, names))  # by namespace; None if not heard
        self._halt, self._deadline, self._news_at = halt, time.monotonic() + patience, time.monotonic()
        self._stops = self.create_publisher(Bool, "/stop", 1)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._hear, 100)
        self.every(_REPEAT, self._publish, real_time=True)

    def await_delivery(self) -> None:
        self._stops.wait_for_all_acked(Duration(seconds=1))

    def _hear(self, message: Any) -> None:
        for status in message.status:
            values, robot = {pair.key: pair.value for pair in status.values}, status.name.removesuffix("/agent")
            if robot == status.name or "state" not in values or not robot.startswith(self.home("")):
                continue
            if self.obeyed.get(robot) is None:
                self._news_at = time.monotonic()
            # An older release says so only as its reason, and not at all while it is idle, and so stands.
            halted = values["halted"] == "true" if "halted" in values else "/stop;" in values.get("reason", "")
            self.obeyed[robot] = halted == self._halt or ("halted" not in values and values["state"] == State.IDLE)
            for key in (key for key in values if key.startswith("link ")):
                self.obeyed.setdefault(f"{robot.rpartition('/')[0]}/{key.removeprefix('link ')}")

    def _publish(self) -> None:
        self._stops.publish(Bool(data=self._halt))
        now, done = time.monotonic(), bool(self.obeyed) and all(self.obeyed.values())
        self.finished = now > self._deadline or (done and now - self._news_at > _ROLL_CALL)

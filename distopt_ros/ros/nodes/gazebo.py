"""The plant with Gazebo behind it. It keeps the team's time, on /clock, in step with the agents."""

from __future__ import annotations

import json
import math
import time
from pathlib import Path

from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from ...scenario.entry import Entry
from ...sim.plants import GazeboOptions
from ..common.messages import LATCHED, OFFERED
from .plant import PlantNode

_POLL = 0.005  # seconds between looks for the agents' commands
_ANSWER = 2.0  # real seconds after which an agent is no longer waited for. Less lets a busy machine change the run
_ASK_EVERY = 0.5  # simulated seconds, for the contacts


class GazeboNode(PlantNode):
    """A period passes once each robot that was commanded in the last one has been again, at real time or slower."""

    OWN_KEYS = ("window", "frames", "real_time_factor")

    def __init__(self, namespace: str = "") -> None:
        self._nanoseconds = 1_000_000_000  # to ROS, 0 means that there is no time yet
        super().__init__(namespace)
        self._clock_output = self.create_publisher(Clock, "/clock", OFFERED)
        self._contacts = self.create_publisher(String, "plant/contacts", LATCHED)
        self._stepped_at = self._asked_at = -math.inf
        self._awaited = [False] * len(self._drivers)

    def now(self) -> float:
        return self._nanoseconds / 1e9

    def ros_time(self) -> int:
        return self._nanoseconds

    def _gazebo(self, fields: dict[str, Entry]) -> GazeboOptions:
        self._factor = fields["real_time_factor"].number(1e-3, math.inf) if "real_time_factor" in fields else 1.0
        frames = Path(fields["frames"].text()) if "frames" in fields else None
        return GazeboOptions("window" in fields and fields["window"].flag(), frames)

    def _begin(self, period: float) -> None:
        self._period = period
        self.every(_POLL, self._step_if_due, real_time=True)

    def _step_if_due(self) -> None:
        waited = time.monotonic() - self._stepped_at
        answered = [driver.commanded_at >= self.now() for driver in self._drivers]
        is_missing = any(awaited and not has for awaited, has in zip(self._awaited, answered))
        if waited < self._period / self._factor or (is_missing and waited < _ANSWER):
            return
        self._awaited, self._stepped_at = answered, time.monotonic()
        self._nanoseconds += int(self._period * 1e9)  # as rclpy rounds a timer's
        self._publish()  # the readings first, so that the tick has them
        clock = Clock()
        clock.clock.sec, clock.clock.nanosec = divmod(self._nanoseconds, 1_000_000_000)
        self._clock_output.publish(clock)
        if self.now() >= self._asked_at + _ASK_EVERY:
            self._asked_at = self.now()
            self._contacts.publish(String(data=json.dumps(self._world.contacts())))

    def say_last(self) -> None:
        self._world.close()

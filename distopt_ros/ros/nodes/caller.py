"""Call a team on /meet, and follow what its agents say on /diagnostics."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.duration import Duration
from std_msgs.msg import Bool

from ...agent import State
from ...core.fault import PASSING
from ...scenario.names import listing
from ...sim.outcome import Status
from ...sim.termination import FAILED_FOR
from ..common.node import BaseNode

_REPEAT = 0.2  # seconds between calls, since a robot may discover this node late
_GONE = 4.0  # seconds without diagnostics after which an agent has stopped; it sends them about once a second
_ROLL_CALL = 2.5  # seconds from the first agent's diagnostics, by which the others' have come


class _Heard(NamedTuple):
    status: Status
    met: bool
    plan: str
    at: float
    fault: str | None  # its kind


class CallerNode(BaseNode):
    """Publishes `wanted` for as long as some agent does otherwise. It follows those on call under its namespace."""

    def __init__(self, wanted: bool, patience: float, names: Collection[str] = ()) -> None:
        """`patience` is the seconds to bear with a team in which nobody gets on. `names` are the robots, if known."""
        super().__init__("caller", "")
        self.wanted, self.failure = wanted, ""
        self._patience, self._names = patience, names
        self._heard: dict[str, _Heard] = {}  # by the robot's namespace
        self._answered: set[str] = set()
        self._not_on_call: set[str] = set()
        self._first_heard_at: float | None = None
        self._busy_at = self._agreeable_at = time.monotonic()
        self._calls = self.create_publisher(Bool, "meet", 1)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._hear, 100)
        self.every(_REPEAT, self._call, real_time=True)

    @property
    def statuses(self) -> dict[str, Status]:
        return {name: heard.status for name, heard in self._running().items()}

    @property
    def meeting_point(self) -> str:
        return next(iter(self._running().values())).plan

    def let_go(self) -> None:
        self.wanted = False
        self._calls.publish(Bool(data=False))

    def await_delivery(self) -> None:
        self._calls.wait_for_all_acked(Duration(seconds=1))

    def _running(self) -> dict[str, _Heard]:
        return {name: heard for name, heard in sorted(self._heard.items()) if time.monotonic() - heard.at < _GONE}

    def _hear(self, message: Any) -> None:
        home = self.home("")
        for status in message.status:
            name, values = status.name[len(home) :].removesuffix("/agent"), {v.key: v.value for v in status.values}
            if not (status.name == f"{home}{name}/agent" and (name in self._names or not self._names)):
                continue
            if "on call" not in values:
                self._not_on_call.add(name)
                continue
            with contextlib.suppress(KeyError, ValueError):
                said, now = Status(State(values["state"]), values["reason"]), time.monotonic()
                self._heard[name] = _Heard(
                    said, values["met"] == "true", values.get("plan", ""), now, values.get("fault")
                )
                self._first_heard_at = self._first_heard_at or now

    def _call(self) -> None:
        now, running = time.monotonic(), self._running()
        idle = {name for name, heard in running.items() if heard.status.state is State.IDLE}
        all_heard = bool(running) and now - (self._first_heard_at or now) > _ROLL_CALL
        if self.wanted and running and idle == running.keys() and idle <= self._answered:
            self.failure = "somebody has let the team go"
        elif running.keys() - (self._answered if self.wanted else idle):
            self._calls.publish(Bool(data=self.wanted))
        self._answered |= running.keys() - idle
        has_failed = self._has_failed(now, running.values())
        done = all(heard.met for heard in running.values()) if self.wanted else idle == running.keys()
        if has_failed and not (all_heard and done):
            self.failure = self._why_not()
        self.finished = bool(self.failure) or (all_heard and done)

    def _has_failed(self, now: float, running: Iterable[_Heard]) -> bool:
        """Whether nobody has been busy for its patience, or somebody has long been unable to agree."""
        states = {State.DRIVING if heard.fault in PASSING else heard.status.state for heard in running}
        if self.wanted and states & {State.AGREEING, State.DRIVING}:
            self._busy_at = now
        if State.NO_AGREEMENT not in states:
            self._agreeable_at = now
        return now - self._busy_at > self._patience or now - self._agreeable_at > FAILED_FOR

    def _why_not(self) -> str:
        statuses = self.statuses
        if not statuses and self._not_on_call:
            return f"{listing(sorted(self._not_on_call))}: not on call; set 'on_call: true'"
        if not statuses:
            return "no agent is heard; is the team running, on this ROS_DOMAIN_ID? Discovery may need more --patience"
        lines = [f"{name}: {state.value}: {reason}" for name, (state, reason) in statuses.items() if reason]
        return "\n  ".join(lines[:10]) or "not every robot has answered"

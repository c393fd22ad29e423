"""The nodes of `distopt meet` and `distopt stop`. Each sets a switch, and hears on /diagnostics who has obeyed."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Collection, Iterable
from typing import NamedTuple

from rclpy.duration import Duration
from std_msgs.msg import Bool

from ...agent import State
from ...core.fault import PASSING
from ...scenario.names import listing
from ...sim.diagnosis import ALL_HEARD, GONE, Diagnosis
from ...sim.outcome import Status
from ...sim.termination import FAILED_FOR
from ..common.node import BaseNode
from .diagnostics import subscribe_to_diagnostics
from .requester import NOBODY

_CALL_EVERY, _STOP_EVERY = 0.2, 0.1  # seconds between messages, since a robot may discover this node late


class _Heard(NamedTuple):
    status: Status
    met: bool
    plan: str
    at: float
    fault: str | None  # its kind
    is_halted: bool


class CallerNode(BaseNode):
    """Publishes `wanted` for as long as some agent does otherwise. It follows those on call under its namespace."""

    def __init__(self, wanted: bool, patience: float, names: Collection[str] = ()) -> None:
        """`patience` is the seconds to bear with a team in which nobody gets on. `names` are the robots, if known."""
        super().__init__("caller", "")
        self.wanted, self.failure = wanted, ""
        self.meets_requests = (
            False  # the team has a request of its own, or is in a meeting for one; so it has not called
        )
        self._patience, self._names = patience, names
        self._heard: dict[str, _Heard] = {}  # by the robot's namespace
        self._answered: set[str] = set()
        self._not_on_call: set[str] = set()
        self._first_heard_at: float | None = None
        self._busy_at = self._agreeable_at = time.monotonic()
        self._calls = self.create_publisher(Bool, "meet", 1)
        subscribe_to_diagnostics(self, self._hear)
        self.every(_CALL_EVERY, self._call, real_time=True)

    @property
    def statuses(self) -> dict[str, Status]:
        return {name: heard.status for name, heard in self._running().items()}

    @property
    def meeting_point(self) -> str:
        return next(iter(self._running().values())).plan

    @property
    def halted(self) -> list[str]:
        """The robots for which the call waits, since /stop holds them."""
        return [name for name, heard in self._running().items() if heard.is_halted and self.wanted]

    def let_go(self) -> None:
        self.wanted = False
        self._calls.publish(Bool(data=False))

    def await_delivery(self) -> None:
        self._calls.wait_for_all_acked(Duration(seconds=1))

    def _running(self) -> dict[str, _Heard]:
        return {name: heard for name, heard in sorted(self._heard.items()) if time.monotonic() - heard.at < GONE}

    def _hear(self, diagnosis: Diagnosis) -> None:
        name, values = diagnosis.namespace.removeprefix(self.home("")), diagnosis.values
        if diagnosis.namespace != self.home(name) or (self._names and name not in self._names):
            return
        if "on call" not in values:
            self._not_on_call.add(name)
            return
        own = diagnosis.news(0.0)[0]
        if self.wanted and ("default request" in values or (own and not own.request.is_empty)):
            self.meets_requests = self.finished = True
        with contextlib.suppress(KeyError, ValueError):
            said, now = Status(State(values["state"]), values["reason"]), time.monotonic()
            met, plan = values["met"] == "true", values.get("plan", "")
            self._heard[name] = _Heard(said, met, plan, now, values.get("fault"), diagnosis.is_halted)
            self._first_heard_at = self._first_heard_at or now

    def _call(self) -> None:
        if self.meets_requests:
            return
        now, running = time.monotonic(), self._running()
        idle = {name for name, heard in running.items() if heard.status.state is State.IDLE}
        self._repeat_the_call(set(running), idle)
        all_heard = bool(running) and now - (self._first_heard_at or now) > ALL_HEARD
        done = all(heard.met for heard in running.values()) if self.wanted else idle == running.keys()
        if self._has_failed(now, running.values()) and not (all_heard and done):
            self.failure = self._why_not()
        self.finished = bool(self.failure) or (all_heard and done)

    def _repeat_the_call(self, running: set[str], idle: set[str]) -> None:
        """Only for those who have yet to answer, so that somebody else can still let the team go."""
        if self.wanted and running and idle == running and idle <= self._answered:
            self.failure = "somebody has let the team go"
        elif running - (self._answered if self.wanted else idle):
            self._calls.publish(Bool(data=self.wanted))
        self._answered |= running - idle

    def _has_failed(self, now: float, running: Iterable[_Heard]) -> bool:
        """Whether nobody has been busy for its patience, or somebody has long been unable to agree.

        A halt is the operator's own wish, so the patience counts only from its end.
        """
        states = {State.DRIVING if heard.fault in PASSING else heard.status.state for heard in running}
        if self.halted or (self.wanted and states & {State.AGREEING, State.DRIVING}):
            self._busy_at = now
        if State.NO_AGREEMENT not in states:
            self._agreeable_at = now
        return now - self._busy_at > self._patience or now - self._agreeable_at > FAILED_FOR

    def _why_not(self) -> str:
        statuses = self.statuses
        if not statuses and self._not_on_call:
            return f"{listing(sorted(self._not_on_call))}: not on call; set 'on_call: true'"
        if not statuses:
            return NOBODY
        lines = [f"{name}: {state.value}: {reason}" for name, (state, reason) in statuses.items() if reason]
        return "\n  ".join(lines[:10]) or "not every robot has answered"


class StopperNode(BaseNode):
    """Publishes `halt` until every robot that it knows of has obeyed. It knows of those that their neighbours name."""

    def __init__(self, halt: bool, patience: float, names: Collection[str] = ()) -> None:
        """`names` are those of the robots that must answer, under this node's namespace."""
        super().__init__("stopper", "")
        self.obeyed: dict[str, bool | None] = dict.fromkeys(map(self.home, names))  # by namespace; None if not heard
        self.idle: set[str] = set()  # their agents command nothing, not even zero, so a halt does not stop them
        self.drivers: dict[str, str] = {}  # what else is known to drive each; mostly ""
        self._halt, self._deadline, self._news_at = halt, time.monotonic() + patience, time.monotonic()
        self._stops = self.create_publisher(Bool, "/stop", 1)
        subscribe_to_diagnostics(self, self._hear)
        self.every(_STOP_EVERY, self._publish, real_time=True)

    def await_delivery(self) -> None:
        self._stops.wait_for_all_acked(Duration(seconds=1))

    def _hear(self, diagnosis: Diagnosis) -> None:
        robot, values = diagnosis.namespace, diagnosis.values
        if "state" not in values or not robot.startswith(self.home("")):
            return
        if self.obeyed.get(robot) is None:
            self._news_at = time.monotonic()
        is_idle, driver = values["state"] == State.IDLE, values.get("driven by", "") if self._halt else ""
        has_heard = diagnosis.is_halted == self._halt or (is_idle and "halted" not in values)
        self.obeyed[robot], self.drivers[robot] = has_heard and not driver, driver
        self.idle = self.idle | {robot} if is_idle else self.idle - {robot}
        for neighbour in diagnosis.links:
            self.obeyed.setdefault(f"{robot.rpartition('/')[0]}/{neighbour}")

    def _publish(self) -> None:
        self._stops.publish(Bool(data=self._halt))
        now, done = time.monotonic(), bool(self.obeyed) and all(self.obeyed.values())
        self.finished = now > self._deadline or (done and now - self._news_at > ALL_HEARD)

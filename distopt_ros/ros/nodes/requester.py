"""Make requests of a running fleet, and follow each on /diagnostics: for `distopt meet`, and for the action."""

from __future__ import annotations

import contextlib
import json
import math
import secrets
import time
from collections.abc import Collection
from typing import Any, NamedTuple

from rclpy.duration import Duration
from std_msgs.msg import Bool, String

from ...agent import State
from ...agent.news import MeetingNews
from ...core.fault import PASSING
from ...scenario.names import listing
from ...scenario.requests import UNREADABLE, read_order
from ...sim.diagnosis import ALL_HEARD, GONE, Diagnosis
from ...sim.meeting_log import LoggedMeeting
from ...sim.outcome import Status
from ...sim.termination import FAILED_FOR
from ...team.requests.desk import Submission
from ...team.requests.record import CANCELLED, FAILED, REFUSED
from ...team.requests.request import Request
from ..common.node import BaseNode
from .diagnostics import subscribe_to_diagnostics

MET = "met"
NOBODY = "no agent is heard; is the team running, on this ROS_DOMAIN_ID? Discovery may need more --patience"
_REPEAT_EVERY = 0.2  # seconds between messages, since a robot may discover this node late
_UNANSWERED = "no agent has answered; an earlier release knows no requests, and its access policy bars them"


class RobotWord(NamedTuple):
    """What an agent on call last said. Times are by the steady clock."""

    status: Status
    values: dict[str, str]
    meeting: MeetingNews | None
    at: float
    is_halted: bool

    @property
    def seconds_to_go(self) -> float:
        with contextlib.suppress(KeyError, ValueError):
            return float(self.values["seconds to go"])
        return math.nan

    @property
    def is_getting_on(self) -> bool:
        """A halt is the operator's own wish, so the patience counts only from its end."""
        is_busy = self.status.state in (State.AGREEING, State.DRIVING)
        return is_busy or self.is_halted or self.values.get("fault") in PASSING


class Inquiry:
    """One request, until it has an `outcome`. Its meeting's times are by the steady clock."""

    def __init__(self, request: Request, patience: float) -> None:
        """`patience` is the seconds to bear with a meeting in which nobody gets on."""
        now = time.monotonic()
        # Of two requests that clash the lower id wins, so the earlier one does.
        self.meeting = LoggedMeeting(f"{time.time():.3f}-{secrets.token_hex(3)}", request, now, set(request.robots))
        self.outcome = self.reason = ""
        self.met_at: float | None = None
        self.is_taken_up = False  # some agent has told of it
        self.is_given_up = False  # by us, so its robots are to be let go
        self._patience, self._began_at, self._busy_at, self._agreeable_at = patience, now, now, now

    @property
    def is_malformed(self) -> bool:
        """As only the agents could tell, such as for a place with too many numbers."""
        return self.outcome == REFUSED and f" {UNREADABLE}: " in self.reason

    def hear(self, name: str, own: MeetingNews | None, ended: Collection[MeetingNews]) -> None:
        """A meeting for the same request that is already under way counts as this one."""
        meeting = self.meeting
        if own and (own.id == meeting.id or (own.request == meeting.request and not self.is_taken_up)):
            meeting.id, meeting.called_at, self.is_taken_up = own.id, own.made_at, True
            meeting.hear_from_within(name, own, None)
        for news in ended:
            is_our_call = meeting.request.is_empty and news.id.startswith("call ") and news.made_at > self._began_at
            if news.id == meeting.id or is_our_call:
                self.is_taken_up = True
                meeting.hear_the_end(time.monotonic(), name, news)

    def its_robots(self, running: dict[str, RobotWord]) -> dict[str, RobotWord]:
        """An earlier release tells of no meeting, so the empty request is taken to have all."""
        return {n: word for n, word in running.items() if self.meeting.request.is_empty or n in self.meeting.robots}

    def judge(self, running: dict[str, RobotWord], has_heard_all: bool) -> None:
        meeting, now, robots = self.meeting, time.monotonic(), self.its_robots(running)
        ours = {name: word for name, word in robots.items() if not word.meeting or word.meeting.id == meeting.id}
        self._busy_at = now if any(word.is_getting_on for word in ours.values()) else self._busy_at
        if all(word.status.state is not State.NO_AGREEMENT for word in ours.values()):
            self._agreeable_at = now
        is_whole = has_heard_all if meeting.request.is_empty else self.is_taken_up and meeting.robots == ours.keys()
        if meeting.ending:
            self._end(meeting.ending.outcome, meeting.ending.reason)
        elif meeting.late:
            what = "the vehicle" if meeting.request.intercept else "the deadline"
            self._end(FAILED, f"{listing(sorted(meeting.late))} missed {what}; the robots still go to the point")
        elif is_whole and robots and all(word.values.get("met") == "true" for word in robots.values()):
            self.met_at, meeting.robots = now, set(robots)
            self._end(MET, "")
        elif meeting.request.is_empty and self.is_taken_up and all(w.status.state is State.IDLE for w in ours.values()):
            self._end(CANCELLED, "somebody has let the team go")
        elif now - self._busy_at > self._patience or now - self._agreeable_at > FAILED_FOR:
            self.give_up(FAILED if self.is_taken_up else REFUSED, self._why_not(running, ours))

    def give_up(self, outcome: str, reason: str) -> None:
        self.is_given_up = not self.outcome
        self._end(outcome, reason)

    def _end(self, outcome: str, reason: str) -> None:
        if not self.outcome:
            self.outcome, self.reason = outcome, reason

    def _why_not(self, running: dict[str, RobotWord], ours: dict[str, RobotWord]) -> str:
        if not self.is_taken_up:
            return _UNANSWERED if running else NOBODY
        lines = [f"{name}: {word.status.reason}" for name, word in ours.items() if word.status.reason]
        lines += [f"{name} is not heard" for name in sorted(self.meeting.robots - running.keys())]
        return "; ".join(lines[:10]) or "not every robot has answered"


class RequesterNode(BaseNode):
    """Repeats each request until an agent has taken it up, and each cancellation until its robots have left."""

    def __init__(self, kind: str = "caller", namespace: str = "") -> None:
        super().__init__(kind, namespace)
        self.dimension = 3  # the team's, once an agent has told it
        self.not_on_call: set[str] = set()
        self._inquiries: list[Inquiry] = []
        self._cancelled: dict[Inquiry, float] = {}  # and when
        self._heard: dict[str, RobotWord] = {}
        self._first_heard_at = math.inf
        self._requests = self.create_publisher(String, "meet_request", 10)
        self._calls = self.create_publisher(Bool, "meet", 1)
        subscribe_to_diagnostics(self, self._hear)
        self.every(_REPEAT_EVERY, self.attend, real_time=True)

    @property
    def running(self) -> dict[str, RobotWord]:
        return {name: word for name, word in sorted(self._heard.items()) if time.monotonic() - word.at < GONE}

    @property
    def has_heard_all(self) -> bool:
        return time.monotonic() - self._first_heard_at > ALL_HEARD

    @property
    def is_cancelling(self) -> bool:
        return bool(self._cancelled)

    def ask(self, request: Request, patience: float) -> Inquiry:
        self._inquiries.append(Inquiry(request, patience))
        return self._inquiries[-1]

    def cancel(self, inquiry: Inquiry, reason: str) -> None:
        inquiry.give_up(CANCELLED, reason)
        self.attend()

    def send(self, order: dict[str, Any]) -> None:
        self._requests.publish(String(data=json.dumps(order)))

    def attend(self) -> None:
        now, running = time.monotonic(), self.running
        for inquiry in list(self._inquiries):
            inquiry.judge(running, self.has_heard_all)
            if inquiry.outcome:
                self._inquiries.remove(inquiry)
                self._cancelled |= {inquiry: now} if inquiry.is_given_up and running else {}
            elif running:
                self._repeat(inquiry, running)
        for inquiry, since in list(self._cancelled.items()):
            meeting = inquiry.meeting
            if not meeting.request.is_empty:
                self.send({"cancel": meeting.id})
            elif now == since:  # only once, or it would end the next meeting too
                self._calls.publish(Bool(data=False))
            has_left = all(not word.meeting or word.meeting.id != meeting.id for word in running.values())
            if has_left or now - since > GONE:
                del self._cancelled[inquiry]

    def say_last(self) -> None:
        for inquiry in list(self._inquiries):
            self.cancel(inquiry, "interrupted")

    def await_delivery(self) -> None:
        for publisher in (self._requests, self._calls):
            publisher.wait_for_all_acked(Duration(seconds=0.5))

    def _repeat(self, inquiry: Inquiry, running: dict[str, RobotWord]) -> None:
        meeting = inquiry.meeting
        if meeting.request.is_empty and (default := _default_request(running)):
            meeting.request, meeting.robots = default, set(default.robots)
        if not meeting.request.is_empty:
            if not inquiry.is_taken_up:
                self.send({**meeting.request.as_data(), "id": meeting.id})
        elif busy := [name for name, word in running.items() if word.meeting and not word.meeting.request.is_empty]:
            inquiry.outcome, inquiry.reason = REFUSED, f"{busy[0]} is in another meeting"
        elif not inquiry.is_taken_up and any(word.status.state is State.IDLE for word in running.values()):
            self._calls.publish(Bool(data=True))

    def _hear(self, diagnosis: Diagnosis) -> None:
        name, values, now = diagnosis.namespace.removeprefix(self.home("")), diagnosis.values, time.monotonic()
        if diagnosis.namespace != self.home(name):
            return
        if "on call" not in values:
            self.not_on_call.add(name)
            return
        with contextlib.suppress(KeyError, ValueError):
            status, (own, ended) = Status(State(values["state"]), values["reason"]), diagnosis.news(now)
            self._heard[name] = RobotWord(status, values, own, now, diagnosis.is_halted)
            self._first_heard_at, self.dimension = min(self._first_heard_at, now), int(values.get("dimension", 3))
            for inquiry in self._inquiries:
                inquiry.hear(name, own, ended)


def _default_request(running: dict[str, RobotWord]) -> Request | None:
    """The team's key `meeting`, which the empty request stands for."""
    for word in running.values():
        with contextlib.suppress(KeyError, ValueError):
            order = read_order(word.values["default request"], None)
            return order.request if isinstance(order, Submission) else None
    return None

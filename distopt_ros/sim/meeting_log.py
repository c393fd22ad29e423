"""Each meeting of a run, pieced together from what the robots say. The summary then judges it by their positions."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from ..agent.news import MeetingNews
from ..core.linalg import Vector
from ..team.requests.record import CANCELLED, REFUSED, Appointment, Ending
from ..team.requests.request import Request

MOST_MEETINGS = 10_000  # that are kept. Beyond that, the oldest refusal goes first
_SAME_CALL = 1.0  # seconds after an order on /meet within which a meeting is taken to be that order's


@dataclass
class LoggedMeeting:
    """Times are the recording's, but for the `etas`, which count from the call."""

    id: str
    request: Request
    called_at: float
    robots: set[str] = field(default_factory=set)
    appointment: Appointment | None = None
    etas: dict[str, float] = field(default_factory=dict)
    departures: dict[str, Vector] = field(default_factory=dict)
    late: set[str] = field(default_factory=set)
    ending: Ending | None = None
    ended_at: float = math.inf
    ended_by: str = ""  # who has told of the ending

    @property
    def eta(self) -> float | None:
        """That of the last robot, once each has given its own."""
        return max(self.etas.values()) if self.etas and self.robots <= self.etas.keys() else None

    @property
    def deadline(self) -> float:
        """Seconds from the call."""
        vehicle_at = self.appointment.vehicle_at if self.appointment else None
        return self.request.within if vehicle_at is None else vehicle_at

    def hear_from_within(self, name: str, news: MeetingNews, departure: Vector | None) -> None:
        """After /meet there is no roll call, so its robots are those that tell of it."""
        if self.request.is_empty:
            self.robots.add(name)
            self.reopen_if(bool(self.ending and self.ending.outcome == CANCELLED))
        elif news.eta is not None or not self.etas:
            self.robots = set(news.robots)
            self.reopen_if(news.eta is not None and self._is_refused_by_a_bystander)
        if self.ending:
            return
        self.appointment = news.appointment or self.appointment
        if news.eta is not None:
            self.etas.setdefault(name, news.eta)
        if departure:
            self.departures[name] = departure
        if news.is_late:
            self.late.add(name)

    def hear_the_end(self, time: float, name: str, news: MeetingNews) -> None:
        if self.ending and not (self.request.is_empty and self.ending.outcome == CANCELLED):
            return
        self.ending, self.ended_at, self.ended_by = news.ending, time, name
        self.robots = self.robots or set(news.robots)
        self.reopen_if(bool(self.etas) and self._is_refused_by_a_bystander)

    def reopen_if(self, is_open: bool) -> None:
        if is_open:
            self.ending, self.ended_at = None, math.inf

    @property
    def _is_refused_by_a_bystander(self) -> bool:
        """As on the other side of a split network, where its robots are not heard."""
        return bool(self.ending and self.ending.outcome == REFUSED and self.ended_by not in self.robots)


class MeetingLog:
    """In the order in which they were first heard of."""

    def __init__(self) -> None:
        self.by_id: dict[str, LoggedMeeting] = {}
        self._attends: dict[str, str] = {}  # the id that each robot last told of as its own, or ""
        self._ordered_at = -math.inf

    @property
    def is_undecided(self) -> bool:
        """Whether some request has neither ended nor been taken up by a robot."""
        attended = self._attends.values()
        return any(not (one.ending or one.etas or one.id in attended) for one in self.by_id.values())

    def expect(self, time: float, name: str, request: Request) -> None:
        """A request that the host itself has made."""
        self.by_id.setdefault(name, LoggedMeeting(name, request, time, set(request.robots)))

    def open_like(self, request: Request) -> str:
        """The id of an open meeting for the same request; "" if there is none."""
        return next((one.id for one in self.by_id.values() if one.request == request and not one.ending), "")

    def note_call(self, time: float) -> None:
        """The host has given `true` on /meet."""
        self._ordered_at = time

    def hear(
        self, time: float, name: str, own: MeetingNews | None, ended: Iterable[MeetingNews], departure: Vector | None
    ) -> None:
        """The news' `made_at` must be in the recording's time. `departure` is where the robot set off."""
        before, self._attends[name] = self._attends.get(name, ""), own.id if own else ""
        if own:
            self._logged(own).hear_from_within(name, own, departure)
        for news in ended:
            self._logged(news).hear_the_end(time, name, news)
        left = self.by_id.get(before) if before != self._attends[name] else None
        if left and left.request.is_empty and not left.ending and before not in self._attends.values():
            left.hear_the_end(time, name, MeetingNews(before, Request(), time, ending=_LET_GO))

    def forget(self, name: str) -> None:
        """The robot's agent has stopped."""
        self._attends.pop(name, None)

    def _logged(self, news: MeetingNews) -> LoggedMeeting:
        if news.id not in self.by_id:
            if len(self.by_id) >= MOST_MEETINGS:
                del self.by_id[min(self.by_id.values(), key=lambda one: bool(one.etas or not one.ending)).id]
            is_ordered = 0.0 <= news.made_at - self._ordered_at < _SAME_CALL
            self.expect(self._ordered_at if is_ordered else max(0.0, news.made_at), news.id, news.request)
        return self.by_id[news.id]


_LET_GO = Ending(CANCELLED, "the team was let go")

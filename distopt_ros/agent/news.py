"""What a robot tells observers of meetings: of its own, and of the requests that have lately ended."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..core.linalg import Vector
from ..team.requests import plain_data as plain
from ..team.requests.board import Board
from ..team.requests.record import LONGEST_REASON, Appointment, Ending, Record
from ..team.requests.request import Request

# So many endings are told, each for so many seconds. Fewer are missed when several come at once, and less when
# /diagnostics loses a message; more only cost traffic.
ENDINGS_TOLD, TOLD_FOR = 4, 5.0


class MeetingNews(NamedTuple):
    """One robot's word on one request. Seconds count from the call."""

    id: str
    request: Request
    made_at: float  # by the host's clock
    robots: Sequence[str] = ()  # as far as they are known; none after /meet, for which there is no roll call
    appointment: Appointment | None = None
    eta: float | None = None  # of this robot, as it foresaw that when they agreed
    is_late: bool = False  # it was not at its place at the deadline, or when the vehicle came
    ending: Ending | None = None

    def as_data(self, now: float) -> dict[str, Any]:
        point, station, vehicle_at = self.appointment or (None, "", None)
        outcome, reason, earliest = self.ending[:3] if self.ending else ("", "", None)
        fields = {"id": self.id, "request": self.request.as_data(), "age": round(max(0.0, now - self.made_at), 2)}
        fields |= {"robots": self.robots, "point": point, "station": station, "vehicle_at": vehicle_at}
        fields |= {"eta": self.eta, "late": self.is_late, "outcome": outcome, "reason": reason, "earliest": earliest}
        return {key: value for key, value in fields.items() if value or key == "age"}

    @staticmethod
    def from_data(data: Any, now: float) -> MeetingNews:
        """Raises ValueError."""
        fields = plain.by_name(lambda value: value, data)
        eta, vehicle_at, earliest = (plain.optional_number(fields.get(k)) for k in ("eta", "vehicle_at", "earliest"))
        point: Vector | None = plain.place(fields["point"]) if "point" in fields else None
        outcome, reason = (plain.text(fields.get(key, ""), LONGEST_REASON) for key in ("outcome", "reason"))
        return MeetingNews(
            plain.text(fields.get("id")),
            Request.from_data(fields.get("request", {})),
            now - plain.number(fields.get("age")),
            plain.names(fields.get("robots", [])),
            point and Appointment(point, plain.text(fields.get("station", "")), vehicle_at),
            eta,
            fields.get("late") is True,
            Ending(outcome, reason, earliest) if outcome else None,
        )


class Forecast:
    """A robot's times in one meeting."""

    def __init__(self, made_at: float) -> None:
        self.made_at = made_at
        self.eta: float | None = None
        self.is_late = False
        self._has_been_there = False

    def update(self, now: float, to_go: float, is_there: bool, deadline: float) -> None:
        """`to_go` is in seconds, and NaN until the team has agreed and the robot knows its way."""
        if self.eta is None and math.isfinite(to_go):
            self.eta = round(now - self.made_at + to_go, 2)
        self._has_been_there = self._has_been_there or is_there
        self.is_late = self.is_late or (now - self.made_at > deadline and not self._has_been_there)


def deadline_of(record: Record | None) -> float:
    """Seconds from the call, once the point is agreed; infinite if there is none."""
    if record is None or record.appointment is None:
        return math.inf
    return record.request.within if record.appointment.vehicle_at is None else record.appointment.vehicle_at


def endings_on(board: Board, now: float) -> list[MeetingNews]:
    recent = itertools.takewhile(lambda one: now - one.changed_at < TOLD_FOR, reversed(board.postings.values()))
    ended = itertools.islice((one for one in recent if one.record.is_over), ENDINGS_TOLD)
    return [MeetingNews(r.id, r.request, at, r.robots, r.appointment, ending=r.ending) for r, at, _ in ended]

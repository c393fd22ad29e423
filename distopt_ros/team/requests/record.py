"""All that the fleet knows of one request. Each robot keeps a copy, and `merged` joins two copies.

Every field only ever grows, and the join is commutative, associative and idempotent. So copies that are exchanged in
any order, any number of times, end up equal: it is a conflict-free replicated data type.
"""

from __future__ import annotations

import enum
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from ...core.linalg import Vector
from ..wire import MOST_CHANGES
from . import plain_data as plain
from .request import Request

LONGEST_REASON = 600  # characters
REFUSED, FAILED, CANCELLED = _OUTCOMES = "refused", "failed", "cancelled"


class Answer(enum.IntEnum):
    """What a robot says to a request."""

    UNDECIDED = 0  # it waits to see what becomes of another request
    STANDS_BY = 1  # it only passes messages on
    ACCEPTS = 2
    ACCEPTS_WITH_CONSTRAINTS = 3  # so a common point must be found before anybody drives


class Reply(NamedTuple):
    """One robot's line in the roll call. Of two, the later one counts."""

    epoch: float
    revision: float
    answer: Answer
    hears: tuple[str, ...]  # its neighbours
    misses: tuple[str, ...]

    @property
    def accepts(self) -> bool:
        return self.answer >= Answer.ACCEPTS


class Roster(NamedTuple):
    """Who meets. It is written once each of them has accepted."""

    robots: tuple[str, ...]
    constrained: tuple[str, ...]


class Appointment(NamedTuple):
    """What they have agreed on."""

    point: Vector
    station: str = ""
    vehicle_at: float | None = None  # seconds from the call


class Ending(NamedTuple):
    """Why a request is over."""

    outcome: str  # refused, failed or cancelled
    reason: str
    earliest: float | None = None  # for a refused `within`
    # Robots that have given the request up before its roster was known. A roster with none of them overrules that: the
    # meeting has begun in a part of the network that they did not hear. With none, the ending holds in any case.
    by: tuple[str, ...] = ()
    number: float = 0.0  # a logical clock, by which all robots forget the same endings first


@dataclass(frozen=True)
class Record:
    """`replies` are kept only until there is a roster or an ending."""

    id: str
    request: Request
    replies: Mapping[str, Reply] = field(default_factory=dict)
    roster: Roster | None = None
    is_too_soon: bool = False  # no point is in time, so the robots work out the soonest meeting
    needs: Mapping[str, float] = field(default_factory=dict)  # each robot's seconds from the call, for that one
    appointment: Appointment | None = None
    ending: Ending | None = None

    @cached_property
    def is_over(self) -> bool:
        ending, roster = self.ending, self.roster
        return bool(ending) and not (ending and ending.by and roster and set(ending.by).isdisjoint(roster.robots))

    @property
    def robots(self) -> tuple[str, ...]:
        """As far as they are known."""
        if self.roster:
            return self.roster.robots
        return self.request.robots or tuple(sorted(name for name, reply in self.replies.items() if reply.accepts))

    @cached_property
    def data(self) -> list[Any]:
        fields = self.replies, self.roster, self.is_too_soon, self.needs, self.appointment, self.ending
        return [self.id, self.request.as_data(), *fields]

    @cached_property
    def checksum(self) -> int:
        return zlib.crc32(plain.as_text(self.data).encode())

    @cached_property
    def channel(self) -> int:
        """Names the tunnels of its robots. Only those who agree on the request, the roster and the law share one."""
        return zlib.crc32(plain.as_text([*self.data[:2], self.roster, self.is_too_soon]).encode())

    @staticmethod
    def from_data(data: Any) -> Record:
        """Raises ValueError."""
        name, request, replies, roster, is_too_soon, needs, appointment, ending = plain.parts(data, 8)
        return Record(
            plain.text(name),
            Request.from_data(request),
            plain.by_name(_reply, replies),
            None if roster is None else Roster(*map(plain.names, plain.parts(roster, 2))),
            is_too_soon is True,
            plain.by_name(plain.number, needs),
            None if appointment is None else _appointment(appointment),
            None if ending is None else _ending(ending),
        )


def merged(a: Record, b: Record) -> Record:
    """Of two rosters, as from the sides of a split network, the longer one stays, with what its robots have agreed."""
    first, second = sorted((a, b), key=_precedence, reverse=True)
    ending = _joined(a.ending, b.ending)
    if _precedence(first) != _precedence(second):
        second = first
    appointments = [one.appointment for one in (first, second) if one.appointment]
    return Record(
        first.id,
        first.request,
        {} if first.roster or ending else _larger_of_each(first.replies, second.replies),
        first.roster,
        first.is_too_soon or second.is_too_soon,
        _larger_of_each(first.needs, second.needs),
        min(appointments, key=plain.as_text, default=None),
        ending,
    )


def _precedence(record: Record) -> tuple[int, Roster, str]:
    roster = record.roster or Roster((), ())
    return len(roster.robots), roster, record.request.checksum


def _larger_of_each(a: Mapping[str, Any], b: Mapping[str, Any]) -> dict[str, Any]:
    return {**a, **{name: max(value, a.get(name, value)) for name, value in b.items()}}


def _joined(a: Ending | None, b: Ending | None) -> Ending | None:
    """A refusal comes before a cancellation, since whoever hears of the refusal may well cancel."""
    if a is None or b is None:
        return a or b
    words = min(a, b, key=lambda one: (_OUTCOMES.index(one.outcome), -(one.earliest or 0.0), one.reason))
    return words._replace(by=tuple(sorted({*a.by, *b.by})) if a.by and b.by else (), number=max(a.number, b.number))


def _reply(data: Any) -> Reply:
    epoch, revision, answer, hears, misses = plain.parts(data, 5)
    numbers = plain.number(epoch, most=2.0**53), plain.number(revision), Answer(int(plain.number(answer)))
    return Reply(*numbers, plain.names(hears), plain.names(misses))


def _appointment(data: Any) -> Appointment:
    point, station, vehicle_at = plain.parts(data, 3)
    return Appointment(plain.place(point), plain.text(station), plain.optional_number(vehicle_at))


def _ending(data: Any) -> Ending:
    outcome, reason, earliest, by, number = plain.parts(data, 5)
    if outcome not in _OUTCOMES:
        raise ValueError("expected an outcome")
    reason, number = plain.text(reason, LONGEST_REASON), plain.number(number, most=MOST_CHANGES)
    return Ending(outcome, reason, plain.optional_number(earliest), plain.names(by), number)

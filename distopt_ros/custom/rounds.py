"""Which messages the next step of a user's protocol gets, and when all start again. docs/protocol.md has the method."""

from __future__ import annotations

from collections.abc import Container, Sequence
from typing import Any, NamedTuple

from ..protocol.bounds import MOST_CHANGES
from ..protocol.links import Link
from .payload import unpack


class Posting(NamedTuple):
    """The body of a robot's `nu`: its last two messages, since a neighbour may be one round behind."""

    call: float
    run: float  # rises each time that the team starts again
    round: float  # the number of the `newest` message
    newest: Sequence[float] = ()  # packed; empty before the first
    before: Sequence[float] = ()

    def values(self) -> list[float]:
        body = [self.call, self.run, self.round, len(self.newest), *self.newest, *self.before]
        return [len(body), *body]

    @staticmethod
    def of(link: Link, call: float) -> Posting | None:
        """The neighbour's latest, if that is sound and belongs to this call."""
        body = link.message.body[1:] if link.message else []
        if len(body) < 4 or body[0] != call or not all(0 <= value <= MOST_CHANGES for value in body[1:4]):
            return None
        cut = 4 + int(body[3])
        return Posting(call, body[1], body[2], body[4:cut], body[cut:])


class Rounds:
    """An alpha synchroniser: step k + 1 waits until every live neighbour has posted message k of the same run.

    Postings repeat until they are outdated, so loss is only delay. A robot whose live neighbours have changed founds
    the next run, and the highest run spreads. A protocol that is not `synchronous` has one run, and waits only for
    its neighbours' first messages.
    """

    def __init__(self, call: float, synchronous: bool) -> None:
        self.own = Posting(call, 0.0, 0.0)
        self._synchronous = synchronous
        self._neighbours: set[tuple[str, float]] | None = None  # of this run, each with its epoch

    def must_start(self, alive: list[Link]) -> bool:
        """Whether a run begins here. Its first message is then to be posted."""
        own, before = self.own, self._neighbours
        self._neighbours = {(link.name, link.message.header.epoch) for link in alive if link.message}
        if not self._synchronous:
            return before is None
        heard = [posting for link in alive if (posting := Posting.of(link, own.call))]
        highest = max([own.run, *(posting.run for posting in heard)])
        out_of_step = any(p.run == own.run and p.newest and abs(p.round - own.round) > 1.0 for p in heard)
        if before is not None and (before != self._neighbours or out_of_step):
            highest = min(highest + 1.0, MOST_CHANGES)
        elif before is not None and highest == own.run:
            return False
        self.own = Posting(own.call, highest, 0.0)
        return True

    def post(self, packed: Sequence[float]) -> None:
        own = self.own
        before = own.newest if self._synchronous else ()
        self.own = own._replace(round=own.round + bool(own.newest), newest=packed, before=before)

    def inbox(self, alive: list[Link], unheard: Container[str]) -> dict[str, Any] | None:
        """For the next step; None while that must wait. The protocol does not get the messages of the `unheard`."""
        own, found = self.own, {}
        for link in alive:
            posting = Posting.of(link, own.call) or own._replace(newest=(), before=())
            packed = posting.newest
            if self._synchronous:
                by_round = {posting.round: posting.newest, posting.round - 1.0: posting.before}
                packed = by_round.get(own.round, ()) if posting.run == own.run else ()
            if not packed and (self._synchronous or not own.round):
                return None
            if packed and link.name not in unheard:
                found[link.name] = packed
        try:
            return {name: unpack(packed) for name, packed in found.items()}
        except ValueError:  # spoilt on its way; it will come again
            return None

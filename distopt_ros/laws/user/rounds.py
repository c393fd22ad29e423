"""A user's messages: how they are packed, which ones the next step gets, and when all start again.

Reading one runs no code, and is bounded by its length. docs/protocol.md has the method.
"""

from __future__ import annotations

import enum
import itertools
import math
from collections.abc import Container, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import Misuse
from ...team.links import Link
from ...team.wire import MOST_CHANGES

MOST_VALUES = 1000  # of a packed message. Two travel together, in a dozen datagrams; with more, loss stalls the rounds
DEEPEST = 8  # containers within each other, and axes of an array
LARGEST = 1e90  # below `wire.LARGEST`, for a whole message


class _Tag(enum.IntEnum):
    NONE = 0
    FLOAT = 1  # and the value; so are the next two
    INT = 2
    BOOL = 3
    TEXT = 4  # and a count, and then so many characters or items; so are the next three
    TUPLE = 5
    LIST = 6
    DICT = 7  # its keys and values in turn
    ARRAY = 8  # and the number of axes, the shape, and the values


def pack(message: Any) -> list[float]:
    """Raises Misuse for a message that cannot be sent."""
    values = list(itertools.islice(_packed(message, 0), MOST_VALUES + 1))
    if len(values) > MOST_VALUES:
        raise Misuse(f"the message is past the limit of {MOST_VALUES} numbers")
    if any(map(math.isnan, values)):
        raise Misuse("the message holds NaN")
    if (largest := max(map(abs, values))) > LARGEST:
        raise Misuse(f"the message holds {largest:.3g}; is a gain too high?")
    return values


def _packed(item: Any, depth: int) -> Iterator[float]:
    if depth > DEEPEST:
        raise Misuse(f"the message is nested deeper than {DEEPEST}")
    item = item.item() if isinstance(item, np.generic) else item
    if item is None:
        yield _Tag.NONE
    elif isinstance(item, (bool, int, float)):
        yield from (
            _Tag.BOOL if isinstance(item, bool) else _Tag.INT if isinstance(item, int) else _Tag.FLOAT,
            float(item),
        )
    elif isinstance(item, str):
        yield from (_Tag.TEXT, len(item), *map(ord, item[:MOST_VALUES]))
    elif isinstance(item, np.ndarray) and item.dtype.kind in "biuf" and item.ndim <= DEEPEST:
        yield from (_Tag.ARRAY, item.ndim, *item.shape, *map(float, item.flat[:MOST_VALUES].flat))
    elif isinstance(item, (tuple, list, Mapping)):
        yield from _packed_container(item, depth)
    else:
        raise Misuse(f"a message cannot hold {type(item).__name__}: only real numbers, arrays, texts, lists and dicts")


def _packed_container(item: Sequence[Any] | Mapping[Any, Any], depth: int) -> Iterator[float]:
    parts = [part for pair in item.items() for part in pair] if isinstance(item, Mapping) else item
    yield _Tag.DICT if isinstance(item, Mapping) else _Tag.LIST if isinstance(item, list) else _Tag.TUPLE
    yield len(parts)
    for part in parts:
        yield from _packed(part, depth + 1)


def unpack(values: Sequence[float]) -> Any:
    """Raises ValueError unless `pack` could have made these values."""
    rest = iter(values)
    try:
        message = _unpacked(rest, 0)
    except (StopIteration, TypeError, OverflowError):
        raise ValueError("malformed") from None
    if next(rest, None) is not None:
        raise ValueError("malformed")
    return message


def _unpacked(rest: Iterator[float], depth: int) -> Any:
    def count(most: int = MOST_VALUES) -> int:
        if not 0 <= (number := next(rest)) <= most or number % 1 or depth > DEEPEST:
            raise ValueError("malformed")
        return int(number)

    tag = _Tag(count())
    if tag <= _Tag.BOOL:
        return (float, int, bool)[tag - 1](next(rest)) if tag else None
    if tag is _Tag.TEXT:
        return "".join([chr(count(0x10FFFF)) for _ in range(count())])
    if tag is _Tag.ARRAY:
        shape = [count() for _ in range(count(DEEPEST))]
        return np.array(list(itertools.islice(rest, min(math.prod(shape), MOST_VALUES))), float).reshape(shape)
    parts = [_unpacked(rest, depth + 1) for _ in range(count())]
    return dict(zip(parts[::2], parts[1::2])) if tag is _Tag.DICT else parts if tag is _Tag.LIST else tuple(parts)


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
        self.steps = 0  # that this robot has made, in all its runs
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
        self.steps += bool(own.newest)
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

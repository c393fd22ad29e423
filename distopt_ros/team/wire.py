"""The `nu` message: a flat list of floats, laid out as docs/messages.md describes.

header | body | one link for each neighbour heard | one aggregate for each tree neighbour | an awaited name

A link says what was last heard from that neighbour. An aggregate describes all robots on the sender's side of that tree
edge. The protocol in use fixes the widths of the body, the links and the aggregates.

Extensions follow the links, cut into records of a link's width that are addressed to nobody. So a release that does
not know a kind of extension passes over it, and a fleet may mix releases.
"""

from __future__ import annotations

import enum
import hashlib
import itertools
import math
from array import array
from collections.abc import Sequence
from typing import NamedTuple

from .aggregate import COMMON_VALUES, Aggregate

Bounds = tuple[float, float]

VERSION = 1
LARGEST = 1e100  # squares of what is accepted must not overflow
MAX_NAME = 64
SIZED = -1  # a body whose first value says how many follow
_LARGEST_WHOLE = 2.0**53  # beyond it a float skips whole numbers


class Extension(enum.IntEnum):
    """The kinds of extension. Each is a few values for all neighbours; docs/messages.md lists them."""

    ORIGIN = 1
    POSITION = 2
    CLAIM = 3
    ARRIVED = 4
    CALL = 5
    DEPARTURE = 6
    REMINDER = 7
    BOOKINGS = 8
    CALM = 9
    PRESENCE = 10
    LANES = 11
    ORDERS = 12
    LEFT_OUT = 13
    CROWD = 14
    ATTEMPT = 15


MOST_VALUES = 250_000  # in a message: enough for a robot that is linked to all others of the largest team

MOST_ROBOTS = 1e6

LONGEST_CLOCK = 1e9  # seconds; the clock that is furthest ahead wins, so a wild one would stay for good

MOST_CHANGES = 2.0**32  # of /stop, of /meet or of the tree. The highest count wins, and must be able to go on

FURTHEST = 1e9  # metres

_PLACE, _CLOCK, _IDENTITY, _CHANGES = (-FURTHEST, FURTHEST), (0.0, LONGEST_CLOCK), (1.0, 2.0**48), (0.0, MOST_CHANGES)

_RANK, _VELOCITY, _RADIUS = (-FURTHEST, FURTHEST), (-1e3, 1e3), (0.0, 100.0)

# Of an extension's first values, and then of those that repeat. A later release may add values where none repeat.
_BOUNDS: dict[int, tuple[Sequence[Bounds], Sequence[Bounds]]] = {
    Extension.ORIGIN: ([_PLACE] * 3, ()),
    Extension.POSITION: ([_PLACE] * 3, ()),
    Extension.CLAIM: ([(0.0, 4.0), _IDENTITY, _CLOCK, *[_PLACE] * 3, *[_VELOCITY] * 3], ()),
    Extension.ARRIVED: ([(0.0, MOST_ROBOTS)], ()),
    Extension.CALL: ([_CHANGES], ()),
    Extension.DEPARTURE: ([_CHANGES, *[_PLACE] * 3], ()),
    Extension.REMINDER: ([_IDENTITY, _CHANGES, *[_PLACE] * 3], ()),
    Extension.BOOKINGS: ([_CHANGES], [_IDENTITY, _CLOCK, _RANK, _PLACE, _PLACE, _RADIUS]),
    Extension.PRESENCE: ((), [_IDENTITY, _CLOCK, _PLACE, _PLACE]),
    Extension.LANES: ((), [_PLACE, _RANK, _PLACE, _PLACE, (0.0, 1.0)]),
    Extension.ORDERS: ((), [_CHANGES, _CLOCK, _CLOCK]),
    Extension.LEFT_OUT: ((), [_IDENTITY]),
    Extension.CROWD: ((), [_CHANGES, _CLOCK, (0.0, FURTHEST)]),
    Extension.ATTEMPT: ([_CHANGES, _CHANGES], ()),
}


def is_sound(kind: int, values: Sequence[float]) -> bool:
    """An extension of a kind that this release does not know is never read, and so is sound."""
    first, repeated = _BOUNDS.get(kind, ((), ()))
    for value, (least, most) in zip(values, itertools.chain(first, itertools.cycle(repeated))):  # noqa: SIM110
        if not least <= value <= most:
            return False
    return True


class Packet(NamedTuple):
    """A neighbour's message, as the host received it."""

    sender: str
    data: array[float]
    received_at: float


GOSSIP = frozenset(
    (Extension.BOOKINGS, Extension.LANES, Extension.PRESENCE)
)  # extensions that take turns, and are each sent once

# Extensions whose values change with time alone, which is no news.
AGEING = frozenset((Extension.ORDERS, Extension.CROWD))

Extensions = dict[int, Sequence[float]]


class Layout(NamedTuple):
    """A protocol's code in the header, and how many values it puts in each place of the message."""

    code: int
    body: int  # or SIZED
    edge: int
    sums: int
    maxima: int


class Header(NamedTuple):
    """The first values of every message. All but the clock are whole numbers."""

    version: float
    epoch: float  # when the sender started: tells a restart from a repeat
    sequence: float
    protocol: float
    dimension: float
    sender: float
    generation: float
    root: float
    parent: float
    hops: float
    settled: float
    halts: float  # changes of /stop that the team has heard of; odd while it is halted
    links: float
    aggregates: float
    clock: float


_HEADER = len(Header._fields)

_LINK = 3  # values before a link's edge values: identity, epoch and sequence


class Message(NamedTuple):
    """What a message holds for one of its receivers."""

    header: Header
    body: list[float]
    echo: float  # the receiver's last sequence number that the sender has heard; 0 for none
    edge: list[float] | None
    aggregate: Aggregate | None
    awaited: str
    extensions: Extensions


class DroppedError(ValueError):
    """A message cannot be used. The text is the name of the counter that it goes to."""


def identity(name: str) -> float:
    """A robot's name as a whole number below 2^48, and never 0."""
    return float(int.from_bytes(hashlib.sha256(name.encode()).digest()[:6], "big") or 1)


def encode(
    header: Header, body: Sequence[float], links: list[float], aggregates: list[float], awaited: str
) -> array[float]:
    """Packed, a message fills a few cache lines instead of a hundred objects, and ROS takes it as it is."""
    return array("d", [*header, *body, *links, *aggregates, *awaited.encode()])


def decode(packed: array[float], layout: Layout, dimension: int, receiver: float, epoch: float) -> Message:
    """Check a message, and pick out what is meant for this run (`epoch`) of this receiver."""
    if len(packed) > MOST_VALUES:
        raise DroppedError("malformed")
    data = packed.tolist()
    if not math.hypot(*data) < LARGEST:
        raise DroppedError("not finite")
    header = _header(data, layout.code, dimension)
    link_width, aggregate_width = _LINK + layout.edge, 1 + COMMON_VALUES + layout.sums + layout.maxima
    links_at = _HEADER + (_sized_body(data) if layout.body == SIZED else layout.body)
    aggregates_at = links_at + int(header.links) * link_width
    name_at = aggregates_at + int(header.aggregates) * aggregate_width
    if not (0 <= len(data) - name_at <= MAX_NAME and 0.0 <= header.clock < LONGEST_CLOCK):
        raise DroppedError("malformed")

    echo, edge, aggregate = 0.0, None, None
    link = _record_for(receiver, data, links_at, aggregates_at, link_width)  # an epoch, a sequence number, an edge
    if link and link[0] == epoch:
        echo, edge = link[1], link[2:]
        if values := _record_for(receiver, data, aggregates_at, name_at, aggregate_width):
            aggregate = _aggregate(values, layout)
    has_extensions = header.links and not data[aggregates_at - link_width]
    extensions = _extensions(data[links_at:aggregates_at], link_width) if has_extensions else {}
    awaited = _name(data[name_at:]) if name_at < len(data) else ""
    return Message(header, data[_HEADER:links_at], echo, edge, aggregate, awaited, extensions)


def _header(data: list[float], protocol: int, dimension: int) -> Header:
    if data and data[0] != VERSION:
        raise DroppedError("other version")
    whole = data[: _HEADER - 1]
    if len(data) < _HEADER or min(whole) < 0 or max(whole) > _LARGEST_WHOLE or not all(map(float.is_integer, whole)):
        raise DroppedError("malformed")
    header = Header._make(data[:_HEADER])
    if header.protocol != protocol:
        raise DroppedError("other protocol")
    if header.dimension != dimension:
        raise DroppedError("other dimension")
    if header.generation > MOST_CHANGES or header.halts > MOST_CHANGES or header.hops > MOST_ROBOTS:
        raise DroppedError("out of bounds")
    return header


def _sized_body(data: list[float]) -> int:
    """Its width, with the value that gives it."""
    if len(data) == _HEADER or data[_HEADER] < 0 or not data[_HEADER].is_integer():
        raise DroppedError("malformed")
    return 1 + int(data[_HEADER])


def extension_records(extensions: Extensions, layout: Layout) -> list[float]:
    """kind, length, values, for each extension in turn; in whole records."""
    values: list[float] = []
    for kind, extension in extensions.items():
        values += (kind, len(extension), *extension)
    width = _LINK + layout.edge
    values += [0.0] * (-len(values) % (width - 1))
    records = [0.0] * (len(values) // (width - 1) * width)
    for column in range(1, width):
        records[column::width] = values[column - 1 :: width - 1]
    return records


def link_count(links: list[float], layout: Layout) -> float:
    """Of records, the extensions' among them."""
    return float(len(links) // (_LINK + layout.edge))


def _extensions(records: list[float], width: int) -> Extensions:
    values = records[records[::width].index(0.0) * width :]
    del values[::width]
    extensions: Extensions = {}
    at = 0
    while at + 1 < len(values) and values[at]:
        kind, size = values[at : at + 2]
        if not (kind.is_integer() and size.is_integer() and 0 <= size <= len(values) - at - 2):
            raise DroppedError("malformed")
        extension = extensions[int(kind)] = values[at + 2 : at + 2 + int(size)]
        if not is_sound(int(kind), extension):
            raise DroppedError("out of bounds")
        at += 2 + int(size)
    return extensions


def aggregate_values(aggregate: Aggregate) -> tuple[float, ...]:
    """In the order in which they travel: all that is summed, then all of which the largest is kept."""
    robots, sums, unfinished, depth, absent, status, maxima = aggregate
    return robots, *sums, unfinished, depth, absent, status, *maxima


def _aggregate(values: list[float], layout: Layout) -> Aggregate:
    robots, sums, largest = values[0], values[1 : 1 + layout.sums], values[1 + layout.sums :]
    if min(largest) < 0 or robots < 1 or not robots.is_integer():
        raise DroppedError("malformed")
    unfinished, depth, absent, status, *maxima = largest
    if max(robots, depth) > MOST_ROBOTS:
        raise DroppedError("out of bounds")
    return Aggregate(robots, sums, unfinished, depth, absent, status, maxima)


def _record_for(receiver: float, data: list[float], start: int, stop: int, width: int) -> list[float] | None:
    """Of records that each begin with an address, the rest of the one that is addressed to the receiver."""
    addresses = data[start:stop:width]
    if receiver not in addresses:
        return None
    at = start + addresses.index(receiver) * width
    return data[at + 1 : at + width]


def _name(codes: list[float]) -> str:
    if not all(ord(" ") < code <= ord("~") and code.is_integer() for code in codes):
        raise DroppedError("malformed")
    return bytes(map(int, codes)).decode()

"""The `nu` message: a flat list of floats, laid out as docs/protocol.md describes.

    header | body | one link for each neighbour heard | one part for each tree neighbour | an awaited name

A link says what was last heard from that neighbour. A part describes all robots on the sender's side of that tree
edge. The protocol in use fixes the widths of the body, the links and the parts.
"""

from __future__ import annotations

import hashlib
import math
from array import array
from collections.abc import Sequence
from typing import NamedTuple

VERSION = 1
LARGEST = 1e100  # squares of what is accepted must not overflow
MAX_NAME = 64

# Where the values that every protocol needs stand in a part; a protocol's own come after them.
COUNT = 0  # of the sums
UNFINISHED, DEPTH, ABSENT, TROUBLE = range(4)  # of the peaks

Part = tuple[list[float], list[float]]  # values that add up over robots, and values of which the largest is kept


class Layout(NamedTuple):
    code: int
    body: int
    edge: int
    sums: int
    peaks: int


class Header(NamedTuple):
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
    parts: float
    clock: float


_HEADER = len(Header._fields)


class Message(NamedTuple):
    """What a message holds for one of its receivers."""

    header: Header
    body: list[float]
    echo: float  # the receiver's last sequence number that the sender has heard; 0 for none
    edge: list[float] | None
    part: Part | None
    awaited: str


class DroppedError(ValueError):
    """A message cannot be used. The text is the name of the counter that it goes to."""


def identity(name: str) -> float:
    """A robot's name as a whole number below 2^48, and never 0."""
    return float(int.from_bytes(hashlib.sha256(name.encode()).digest()[:6], "big") or 1)


def encode(header: Header, body: Sequence[float], links: list[float], parts: list[float], awaited: str) -> array[float]:
    """Packed, a message fills a few cache lines instead of a hundred objects, and ROS takes it as it is."""
    return array("d", [*header, *body, *links, *parts, *awaited.encode()])


def decode(packed: array[float], layout: Layout, dimension: int, receiver: float, epoch: float) -> Message:
    """Check a message, and pick out what is meant for this run (`epoch`) of this receiver."""
    data = packed.tolist()
    if not math.hypot(*data) < LARGEST:
        raise DroppedError("not finite")
    if data and data[0] != VERSION:
        raise DroppedError("other version")
    if len(data) < _HEADER:
        raise DroppedError("malformed")
    whole = data[: _HEADER - 1]
    if min(whole) < 0 or max(whole) > 2.0**53 or not all(map(float.is_integer, whole)):
        raise DroppedError("malformed")
    header = Header._make(data[:_HEADER])
    if header.protocol != layout.code:
        raise DroppedError("other protocol")
    if header.dimension != dimension:
        raise DroppedError("other dimension")

    link_width, part_width = 3 + layout.edge, 1 + layout.sums + layout.peaks
    links_at = _HEADER + layout.body
    parts_at = links_at + int(header.links) * link_width
    name_at = parts_at + int(header.parts) * part_width
    if not (0 <= len(data) - name_at <= MAX_NAME and 0.0 <= header.clock < 1e9):
        raise DroppedError("malformed")

    echo, edge, part = 0.0, None, None
    at = _find(data, receiver, links_at, parts_at, link_width)
    if at and data[at] == epoch:
        echo, edge = data[at + 1], data[at + 2 : at + 2 + layout.edge]
        at = _find(data, receiver, parts_at, name_at, part_width)
        if at:
            part = data[at : at + layout.sums], data[at + layout.sums : at + part_width - 1]
            if min(part[1]) < 0 or part[0][COUNT] < 1 or not part[0][COUNT].is_integer():
                raise DroppedError("malformed")
    return Message(header, data[_HEADER:links_at], echo, edge, part, _name(data[name_at:]))


def _find(data: list[float], receiver: float, start: int, stop: int, width: int) -> int:
    """Where the record addressed to the receiver goes on after its address; 0 if there is none."""
    addresses = data[start:stop:width]
    return start + addresses.index(receiver) * width + 1 if receiver in addresses else 0


def _name(codes: list[float]) -> str:
    if not codes:
        return ""
    if not all(32 < code < 127 and code.is_integer() for code in codes):
        raise DroppedError("malformed")
    return bytes(map(int, codes)).decode()

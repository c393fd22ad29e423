"""What each value of a message may be. One beyond its bounds comes from a fault, so the message is dropped."""

from __future__ import annotations

import enum
import itertools
from collections.abc import Sequence

Bounds = tuple[float, float]


class Note(enum.IntEnum):
    """The kinds of note. Each is a few values for all neighbours; docs/protocol.md lists them."""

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


MOST_VALUES = 250_000  # in a message: enough for a robot that is linked to all others of the largest team
MOST_ROBOTS = 1e6
LONGEST_CLOCK = 1e9  # seconds; the clock that is furthest ahead wins, so a wild one would stay for good
MOST_CHANGES = 2.0**32  # of /stop, of /meet or of the tree. The highest count wins, and must be able to go on
FURTHEST = 1e9  # metres

_PLACE, _CLOCK, _IDENTITY, _CHANGES = (-FURTHEST, FURTHEST), (0.0, LONGEST_CLOCK), (1.0, 2.0**48), (0.0, MOST_CHANGES)
_RANK, _VELOCITY, _RADIUS = (-FURTHEST, FURTHEST), (-1e3, 1e3), (0.0, 100.0)

# Of a note's first values, and then of those that repeat. A later release may add values where none repeat.
_NOTES: dict[int, tuple[Sequence[Bounds], Sequence[Bounds]]] = {
    Note.ORIGIN: ([_PLACE] * 3, ()),
    Note.POSITION: ([_PLACE] * 3, ()),
    Note.CLAIM: ([(0.0, 4.0), _IDENTITY, _CLOCK, *[_PLACE] * 3, *[_VELOCITY] * 3], ()),
    Note.ARRIVED: ([(0.0, MOST_ROBOTS)], ()),
    Note.CALL: ([_CHANGES], ()),
    Note.DEPARTURE: ([_CHANGES, *[_PLACE] * 3], ()),
    Note.REMINDER: ([_IDENTITY, _CHANGES, *[_PLACE] * 3], ()),
    Note.BOOKINGS: ([_CHANGES], [_IDENTITY, _CLOCK, _RANK, _PLACE, _PLACE, _RADIUS]),
    Note.PRESENCE: ((), [_IDENTITY, _CLOCK, _PLACE, _PLACE]),
    Note.LANES: ((), [_PLACE, _RANK, _PLACE, _PLACE, (0.0, 1.0)]),
}


def is_sound(kind: int, values: Sequence[float]) -> bool:
    """A note of a kind that this release does not know is never read, and so is sound."""
    first, repeated = _NOTES.get(kind, ((), ()))
    for value, (least, most) in zip(values, itertools.chain(first, itertools.cycle(repeated))):  # noqa: SIM110
        if not least <= value <= most:
            return False
    return True

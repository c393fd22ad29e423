"""The point from which a robot's models measure x.

A model's b is H x, and H reaches 1e6 times the cost's own. At UTM coordinates the gradient would drown in b's rounding.
"""

from __future__ import annotations

from ..core.linalg import ZERO, Vector, vector
from .links import Link
from .wire import Note, Notes

GRID = 256.0  # metres between origins. Less sends a note in every large room; more loses digits


def origin_of(link: Link) -> Vector:
    """From where a neighbour's models measure x."""
    return vector(link.note(Note.ORIGIN, 3) or ZERO)


def choose_origin(point: Vector, alive: list[Link]) -> tuple[Vector, Notes]:
    """The grid's point nearest to the plan, and the note that tells of it; none is needed near zero.

    Release 0.1.0 measures from zero, and sends no such note. So does a robot that has a neighbour without one.
    """
    if max(map(abs, point)) <= GRID / 2.0:
        return ZERO, {}
    understood = all(link.note(Note.ORIGIN, 3) for link in alive)
    origin = vector([GRID * round(value / GRID) for value in point]) if understood else ZERO
    return origin, {Note.ORIGIN: origin}

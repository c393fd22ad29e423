"""How points, lengths and robots are shown to people: in words, and in the same colours in every picture."""

from __future__ import annotations

from collections.abc import Sequence

from ..core.errors import listing as listing

_PALETTE = ("0072b2", "d55e00", "009e73", "cc79a7", "e69f00", "56b4e9", "7b52ab", "8c564b", "a5a500", "555555")


def coordinates(point: Sequence[float], dimension: int, digits: int = 4) -> str:
    """A point as people write it, such as (1, 2.5)."""
    return "(" + ", ".join(f"{round(value, digits) + 0.0:.10g}" for value in point[:dimension]) + ")"


def metres(value: float) -> str:
    """A length, in the unit that suits it."""
    return f"{value:.2f} m" if abs(value) >= 0.1 else f"{1000.0 * value:.2f} mm"


def colour(index: int) -> tuple[float, float, float]:
    """Red, green and blue from 0 to 1, for the robot at this place in the scenario."""
    red, green, blue = bytes.fromhex(_PALETTE[index % len(_PALETTE)])
    return red / 255, green / 255, blue / 255


PERSON = (0.1, 0.1, 0.1)

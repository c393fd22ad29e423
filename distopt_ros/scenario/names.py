"""Points and lists of robots, in words."""

from __future__ import annotations

from collections.abc import Sequence


def coordinates(point: Sequence[float], dimension: int, digits: int = 4) -> str:
    """A point as people write it, such as (1, 2.5)."""
    return "(" + ", ".join(f"{round(value, digits) + 0.0:.10g}" for value in point[:dimension]) + ")"


def listing(names: Sequence[str]) -> str:
    """Names with commas between, cut short if there are many."""
    return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")

"""Read JSON that has come from another node. Each function raises ValueError for anything but what it expects."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any, TypeVar

from ...core.linalg import Vector, vector
from ..wire import FURTHEST, MAX_NAME

LONGEST_LIST = 5000  # as many as the largest team has robots

_Item = TypeVar("_Item")


def as_text(data: Any) -> str:
    """The same data always gives the same text, so that robots can compare checksums."""
    return json.dumps(data, sort_keys=True, separators=(",", ":"), allow_nan=False)


def read_json(text: str) -> Any:
    try:
        return json.loads(text)
    except RecursionError:
        raise ValueError("it is nested too deeply") from None


def number(data: Any, least: float = 0.0, most: float = FURTHEST) -> float:
    if type(data) not in (int, float) or not least <= data <= most:
        raise ValueError("expected a number within its bounds")
    return float(data)


def optional_number(data: Any) -> float | None:
    return None if data is None else number(data)


def text(data: Any, longest: int = MAX_NAME) -> str:
    if not isinstance(data, str) or len(data) > longest:
        raise ValueError("expected a short text")
    return data


def each(read: Callable[[Any], _Item], data: Any, most: int = LONGEST_LIST) -> tuple[_Item, ...]:
    if not isinstance(data, list) or len(data) > most:
        raise ValueError("expected a short list")
    return tuple(map(read, data))


def parts(data: Any, count: int) -> tuple[Any, ...]:
    """The first so many items of a list. A later release may have added some."""
    if not isinstance(data, list) or len(data) < count:
        raise ValueError("expected a longer list")
    return tuple(data[:count])


def by_name(read: Callable[[Any], _Item], data: Any, most: int = LONGEST_LIST) -> dict[str, _Item]:
    if not isinstance(data, dict) or len(data) > most:
        raise ValueError("expected a small object")
    return {text(key): read(value) for key, value in data.items()}


def names(data: Any) -> tuple[str, ...]:
    return each(text, data)


def place(data: Any) -> Vector:
    return vector(each(lambda value: number(value, -FURTHEST), data, 3))

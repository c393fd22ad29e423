"""A user's message as floats, and back. Reading one runs no code, and is bounded by its length."""

from __future__ import annotations

import enum
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..core.blame import Misuse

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
        parts = [part for pair in item.items() for part in pair] if isinstance(item, Mapping) else item
        yield from (
            _Tag.DICT if isinstance(item, Mapping) else _Tag.LIST if isinstance(item, list) else _Tag.TUPLE,
            len(parts),
        )
        for part in parts:
            yield from _packed(part, depth + 1)
    else:
        raise Misuse(f"a message cannot hold {type(item).__name__}: only real numbers, arrays, texts, lists and dicts")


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

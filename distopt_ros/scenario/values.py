"""A robot's `values`: named numbers and points that its formulas use, and that may change while it runs."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import TypeVar

from ..core.errors import shorten, suggest
from ..core.linalg import vector
from ..problem.expression import Node, Symbols
from ..problem.tokens import is_reserved
from .entry import Entry

Value = float | tuple[float, ...]
Values = Mapping[str, Value]
_Item = TypeVar("_Item")


def read_values(entry: Entry) -> dict[str, Value]:
    return by_name(entry, read_value)


def by_name(entry: Entry, read: Callable[[Entry], _Item]) -> dict[str, _Item]:
    """A mapping whose keys are the names of values. As in formulas, their letter case does not count."""
    found = {}
    for key, item in entry.pairs():
        name = key.text().lower()
        if not re.fullmatch("[a-z][a-z0-9_]{0,63}", name):
            raise key.error(f"{shorten(name)} cannot name a value; use letters, digits and _, and begin with a letter")
        if is_reserved(name) or name in ("travel", "max_speed"):
            raise key.error(f"'{name}' already has a meaning in formulas; give the value another name")
        if name in found:
            raise key.error(f"'{name}' is repeated")
        found[name] = read(item.under(f"{entry.path}, {name}"))
    return found


def read_changes(entry: Entry, values: Values) -> dict[str, Value]:
    """New numbers for some of these values."""
    changes = read_values(entry)
    for name, value in changes.items():
        if name not in values:
            raise entry.error(f"there is no value '{name}'" + (f"; {suggest(name, values)}" if values else ""))
        if is_point(value) != is_point(values[name]):
            raise entry.error(f"'{name}' is {'a point' if is_point(values[name]) else 'a number'}, and must stay one")
    return changes


def is_point(value: Value) -> bool:
    return isinstance(value, tuple)


def parameters_of(values: Values) -> dict[str, float]:
    """For `Formula.bound`. The $ keeps them apart from every other kind of node."""
    found: dict[str, float] = {}
    for name, value in values.items():
        if isinstance(value, tuple):
            found |= {f"${name}.{axis}": number for axis, number in zip("xyz", vector(value))}
        else:
            found[f"${name}"] = value
    return found


def symbols_of(values: Values) -> Symbols:
    """The names by which formulas may use these values, such as person.x."""
    return {parameter[1:]: Node(parameter) for parameter in parameters_of(values)}


def read_value(entry: Entry) -> Value:
    return entry.point() if isinstance(entry.value, list) or entry.text().startswith("[") else entry.number()

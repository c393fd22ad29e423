"""The tree that a formula is parsed into, and its plain value."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Node(NamedTuple):
    """`kind` is "number", a variable, a function, or one of + * / ^."""

    kind: str
    parts: tuple[Node, ...] = ()
    number: float = 0.0


def constant(number: float) -> Node:
    return Node("number", (), number)


def negated(node: Node) -> Node:
    return constant(-node.number) if node.kind == "number" else Node("*", (constant(-1.0), node))


def variables(node: Node) -> frozenset[str]:
    """The names of the variables that occur in the tree."""
    if node.parts:
        return frozenset().union(*map(variables, node.parts))
    return frozenset() if node.kind == "number" else frozenset({node.kind})


def shifted(node: Node, shifts: dict[str, float]) -> Node:
    """Replace each variable v by v + shifts[v]."""
    if shifts.get(node.kind):
        return Node("+", (node, constant(shifts[node.kind])))
    return node._replace(parts=tuple(shifted(part, shifts) for part in node.parts))


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": lambda *terms: functools.reduce(operator.add, terms),
    "*": operator.mul,
    "/": np.divide,
    "^": np.power,
    "norm": lambda *parts: np.sqrt(sum(part * part for part in parts)),
    **{name: getattr(np, name) for name in ("sqrt", "exp", "log", "sin", "cos", "tanh", "abs")},
}


def evaluate(node: Node, values: dict[str, Any]) -> Any:
    """The exact value at numbers or arrays; not finite where the formula is undefined."""

    def value(node: Node) -> Any:
        if node.parts:
            return _OPERATIONS[node.kind](*map(value, node.parts))
        return node.number if node.kind == "number" else values[node.kind]

    with np.errstate(all="ignore"):
        return value(node)

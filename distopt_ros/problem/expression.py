"""The tree that a formula is parsed into, and its plain value."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .python_function import PythonFunction

_EPSILON = 2.0**-51  # twice the spacing of floats, so that adding it changes one


class Node(NamedTuple):
    """`kind` is "number", a variable or a parameter, a function, one of + * / ^, or a "call" of a Python one."""

    kind: str
    parts: tuple[Node, ...] = ()
    number: float = 0.0
    function: PythonFunction | None = None


Symbols = Mapping[str, Node]  # further names that a formula may use, and what each stands for


def constant(number: float) -> Node:
    return Node("number", (), float(number))


def negated(node: Node) -> Node:
    return constant(-node.number) if node.kind == "number" else Node("*", (constant(-1.0), node))


def variables(node: Node) -> frozenset[str]:
    """The names of the variables that occur in the tree."""
    if node.parts:
        return frozenset().union(*map(variables, node.parts))
    return frozenset() if node.kind == "number" else frozenset({node.kind})


def degree(node: Node) -> float:
    """As a polynomial in x, y and z, whatever it is in t; inf if it is no polynomial."""
    degrees = [degree(part) for part in node.parts]
    if not any(degrees):
        return 1.0 if node.kind in ("x", "y", "z") else math.inf if node.kind in ("travel", "@clearance") else 0.0
    if node.kind in ("+", "*"):
        return max(degrees) if node.kind == "+" else sum(degrees)
    last = node.parts[-1]
    if node.kind == "^" and last.kind == "number" and last.number > 0.0 and last.number.is_integer():
        return degrees[0] * last.number
    return degrees[0] if node.kind == "/" and not degrees[1] else math.inf


def domain_edges(node: Node) -> list[Node]:
    """What stands under a root or a fractional power, and so may not be negative."""
    edges = [edge for part in node.parts for edge in domain_edges(part)]
    exponent = node.parts[-1].number if node.kind == "^" else 0.0
    return [*edges, node.parts[0]] if node.kind == "sqrt" or not exponent.is_integer() else edges


def replaced(node: Node, old: Node, new: Node) -> Node:
    return new if node == old else node._replace(parts=tuple(replaced(part, old, new) for part in node.parts))


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": lambda *terms: functools.reduce(operator.add, terms),
    "*": operator.mul,
    "/": np.divide,
    "^": np.power,
    "norm": lambda *parts: np.sqrt(sum(part * part for part in parts)),
    "max": np.maximum,
    **{name: getattr(np, name) for name in ("sqrt", "exp", "log", "sin", "cos", "tanh", "abs", "logaddexp")},
}


def rounding_error(node: Node, values: dict[str, Any]) -> Any:
    """A bound, to first order, on what floating point may have done to `evaluate`: a running error analysis."""

    def bounded(node: Node) -> tuple[Any, Any]:
        if not node.parts:
            value = node.number if node.kind == "number" else values[node.kind]
            return value, 0.0 if node.kind == "number" else _EPSILON * np.abs(value)
        parts, errors = zip(*map(bounded, node.parts))
        operation = node.function.values if node.function else _OPERATIONS[node.kind]
        value = operation(*parts)
        if node.kind == "+":
            return value, sum(errors) + _EPSILON * sum(map(np.abs, parts))
        nudged = [(*parts[:i], parts[i] + error, *parts[i + 1 :]) for i, error in enumerate(errors) if np.any(error)]
        return value, sum(np.abs(operation(*other) - value) for other in nudged) + _EPSILON * np.abs(value)

    with np.errstate(all="ignore"):
        return bounded(node)[1]


def evaluate(node: Node, values: dict[str, Any], strict: bool = False) -> Any:
    """The exact value at numbers or arrays; not finite where the formula is undefined."""
    with np.errstate(all="ignore"):
        return _value(node, values, strict)


def _value(node: Node, values: dict[str, Any], strict: bool) -> Any:
    """No closure: one that calls itself is a cycle, which would keep a map's arrays until the collector came by."""
    if node.function:
        return node.function.values(*[_value(part, values, strict) for part in node.parts], strict=strict)
    if node.parts:
        return _OPERATIONS[node.kind](*[_value(part, values, strict) for part in node.parts])
    return node.number if node.kind == "number" else values[node.kind]

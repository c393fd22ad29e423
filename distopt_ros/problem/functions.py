"""The functions and operators of formulas, as trees of the few kinds of node that can be differentiated.

A vector is a node of the kind "vector". It lives only while a formula is parsed, and must end in a norm or a sum.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

from ..core.errors import InputError
from .expression import Node, constant, evaluate, negated

MAX_EXPONENT = 100.0
COORDINATES = "the position's coordinates are x, y and z, and the vector of two is [x, y]"


def build(kind: str, *parts: Node) -> Node:
    """Make a node, working it out at once if it holds only numbers."""
    if any(part.kind == "vector" for part in parts):
        return _elementwise(kind, parts)
    node, first, last = Node(kind, parts), parts[0], parts[-1]
    if kind == "^" and first == constant(math.e):
        return build("exp", last)
    _require_defined(kind, first, last)
    if kind == "log" and first.kind != "number" and (logarithm := _logarithm(first)):
        return logarithm
    if any(part.kind != "number" for part in parts):
        return node
    value = float(evaluate(node, {}))
    if not math.isfinite(value):
        raise InputError(f"'{kind}' of {', '.join(f'{part.number:g}' for part in parts[:3])} has no finite value")
    return constant(value)


def _require_defined(kind: str, first: Node, last: Node) -> None:
    if kind == "/" and last == constant(0.0):
        raise InputError("it divides by zero")
    if kind == "^" and last.kind == "number" and abs(last.number) > MAX_EXPONENT:
        raise InputError(f"the exponent {last.number:g} is beyond the limit of {MAX_EXPONENT:g}")
    if kind == "^" and last.kind != "number" and first.kind == "number" and first.number <= 0:
        raise InputError("a power with a variable exponent needs a positive base")


def minus(node: Node) -> Node:
    """The negative of a value, or of each in a vector."""
    return Node("vector", tuple(map(minus, node.parts))) if node.kind == "vector" else negated(node)


def scalar(node: Node) -> Node:
    """Refuse a vector."""
    if node.kind == "vector":
        raise InputError(f"a vector of {len(node.parts)} values stands where one value must; take its norm or its sum")
    return node


def norm(parts: list[Node], order: float = 2.0) -> Node:
    """Of one vector, or of the vector of these values."""
    entries = _entries(parts)
    if order == 2.0:
        return build("norm", *entries)
    sizes = [build("abs", entry) for entry in entries]
    if order in (1.0, math.inf):
        return _extreme("max", sizes) if order == math.inf else _sum(sizes)
    if order < 1.0:
        raise InputError(f"a norm's order must be 1 or more, not {order:g}")
    return build("^", _sum([build("^", size, constant(order)) for size in sizes]), constant(1.0 / order))


def _entries(parts: list[Node]) -> list[Node]:
    return list(parts[0].parts) if len(parts) == 1 and parts[0].kind == "vector" else list(map(scalar, parts))


def _sum(terms: list[Node]) -> Node:
    return build("+", *terms) if len(terms) > 1 else terms[0]


def _extreme(kind: str, parts: list[Node]) -> Node:
    """In pairs, so that the tree stays shallow. min(a, b) = -max(-a, -b)."""
    if kind == "min":
        return minus(_extreme("max", [minus(part) for part in parts]))
    half = len(parts) // 2
    return build(kind, _extreme(kind, parts[:half]), _extreme(kind, parts[half:])) if half else parts[0]


def _elementwise(kind: str, parts: tuple[Node, ...]) -> Node:
    sizes = {len(part.parts) for part in parts if part.kind == "vector"}
    if len(sizes) > 1 or (kind == "+" and any(part.kind != "vector" for part in parts)):
        raise InputError(f"it combines vectors and values of different sizes: {COORDINATES}")
    columns = [[part.parts[i] if part.kind == "vector" else part for part in parts] for i in range(sizes.pop())]
    return Node("vector", tuple(build(kind, *column) for column in columns))


def _logarithm(node: Node) -> Node | None:
    """The logarithm of a sum of exponentials, in a form that cannot overflow; None for any other node."""
    if node.kind == "number":
        return constant(math.log(node.number)) if node.number > 0.0 else None
    if node.kind == "exp":
        return node.parts[0]
    if node.kind == "^" and node.parts[0].kind == "number":
        return build("*", node.parts[1], constant(math.log(node.parts[0].number)))
    logarithms = [_logarithm(part) for part in node.parts] if node.kind in ("+", "*", "/") else [None]
    found = [logarithm for logarithm in logarithms if logarithm]
    if len(found) < len(logarithms):
        return None
    if node.kind == "+":
        return _extreme("logaddexp", found)
    return build("+", found[0], found[1] if node.kind == "*" else negated(found[1]))


def _hyperbolic(sign: float, u: Node) -> Node:
    return build("/", build("+", build("exp", u), build("*", constant(sign), build("exp", minus(u)))), constant(2.0))


def _dot(a: Node, b: Node) -> Node:
    if a.kind != "vector" or b.kind != "vector":
        raise InputError(f"dot takes two vectors: {COORDINATES}")
    return _sum(list(build("*", a, b).parts))


def _several(kind: str, *parts: Node) -> Node:
    values = _entries(list(parts)) if len(parts) == 1 else list(parts)
    if len(values) < 2:
        raise InputError(f"{kind} takes two values or more: {COORDINATES}")
    return _sum(list(map(scalar, values))) if kind == "sum" else _extreme(kind, values)


# By name: how many values it takes (0 for several), and what makes its tree. The parser reads `norm` itself.
FUNCTIONS: dict[str, tuple[int, Callable[..., Node]]] = {
    **{name: (1, functools.partial(build, name)) for name in ("sqrt", "exp", "log", "sin", "cos", "tanh", "abs")},
    **{name: (0, functools.partial(_several, name)) for name in ("max", "min", "sum", "logaddexp")},
    "norm": (0, lambda *parts: norm(list(parts))),
    "hypot": (0, lambda *parts: norm(list(map(scalar, parts)))),
    "pow": (2, functools.partial(build, "^")),
    "square": (1, lambda u: build("^", u, constant(2.0))),
    "cosh": (1, functools.partial(_hyperbolic, 1.0)),
    "sinh": (1, functools.partial(_hyperbolic, -1.0)),
    "log10": (1, lambda u: build("/", build("log", u), constant(math.log(10.0)))),
    "log2": (1, lambda u: build("/", build("log", u), constant(math.log(2.0)))),
    "log1p": (1, lambda u: build("log", build("+", constant(1.0), u))),
    "dot": (2, _dot),
    "array": (1, lambda u: u),
}

ALIASES = {
    **{"ln": "log", "fabs": "abs", "absolute": "abs", "power": "pow", "abs2": "square", "infinity": "inf"},
    **{"maximum": "max", "minimum": "min", "fmax": "max", "fmin": "min", "logsumexp": "logaddexp"},
}

"""Compile a formula's tree into straight-line float code for its value and exact derivatives.

This is forward differentiation to second order, with zeros and constants worked out while compiling, so the code
grows in proportion to the formula. It is written from the tree alone: none of the user's text reaches it.

Kinks are rounded by a length s that the caller gives: a root, norm or abs of the position becomes sqrt(u + s^2), and
max(a, b) = (a + b + |a - b|) / 2.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..core.linalg import Symmetric, Vector
from .expression import Node, constant
from .python_function import PythonFunction


class Jet(NamedTuple):
    """A formula's Taylor expansion at one point and time."""

    value: float
    gradient: Vector
    hessian: Symmetric
    drift: Vector  # the gradient's derivative in time
    rate: float  # the value's derivative in time


JetFunction = Callable[..., Jet | None]  # of x, y, z, t, the rounding length, and the parameters' values

_HESSIAN_PAIRS = ("xx", "xy", "xz", "yy", "yz", "zz")

_DRIFT_PAIRS = ("xt", "yt", "zt")

_PAIRS = _HESSIAN_PAIRS + _DRIFT_PAIRS

_TINY = 1e-100  # under every root, so that its derivatives are finite at a kink that is not rounded

_LONGEST_SUM = 20  # terms in one line of generated code: Python's compiler recurses on a long sum

_NAMESPACE = {
    **{
        name: getattr(math, name) for name in ("sqrt", "exp", "log", "log1p", "sin", "cos", "tanh", "pow", "inf", "nan")
    },
    **{"max": max, "min": min, "abs": abs},
}

# Beyond it exp(u) goes on as its Taylor parabola, which is convex too, so that a far start has finite derivatives.
# Higher overflows in the team's sums; lower bends more costs.
STEEPEST_EXPONENT = 160.0

_Term = float | str  # a number, or the name of a local in the generated code


class _Expansion(NamedTuple):
    value: _Term
    first: dict[str, _Term]
    second: dict[str, _Term]


def compile_jet(node: Node, parameters: Sequence[str] = ()) -> JetFunction:
    """Outside the formula's domain the function returns None, or raises ArithmeticError or ValueError."""
    writer = _Writer(parameters)
    value, first, second = writer.expand(node)
    gradient, rate = [first.get(v, 0.0) for v in "xyz"], first.get("t", 0.0)
    hessian, drift = ([second.get(p, 0.0) for p in pairs] for pairs in (_HESSIAN_PAIRS, _DRIFT_PAIRS))
    total = " + ".join(str(term) for term in (value, *gradient, *hessian, *drift, rate) if term) or "0.0"
    vectors = ", ".join(f"({', '.join(map(str, terms))})" for terms in (gradient, hessian, drift))
    lines = [f"{name} = {code}" for code, name in writer.locals.items()]
    lines.append(f"return new(Jet, ({value}, {vectors}, {rate})) if isfinite({total}) else None")
    # tuple.__new__ spares the call of Jet's own constructor, which is written in Python.
    namespace = {"__builtins__": {}, "new": tuple.__new__, "Jet": Jet, "isfinite": math.isfinite, **_NAMESPACE}
    namespace |= {name: function.expand for function, name in writer.functions.items()}
    exec("def jet(x, y, z, t, s, p):\n " + "\n ".join(lines), namespace)
    return namespace["jet"]


def _rewritten(node: Node) -> Node:
    """A quotient, a root or a power with a variable exponent, in terms of the nodes that have a rule of their own."""
    kind, parts = node.kind, node.parts
    if kind == "/":
        inverse = Node("^", (parts[1], constant(-1.0)))
        return Node("*", (parts[0], constant(1.0 / parts[1].number) if parts[1].kind == "number" else inverse))
    if kind == "^" and parts[1].kind != "number":
        return Node("exp", (Node("*", (parts[1], Node("log", parts[:1]))),))
    return Node("^", (parts[0], constant(0.5))) if kind == "sqrt" else node


class _Writer:
    """Expands a tree by the sum, product and chain rules, and gives each distinct intermediate value a local."""

    def __init__(self, parameters: Sequence[str]) -> None:
        self._parameters = {name: f"p[{index}]" for index, name in enumerate(parameters)}
        self.locals: dict[str, str] = {}
        self.functions: dict[PythonFunction, str] = {}  # and what the generated code calls each

    def expand(self, node: Node) -> _Expansion:
        node = _rewritten(node)
        kind, parts = node.kind, node.parts
        if kind == "number":
            return _Expansion(node.number, {}, {})
        if kind in self._parameters:
            return _Expansion(self._parameters[kind], {}, {})
        if not parts:
            return _Expansion(kind, {kind: 1.0}, {})
        if node.function:
            return self._call(node.function, [self.expand(part) for part in parts])
        if kind == "+":
            return self._total([self.expand(part) for part in parts])
        if kind == "*":
            return self._product(self.expand(parts[0]), self.expand(parts[1]))
        if kind == "^":
            return self._power(self.expand(parts[0]), parts[1].number)
        if kind in ("max", "logaddexp"):
            return self._larger(kind, *map(self.expand, parts))
        if kind in ("norm", "abs"):
            return self._power(self._total([self._power(self.expand(part), 2.0) for part in parts]), 0.5)
        return self._function(kind, self.expand(parts[0]))

    def _local(self, code: str) -> str:
        return self.locals.setdefault(code, f"v{len(self.locals)}")

    def _times(self, *factors: _Term) -> _Term:
        number = math.prod((f for f in factors if not isinstance(f, str)), start=1.0)
        names = sorted(f for f in factors if isinstance(f, str))
        if number == 0.0 or not names:
            return number
        if number != 1.0:
            names.insert(0, repr(number))
        return names[0] if len(names) == 1 else self._local(" * ".join(names))

    def _plus(self, *terms: _Term) -> _Term:
        number = sum((term for term in terms if not isinstance(term, str)), 0.0)
        names = [term for term in terms if isinstance(term, str)]
        if not names:
            return number
        if number:
            names.append(repr(number))
        while len(names) > 1:
            names[:_LONGEST_SUM] = [self._local(" + ".join(names[:_LONGEST_SUM]))]
        return names[0]

    def _total(self, terms: list[_Expansion]) -> _Expansion:
        return _Expansion(
            self._plus(*(term.value for term in terms)),
            {v: d for v in "xyzt" if (d := self._plus(*(term.first.get(v, 0.0) for term in terms)))},
            {p: d for p in _PAIRS if (d := self._plus(*(term.second.get(p, 0.0) for term in terms)))},
        )

    def _chain(self, inner: _Expansion, value: _Term, slope: _Term, bend: _Term) -> _Expansion:
        """Apply an outer function with this value, first and second derivative."""
        first = {v: self._times(slope, d) for v, d in inner.first.items()}
        second = {p: self._times(slope, d) for p, d in inner.second.items()}
        for p in _PAIRS:
            if p[0] in first and p[1] in first:
                second[p] = self._plus(second.get(p, 0.0), self._times(bend, inner.first[p[0]], inner.first[p[1]]))
        return _Expansion(value, first, second)

    def _call(self, function: PythonFunction, inner: list[_Expansion]) -> _Expansion:
        """The chain rule for several arguments: that for each one, and the Hessian's mixed terms."""
        name = self.functions.setdefault(function, f"f{len(self.functions)}")
        varying = [i for i, argument in enumerate(inner) if argument.first]
        outer = self._local(f"{name}(({''.join(f'{argument.value}, ' for argument in inner)}), {varying})")
        terms = [_Expansion(f"{outer}[0]", {}, {})]
        for i in varying:
            terms.append(self._chain(inner[i], 0.0, f"{outer}[1][{i}]", f"{outer}[2][{i}][{i}]"))
            for j in (j for j in varying if j != i):
                a, b, twist = inner[i].first, inner[j].first, f"{outer}[2][{i}][{j}]"
                mixed = {p: self._times(twist, a.get(p[0], 0.0), b.get(p[1], 0.0)) for p in _PAIRS}
                terms.append(_Expansion(0.0, {}, mixed))
        return self._total(terms)

    def _product(self, a: _Expansion, b: _Expansion) -> _Expansion:
        def mixed(u: str, v: str) -> _Term:
            return self._times(a.first.get(u, 0.0), b.first.get(v, 0.0))

        cross = {p: self._plus(mixed(p[0], p[1]), mixed(p[1], p[0])) for p in _PAIRS if a.first and b.first}
        whole = _Expansion(self._times(a.value, b.value), {}, cross)
        return self._total([whole, self._chain(a, 0.0, b.value, 0.0), self._chain(b, 0.0, a.value, 0.0)])

    def _larger(self, kind: str, a: _Expansion, b: _Expansion) -> _Expansion:
        """Both are the mean of a and b, plus an even function of their difference d."""
        mean = self._scaled(self._total([a, b]), 0.5)
        difference = self._total([a, self._scaled(b, -1.0)])
        if kind == "max":
            return self._total([mean, self._scaled(self._power(self._power(difference, 2.0), 0.5), 0.5)])
        d = difference.value
        decay, slope = self._local(f"exp(-abs({d}))"), self._local(f"tanh(0.5 * ({d})) / 2.0")
        value = self._local(f"abs({d}) / 2.0 + log1p({decay})")  # log(2 cosh(d / 2))
        bend = self._local(f"{decay} / ((1.0 + {decay}) * (1.0 + {decay}))")
        return self._total([mean, self._chain(difference, value, slope, bend)])

    def _scaled(self, term: _Expansion, factor: float) -> _Expansion:
        return self._chain(term, self._times(factor, term.value), factor, 0.0)

    def _power(self, base: _Expansion, exponent: float) -> _Expansion:
        u = base.value
        if 0.0 < exponent < 2.0 and exponent != 1.0:
            u = self._plus(u, self._rounding(base), _TINY)

        def raised(factor: float, n: float) -> _Term:
            if factor == 0.0 or n in (0.0, 1.0, 2.0, 3.0):
                return factor and self._times(factor, *[u] * int(n))
            return self._times(factor, self._local(f"sqrt({u})" if n == 0.5 else f"pow({u}, {n!r})"))

        n = exponent
        return self._chain(base, raised(1.0, n), raised(n, n - 1.0), raised(n * (n - 1.0), n - 2.0))

    def _rounding(self, square: _Expansion) -> _Term:
        """s^2 in the units of what stands under the root, so that abs(1000*x) is rounded like 1000*abs(x)."""
        if not any(square.second.get(p) for p in _HESSIAN_PAIRS):  # no kink, but the edge of a domain
            return 0.0
        bends = [square.second.get(p, 0.0) for p in ("xx", "yy", "zz")]
        steepest = max(bend / 2.0 if isinstance(bend, float) else 0.0 for bend in bends)
        return self._times(steepest if steepest > 0.0 else 1.0, "s", "s")

    def _function(self, name: str, inner: _Expansion) -> _Expansion:
        if name == "exp":
            bend = self._local(f"exp(min({inner.value}, {STEEPEST_EXPONENT}))")
            over = self._local(f"max({inner.value} - {STEEPEST_EXPONENT}, 0.0)")
            slope = self._local(f"{bend} * (1.0 + {over})")
            return self._chain(inner, self._local(f"{slope} + 0.5 * {bend} * {over} * {over}"), slope, bend)
        value = self._local(f"{name}({inner.value})")
        if name == "log":
            slope = self._local(f"1.0 / {inner.value}")
            return self._chain(inner, value, slope, self._times(-1.0, slope, slope))
        if name == "tanh":
            slope = self._local(f"1.0 - {value} * {value}")
            return self._chain(inner, value, slope, self._times(-2.0, value, slope))
        slope = self._local(f"cos({inner.value})" if name == "sin" else f"-sin({inner.value})")
        return self._chain(inner, value, slope, self._times(-1.0, value))

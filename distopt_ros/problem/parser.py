"""Parse a formula into a tree of numbers, variables and known operations.

The grammar has no strings, attributes or free names, so a formula cannot express anything but arithmetic.
Python's own parser is no help here: it takes neither `2x` nor `|x|`, and it crashes on deep nesting.
"""

from __future__ import annotations

import math

from ..core.errors import InputError, shorten
from .expression import Node, constant, evaluate, negated
from .tokens import FUNCTIONS, Token, tokenize

MAX_DEPTH = 40
MAX_EXPONENT = 100.0

_CLOSERS = {"(": ")", "[": "]", "{": "}", "|": "|", "‖": "‖"}


def parse_expression(text: str) -> Node:
    """The tree of a formula that holds no comparison."""
    sides, signs = _Parser(text).chain()
    if signs:
        raise InputError("a cost cannot hold a comparison; put it under 'constraints'")
    return sides[0]


def parse_inequalities(text: str) -> list[Node]:
    """One tree g for each comparison in the text, which holds where g <= 0."""
    sides, signs = _Parser(text).chain()
    if not signs:
        raise InputError("a constraint needs <= or >=")
    if len(set(signs)) > 1:
        raise InputError("a chain cannot mix <= and >=; write two constraints")
    if signs[0] == ">=":
        sides.reverse()
    return [_build("+", low, negated(high)) for low, high in zip(sides, sides[1:])]


def _build(kind: str, *parts: Node) -> Node:
    """Make a node, working it out at once if it holds only numbers."""
    node = Node(kind, parts)
    last = parts[-1]
    if kind == "/" and last == constant(0.0):
        raise InputError("it divides by zero")
    if kind == "^" and last.kind == "number" and abs(last.number) > MAX_EXPONENT:
        raise InputError(f"the exponent {last.number:g} is beyond the limit of {MAX_EXPONENT:g}")
    if kind == "^" and last.kind != "number" and parts[0].kind == "number" and parts[0].number <= 0:
        raise InputError("a power with a variable exponent needs a positive base")
    if any(part.kind != "number" for part in parts):
        return node
    value = float(evaluate(node, {}))
    if not math.isfinite(value):
        raise InputError(f"'{kind}' of {', '.join(f'{part.number:g}' for part in parts[:3])} has no finite value")
    return constant(value)


class _Parser:
    """Recursive descent, one method for each level of precedence."""

    def __init__(self, text: str) -> None:
        self._tokens = tokenize(text)[::-1]
        self._depth = 0
        self._open: list[str] = []

    def chain(self) -> tuple[list[Node], list[str]]:
        if self._next == "end":
            raise InputError("the formula is empty")
        sides, signs = [self._sum()], []
        while self._next in ("<=", ">="):
            signs.append(self._tokens.pop().kind)
            sides.append(self._sum())
        if self._next == "," and signs:
            raise InputError("a comma follows the constraint; several go in a list, as in [x >= 1, y >= 2]")
        if self._next != "end":
            raise self._unexpected("an operator")
        return sides, signs

    @property
    def _next(self) -> str:
        return self._tokens[-1].kind

    def _unexpected(self, wanted: str) -> InputError:
        token = self._tokens[-1]
        return InputError(f"expected {wanted} but found {token.text if token.kind == 'end' else shorten(token.text)}")

    def _deeper(self) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise InputError(f"the formula is nested deeper than the limit of {MAX_DEPTH}")

    def _sum(self) -> Node:
        terms = [self._product()]
        while self._next in ("+", "-"):
            sign = self._tokens.pop().kind
            terms.append(self._product() if sign == "+" else negated(self._product()))
        return _build("+", *terms) if len(terms) > 1 else terms[0]

    def _product(self) -> Node:
        depth, node, divided = self._depth, self._signed(), False
        while self._next in ("*", "/") or self._factor_follows():
            self._deeper()
            if self._next in ("*", "/"):
                sign = self._tokens.pop().kind
            elif divided:
                raise InputError("a product without * after a division, as in 1/2x, is ambiguous; add * or brackets")
            else:
                sign = "*"
            node, divided = _build(sign, node, self._signed()), sign == "/"
        self._depth = depth
        return node

    def _factor_follows(self) -> bool:
        if self._next in ("|", "‖"):
            return self._open[-1:] != [self._next]
        return self._next in ("name", "(", "√")

    def _signed(self) -> Node:
        negative = False
        while self._next in ("+", "-"):
            negative ^= self._tokens.pop().kind == "-"
        node = self._power()
        return negated(node) if negative else node

    def _power(self) -> Node:
        self._deeper()
        node = self._atom()
        if self._next == "↑":
            self._tokens.pop()
            node = _build("^", node, self._atom())
        elif self._next == "^":
            self._tokens.pop()
            bracketed = self._next == "("
            node = _build("^", node, self._signed())
            if not bracketed and self._factor_follows():
                raise InputError("a product without * after an exponent, as in x^2y, is ambiguous; add * or brackets")
        self._depth -= 1
        return node

    def _atom(self) -> Node:
        if self._next not in ("number", "name", "(", "|", "‖", "√"):
            raise self._unexpected("a number, a variable or '('")
        token = self._tokens.pop()
        if token.kind == "number":
            if math.isinf(float(token.text)):
                raise InputError(f"the number {shorten(token.text)} is too large")
            return constant(float(token.text))
        if token.kind == "√":
            bracketed = self._next == "("
            node = _build("sqrt", self._atom() if bracketed else self._power())
            if not bracketed and self._factor_follows():
                raise InputError("it is not clear where the root ends; add brackets")
            return node
        if token.kind == "(":
            return self._one(self._list(token), "brackets hold")
        if token.kind != "name":
            return _build("norm", *self._list(token))
        if token.text in FUNCTIONS:
            return self._call(token.text)
        return constant(math.pi) if token.text == "pi" else Node(token.text)

    def _call(self, name: str) -> Node:
        if self._next != "(":
            raise self._unexpected(f"'(' after {name}")
        parts = self._list(self._tokens.pop())
        return _build(name, *parts) if name == "norm" else _build(name, self._one(parts, f"{name} takes"))

    def _list(self, opener: Token) -> list[Node]:
        closer = _CLOSERS[opener.text]
        self._open.append(closer)
        parts = [self._sum()]
        while self._next == ",":
            self._tokens.pop()
            parts.append(self._sum())
        if self._tokens[-1].text != closer:
            raise self._unexpected(f"'{closer}'")
        self._tokens.pop()
        self._open.pop()
        return parts

    @staticmethod
    def _one(parts: list[Node], subject: str) -> Node:
        if len(parts) > 1:
            raise InputError(f"{subject} one value, not {len(parts)}; only norm(a, b) takes several")
        return parts[0]

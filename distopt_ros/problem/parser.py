"""Parse a formula into a tree of numbers, variables and known operations.

The grammar has no strings, attributes or free names, so a formula can express only arithmetic and calls of the
functions that it is given.
Python's own parser is no help here: it takes neither `2x` nor `|x|`, and it crashes on deep nesting.
"""

from __future__ import annotations

import math

from ..core.errors import InputError, shorten
from .expression import Node, Symbols, constant, degree, negated
from .functions import FUNCTIONS, build, minus, norm, scalar
from .tokens import Token, tokenize

MAX_DEPTH = 40

_CLOSERS = {"(": ")", "[": "]", "{": "}", "|": "|", "‖": "‖"}
_COMPARISONS = ("<=", ">=", "==")


def parse_expression(text: str, symbols: Symbols | None = None) -> Node:
    """The tree of a formula that holds no comparison."""
    sides, signs = _Parser(text, symbols or {}).chain()
    if signs:
        raise InputError("a cost cannot hold a comparison; put it under 'constraints'")
    return sides[0]


def parse_inequalities(text: str, symbols: Symbols | None = None) -> list[Node]:
    """Trees g that hold where g <= 0: one for each <= or >= in the text, and two for each ==."""
    sides, signs = _Parser(text, symbols or {}).chain()
    if not signs:
        raise InputError("a constraint needs <=, >= or ==")
    if len(set(signs)) > 1:
        raise InputError(f"a chain cannot mix {' and '.join(sorted(set(signs)))}; write two constraints")
    if signs[0] == ">=":
        sides.reverse()
    trees = [build("+", low, negated(high)) for low, high in zip(sides, sides[1:])]
    if signs[0] != "==":
        return trees
    if any(degree(tree) > 1 for tree in trees):
        raise InputError("== needs two sides that are linear in x, y and z, as a curve is not convex; use <= or >=")
    return [side for tree in trees for side in (tree, negated(tree))]


class _Parser:
    """Recursive descent, one method for each level of precedence."""

    def __init__(self, text: str, symbols: Symbols) -> None:
        self._symbols = symbols
        self._tokens = tokenize(text, symbols)[::-1]
        self._depth = 0
        self._open: list[str] = []  # the closing brackets that are awaited
        self._in_vector_call = 0  # within the brackets of so many functions that take a vector

    def chain(self) -> tuple[list[Node], list[str]]:
        if self._next == "end":
            raise InputError("the formula is empty")
        sides, signs = [scalar(self._sum())], []
        while self._next in _COMPARISONS:
            signs.append(self._tokens.pop().kind)
            sides.append(scalar(self._sum()))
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

    def _refuse_space_as_comma(self, applies: bool) -> None:
        """MATLAB reads [x y] and [x -1] as two values."""
        if applies and self._in_vector_call and self._open[-1:] == ["]"] and self._tokens[-1].spaced:
            raise InputError("a space within [ ] is ambiguous; put commas between a vector's values, as in [x, y]")

    def _sum(self) -> Node:
        terms = [self._product()]
        while self._next in ("+", "-"):
            self._refuse_space_as_comma(not self._tokens[-2].spaced)
            sign = self._tokens.pop().kind
            terms.append(self._product() if sign == "+" else minus(self._product()))
        self._refuse_space_as_comma(self._next == "number")
        return build("+", *terms) if len(terms) > 1 else terms[0]

    def _product(self) -> Node:
        depth, node, divided = self._depth, self._signed(), False
        while self._next in ("*", "/") or self._factor_follows():
            self._deeper()
            if self._next in ("*", "/"):
                sign = self._tokens.pop()
            elif divided:
                raise InputError("a product without * after a division, as in 1/2x, is ambiguous; add * or brackets")
            else:
                self._refuse_space_as_comma(True)
                sign = Token("*", "*")
            factor = self._signed()
            if node.kind == factor.kind == "vector" and not sign.text.startswith("."):
                raise InputError("a product of two vectors is ambiguous; write dot(a, b), or a .* b")
            node, divided = build(sign.kind, node, factor), sign.kind == "/"
        self._depth = depth
        return node

    def _factor_follows(self) -> bool:
        if self._next in ("|", "‖"):
            return self._open[-1:] != [self._next]
        return self._next in ("name", "(", "√", "÷")

    def _signed(self) -> Node:
        negative = False
        while self._next in ("+", "-"):
            negative ^= self._tokens.pop().kind == "-"
        node = self._power()
        return minus(node) if negative else node

    def _power(self) -> Node:
        self._deeper()
        node = self._atom()
        if self._next == "↑":
            self._tokens.pop()
            node = build("^", scalar(node), self._atom())
        elif self._next == "^":
            base = scalar(node) if self._tokens.pop().text == "^" else node  # .^ and ** work on each value
            bracketed = self._next == "("
            node = build("^", base, scalar(self._signed()))
            if not bracketed and self._factor_follows():
                self._refuse_space_as_comma(True)
                raise InputError("a product without * after an exponent, as in x^2y, is ambiguous; add * or brackets")
        self._depth -= 1
        return node

    def _atom(self) -> Node:
        if self._next not in ("number", "name", "(", "|", "‖", "√", "÷"):
            raise self._unexpected("a number, a variable or '('")
        token = self._tokens.pop()
        if token.kind == "number":
            if math.isinf(float(token.text)):
                raise InputError(f"the number {shorten(token.text)} is too large")
            return constant(float(token.text))
        if token.kind == "name":
            return self._call(token.text) if token.text in FUNCTIONS else self._name(token.text)
        if token.kind == "√":
            bracketed = self._next == "("
            node = build("sqrt", self._atom() if bracketed else self._power())
            if not bracketed and self._factor_follows():
                raise InputError("it is not clear where the root ends; add brackets")
            return node
        if token.kind == "÷":
            return build("/", self._braces(), self._braces())
        if token.kind == "(":
            parts = self._list(token)
            return parts[0] if len(parts) == 1 else Node("vector", tuple(map(scalar, parts)))
        parts = self._list(token, takes_vector=True)
        if token.kind == "‖" and self._next == "order":
            self._tokens.pop()
            return norm(parts, self._order())
        return norm(parts)

    def _name(self, name: str) -> Node:
        if name == "inf":
            raise InputError("'inf' is only a norm's order; leave out a bound that is infinite")
        node = constant(getattr(math, name)) if name in ("pi", "e") else self._symbols.get(name, Node(name))
        if math.isinf(node.number):
            raise InputError(f"'{name}' is infinite for this robot")
        if node.function:
            if self._next != "(":
                raise self._unexpected(f"'(' after {name}")
            arguments = tuple(map(scalar, self._list(self._tokens.pop())))
            node.function.require_arguments(len(arguments))
            return node._replace(parts=arguments)
        return node

    def _braces(self) -> Node:
        if self._tokens[-1].text != "{":
            raise self._unexpected("'{', as in \\frac{1}{2},")
        return scalar(self._atom())

    def _call(self, name: str) -> Node:
        if self._next != "(":
            raise self._unexpected(f"'(' after {name}")
        count, make = FUNCTIONS[name]
        if name == "norm":
            return self._norm()
        opener = self._tokens.pop()
        parts = self._list(opener, takes_vector=count == 0 or name in ("dot", "array"))
        if name == "sqrt" and opener.text == "[" and self._tokens[-1].text == "{":
            raise InputError("write the n-th root of u as u^(1/n)")
        if count and len(parts) != count:
            hint = "; for another base write log(x)/log(2)" if name == "log" else ""
            raise InputError(f"{name} takes {'one value' if count == 1 else 'two values'}, not {len(parts)}{hint}")
        if count == 0 and len(parts) > 1 and parts[0].kind == "vector" and name != "hypot":
            raise InputError(f"{name} of a vector and more is ambiguous; write {name}([a, b]) or {name}(a, b)")
        return make(*parts)

    def _norm(self) -> Node:
        """norm(a, b, ...), norm([a, b]), or norm([a, b], order)."""
        self._enter(self._tokens.pop(), takes_vector=True)
        parts, order = [self._sum()], 2.0
        while self._next == ",":
            self._tokens.pop()
            if self._next == "order" or self._tokens[-1].text == "inf" or parts[0].kind == "vector":
                if self._next == "order":
                    self._tokens.pop()
                order = self._order()
                break
            if len(parts) == 1 and self._tokens[-1].text in ("1", "2") and self._tokens[-2].kind == ")":
                digit = self._tokens[-1].text
                raise InputError(
                    f"norm(a, {digit}) is ambiguous: for a norm of that order write norm([x, y], {digit}), "
                    f"and for the length of (a, {digit}) write hypot(a, {digit})"
                )
            parts.append(self._sum())
        self._leave(takes_vector=True)
        return norm(parts, order)

    def _order(self) -> float:
        braced = self._next == "(" and self._tokens.pop()
        if self._next != "number" and self._tokens[-1].text != "inf":
            raise self._unexpected("the norm's order, such as 1, 2 or inf,")
        order = float(self._tokens.pop().text)
        if braced and self._tokens[-1].kind != ")":
            raise self._unexpected("the end of the norm's order")
        if braced:
            self._tokens.pop()
        return order

    def _list(self, opener: Token, takes_vector: bool = False) -> list[Node]:
        self._enter(opener, takes_vector)
        parts = [self._sum()]
        while self._next == ",":
            self._tokens.pop()
            parts.append(self._sum())
        self._leave(takes_vector)
        return parts

    def _enter(self, opener: Token, takes_vector: bool) -> None:
        self._open.append(_CLOSERS[opener.text])
        if takes_vector:
            self._in_vector_call += 1

    def _leave(self, takes_vector: bool) -> None:
        closer = self._open.pop()
        if self._tokens[-1].text != closer:
            raise self._unexpected(f"'{closer}'")
        self._tokens.pop()
        if takes_vector:
            self._in_vector_call -= 1

"""Split a formula, as people type or paste it, into numbers, names and signs."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import NamedTuple

from ..core.errors import InputError, shorten, suggest
from .functions import ALIASES, FUNCTIONS
from .spelling import COORDINATES, plain, refuse_decimal_comma

MAX_CHARACTERS = 10_000
VARIABLES = ("x", "y", "z", "t")
CONSTANTS = ("pi", "e", "inf")

_SPELLINGS = {
    **dict.fromkeys(("**", ".^"), "^"),
    **dict.fromkeys(("<", "=<"), "<="),
    **dict.fromkeys((">", "=>"), ">="),
    **dict.fromkeys("[{", "("),
    **dict.fromkeys("]}", ")"),
    ".*": "*",
    "./": "/",
    ";": ",",
}
_TOKEN = re.compile(
    r"(?P<space>\s*)(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?)|(?P<order>(?<=‖)_|\b(?:ord|p) ?=(?!=))"
    r"|(?P<name>[a-z_][a-z_0-9]*(?:\.[a-z][a-z_0-9]*)?)"
    r"|(?P<sign>\*\*|\.[*/^]|<=|>=|=<|=>|==|[-+*/^(),;<>|‖√↑÷\[\]{}])|(?P<other>\S))"
)
_INDEXED = re.compile(r"(?<![a-z_.])[xyz]\s*[(\[{]\s*(?:-?[0-9]+|t|end|[-0-9]*:[-0-9]*)\s*[)\]}]")
_UNAVAILABLE = {  # near enough to a known name to get a misleading suggestion
    *("tan", "asin", "acos", "atan", "atan2", "arcsin", "arccos", "arctan", "sinc", "sign", "sind", "cosd", "asinh"),
    *("acosh", "atanh", "mean", "mod", "floor", "ceil", "round", "argmin", "argmax", "cbrt", "prod"),
}


class Token(NamedTuple):
    """One number, name or sign."""

    kind: str  # "number", "name", "order" (of a norm), "end", or the sign itself
    text: str
    spaced: bool = False  # there is a space before it


def tokenize(text: str, symbols: Collection[str] = ()) -> list[Token]:
    """`symbols` are further names that the formula may use. The last token is always `end`."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"the formula has {len(text)} characters; the limit is {MAX_CHARACTERS}")
    text = plain(text)
    if indexed := _INDEXED.search(text):
        raise InputError(f"{shorten(indexed[0])} looks like an index or a call: {COORDINATES}. For a product write *")
    refuse_decimal_comma(text)
    tokens = []
    for match in _TOKEN.finditer(text.rstrip()):
        kind, spaced = match.lastgroup or "other", bool(match["space"])
        word = match[kind]
        if kind == "name":
            first, *rest = _names(word, symbols, is_called=text[match.end() :].lstrip().startswith("("))
            tokens += [Token("name", first, spaced), *(Token("name", name) for name in rest)]
        elif kind in ("number", "order"):
            tokens.append(Token(kind, word, spaced))
        elif kind == "sign":
            tokens.append(Token(_SPELLINGS.get(word, word), word, spaced))
        elif word == "=":
            raise InputError(
                "'=' has no place in a formula: a cost is one expression, and a constraint uses <=, >= or =="
            )
        else:
            raise InputError(f"{word!r} has no meaning in a formula")
    return [*tokens, Token("end", "the end")]


def is_reserved(word: str) -> bool:
    """Whether formulas already give this name a meaning."""
    return word in (*FUNCTIONS, *ALIASES, *CONSTANTS) or _is_product(word)


def _is_product(word: str) -> bool:
    return set(word) <= set(VARIABLES) and len(set(word)) == len(word)  # 2xy


def _names(word: str, symbols: Collection[str], is_called: bool) -> list[str]:
    word = ALIASES.get(word, word)
    if word in FUNCTIONS or word in CONSTANTS or word in symbols:
        return [word]
    if _is_product(word):
        return list(word)
    if f"{word}.x" in symbols:
        hint = f"it is a point, so write {word}.x and {word}.y"
    elif re.fullmatch(r"[xyz]_?[0-9]*|[pqr]|pos(ition)?|([pq]|pos)(_?[0-9]|\.[xyz])", word):
        hint = COORDINATES
    elif word in _UNAVAILABLE:
        hint = f"there is no such function here; choose from {', '.join(FUNCTIONS)}"
    else:
        hint = suggest(word, (*VARIABLES, "pi", *symbols, *FUNCTIONS))
        hint += "" if hint.endswith("?") or not is_called else ". A Python function needs its plug-in: --plugin FILE.py"
    raise InputError(f"unknown name {shorten(word)}; {hint}")

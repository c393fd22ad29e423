"""Split a formula, as people type or paste it, into numbers, names and signs."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from ..core.errors import InputError, shorten, suggest

MAX_CHARACTERS = 10_000
VARIABLES = ("x", "y", "z", "t")
FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos", "tanh", "abs", "norm")
DASHES = "−–—‐‑‒﹣"

_SIGNS = {
    **dict.fromkeys(DASHES, "-"),
    **dict.fromkeys("×·⋅∙•∗✕", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("≤⩽≦", "<="),
    **dict.fromkeys("≥⩾≧", ">="),
    **dict.fromkeys("‖∥", "‖"),
    **dict.fromkeys("\u200b\ufeff\u2061\u2062", ""),
    "∣": "|",
    "π": " pi ",
}
_TRANSLATION = str.maketrans(_SIGNS)
_SPELLINGS = {"**": "^", "<": "<=", "=<": "<=", ">": ">=", "=>": ">=", "[": "(", "]": ")", "{": "(", "}": ")"}
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?)|(?P<name>[a-z_][a-z_0-9]*)"
    r"|(?P<sign>\*\*|<=|>=|=<|=>|[-+*/^(),<>|‖√↑\[\]{}])|(?P<other>\S))"
)
_HINTS = {"e": "write exp(...) for a power of e", "max": "write one constraint for each part", "inf": "leave it out"}


class Token(NamedTuple):
    """One number, name or sign."""

    kind: str  # "number", "name", "end", or the sign itself; ↑ stands before an exponent that was a superscript
    text: str


def tokenize(text: str) -> list[Token]:
    """The last token is always `end`."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"the formula has {len(text)} characters; the limit is {MAX_CHARACTERS}")
    text = _plain(text)
    _refuse_decimal_comma(text)
    tokens = []
    for match in _TOKEN.finditer(text.rstrip()):
        kind = match.lastgroup or "other"
        word = match[kind]
        if kind == "name":
            tokens += _names(word)
        elif kind == "number":
            tokens.append(Token("number", word))
        elif kind == "sign":
            tokens.append(Token(_SPELLINGS.get(word, word), word))
        elif word == "=":
            raise InputError("'=' has no place in a formula: a cost is one expression, and a constraint uses <= or >=")
        else:
            raise InputError(f"{word!r} has no meaning in a formula")
    return [*tokens, Token("end", "the end")]


def _plain(text: str) -> str:
    """Rewrite typographic mathematics in ASCII."""
    if not text.isascii():
        text = text.strip().strip("“”„‘’")
        # Normalising first would turn x² into x2 and ½ into 1⁄2.
        text = re.sub("‖₂", "‖", text)
        if re.search("[0-9] ?[¼½¾⅐-⅞]|[₀-₉]", text):
            raise InputError("a subscript or a mixed fraction is ambiguous here; write plain numbers and x, y, z")
        text = re.sub("[⁺⁻]?[⁰¹²³⁴-⁹]+", r"↑(\g<0>)", text)
        text = re.sub("[¼½¾⅐-⅞]", r"(\g<0>)", text)
        text = unicodedata.normalize("NFKC", text).translate(_TRANSLATION)
    return text.lower().replace("||", "‖")


def _names(word: str) -> list[Token]:
    word = "log" if word == "ln" else word
    if word in FUNCTIONS or word == "pi":
        return [Token("name", word)]
    if set(word) <= set(VARIABLES) and len(set(word)) == len(word):  # 2xy
        return [Token("name", letter) for letter in word]
    hint = _HINTS.get(word) or suggest(word, (*VARIABLES, "pi", *FUNCTIONS))
    raise InputError(f"unknown name {shorten(word)}; {hint}")


def _refuse_decimal_comma(text: str) -> None:
    """Let `norm(x-1,2*y)` pass, but not `1,5*x`, `norm(x - 1,5, y)` or `norm(x-1,5,y)`."""
    for match in re.finditer(r"(?<![0-9.])[0-9]+,[0-9]+(?![0-9.])", text):
        before, after = text[: match.start()].rstrip(), text[match.end() :].lstrip()
        bare_number = before.endswith(("(", ",", "(-")) or after.startswith((")", ","))
        if bare_number or ", " in text or "norm" not in before:
            number = match[0][:20]
            raise InputError(
                f"'{number}' looks like a decimal comma; write {number.replace(',', '.')}, "
                "or put a space after a comma that separates two values"
            )

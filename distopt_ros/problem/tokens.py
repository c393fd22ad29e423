"""Split a formula, as people type or paste it, into numbers, names and signs.

Whatever could be read in two ways is refused here, with the spelling to use.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection
from typing import NamedTuple

from ..core.errors import InputError, shorten, suggest
from .functions import ALIASES, COORDINATES, FUNCTIONS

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
    "∞": " inf ",
}
_TRANSLATION = str.maketrans(_SIGNS)
_LATEX = {
    **dict.fromkeys(("cdot", "times", "ast"), "*"),
    **dict.fromkeys(("le", "leq", "leqslant", "lt"), "<="),
    **dict.fromkeys(("ge", "geq", "geqslant", "gt"), ">="),
    **dict.fromkeys(("|", "lVert", "rVert", "Vert"), "‖"),
    **dict.fromkeys(("lvert", "rvert", "vert"), "|"),
    **dict.fromkeys(("left", "right", "big", "bigl", "bigr", "Big", "Bigl", "Bigr", "quad", "displaystyle"), " "),
    **dict.fromkeys(",;:! ", " "),
    **dict.fromkeys(("frac", "dfrac", "tfrac"), " ÷"),
    **{name: f" {name} " for name in ("sqrt", "exp", "ln", "log", "sin", "cos", "tanh", "cosh", "sinh", "max", "min")},
    "pi": " pi ",
    "infty": " inf ",
    "div": "/",
    "{": "(",
    "}": ")",
    "_": "_",
}
_PREFIX = re.compile(r"(?<![a-z_.])(?:(?:np|numpy|jnp|math|scipy|special|linalg|linearalgebra|base|cp)\.)+(?=[a-z])")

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


def plain(text: str) -> str:
    """In lower case. ÷ then stands for LaTeX's \\frac, and ↑ before an exponent that was a superscript."""
    if not text.isascii():
        text = _from_unicode(text)
    if re.search(r"[xyz)\]}]\s*\^\s*\{?\s*(T\b|\\top)|[xyz)\]]\.?'", text) and not text.isupper():
        raise InputError(f"a transpose has no meaning here: {COORDINATES}; write x^2 + y^2, or dot([x, y], [x, y])")
    text = re.sub(r"\\(?:mathrm|operatorname|text|mathit)\{([A-Za-z_\\]+)\}", r" \1 ", text.strip().strip("$"))
    text = re.sub(r"\\([A-Za-z]+|.?)", _from_latex, text).lower().replace("||", "‖")
    text = _PREFIX.sub("", text)
    return re.sub(r"(?<=[a-z])\.(?=\()|(?<![0-9])\.(?=[-+<>=])", "", text)  # Julia's f.(x) and .+


def _from_unicode(text: str) -> str:
    text = text.strip().strip("“”„‘’")
    # Normalising first would turn x² into x2 and ½ into 1⁄2.
    text = text.replace("‖₂", "‖_2 ").replace("‖₁", "‖_1 ")
    if re.search("[0-9] ?[¼½¾⅐-⅞]|[₀-₉ᵀ]", text):
        raise InputError("a subscript or a mixed fraction is ambiguous here; write plain numbers and x, y, z")
    text = re.sub("[⁺⁻]?[⁰¹²³⁴-⁹]+", r"↑(\g<0>)", text)
    text = re.sub("[¼½¾⅐-⅞]", r"(\g<0>)", text)
    return unicodedata.normalize("NFKC", text).translate(_TRANSLATION)


def _from_latex(match: re.Match[str]) -> str:
    if match[1] not in _LATEX:
        raise InputError(f"LaTeX's {shorten(match[0])} is not known here; write it with + - * / ^ and functions")
    return _LATEX[match[1]]


def refuse_decimal_comma(text: str) -> None:
    """Let `norm(x-1,2*y)` and `max(0,1-x)` pass, but not `1,5*x`, `norm(x - 1,5, y)` or `norm(x-1,5,y)`."""
    for match in re.finditer(r"(?<![0-9.])[0-9]+,(?=([0-9]+)(?![0-9.]))", text):
        opener, others = _enclosing(text, match.end() - 1)
        before, after = text[: match.start()].rstrip(), text[match.end(1) :].lstrip()
        if opener == "norm":
            bare_number = before.endswith(("(", ",", "(-")) or after.startswith((")", ","))
            separates = not bare_number and ", " not in others
        else:
            separates = opener is not None and ", " not in others
        if not separates:
            number = (match[0] + match[1])[:20]
            raise InputError(
                f"'{number}' looks like a decimal comma; write {number.replace(',', '.')}, "
                "or put a space after a comma that separates two values"
            )


def _enclosing(text: str, comma: int) -> tuple[str | None, str]:
    """What takes the list that holds this comma (None if nothing does), and that list's own text, less its brackets."""
    own, start = [], -1
    for step, opening, closing in ((-1, "([{", ")]}"), (1, ")]}", "([{")):
        depth, at = 0, comma + step
        while 0 <= at < len(text) and (depth or text[at] not in opening):
            depth += 1 if text[at] in closing else -1 if text[at] in opening else 0
            if not depth:
                own.append(text[at : at + 2] if text[at] == "," else "")
            at += step
        start = at if step < 0 else start
    if start < 0:
        return None, ""
    name = re.search(r"([a-z]*)\s*$", text[max(0, start - 20) : start])
    taker = name[1] if name else ""
    if taker == "norm" or taker.startswith(("max", "min", "fmax", "fmin", "pow", "hypot", "logaddexp")):
        return taker, "".join(own)
    return ("[" if text[start] == "[" else None), "".join(own)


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
        if is_called:
            hint += ("" if hint.endswith("?") else ".") + " A Python function needs its plug-in: --plugin FILE.py"
    raise InputError(f"unknown name {shorten(word)}; {hint}")

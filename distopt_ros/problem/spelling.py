"""Rewrite typographic mathematics, LaTeX, and the prefixes of MATLAB, numpy and Julia, in plain ASCII.

Whatever could be read in two ways is refused here, with the spelling to use.
"""

from __future__ import annotations

import re
import unicodedata

from ..core.errors import InputError, shorten

DASHES = "−–—‐‑‒﹣"
COORDINATES = "the position's coordinates are x, y and z, and the vector of two is [x, y]"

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

"""The one exception that bad input raises, and that of a formula outside its domain."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Something that the user wrote cannot be used. The message names the cause."""


class UndefinedError(ArithmeticError):
    """A formula has no finite value or derivative at a point."""


def shorten(text: str, length: int = 60) -> str:
    """Quote a user's text on one printable line."""
    return repr(text if len(text) <= length else text[: length - 3] + "...")


def suggest(word: str, known: Iterable[str]) -> str:
    """Point from an unknown word to its nearest spelling, or else to the choices."""
    choices = list(known)
    nearest = difflib.get_close_matches(word[:80], choices, n=1)
    if nearest:
        return f"did you mean '{nearest[0]}'?"
    return "choose from " + ", ".join(choices[:30]) + (", ..." if len(choices) > 30 else "")

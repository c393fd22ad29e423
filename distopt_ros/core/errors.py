"""The exceptions of bad input and of users' code, and the wording that points at the cause."""

from __future__ import annotations

import difflib
import inspect
import traceback
from collections.abc import Iterable, Sequence
from types import FrameType
from typing import Any

LONGEST_CAUSE = 300  # characters; it goes into every diagnostic message


class InputError(ValueError):
    """Something that the user wrote cannot be used. The message names the cause."""


class PrivateError(ArithmeticError):
    """Its words show a formula or a private value. `public` says the same without them, for others to hear."""

    def __init__(self, words: str, public: str = "one of its formulas has failed") -> None:
        super().__init__(words)
        self.public = public


class UndefinedError(PrivateError):
    """A formula has no finite value or derivative at a point."""


class UsersCodeError(Exception):
    """A user's function has failed. Whoever called it reports that, also if it was called in a job."""


def shorten(text: str, length: int = 60) -> str:
    """Quote a user's text on one printable line."""
    return repr(text if len(text) <= length else text[: length - 3] + "...")


def listing(names: Sequence[str]) -> str:
    """Names with commas between, cut short if there are many."""
    return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")


def suggest(word: str, known: Iterable[str]) -> str:
    """Point from an unknown word to its nearest spelling, or else to the choices."""
    choices = list(known)
    nearest = difflib.get_close_matches(word[:80], choices, n=1)
    if nearest:
        return f"did you mean '{nearest[0]}'?"
    return "choose from " + ", ".join(choices[:30]) + (", ..." if len(choices) > 30 else "")


def definition(thing: Any) -> tuple[str, int]:
    """The file and the first line of a function, or of what a partial or an object would call."""
    thing = inspect.unwrap(thing)
    thing = inspect.unwrap(getattr(thing, "func", thing))
    code = getattr(thing, "__code__", None) or getattr(type(thing).__call__, "__code__", None)
    return (code.co_filename, code.co_firstlineno) if code else (getattr(thing, "__name__", "a built-in function"), 0)


def place(own: tuple[str, int], frames: Iterable[tuple[FrameType, int]] = ()) -> str:
    """FILE:LINE of the innermost of these frames, outermost first, that is in the `own` file; or else of `own`."""
    file, line = own
    line = [line, *(at for frame, at in frames if frame.f_code.co_filename == file)][-1]
    return f"{file}:{line}" if line else file


def blame(own: tuple[str, int], error: BaseException) -> str:
    """FILE:LINE: the error."""
    words = " ".join(str(error).split())[:LONGEST_CAUSE]
    cause = words if isinstance(error, Misuse) else f"{type(error).__name__}: {words}".removesuffix(": ")
    return f"{place(own, traceback.walk_tb(error.__traceback__))}: {cause}"


def blame_in_public(own: tuple[str, int], error: BaseException) -> str:
    """The same, without the words of the user's own error, which may quote whatever their code was given."""
    if isinstance(error, Misuse):
        return blame(own, error)
    cause = error.public if isinstance(error, PrivateError) else type(error).__name__
    return f"{place(own, traceback.walk_tb(error.__traceback__))}: {cause}"


class Misuse(ValueError):
    """The user's code gave us something that cannot be used."""

"""A value that a user gave, with the place where it stands, and the ways to read it.

Scenario files, dictionaries and ROS parameters all become entries, so they take the same spellings and give the
same errors. Single values stay text until a key says what they mean: YAML's own guesses turn `no` into false, `010`
into 8, and leave `1e-3` a string.
"""

from __future__ import annotations

import math
import os
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ..core.errors import InputError, shorten, suggest
from ..problem.parser import parse_expression

MAX_NESTING = 20
LARGEST_NUMBER = 1e9
ODD_SPACES = "\xa0\u2000-\u200a\u202f\u3000"  # no-break, typographic and ideographic, as in a pattern's brackets


class Entry(NamedTuple):
    """Text, a list or a mapping. Each reading method raises InputError with the file, the line and the key."""

    value: str | list[Entry] | None  # a mapping's list holds its keys and values in turn
    is_mapping: bool = False
    line: int = 0
    tight: bool = False  # it follows a comma with no space between
    source: str = ""
    path: str = ""
    written: str = ""  # the text before its spaces were made plain, if that may have changed it

    @staticmethod
    def of(value: Any, source: str, depth: int = 0) -> Entry:
        """Wrap plain Python data."""
        if depth > MAX_NESTING:
            raise InputError(f"{source}: nested deeper than the limit of {MAX_NESTING}")
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, Mapping):
            in_turn = [Entry.of(part, source, depth + 1) for pair in value.items() for part in pair]
            return Entry(in_turn, True, source=source)
        if isinstance(value, Sequence) and not isinstance(value, str):
            return Entry([Entry.of(item, source, depth + 1) for item in value], source=source)
        return Entry(None if value is None else str(value), source=source)

    def describe(self, words: str) -> str:
        place = f"{self.source}:{self.line}" if self.line else self.source
        return f"{place}: {self.path}: {words}" if self.path else f"{place}: {words}"

    def error(self, cause: str) -> InputError:
        return InputError(self.describe(cause))

    def under(self, path: str) -> Entry:
        return self._replace(path=path)

    def pairs(self) -> list[tuple[Entry, Entry]]:
        if self.value is not None and not self.is_mapping:
            hint = "; a colon needs a space after it" if isinstance(self.value, str) and ":" in self.value else ""
            raise self.error(f"expected lines of 'key: value'{hint}")
        in_turn = self.value if isinstance(self.value, list) else []
        return [(key.under(self.path), value) for key, value in zip(in_turn[::2], in_turn[1::2])]

    def fields(
        self, known: Iterable[str], required: Iterable[str] = (), others_allowed: bool = False
    ) -> dict[str, Entry]:
        """A mapping's entries by key, in any letter case. Unknown and repeated keys are errors.

        With `others_allowed`, an unknown key is passed over unless it is nearly a known one.
        """
        known = list(known)
        fields: dict[str, Entry] = {}
        lines: dict[str, int] = {}
        for key_entry, entry in self.pairs():
            key = spelt_plainly(key_entry.text())
            if key_entry.tight and entry.value is None and key[:1].isdigit():
                raise key_entry.error(f"',{key[:20]}' looks like a decimal comma; write a point")
            key = "neighbours" if key == "neighbors" else key
            if key not in known and others_allowed and not suggest(key, known).startswith("did you"):
                continue
            if key not in known:
                raise key_entry.error(f"unknown key {shorten(key_entry.text())}; {suggest(key, known)}")
            if key in fields:
                raise key_entry.error(
                    f"the key '{key}' is repeated" + (f" from line {lines[key]}" if lines[key] else "")
                )
            fields[key], lines[key] = entry.under(f"{self.path}, {key}" if self.path else key), key_entry.line
        for key in required:
            if key not in fields:
                raise self.error(f"'{key}' is missing")
        return fields

    def items(self) -> list[Entry]:
        """A list's entries. One value counts as a list of one, and none as an empty list."""
        if self.is_mapping:
            raise self.error("expected a list, not 'key: value'")
        if isinstance(self.value, str):
            return [self]
        return [item.under(self.path) for item in self.value or ()]

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self.error("has no value" if self.value is None else "expected a single value, not a list or mapping")
        return self.value.strip()

    def file(self) -> Path:
        """A path, from the folder of the file that this entry stands in."""
        folder = Path(self.source).parent if self.line else Path()
        paths = [(folder / os.path.expanduser(name)).absolute() for name in self.file_names()]
        return next(filter(os.path.exists, paths), paths[0])

    def file_names(self) -> list[str]:
        """The name as it was written, and then as a paste or a copy from macOS may have changed it."""
        plain = self.text()
        name = self.written if with_plain_spaces(self.written).strip() == plain else plain
        return list(dict.fromkeys([name, plain, *(unicodedata.normalize(form, name) for form in ("NFC", "NFD"))]))

    def choice(self, choices: Iterable[str]) -> str:
        by_word = {spelt_plainly(choice): choice for choice in choices}
        word = spelt_plainly(self.text())
        if word not in by_word:
            raise self.error(f"{shorten(self.text())} is not known; {suggest(self.text(), by_word.values())}")
        return by_word[word]

    def flag(self) -> bool:
        return self.choice(("true", "false", "yes", "no", "on", "off", "1", "0")) in ("true", "yes", "on", "1")

    def number(self, least: float = -LARGEST_NUMBER, most: float = LARGEST_NUMBER) -> float:
        """A number, or a formula of numbers such as pi/2."""
        text = self.text()
        if re.fullmatch(r"\+?(\.?inf(inity)?|∞)", text.lower()):
            number = math.inf
        elif re.fullmatch(r"[-+]?[0-9]{1,20}(\.[0-9]*)?", text):
            number = float(text)
        else:
            try:
                node = parse_expression(text)
            except InputError as error:
                cause = " (write it without a unit)" if text[:1].isdigit() else ""
                if "comma" in str(error):
                    cause = f": {error}"
                raise self.error(f"{shorten(text)} is not a number{cause}") from None
            if node.kind != "number" or re.search(r"[0-9] *[-+] *[0-9]", text):
                raise self.error(f"{shorten(text)} is not a number")
            number = node.number
        if not least <= number <= most:
            bound = f"at least {least:g}" if number < least else f"at most {most:g}"
            raise self.error(f"must be {bound}, not {shorten(text)}")
        return number

    def whole(self, least: int, most: int) -> int:
        number = self.number(least, most)
        if not number.is_integer():
            raise self.error(f"must be a whole number, not {number:g}")
        return int(number)

    def point(self) -> tuple[float, ...]:
        """One to three numbers: a list, or text such as (1, 2)."""
        items = self.items()
        if isinstance(self.value, str) and (", " in self.value or self.value.startswith(("(", "["))):
            items = [self._replace(value=part) for part in self.text().strip("()[]").split(", ")]
        tight = [item.tight for item in items[1:]]
        if any(tight) and not all(tight):
            for before, item in zip(items, items[1:]):
                if item.tight and item.text().isdigit() and "." not in before.text():
                    raise self.error(f"'{before.text()},{item.text()}' looks like a decimal comma; write a point")
        if not 1 <= len(items) <= 3:
            raise self.error(f"expected 1 to 3 numbers, not {len(items)}")
        return tuple(item.number() for item in items)

    def formulas(self) -> list[Entry]:
        """A list of formulas. In [norm(x, y) <= 4] YAML sees two items; they are joined again."""
        joined: list[Entry] = []
        unfinished = False
        for item in self.items():
            text = item.text()
            split_number = item.tight and joined and text[:1].isdigit() and joined[-1].text()[-1:].isdigit()
            if unfinished or (split_number and not (_compares(text) and _compares(joined[-1].text()))):
                joined[-1] = rejoined(joined[-1], item)
            else:
                joined.append(item)
            unfinished = is_unfinished(joined[-1].text())
        return joined


@dataclass(frozen=True)
class Range:
    """Reads a number that must lie within these bounds. A ROS parameter shows them too."""

    least: float
    most: float = LARGEST_NUMBER
    is_whole: bool = False

    def __call__(self, entry: Entry) -> Any:
        return entry.whole(int(self.least), int(self.most)) if self.is_whole else entry.number(self.least, self.most)


def with_plain_spaces(text: str) -> str:
    return re.sub(f"[{ODD_SPACES}]", " ", text).replace("\u200b", "")


def is_unfinished(text: str) -> bool:
    """Whether a formula stops inside brackets."""
    return len(text) < 20_000 and (text.count("(") > text.count(")") or text.count("‖") % 2 == 1)


def rejoined(first: Entry, second: Entry) -> Entry:
    """Undo YAML's split at a comma within a formula."""
    return first._replace(value=first.text() + ("," if second.tight else ", ") + second.text())


def _compares(text: str) -> bool:
    return any(sign in text for sign in "<>≤≥⩽⩾≦≧")


def spelt_plainly(text: str) -> str:
    """As keys and choices are compared."""
    return re.sub("[- ]+", "_", unicodedata.normalize("NFKC", text).lower())

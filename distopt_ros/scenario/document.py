"""Read a user's file, in whatever encoding and line ends an editor saved it with, and turn YAML into entries.

Limits keep a hostile or broken file from hanging the reader.
"""

from __future__ import annotations

import codecs
import contextlib
import functools
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from ..core.errors import InputError
from .entry import MAX_NESTING, ODD_SPACES, Entry, is_unfinished, rejoined, with_plain_spaces

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)

MAX_BYTES = 5_000_000
MAX_VALUES = 500_000  # with aliases written out; a long text counts as one for each 20 characters
_LONGEST_NAME = 1_000  # characters of a value that could name a file
_LONGEST_LINE = 1_000_000  # characters that are read at once, from a file that may have no line ends

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
# A formula that begins with a bar, as in |x| <= 3, which YAML would take for the start of a block of text.
_BARS = re.compile(r"^([ \t]*(?:-|\w+:) +)(\|[^|#'\n]*\|(?:[^#'\n]*[^#'\s])?)(?=[ \t]*(?:#|$))", re.MULTILINE)
_PLAIN_TAGS = {None, "!", *(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "seq", "map"))}


def read_text(path: Path, most_bytes: int | None = None) -> tuple[str, list[str]]:
    """The text with plain line ends, and notes on what had to be assumed."""
    try:
        with open(path, "rb") as file:
            data = file.read(-1 if most_bytes is None else most_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if most_bytes is not None and len(data) > most_bytes:
        raise InputError(f"{path}: the file is larger than the limit of {most_bytes / 1e6:g} MB")
    marked, notes = _marked_encoding(data), []
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError:
        if marked:
            raise InputError(f"{path}: the file is not valid {marked.upper()} text; save it as UTF-8") from None
        text = data.decode("cp1252", errors="replace")
        notes.append(f"{path} is not UTF-8, so it was read as Windows-1252")
    return re.sub("\r*\n|[\r\x85\u2028\u2029]", "\n", text).replace("\ufeff", "").rstrip("\x1a\0"), notes


@contextlib.contextmanager
def lines_of(path: Path) -> Iterator[Iterator[str]]:
    """For a file of numbers that is too large for `read_text`. A power cut may have left zero bytes at its end."""
    try:
        with open(path, "rb") as file:
            text = io.TextIOWrapper(file, _marked_encoding(file.peek(4)) or "utf-8", errors="replace")
            yield (line.rstrip("\x1a\0") for line in iter(functools.partial(text.readline, _LONGEST_LINE), ""))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _marked_encoding(data: bytes) -> str | None:
    """Without a mark, UTF-16 and UTF-32 show in the zero bytes around the first letter."""
    if marked := next((name for mark, name in _MARKS if data.startswith(mark)), None):
        return marked
    zeros = tuple(byte == 0 for byte in data[:4])
    patterns = {
        (0, 1, 1, 1): "utf-32-le",
        (1, 1, 1, 0): "utf-32-be",
        (0, 1, 0, 1): "utf-16-le",
        (1, 0, 1, 0): "utf-16-be",
    }
    return next((name for pattern, name in patterns.items() if zeros == pattern), None)


def parse_document(text: str, source: str) -> Entry:
    """The root entry. `source` is the file's name, for messages."""
    written, text = text, with_plain_spaces(text)  # a pasted page has them in its indentation and after its colons
    text = re.sub(r"^```\w* *$", "", text, flags=re.MULTILINE)  # copied from a Markdown page
    text = _BARS.sub(r"\1'\2'", text)
    if not re.search(r"^ +[^\s#]|^\t+ +[^\s#]", text, re.MULTILINE):  # indented with tabs alone: that is clear
        text = re.sub(r"^\t+", lambda tabs: "    " * len(tabs[0]), text, flags=re.MULTILINE)
    text = re.sub(r"(?<=\S)[ \t]*\t", " ", re.sub(r"^\t[ \t]*(#|$)", r"\1", text, flags=re.MULTILINE))
    try:
        documents = _Builder(text, source, written).documents()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, source) from None
    except yaml.YAMLError:
        bad = re.search("[^\t\n -~\xa0-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]", text)
        line = text.count("\n", 0, bad.start() if bad else 0) + 1
        raise InputError(f"{source}:{line}: holds a control character; is it a text file?") from None
    if not documents:
        raise InputError(f"{source}: the file is empty")
    if len(documents) > 1:
        raise documents[1].error("a second document begins after '---'; a file holds one scenario")
    return documents[0]


def _syntax_error(error: yaml.MarkedYAMLError, text: str, source: str) -> InputError:
    marks = [mark.line for mark in (error.problem_mark, error.context_mark) if mark] or [0]
    line = "".join(text.split("\n")[marks[0] : marks[0] + 1])
    hint = "check the indentation, and put a formula with YAML's own signs (| [ : #) in quotes"
    if re.match(r" *\t", line):
        hint = "indent with spaces or with tabs, not both"
    begun = f" {error.context} from line {marks[-1] + 1}" if error.context and marks[-1] != marks[0] else ""
    return InputError(f"{source}:{marks[0] + 1}: not valid YAML: {error.problem}{begun}; {hint}")


class _Builder:
    def __init__(self, text: str, source: str, written: str) -> None:
        """`written` is the text before its spaces were made plain. It has the same lines."""
        self._events = yaml.parse(text, Loader=_LOADER)
        lines = enumerate(written.split("\n"))
        self._odd_lines = {number: line for number, line in lines if with_plain_spaces(line) != line}
        self._source = source
        self._anchors: dict[str, tuple[Entry, int]] = {}
        self._values = 0
        self._last_end = (-1, -1)

    def documents(self) -> list[Entry]:
        entries = (self._entry(event, 0) for event in self._events if isinstance(event, yaml.NodeEvent))
        return [entry for entry in entries if entry.value is not None]

    def _entry(self, event: Any, depth: int) -> Entry:
        start, before = event.start_mark, self._values
        entry = Entry(None, line=start.line + 1, source=self._source)
        if depth > MAX_NESTING:
            raise entry.error(f"nested deeper than the limit of {MAX_NESTING}")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise entry.error(f"the alias *{str(event.anchor)[:40]} refers to nothing complete before it")
            entry, size = self._anchors[event.anchor]
            self._count(size, start.line)
            return entry
        if event.tag not in _PLAIN_TAGS:
            raise entry.error(f"the YAML tag {event.tag[:60]} has no meaning here")
        if isinstance(event, yaml.ScalarEvent):
            self._count(1 + len(event.value) // 20, start.line)
            if event.style or event.value not in ("", "~", "null", "Null", "NULL"):
                tight = self._last_end == (start.line, start.column - 1)
                entry = Entry(event.value, False, entry.line, tight, self._source, written=self._as_written(event))
            if event.value and event.end_mark:
                self._last_end = (event.end_mark.line, event.end_mark.column)
        else:
            self._count(1, start.line)
            entry = self._collection(entry, event, depth)
        if event.anchor:
            self._anchors[event.anchor] = entry, self._values - before
        return entry

    def _as_written(self, event: Any) -> str:
        """A single value with its own spaces, if its line has any that are not plain."""
        line = self._odd_lines.get(event.start_mark.line)
        if not line or len(event.value) > _LONGEST_NAME:
            return ""
        pattern = "\u200b*".join(f"[ {ODD_SPACES}]" if letter == " " else re.escape(letter) for letter in event.value)
        column = event.start_mark.column
        found = re.compile(pattern).search(line, column, column + 2 * _LONGEST_NAME)
        return found[0] if found else ""

    def _count(self, values: int, line: int) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            cause = f"with its aliases written out, the file holds more than the limit of {MAX_VALUES} values"
            raise InputError(f"{self._source}:{line + 1}: {cause}")

    def _collection(self, entry: Entry, opening: Any, depth: int) -> Entry:
        children = []
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            children.append(self._entry(event, depth + 1))
        if isinstance(opening, yaml.SequenceStartEvent):
            return entry._replace(value=children)
        return entry._replace(value=_mapping(children, opening.flow_style), is_mapping=True)


def _mapping(children: list[Entry], in_braces: bool) -> list[Entry]:
    """Its keys and values in turn, with those that `<<` merges in, and with formulas that YAML split made whole."""
    own: list[Entry] = []
    merged: list[tuple[Entry, Entry]] = []
    for key, value in zip(children[::2], children[1::2]):
        last = own[-1].value if own else None
        if key.value == "<<":
            merged += [pair for part in ([value] if value.is_mapping else value.items()) for pair in part.pairs()]
        elif in_braces and value.value is None and isinstance(last, str) and is_unfinished(last):
            own[-1] = rejoined(own[-1], key)  # {cost: norm(x, y)}
        else:
            own += key, value
    taken = {key.text().lower() for key in own[::2]} if merged else set()
    for key, value in merged:
        if key.text().lower() not in taken:
            taken.add(key.text().lower())
            own += key, value
    return own

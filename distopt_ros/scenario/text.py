"""Read a text file in whatever encoding and line ends an editor saved it with."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from ..core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_text(path: Path, most_bytes: int | None = None) -> tuple[str, list[str]]:
    """The text with plain line ends, and notes on what had to be assumed."""
    try:
        with open(path, "rb") as file:
            data = file.read(-1 if most_bytes is None else most_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if most_bytes is not None and len(data) > most_bytes:
        raise InputError(f"{path}: the file is larger than the limit of {most_bytes / 1e6:g} MB")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _wide_encoding(data)
    notes = []
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError:
        if marked:
            raise InputError(f"{path}: the file is not valid {marked.upper()} text; save it as UTF-8") from None
        text = data.decode("cp1252", errors="replace")
        notes.append(f"{path} is not UTF-8, so it was read as Windows-1252")
    return re.sub("\r*\n|[\r\x85\u2028\u2029]", "\n", text).replace("\ufeff", "").rstrip("\x1a\0"), notes


def _wide_encoding(data: bytes) -> str | None:
    """Without a mark, UTF-16 and UTF-32 show in the zero bytes around the first letter."""
    zeros = tuple(byte == 0 for byte in data[:4])
    patterns = {
        (0, 1, 1, 1): "utf-32-le",
        (1, 1, 1, 0): "utf-32-be",
        (0, 1, 0, 1): "utf-16-le",
        (1, 0, 1, 0): "utf-16-be",
    }
    return next((name for pattern, name in patterns.items() if zeros == pattern), None)

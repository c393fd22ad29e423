"""Change a scenario's document at a path, such as `gains.beta` or `robots.r1.start.0`, for a sweep."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from ..core.errors import InputError, shorten, suggest
from .entry import Entry, spelt_plainly

SOURCE = "--vary"  # of the entries, for messages
# Under these keys stand names of the user's own. The reader could not tell a misspelt one from a new one.
_NAMES_UNDER = ("robots", "values")


def change(fields: dict[str, Entry], changes: Mapping[str, Any], known: Iterable[str]) -> None:
    """`fields` are the document's own, whose keys may be the `known`. The reader then judges the keys below them."""
    known = list(known)
    for path, value in changes.items():
        first, *rest = path.split(".")
        if (key := spelt_plainly(first)) not in known:
            raise _unknown(path, first, known)
        fields[key] = _changed(fields.get(key, Entry(None)), key, rest, Entry.of(value, SOURCE), path).under(key)


def _changed(entry: Entry, own_key: str, steps: list[str], value: Entry, path: str) -> Entry:
    if not steps:
        return value
    step, *rest = steps
    if isinstance(entry.value, list) and not entry.is_mapping:
        items = list(entry.value)
        if not (step.isdecimal() and int(step) < len(items)):
            raise InputError(f"{SOURCE} {path}: '{own_key}' is a list of {len(items)}; give a place in it, from 0")
        items[int(step)] = _changed(items[int(step)], step, rest, value, path)
        return entry._replace(value=items)
    if isinstance(entry.value, str):
        raise InputError(f"{SOURCE} {path}: '{own_key}' is {shorten(entry.value)} here, and has no keys")
    pairs = entry.pairs()
    keys = [key.text() for key, _ in pairs]
    same = [i for i, key in enumerate(keys) if key == step] or [
        i for i, key in enumerate(keys) if spelt_plainly(key) == spelt_plainly(step)
    ]
    if same:
        pairs[same[0]] = pairs[same[0]][0], _changed(pairs[same[0]][1], spelt_plainly(step), rest, value, path)
    elif own_key in _NAMES_UNDER:
        raise _unknown(path, step, keys)
    else:
        pairs.append((Entry.of(step, SOURCE), _changed(Entry(None), spelt_plainly(step), rest, value, path)))
    return entry._replace(
        value=[part for pair in pairs for part in pair], is_mapping=True, source=entry.source or SOURCE
    )


def require_gains(paths: Iterable[str], gains: Iterable[str]) -> None:
    """A file may hold gains that no protocol in use has, but to vary one of those would give equal rows."""
    known = list(dict.fromkeys(gains))
    for path in paths:
        first, gain, *_ = *path.split("."), ""
        if spelt_plainly(first) == "gains" and gain and spelt_plainly(gain) not in map(spelt_plainly, known):
            raise _unknown(path, gain, known)


def _unknown(path: str, key: str, known: list[str]) -> InputError:
    return InputError(
        f"{SOURCE} {path}: unknown key {shorten(key)}; {suggest(key, known) if known else 'there are none'}"
    )

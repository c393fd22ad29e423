"""The people of a simulation, from a CSV of where each is when."""

from __future__ import annotations

import bisect
import csv
import functools
import io
import itertools
import math
import unicodedata
from collections import defaultdict
from pathlib import Path

import numpy as np

from ..core.errors import InputError, shorten
from .text import read_text

COLUMNS = ("t", "person", "x", "y")
_MOST_BYTES = 50_000_000
_MOST_TITLE_LINES = 5  # above the header


class Person:
    """Moves straight from row to row, and exists from the first to the last. Places are x + iy."""

    def __init__(self, name: str, rows: dict[float, complex]) -> None:
        self.name, self.times = name, sorted(rows)
        self.places = [rows[time] for time in self.times]
        steps = (abs(b - a) for a, b in itertools.pairwise(self.places))
        self._walked = list(itertools.accumulate(steps, initial=0.0))

    def exists_at(self, time: float) -> bool:
        return self.times[0] <= time <= self.times[-1]

    def track(self, times: np.ndarray) -> np.ndarray:
        """NaN before the person comes, and after they have gone."""
        return np.interp(times, self.times, self.places, math.nan, math.nan)

    def stride_at(self, time: float) -> tuple[complex, complex, complex, float]:
        """The place, the velocity, the direction that was last walked in, and the metres walked."""
        row = min(max(bisect.bisect_right(self.times, time) - 1, 0), max(len(self.times) - 2, 0))
        if len(self.times) == 1:
            return self.places[0], 0j, 1.0 + 0j, 0.0
        seconds = time - self.times[row]
        velocity = (self.places[row + 1] - self.places[row]) / (self.times[row + 1] - self.times[row])
        steps = (self.places[k + 1] - self.places[k] for k in range(row, -1, -1))
        way = next(filter(None, steps), 1.0 + 0j)
        return (
            self.places[row] + velocity * seconds,
            velocity,
            way / abs(way),
            self._walked[row] + abs(velocity) * seconds,
        )


def read_people(path: Path) -> tuple[Person, ...]:
    """Those who name the same file share what was read."""
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return _read(path, (status.st_mtime_ns, status.st_size))


@functools.lru_cache(maxsize=4)
def _read(path: Path, version: tuple[int, int]) -> tuple[Person, ...]:
    lines = read_text(path, _MOST_BYTES)[0].split("\n")
    at, delimiter, order = _header(path, lines)
    reader = csv.reader(io.StringIO("\n".join(lines[at + 1 :])), delimiter=delimiter, skipinitialspace=True)
    rows: dict[str, dict[float, complex]] = defaultdict(dict)
    try:
        for row in filter(lambda row: any(cell.strip() for cell in row), reader):
            time, name, place = _parse(row, order)
            if rows[name].setdefault(time, place) != place:
                raise InputError(f"{shorten(name)} is in two places at t = {time:g}")
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}:{at + 1 + reader.line_num}: {error}") from None
    return tuple(Person(name, own) for name, own in rows.items())


def _header(path: Path, lines: list[str]) -> tuple[int, str, list[int]]:
    """The header's line, the delimiter, and where each of COLUMNS stands."""
    filled = ((at, line) for at, line in enumerate(lines) if line.strip(",;\t "))
    for at, line in itertools.islice(filled, _MOST_TITLE_LINES + 1):
        delimiter = max(",;\t", key=line.count)
        names = [cell.strip(' "\t\xa0').lower() for cell in line.split(delimiter)]
        if set(COLUMNS) <= set(names):
            return at, delimiter, [names.index(column) for column in COLUMNS]
    raise InputError(f"{path}:1: a file of people needs a first line that names the columns {','.join(COLUMNS)}")


def _parse(row: list[str], order: list[int]) -> tuple[float, str, complex]:
    if len(row) <= max(order):
        raise InputError(f"the row {shorten(','.join(row))} has too few columns")
    time, name, x, y = (row[index].strip() for index in order)
    if not name:
        raise InputError("'person' is empty")
    return _number("t", time), unicodedata.normalize("NFC", name), complex(_number("x", x), _number("y", y))


def _number(column: str, cell: str) -> float:
    try:
        value = float(cell.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"'{column}' is {shorten(cell)}, which is no number")
    return value

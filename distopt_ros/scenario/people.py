"""The people who walk through a simulation, from a CSV of where each is when."""

from __future__ import annotations

import bisect
import functools
import itertools
import math
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..core.errors import InputError, shorten
from .csv_table import CsvTable
from .document import read_text

COLUMNS = ("t", "person", "x", "y")
_MOST_BYTES = 50_000_000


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
    return _read_people(path, (status.st_mtime_ns, status.st_size))


@functools.lru_cache(maxsize=4)
def _read_people(path: Path, version: tuple[int, int]) -> tuple[Person, ...]:
    table = CsvTable(path, read_text(path, _MOST_BYTES)[0].splitlines(keepends=True), COLUMNS, "a file of people")
    rows: dict[str, dict[float, complex]] = defaultdict(dict)
    for cells in table:
        try:
            time, name, place = _parse(table, cells)
        except ValueError as error:
            raise table.error(error) from None
        if rows[name].setdefault(time, place) != place:
            raise table.error(f"{shorten(name)} is in two places at t = {time:g}")
    table.require_plain_numbers()
    return tuple(Person(name, own) for name, own in rows.items())


def _parse(table: CsvTable, cells: Sequence[str]) -> tuple[float, str, complex]:
    if not cells:
        raise ValueError("the row has too few columns")
    time, name, x, y = cells
    if not name.strip():
        raise ValueError("'person' is empty")
    place = complex(table.number("x", x), table.number("y", y))
    return table.number("t", time), unicodedata.normalize("NFC", name.strip()), place

"""The signals of a run's laws, by tick and robot: as arrays, and as CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..laws.law import Signals
from ..scenario.csv_table import as_cell

_ROWS_A_PART = 2000  # of the CSV, which is made as the run goes, since Ctrl-C leaves no time for all of a long one


class SignalLog:
    """A signal that a robot does not give on a tick is NaN there. So is the rest of one that is short."""

    def __init__(self, names: Sequence[str], as_text_too: bool = False) -> None:
        self.names, self.times = list(names), list[float]()
        self._stores: dict[str, np.ndarray] = {}
        self._as_text_too = as_text_too
        self._columns: dict[tuple[str, tuple[int, ...]], None] = {}  # in the order in which they have appeared
        self._parts: list[tuple[str, int]] = []  # of the CSV, and how many columns each has
        self._written = 0  # ticks

    @property
    def signal_names(self) -> list[str]:
        return list(self._stores)

    def add(self, time: float, rows: Sequence[Signals]) -> None:
        """One row for each robot."""
        tick = len(self.times)
        for robot, row in enumerate(rows):
            for name, value in row.items():
                value, store = np.asarray(value), self._stores.get(name)
                if store is None or tick >= len(store) or value.shape != store.shape[2:]:
                    self._put(name, tick, robot, value)
                else:
                    store[tick, robot] = value
        self.times.append(time)
        if self._as_text_too and (tick + 1 - self._written) * len(self.names) >= _ROWS_A_PART:
            self._write()

    def arrays(self) -> dict[str, np.ndarray]:
        """Of the shape (ticks, robots, ...)."""
        return {name: self._ticks_of(name, 0).copy() for name in self._stores}

    def csv(self) -> bytes:
        """A row for each tick and robot, and a column for each number of a signal, such as nu_2."""
        self._write()
        header = io.StringIO()
        labels = (as_cell("_".join([name, *(str(i + 1) for i in index)])) for name, index in self._columns)
        csv.writer(header, lineterminator="\n").writerow(["t", "robot", *labels])
        parts = (text.replace("\n", "," * (len(self._columns) - width) + "\n") for text, width in self._parts)
        return "".join([header.getvalue(), *parts]).encode(errors="backslashreplace")

    def _put(self, name: str, tick: int, robot: int, value: np.ndarray) -> None:
        """Make room first: for twice as many ticks, or for more numbers."""
        old = self._stores.get(name, np.empty((0, len(self.names), *value.shape)))
        axes = max(old.ndim - 2, value.ndim)
        old, value = (
            old.reshape(old.shape + (1,) * (axes + 2 - old.ndim)),
            value.reshape(value.shape + (1,) * (axes - value.ndim)),
        )
        shape = (len(old) if tick < len(old) else 2 * tick + 1, len(self.names), *map(max, old.shape[2:], value.shape))
        store = self._stores[name] = old if shape == old.shape else np.full(shape, np.nan)
        if store is not old:
            store[tuple(map(slice, old.shape))] = old
        store[tick, robot, ...][tuple(map(slice, value.shape))] = value

    def _ticks_of(self, name: str, first: int) -> np.ndarray:
        known = self._stores[name][first : len(self.times)]
        missing = len(self.times) - first - len(known)
        return np.concatenate([known, np.full((missing, *known.shape[1:]), np.nan)]) if missing else known

    def _write(self) -> None:
        first, self._written = self._written, len(self.times)
        recent = {name: self._ticks_of(name, first) for name in self._stores}
        self._columns |= dict.fromkeys((name, index) for name in recent for index in np.ndindex(recent[name].shape[2:]))
        table = np.empty((self._written - first, len(self.names), len(self._columns)))
        for column, (name, index) in enumerate(self._columns):
            place: Any = (..., *index, *(0,) * (recent[name].ndim - 2 - len(index)))  # it may have gained axes since
            table[..., column] = recent[name][place]
        numbers = ",%.10g" * len(self._columns)
        lines = [  # a robot's name has only letters, digits and underscores, so it needs no quoting
            f"{time:.10g},{name}" + (numbers % tuple(row)).replace("nan", "") + "\n"
            for time, rows in zip(self.times[first:], table.tolist())
            for name, row in zip(self.names, rows)
        ]
        self._parts.append(("".join(lines), len(self._columns)))

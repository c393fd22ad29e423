"""Open a run's CSV, also one that a crash has cut short or a spreadsheet has saved again. It is read row by row."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..core.errors import InputError, shorten
from ..scenario.csv_table import CsvTable
from ..scenario.document import lines_of
from .recording import COLUMNS, PLAN, Recording

_NUMBERS = (COLUMNS[0], *COLUMNS[2:])
_REQUIRED = 5  # of those: the time, the position and the heading. A stopped agent has no plan
# Rows that may be filled in for robots that have none at a tick. More would let a small file use up the memory.
_MOST_FILLED_IN = 5_000_000


def read_recording(path: Path) -> tuple[Recording, list[str]]:
    """Also returns notes on what was left out."""
    notes: list[str] = []
    with lines_of(path) as lines:
        table = CsvTable(path, lines, COLUMNS, "a recording")
        by_robot = _rows_by_robot(table, notes)
    table.require_plain_numbers()
    if not by_robot:
        raise InputError(f"{path}: the recording has no rows")
    return _recording_of(by_robot, path), notes


def _rows_by_robot(table: CsvTable, notes: list[str]) -> dict[str, array[float]]:
    """The `_NUMBERS` of each row in turn. Only the last row may be broken."""
    by_robot: dict[str, array[float]] = {}
    broken: tuple[InputError, InputError] | None = None  # what to say if more follows, and if nothing does
    for cells in table:
        if broken:
            raise broken[0]
        try:
            numbers = _numbers_in(table, cells)
        except ValueError as error:
            broken = table.error(error), table.error("the last row is cut short, and was left out")
            continue
        if (name := cells[1].strip()) not in by_robot:
            by_robot[name] = array("d")
        by_robot[name].extend(numbers)
    notes += [str(broken[1])] if broken else []
    return by_robot


def _numbers_in(table: CsvTable, cells: Sequence[str]) -> list[float]:
    if not cells:
        raise ValueError("the row has too few columns")
    texts = cells[0], *cells[2:]
    if table.delimiter == ",":  # as we write it, for which this is five times as quick
        try:
            numbers = [float(text) if text else math.nan for text in texts]
            if math.isfinite(sum(numbers if texts[_REQUIRED] else numbers[:_REQUIRED])):
                return numbers
        except ValueError:
            pass
    has_plan = [text.strip().lower() not in ("", "nan") for text in texts[_REQUIRED:]]
    if any(has_plan) and not all(has_plan):
        raise ValueError(f"the plan {shorten(','.join(texts[_REQUIRED:]))} lacks a number")
    given = texts if all(has_plan) else texts[:_REQUIRED]
    return [*map(table.number, _NUMBERS, given), *[math.nan] * (len(texts) - len(given))]


def _recording_of(by_robot: dict[str, array[float]], path: Path) -> Recording:
    """A robot that lacks a row stands where it was last seen, or first seen. `by_robot` is emptied meanwhile."""
    names, count = list(by_robot), sum(map(len, by_robot.values())) // len(_NUMBERS)
    times = np.unique(np.concatenate([np.frombuffer(rows)[:: len(_NUMBERS)] for rows in by_robot.values()]))
    if len(times) * len(names) - count > _MOST_FILLED_IN:
        raise InputError(
            f"{path}: its {count:,} rows have {len(times):,} times and {len(names):,} robots, "
            "but a recording has a row for each robot at each time"
        )
    values = np.empty((len(names), len(times), PLAN.stop))  # robot by robot, so that memory is taken as it is freed
    for index, name in enumerate(names):
        rows = np.frombuffer(by_robot.pop(name)).reshape(-1, len(_NUMBERS))
        order = np.argsort(rows[:, 0], kind="stable")
        latest = order[np.maximum(np.searchsorted(rows[order, 0], times, "right") - 1, 0)]
        for column in range(PLAN.stop):
            values[index, :, column] = rows[latest, column + 1]
    return Recording.of(names, times, times, values.transpose(1, 0, 2))

"""A run's rows: in memory as arrays, on disk as CSV, and made even from reports that come when they please."""

from __future__ import annotations

import csv
import io
import math
from array import array
from collections import deque
from collections.abc import Container, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from ..core.errors import InputError, shorten
from ..scenario.document import read_text
from ..scenario.model import Scenario

COLUMNS = ("t", "robot", "x", "y", "z", "heading", "plan_x", "plan_y", "plan_z")
NO_PLAN = (math.nan,) * 3
UNHEARD = (math.nan,) * 7  # the row of a robot whose place is not known; the CSV has none for it
Row = Sequence[float]  # the last seven columns
POSITION, HEADING, PLAN = slice(0, 3), 3, slice(4, 7)  # of a row

HELD = 5.0  # seconds that rows wait for a robot that has not been heard. More lose more in a crash
PROMPT = 0.5  # seconds within which a first report is as good as one from the start
UNMOVED = 0.02  # metres from `start`, within which a robot is taken to have stood there until it was heard


class Recording:
    """The arrays are indexed by tick and robot, and points have three axes. A stopped agent's plan is NaN."""

    def __init__(self, names: Sequence[str], file: TextIO | None = None) -> None:
        self.names = list(names)
        self.latest: Sequence[Row] = ()
        self.latest_time = 0.0
        self._file = file
        self._times, self._clocks, self._values = array("d"), array("d"), array("d")
        if file:
            file.write(",".join(COLUMNS) + "\n")

    def add(self, time: float, rows: Sequence[Row], clock: float | None = None) -> None:
        """A row for each robot, and the team's t if it differs. A tick is written whole, so a crash loses none."""
        self._values.extend([value for row in rows for value in row])
        self._times.append(time)
        self._clocks.append(time if clock is None else clock)
        self.latest, self.latest_time = rows, time
        if self._file:
            # A name has only letters, digits and underscores, so nothing needs quoting.
            lines = [
                f"{time:.10g},{name}" + (",%.10g" * 7 % tuple(row)).replace("nan", "") + "\n"
                for name, row in zip(self.names, rows)
                if row is not UNHEARD
            ]
            self._file.write("".join(lines))
            self._file.flush()

    @property
    def times(self) -> np.ndarray:
        return np.array(self._times)

    @property
    def clocks(self) -> np.ndarray:
        """The t of the formulas, at each tick."""
        return np.array(self._clocks)

    def _columns(self, which: slice | int) -> np.ndarray:
        return np.frombuffer(self._values).reshape(len(self._times), len(self.names), 7)[..., which].copy()

    @property
    def positions(self) -> np.ndarray:
        return self._columns(POSITION)

    @property
    def headings(self) -> np.ndarray:
        return self._columns(HEADING)

    @property
    def plans(self) -> np.ndarray:
        return self._columns(PLAN)


def read_recording(path: Path) -> tuple[Recording, list[str]]:
    """Open a CSV, also one that was cut short; return it with notes on what was left out."""
    text, notes = read_text(path)
    rows = _numbered_rows(text, path)
    header = [cell.strip().lower() for cell in rows[0][1]] if rows else []
    if missing := [column for column in COLUMNS if column not in header]:
        raise InputError(f"{path}:1: not a recording: the columns {', '.join(missing)} are missing")
    order = [header.index(column) for column in COLUMNS]

    ticks: dict[float, dict[str, Row]] = {}
    for line, row in rows[1:]:
        try:
            time, name, values = _parse([row[index].strip() for index in order])
        except (IndexError, ValueError):
            if line != rows[-1][0]:
                raise InputError(f"{path}:{line}: cannot read the row {shorten(','.join(row))}") from None
            notes.append(f"{path}:{line}: the last row is cut short, and was left out")
        else:
            ticks.setdefault(time, {})[name] = values
    if not ticks:
        raise InputError(f"{path}: the recording has no rows")
    return _recording_of(ticks), notes


def _numbered_rows(text: str, path: Path) -> list[tuple[int, list[str]]]:
    """Those that are not blank. A spreadsheet may have saved them with another delimiter."""
    first_line = text.lstrip("\n").partition("\n")[0]
    reader = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=first_line.count))
    try:
        return [(reader.line_num, row) for row in reader if any(cell.strip() for cell in row)]
    except csv.Error as error:
        raise InputError(f"{path}:{reader.line_num}: not a recording: {error}") from None


def _recording_of(ticks: dict[float, dict[str, Row]]) -> Recording:
    """A robot that lacks a row stands where it was last seen, or first seen."""
    latest = {name: row for tick in reversed(ticks.values()) for name, row in tick.items()}
    recording = Recording(list(dict.fromkeys(name for tick in ticks.values() for name in tick)))
    for time in sorted(ticks):
        latest |= ticks[time]
        recording.add(time, [latest[name] for name in recording.names])
    return recording


def _parse(cells: list[str]) -> tuple[float, str, Row]:
    time, *body = (float(cell.replace(",", ".")) for cell in (cells[0], *cells[2:6]))
    if not math.isfinite(time + sum(body)):
        raise ValueError("not finite")
    return time, cells[1], [*body, *(float(cell.replace(",", ".") or "nan") for cell in cells[6:])]


class Stopwatch:
    """Time that never goes back, from a clock that may: after a reset it goes on from where it was."""

    def __init__(self) -> None:
        self._offset, self._last = 0.0, -math.inf

    def read(self, clock: float) -> float:
        if clock < self._last:
            self._offset += self._last - clock
        self._last = clock
        return clock + self._offset


class Log:
    """Each tick holds the latest row of each robot. No row is made up for a robot that drove while it was not heard.

    The first tick is at the team's t as it was first heard, which is 0 unless the team had already set off.
    """

    def __init__(self, scenario: Scenario, csv: TextIO | None) -> None:
        self.recording = Recording(list(scenario.robots), csv)
        self.latest: dict[str, Row] = dict.fromkeys(scenario.robots, UNHEARD)
        self.began_at: float | None = None
        self._scenario = scenario
        self._first_tick = self._ticks = 0
        self._held: deque[tuple[float, dict[str, Row], float]] = deque()

    @property
    def time(self) -> float:
        """Of the next tick."""
        return (self._first_tick + self._ticks) / self._scenario.team.rate

    def hear(self, now: float, name: str, row: Row, clock: float) -> None:
        if self.began_at is None:
            late = clock >= 1.0
            self.began_at = now if late else now - clock
            self._first_tick = round(clock * self._scenario.team.rate) if late else 0
        if self.latest[name] is UNHEARD:
            robot = self._scenario.robots[name]
            unmoved = robot.has_start and math.dist(row[POSITION], robot.start) < UNMOVED
            if unmoved or now - self.began_at < PROMPT:
                for _, rows, _ in self._held:
                    rows[name] = (*row[POSITION], row[HEADING], *NO_PLAN)
        self.latest[name] = row

    def advance(self, elapsed: float, running: Container[str], clock: float) -> None:
        """Add the ticks up to `elapsed` seconds after the first."""
        while self._ticks <= round(elapsed * self._scenario.team.rate):
            rows = {
                name: row if name in running or row is UNHEARD else (*row[POSITION], row[HEADING], *NO_PLAN)
                for name, row in self.latest.items()
            }
            self._held.append((self.time, rows, clock))
            self._ticks += 1
        waiting = any(row is UNHEARD for row in self.latest.values()) and elapsed < HELD
        if not waiting:
            self.flush()

    def flush(self) -> None:
        while self._held:
            time, rows, clock = self._held.popleft()
            self.recording.add(time, list(rows.values()), clock)

    def finish(self) -> None:
        """A recording is never empty: if nobody was heard, it has the robots at their starts."""
        self.flush()
        if not self.recording.latest:
            robots = self._scenario.robots.values()
            self.recording.add(0.0, [(*r.start, r.heading, *NO_PLAN) if r.has_start else UNHEARD for r in robots])

"""A run's rows: in memory as arrays, on disk as CSV, and made even from reports that come when they please."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Container, Sequence
from io import TextIOBase
from typing import TextIO

import numpy as np

from ..laws.law import Signals
from ..scenario.model import Scenario
from .signal_log import SignalLog

COLUMNS = ("t", "robot", "x", "y", "z", "heading", "plan_x", "plan_y", "plan_z")
NO_PLAN = (math.nan,) * 3
UNHEARD = (math.nan,) * 7  # the row of a robot whose place is not known; the CSV has none for it
Row = Sequence[float]  # the last seven columns
TextSink = TextIO | TextIOBase
POSITION, HEADING, PLAN = slice(0, 3), 3, slice(4, 7)  # of a row

HELD = 5.0  # seconds that rows wait for a robot that has not been heard. More lose more in a crash
PROMPT = 0.5  # seconds within which a first report is as good as one from the start
UNMOVED = 0.02  # metres from `start`, within which a robot is taken to have stood there until it was heard


class Recording:
    """The arrays are indexed by tick and robot, and points have three axes. A stopped agent's plan is NaN.

    They are views that cannot be written to, and they stay as they are when ticks are added.
    """

    def __init__(self, names: Sequence[str], file: TextSink | None = None) -> None:
        self.names = list(names)
        self.latest: Sequence[Row] = ()
        self.latest_time = 0.0
        self._file, self._ticks = file, 0
        self._times, self._clocks, self._values = np.empty(0), np.empty(0), np.empty((0, len(names), len(UNHEARD)))

    @staticmethod
    def of(names: Sequence[str], times: np.ndarray, clocks: np.ndarray, values: np.ndarray) -> Recording:
        """`values` holds a row for each tick and robot. Nothing is copied."""
        whole = Recording(names)
        whole._times, whole._clocks, whole._values, whole._ticks = times, clocks, values, len(times)
        whole.latest, whole.latest_time = values[-1].tolist(), float(times[-1])
        return whole

    def at_ticks(self, ticks: np.ndarray) -> Recording:
        return Recording.of(self.names, self._times[ticks], self._clocks[ticks], self._values[ticks])

    def add(self, time: float, rows: Sequence[Row], clock: float | None = None) -> None:
        """A row for each robot, and the team's t if it differs. A tick is written whole, so a crash loses none."""
        tick = self._ticks
        if tick == len(self._times):
            self._times, self._clocks, self._values = map(_with_room, (self._times, self._clocks, self._values))
        self._times[tick], self._clocks[tick], self._values[tick] = time, time if clock is None else clock, rows
        self.latest, self.latest_time, self._ticks = rows, time, tick + 1
        if self._file:
            self._write(self._file, tick, time, rows)

    def extend(self, times: np.ndarray, values: np.ndarray) -> None:
        """Many ticks at once, whose times are the team's t."""
        first, self._ticks = self._ticks, self._ticks + len(times)
        while self._ticks > len(self._times):
            self._times, self._clocks, self._values = map(_with_room, (self._times, self._clocks, self._values))
        added = slice(first, self._ticks)
        self._times[added], self._clocks[added], self._values[added] = times, times, values
        self.latest, self.latest_time = values[-1].tolist(), float(times[-1])
        if self._file:
            for tick, (time, rows) in enumerate(zip(times.tolist(), values.tolist()), first):
                self._write(self._file, tick, time, rows)

    def _write(self, file: TextSink, tick: int, time: float, rows: Sequence[Row]) -> None:
        # A name has only letters, digits and underscores, so nothing needs quoting.
        lines = [
            f"{time:.10g},{name}" + (",%.10g" * 7 % tuple(row)).replace("nan", "") + "\n"
            for name, row in zip(self.names, rows)
            if row is not UNHEARD
        ]
        file.write("".join(lines if tick else [",".join(COLUMNS) + "\n", *lines]))
        file.flush()

    @property
    def ticks(self) -> int:
        return self._ticks

    @property
    def times(self) -> np.ndarray:
        return self._filled(self._times)

    @property
    def clocks(self) -> np.ndarray:
        """The t of the formulas, at each tick."""
        return self._filled(self._clocks)

    @property
    def positions(self) -> np.ndarray:
        return self._filled(self._values)[..., POSITION]

    @property
    def headings(self) -> np.ndarray:
        return self._filled(self._values)[..., HEADING]

    @property
    def plans(self) -> np.ndarray:
        return self._filled(self._values)[..., PLAN]

    def _filled(self, store: np.ndarray) -> np.ndarray:
        view = store[: self._ticks]
        view.flags.writeable = False
        return view


def _with_room(store: np.ndarray) -> np.ndarray:
    """For twice as many ticks. The system gives memory only to those that are filled."""
    larger = np.empty((2 * len(store) + 1, *store.shape[1:]))
    larger[: len(store)] = store
    return larger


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

    The first tick is at the team's t as it was first heard, which is 0 unless the team had already set off. It
    holds each robot's first row, even if later ones have come by then.
    """

    def __init__(self, scenario: Scenario, csv: TextSink | None, signals: SignalLog | None = None) -> None:
        self.signals, self.latest_signals = signals, dict[str, Signals]()
        self.recording = Recording(list(scenario.robots), csv)
        self.latest: dict[str, Row] = dict.fromkeys(scenario.robots, UNHEARD)
        self.began_at: float | None = None
        self._scenario = scenario
        self._first_tick = self._ticks = 0
        self._first_rows: dict[str, Row] = {}
        self._held: deque[tuple[float, dict[str, Row], float, list[Signals]]] = deque()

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
            robot, self._first_rows[name] = self._scenario.robots[name], row
            unmoved = robot.has_start and math.dist(row[POSITION], robot.start) < UNMOVED
            if unmoved or now - self.began_at < PROMPT:
                for _, rows, _, _ in self._held:
                    rows[name] = (*row[POSITION], row[HEADING], *NO_PLAN)
        self.latest[name] = row

    def advance(self, elapsed: float, running: Container[str], clock: float) -> None:
        """Add the ticks up to `elapsed` seconds after the first."""
        while self._ticks <= round(elapsed * self._scenario.team.rate):
            heard = self.latest if self._ticks else self.latest | self._first_rows
            rows = {
                name: row if name in running or row is UNHEARD else (*row[POSITION], row[HEADING], *NO_PLAN)
                for name, row in heard.items()
            }
            signals = [self.latest_signals.get(name, {}) if name in running else {} for name in self.latest]
            self._held.append((self.time, rows, clock, signals))
            self._ticks += 1
        waiting = any(row is UNHEARD for row in self.latest.values()) and elapsed < HELD
        if not waiting:
            self.flush()

    def flush(self) -> None:
        while self._held:
            time, rows, clock, signals = self._held.popleft()
            self.recording.add(time, list(rows.values()), clock)
            if self.signals:
                self.signals.add(time, signals)

    def finish(self) -> None:
        """A recording is never empty: if nobody was heard, it has the robots at their starts."""
        self.flush()
        if not self.recording.latest:
            robots = self._scenario.robots.values()
            self.recording.add(0.0, [(*r.start, r.heading, *NO_PLAN) if r.has_start else UNHEARD for r in robots])

"""Make an even recording out of reports that come when they please, on a clock that may be reset."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Container
from typing import TextIO

from ..scenario.model import Scenario
from .recording import HEADING, NO_PLAN, POSITION, UNHEARD, Recording, Row

HELD = 5.0  # seconds that rows wait for a robot that has not been heard. More lose more in a crash
PROMPT = 0.5  # seconds within which a first report is as good as one from the start
UNMOVED = 0.02  # metres from `start`, within which a robot is taken to have stood there until it was heard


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

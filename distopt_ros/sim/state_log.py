"""Each change of a robot's state, fault or meeting: the file of `--states`, as it is written and read."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from ..agent import Tick
from ..agent.news import MeetingNews
from ..core.errors import InputError
from ..core.state import STARTING, State
from ..scenario.csv_table import CsvTable, as_cell, from_cell
from ..scenario.document import lines_of
from .recording import TextSink

COLUMNS = "t", "robot", "state", "fault", "reason", "meeting"
# Two more states than an agent has. A simulator knows that it has stopped an agent; an observer only that it is silent.
STOPPED, NOT_HEARD = "stopped", "not heard"


class RobotState(NamedTuple):
    """`fault` is the value of a `Kind`, and `meeting` an id. An absent robot keeps the id of its last meeting."""

    state: str
    fault: str = ""
    reason: str = ""
    meeting: str = ""
    endings: tuple[tuple[str, str], ...] = ()  # of the meetings that have just ended: the id, and how

    @staticmethod
    def of(state: str, fault: str, reason: str, own: MeetingNews | None, ended: Iterable[MeetingNews]) -> RobotState:
        endings = tuple((one.id, f"{one.ending.outcome}: {one.ending.reason}") for one in ended if one.ending)
        return RobotState(state, fault, reason, own.id if own else "", endings)

    @staticmethod
    def after(tick: Tick) -> RobotState:
        fault = tick.fault.kind.value if tick.fault else ""
        return RobotState.of(tick.state.value, fault, tick.reason, tick.requests.own, tick.requests.ended)

    @property
    def is_absent(self) -> bool:
        return self.state in (STOPPED, NOT_HEARD)


class StateChange(NamedTuple):
    """One row. If a robot has left a meeting and has no fault, its reason says how that meeting ended."""

    time: float
    robot: str
    to: RobotState


class StateLog:
    """Is shown the robots' states as often as they are known, and passes only the changes on."""

    def __init__(self, write: Callable[[StateChange], None]) -> None:
        self._write = write
        self._last: dict[str, RobotState] = {}

    def note(self, time: float, states: Mapping[str, RobotState]) -> None:
        for name, new in states.items():
            old = self._last.get(name, RobotState(""))
            if (new.state, new.fault, new.meeting) == (old.state, old.fault, old.meeting):
                continue
            if new.reason == STARTING.cause:  # the first tick will have the real reason
                continue
            ending = dict(new.endings).get(old.meeting, "")
            if ending and not new.meeting and new.state != State.IDLE:  # the last tick of that meeting
                continue
            self._last[name], reason = new, new.reason or ending
            self._write(StateChange(time, name, new._replace(reason=reason, endings=())))

    def note_stop(self, time: float, name: str) -> None:
        self.note(time, {name: RobotState(STOPPED, meeting=self._last.get(name, RobotState("")).meeting)})


class StatesCsv:
    """Writes each change at once. The header comes with the first, so that a run with none replaces no file."""

    def __init__(self, file: TextSink) -> None:
        self._file, self._has_begun = file, False

    def __call__(self, change: StateChange) -> None:
        text, to = io.StringIO(), change.to
        cells = (as_cell(" ".join(cell.split())) for cell in (change.robot, to.state, to.fault, to.reason, to.meeting))
        header = [] if self._has_begun else [COLUMNS]
        csv.writer(text, lineterminator="\n").writerows(
            [*header, [f"{change.time:.4f}".rstrip("0").rstrip("."), *cells]]
        )
        self._file.write(text.getvalue().encode(errors="backslashreplace").decode())
        self._has_begun = True


def read_states(path: Path, notes: list[str]) -> list[StateChange]:
    """In the order of time. A last row that a crash has cut short is left out, and that is added to `notes`."""
    changes: list[StateChange] = []
    broken: InputError | None = None
    with lines_of(path) as lines:
        table = CsvTable(path, lines, COLUMNS, "a file from --states")
        for cells in table:
            if broken:
                raise broken
            if not cells:
                broken = table.error("the row has too few columns")
                continue
            try:
                time = table.number("t", cells[0])
            except ValueError as error:
                raise table.error(error) from None
            robot, state, fault, reason, meeting = (from_cell(cell.strip()) for cell in cells[1:])
            if not (robot and state):
                raise table.error("the row lacks its robot or its state")
            changes.append(StateChange(time, robot, RobotState(state.lower(), fault.lower(), reason, meeting)))
    table.require_plain_numbers()
    if not changes:
        raise InputError(f"{path}: the file has no rows")
    notes += [f"{path}: the last row is cut short, and was left out"] if broken else []
    return sorted(changes, key=lambda change: change.time)

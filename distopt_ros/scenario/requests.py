"""Read a request for a meeting: from a scenario, from JSON, or with its timetable from a CSV."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..core.errors import InputError, shorten
from ..core.linalg import Vector, vector
from ..team.requests.desk import Release, Submission
from ..team.requests.plain_data import LONGEST_LIST
from ..team.requests.request import MOST_ROWS, MOST_STATIONS, PRESENT, Request, Timetable
from ..team.wire import MAX_NAME
from .csv_table import CsvTable
from .document import read_text
from .entry import Entry
from .robot_keys import read_name

REQUEST_KEYS = ("robots", "stations", "within", "intercept", "if_cut_off")
LONGEST_JSON = 100_000  # characters
LONGEST_TIME = 1e6  # seconds from the call: eleven days
UNREADABLE = "cannot read the request"  # in an agent's refusal, by which whoever asked knows it for malformed

ReadName = Callable[[Entry], str]


def read_submission(entry: Entry, dimension: int | None, name_of: ReadName = read_name) -> Submission:
    """A request, or `true` for the empty one. The `dimension` is the team's, where that is known."""
    if not entry.is_mapping:
        if isinstance(entry.value, list) or not entry.flag():
            raise entry.error("expected a request, such as {robots: [r1, r2]}, or true for the whole team")
        return Submission(Request())
    fields = entry.fields((*REQUEST_KEYS, "id"))
    if "intercept" in fields and (clash := [key for key in ("stations", "within") if key in fields]):
        raise fields["intercept"].error(
            f"the vehicle gives the place and the time, so it does not go with '{clash[0]}'"
        )
    who = fields.get("robots")
    present = bool(who and isinstance(who.value, str) and who.text().lower() == PRESENT)
    request = Request(
        read_robots(who, name_of) if who and not present else (),
        present,
        _stations(fields["stations"], dimension) if "stations" in fields else (),
        fields["within"].number(1e-3, LONGEST_TIME) if "within" in fields else math.inf,
        _timetable(fields["intercept"], dimension) if "intercept" in fields else (),
        "if_cut_off" in fields and fields["if_cut_off"].choice(("wait", "go_on")) == "go_on",
    )
    return Submission(request, _label(fields["id"]) if "id" in fields else "")


def read_team_request(entry: Entry, dimension: int | None, name_of: ReadName = read_name) -> Request:
    """The key `meeting`. As a ROS parameter it is JSON."""
    is_json = isinstance(entry.value, str) and entry.text().startswith("{")
    return read_submission(json_entry(entry) if is_json else entry, dimension, name_of).request


def read_order(text: str, dimension: int | None) -> Submission | Release:
    """A message on /meet_request."""
    entry = json_entry(Entry(text, source="/meet_request"))
    if isinstance(entry.value, str) and not entry.flag():
        return Release(None)
    keys = entry.fields((*REQUEST_KEYS, "id", "let_go", "cancel")) if entry.is_mapping else {}
    if "let_go" in keys:
        return Release(read_robots(entry.fields(("let_go", "id"))["let_go"]))
    if "cancel" in keys:
        return Release((), id=_label(entry.fields(["cancel"])["cancel"]))
    return read_submission(entry, dimension)


def id_in(text: str) -> str:
    """Of a message that is no request, so that whoever sent it can be told why; "" if it has none."""
    try:
        fields = json_entry(Entry(text)).fields(["id"], others_allowed=True)
        return _label(fields["id"]) if "id" in fields else ""
    except InputError:
        return ""


def json_entry(entry: Entry) -> Entry:
    """The data that an entry's text holds. A key that is repeated stays so, for the reader to refuse."""

    def mapping(pairs: list[tuple[str, Any]]) -> Entry:
        return Entry([wrapped(part) for pair in pairs for part in pair], True, source=entry.source)

    def wrapped(data: Any) -> Entry:
        if isinstance(data, list):
            return Entry(list(map(wrapped, data)), source=entry.source)
        return data if isinstance(data, Entry) else Entry.of(data, entry.source)

    if len(text := entry.text()) > LONGEST_JSON:
        raise entry.error(f"it is longer than the limit of {LONGEST_JSON} characters")
    try:
        return wrapped(json.loads(text, object_pairs_hook=mapping)).under(entry.path)
    except RecursionError:
        raise entry.error("it is nested too deeply") from None
    except ValueError as error:
        raise entry.error(f"{shorten(text)} is not JSON: {error}") from None


def read_robots(entry: Entry, name_of: ReadName = read_name) -> tuple[str, ...]:
    names = sorted(set(map(name_of, entry.items())))
    if not 1 <= len(names) <= LONGEST_LIST:
        raise entry.error(f"names {len(names)} robots; there must be one at least, and the limit is {LONGEST_LIST}")
    return tuple(names)


def timetable_rows(path: Path) -> list[list[float]]:
    """Of a CSV with the columns t, x and y. It needs no header if it has only those."""
    lines = [line for line in read_text(path, 10 * LONGEST_JSON)[0].splitlines(keepends=True) if line.strip()]
    first = lines[0].lstrip(' "') if lines else ""
    if first[:1] in tuple("+-.0123456789"):
        lines.insert(0, next((mark for mark in ";\t" if mark in first), ",").join("txy") + "\n")
    table = CsvTable(path, lines, ("t", "x", "y"), "a timetable")
    try:
        rows = [[table.number(column, cell) for column, cell in zip("txy", cells or [""])] for cells in table]
    except InputError:
        raise
    except ValueError as error:
        raise table.error(error) from None
    table.require_plain_numbers()
    return rows


def _label(entry: Entry) -> str:
    text = entry.text()
    if not (0 < len(text) <= MAX_NAME and text.isprintable()):
        raise entry.error(f"{shorten(text)} must be 1 to {MAX_NAME} printable characters")
    return text


def _stations(entry: Entry, dimension: int | None) -> tuple[tuple[str, Vector], ...]:
    pairs, found = entry.pairs(), dict[str, Vector]()
    if not 1 <= len(pairs) <= MOST_STATIONS:
        raise entry.error(f"{len(pairs)} are given; there must be one at least, and the limit is {MOST_STATIONS}")
    for key, value in pairs:
        if (name := _label(key)) in found:
            raise key.error(f"the station {shorten(name)} is repeated")
        place = value.under(f"{entry.path}, {name}")
        found[name] = _place(place, place.point(), dimension)
    return tuple(sorted(found.items()))


def _timetable(entry: Entry, dimension: int | None) -> Timetable:
    items, rows = entry.items(), list[tuple[float, Vector]]()
    if not 1 <= len(items) <= MOST_ROWS:
        raise entry.error(f"{len(items)} rows are given; there must be one at least, and the limit is {MOST_ROWS}")
    for number, row in enumerate(items, 1):
        cells = (row := row.under(f"{entry.path}, row {number}")).items()
        if not 2 <= len(cells) <= 4:
            raise row.error("expected the seconds from the call, x and y, as in [30, 2, 4.5]")
        at = cells[0].number(0.0, LONGEST_TIME)
        if rows and at <= rows[-1][0]:
            raise row.error(f"the times must rise, but {at:g} comes after {rows[-1][0]:g}")
        rows.append((at, _place(row, tuple(cell.number() for cell in cells[1:]), dimension)))
    return tuple(rows)


def _place(entry: Entry, numbers: tuple[float, ...], dimension: int | None) -> Vector:
    """A ROS point has three numbers whatever the team, so zeros beyond its dimension do no harm."""
    if dimension and (len(numbers) < dimension or any(numbers[dimension:])):
        raise entry.error(f"the team is in {dimension}-D, so a place has {dimension} numbers, not {len(numbers)}")
    return vector(numbers)

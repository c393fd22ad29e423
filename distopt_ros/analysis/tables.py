"""The rows of a comparison as a table: for a terminal, as CSV, in Markdown and in LaTeX. Users' text stays text."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..scenario.csv_table import as_cell

Row = Mapping[str, Any]

_FIGURES = ("runs", "met", "settled", "time", "rounds", "bytes", "sent", "last_error")
_IN_LATEX = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
    },  # after \\, [ and * are options
}


def check_table(path: Path | None) -> None:
    if path and path.suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: a table's name must end in one of {', '.join(_WRITERS)}")


def table_file(path: Path, rows: Sequence[Row], varied: Sequence[str]) -> bytes:
    """In the format of the path's suffix. `varied` are the rows' keys that were varied."""
    return _WRITERS[path.suffix.lower()](rows, varied).encode(errors="backslashreplace")


def table_text(rows: Sequence[Row], varied: Sequence[str]) -> str:
    cells, names = _cells(rows, varied), 1 + len(varied)
    widths = [max(map(len, column)) for column in zip(*cells)]
    lines = [
        "  ".join([*map(str.ljust, row[:names], widths), *map(str.rjust, row[names:], widths[names:])]) for row in cells
    ]
    what = "Time, rounds and bytes are medians," if "rounds" in cells[0] else "The time is that"
    notes = [
        f"{row_label(row, varied)} did not meet with seed {f['seed']}: {f['reason']}"
        for row in rows
        for f in row["failures"][:1]
    ]
    legend = f"{what} until all plans stay within 1 mm of the optimum."
    if any(row["time"] is None for row in rows):
        legend += " 'never' means not before the run ended."
    return "\n".join([*lines, legend, *notes])


def row_label(row: Row, varied: Sequence[str]) -> str:
    return ", ".join([row["protocol"], *(f"{key} = {value_text(row[key])}" for key in varied)])


def value_text(value: Any) -> str:
    return " ".join(value.split()) if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)


def _cells(rows: Sequence[Row], varied: Sequence[str]) -> list[list[str]]:
    """For people, with the headings first. A column that no row has a figure for is left out."""
    columns = [
        {"protocol": row["protocol"], **{key: value_text(row[key]) for key in varied}, **_figures(row)} for row in rows
    ]
    headings = [heading for heading in columns[0] if heading in varied or any(row[heading] for row in columns)]
    return [headings, *([row[heading] for heading in headings] for row in columns)]


def _figures(row: Row) -> dict[str, str]:
    is_settled, is_sampled = row["time"] is not None, row["bytes"] is not None
    return {
        "met": f"{row['met']} of {row['runs']}",
        "within 1 mm": f"{row['settled']} of {row['runs']}",
        "time (s)": f"{row['time']:.2f}" if is_settled else "never",
        "rounds": "" if not is_sampled else f"{row['rounds']:,}" if is_settled else "never",
        "bytes sent": f"{'' if is_settled else '> '}{row['bytes']:,}" if is_sampled else "",
        "broadcasts": "" if row["sent"] is None else f"{row['sent']:,}",
        "last error (m)": "unknown" if row["last_error"] is None else f"{row['last_error']:.1e}",
    }


def _csv(rows: Sequence[Row], varied: Sequence[str]) -> str:
    """For programs: the rows' own keys, and plain numbers. `reason` is that of the first run that did not meet."""

    def cell(value: Any) -> Any:
        is_plain = value is None or (isinstance(value, (int, float)) and not isinstance(value, bool))
        return value if is_plain else as_cell(value_text(value))

    keys, text = ["scenario", "protocol", *varied, *_FIGURES], io.StringIO()
    lines = [[*(row[key] for key in keys), row["failures"][0]["reason"] if row["failures"] else ""] for row in rows]
    csv.writer(text, lineterminator="\n").writerows(map(cell, line) for line in [[*keys, "reason"], *lines])
    return text.getvalue()


def _markdown(rows: Sequence[Row], varied: Sequence[str]) -> str:
    # An underscore between two letters or digits means nothing to Markdown.
    special = r"[\\`*\[\]<>|~&$]|(?<![^\W_])_|_(?![^\W_])"
    headings, *cells = ([re.sub(special, r"\\\g<0>", cell) for cell in row] for row in _cells(rows, varied))
    rule = ["---" if column <= len(varied) else "---:" for column in range(len(headings))]
    return "".join(f"| {' | '.join(row)} |\n" for row in [headings, rule, *cells])


def _latex(rows: Sequence[Row], varied: Sequence[str]) -> str:
    """A tabular that needs no package."""
    cells = [["".join(_IN_LATEX.get(sign, sign) for sign in cell) for cell in row] for row in _cells(rows, varied)]
    heading, *lines = (" & ".join(row) + r" \\" for row in cells)
    layout = "l" * (1 + len(varied)) + "r" * (len(cells[0]) - 1 - len(varied))
    return "\n".join(
        [rf"\begin{{tabular}}{{{layout}}}", r"\hline", heading, r"\hline", *lines, r"\hline", r"\end{tabular}", ""]
    )


_WRITERS = {".csv": _csv, ".md": _markdown, ".tex": _latex}

"""Read a CSV as spreadsheets and people save it: under a title, with any delimiter, and with either decimal mark."""

from __future__ import annotations

import csv
import math
import operator
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ..core.errors import InputError, shorten

_MOST_TITLE_LINES = 20  # above the header. Fewer refuse an export with a long preamble; more only cost time
_DELIMITERS = ",;\t|"
_BLANK = ' "\t\n\xa0\u3000\ufeff\u200b'
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,200 is 1.2 in Berlin and 1200 in London
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([,. '\u2019\xa0\u202f])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d*))?")


class CsvTable:
    """Iterating gives the cells of the wanted `columns`, for each row that is not blank. It keeps no row in memory.

    `number` reads a cell. Once all rows are read, `require_plain_numbers` refuses those that could mean two things.
    """

    def __init__(self, path: Path, lines: Iterable[str], columns: Sequence[str], kind: str) -> None:
        """`kind` says what the file should be, such as "a recording"."""
        self._path, lines = path, iter(lines)
        self._header_line, self.delimiter, names = self._find_header(lines, columns, kind)
        if repeated := [column for column in columns if names.count(column) > 1]:
            raise InputError(f"{path}:{self._header_line}: two columns are named '{repeated[0]}'; rename one")
        self._pick = operator.itemgetter(*map(names.index, columns))
        self._width = max(index for index, name in enumerate(names) if name) + 1
        self._reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
        self._marks: set[str] = set()  # that some cell has shown to be decimal
        self._doubts: dict[str, tuple[int, str, str]] = {}  # by its mark, the first ambiguous line, column and cell

    @property
    def line(self) -> int:
        """Of the last row that was given."""
        return self._header_line + self._reader.line_num

    def error(self, cause: object) -> InputError:
        return InputError(f"{self._path}:{self.line}: {cause}")

    def __iter__(self) -> Iterator[Sequence[str]]:
        """A row with too few cells is given as an empty one."""
        try:
            for row in self._reader:
                if len(row) > self._width:
                    self._refuse_split_numbers(row)
                if (row and row[0].strip()) or any(cell.strip() for cell in row):
                    try:
                        yield self._pick(row)
                    except IndexError:
                        yield ()
        except csv.Error as error:
            raise self.error(error) from None

    def number(self, column: str, cell: str) -> float:
        """Raises ValueError unless it is a finite number."""
        text = cell.strip(_BLANK).replace("\u2212", "-")
        mark = "," if "," in text else "." if "." in text else ""
        if _AMBIGUOUS.fullmatch(text):
            self._doubts.setdefault(mark, (self.line, column, text))
            mark = ""
        elif grouped := _GROUPED.fullmatch(text):
            whole, separator, mark, fraction = grouped.groups("")
            text = f"{whole.replace(separator, '')}.{fraction}"
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise ValueError(f"'{column}' is {shorten(cell.strip())}, which is no number")
        self._marks.update(mark)
        return value

    def require_plain_numbers(self) -> None:
        """1,200 is taken for 1.2 only among other decimal commas, and 1.200 unless it is among those."""
        has_commas = self._marks == {","}
        for mark, (line, column, cell) in self._doubts.items():
            if has_commas != (mark == ","):
                small, large = f"{float(cell.replace(',', '.')):g}", cell.replace(mark, "")
                cause = f"'{column}' is '{cell}', which could be {small} or {large}"
                remedy = "save the file with decimal points, and with no mark between thousands"
                raise InputError(f"{self._path}:{line}: {cause}; {remedy}")

    def _refuse_split_numbers(self, row: list[str]) -> None:
        """A remark beside the table is passed over, but a number there has been pushed out of its column."""
        if self.delimiter == "," and any(re.fullmatch(r"\s*[-+.\d][-+.\deE]*\s*", one) for one in row[self._width :]):
            raise self.error(
                f"the row {shorten(','.join(row))} has {len(row)} cells under {self._width} headers. If its numbers "
                "have decimal commas, or commas between thousands, write them as 0.5 and 1200"
            )

    def _find_header(self, lines: Iterator[str], columns: Sequence[str], kind: str) -> tuple[int, str, list[str]]:
        """Its line, its delimiter and its names. Excel's `sep=;` is passed over like a title."""
        missing, titles = list(columns), 0
        for number, line in enumerate(lines, 1):
            for delimiter in _DELIMITERS:
                names = _names_in(line, delimiter)
                missing = min(missing, [column for column in columns if column not in names], key=len)
                if not missing:
                    return number, delimiter, names
            titles += bool(line.strip(_DELIMITERS + _BLANK))
            if titles > _MOST_TITLE_LINES:
                break
        lacking = f"; it lacks {', '.join(missing)}" if len(missing) < len(columns) else ""
        raise InputError(
            f"{self._path}:1: not {kind}: it needs a line that names the columns {','.join(columns)}{lacking}"
        )


def _names_in(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line.lstrip("#\ufeff")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:  # no text at all
        return []
    return [cell.strip(_BLANK).lower().replace(" ", "_") for cell in cells]


def as_cell(text: str) -> str:
    """A user's text for a CSV that we write. A spreadsheet would run one that begins like a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text


def from_cell(cell: str) -> str:
    """The inverse of `as_cell`."""
    return cell[1:] if as_cell(cell[1:]) == cell else cell

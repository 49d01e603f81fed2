"""A file's table: its cells, its columns as numbers or text, and a glance at their first rows."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twowh.errors import InputError, UnreadableError
from twowh.models.columns import Array, Mask
from twowh.models.quantities import Parameter
from twowh.reading.numbers import (
    credit_terms,
    decimal_mark_of,
    doubts,
    read_value,
    scale_of,
    starts_with_number,
)
from twowh.reading.units import CURRENCY, NO_UNIT, Unit, unit_in, words_of

MOST_BYTES = 512 * 2**20
MOST_ROWS = 2_000_000
HEADER_WITHIN_ROWS = 50
RESULTS_SHEET = "results"
"""The sheet of a workbook of ours that has every column, and so can be fed back in."""


class Stored(str):
    """A cell that the file holds as a number, so that its point is a decimal point anywhere."""


class Shown(Stored):
    """A stored number, then a space and the unit that its format shows."""


class Unconfirmed(Shown):
    """A formula's result of 0, in a workbook that asks to be calculated again."""


class Uncalculated(str):
    """A spreadsheet formula whose result the file does not hold."""


Row = tuple[int, list[str]]
"""A line's number, and its cells."""


@dataclass
class Sheet:
    """The rows of a file or of a worksheet, before a header is found in them."""

    source: str
    rows: list[Row]
    delimiter: str = ""
    merged: Sequence[Sequence[int]] = ()
    """Each range as its first row, first column, last row and last column."""
    hidden: Sequence[int] = ()
    notes: list[str] = field(default_factory=list)


@dataclass
class Table:
    """The columns below a header, and the line of the file that each row comes from."""

    source: str
    headers: list[str]
    columns: list[Any]
    """The cells of each column, as a list of text, or from Parquet as an array."""
    row_numbers: Sequence[int]
    header_row: int = 1
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)
    surplus: dict[int, int] = field(default_factory=dict)
    """For each line of a text file that has more cells than the header, or fewer: how many."""

    @property
    def line(self) -> str:
        """The word for a row's place: a text file has lines, and a workbook has rows."""
        return "line" if self.delimiter else "row"

    def place(self, row: int | None = None) -> str:
        """The file and line of a row, or of the header, for a message."""
        number = self.header_row if row is None else self.row_numbers[row]
        return f"{self.source}, {self.line} {number}" if number else self.source

    def cells(self, row: int) -> list[str]:
        """One row as text."""
        return [str(column[row]) for column in self.columns]

    def only(self, rows: Sequence[int]) -> "Table":
        """The table with just these rows."""
        columns = [
            column[list(rows)] if isinstance(column, np.ndarray) else [column[row] for row in rows]
            for column in self.columns
        ]
        return replace(self, columns=columns, row_numbers=[self.row_numbers[row] for row in rows])


def too_long(path: object, most: int = MOST_ROWS) -> InputError:
    """The error for a table with too many rows."""
    return InputError(f"{path}: is over the limit of {most:,} rows. Split it, or use a grid.")


def numbered(noun: str, numbers: Sequence[int], most: int | None = None) -> str:
    """A noun with some numbers, in which runs are joined. Those beyond `most` are only counted."""
    if most is not None and len(numbers) > most:
        return f"{numbered(noun, numbers[:most])} and {len(numbers) - most:,} more"
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    spans = (
        f"{first}" if first == last else f"{first}{', ' if last == first + 1 else ' to '}{last}"
        for first, last in runs
    )
    return f"{noun}{'s' if len(numbers) > 1 else ''} {', '.join(spans)}"


def quoted(cells: Sequence[str]) -> str:
    """The start of a line, to know it by."""
    text = ", ".join(" ".join(cell.split()) for cell in cells if cell.strip())
    return repr(text if len(text) <= 60 else text[:59] + "…")


MOST_PROBLEMS_PER_COLUMN = 10
NOT_CALCULATED = (
    "this formula was never calculated, so the file does not hold its result. "
    "Open the workbook in a spreadsheet program, recalculate it and save it."
)
_FROM_FORMAT = "The unit comes from the cell's number format, so change that too."
# A point before three digits: with a currency, with a last 0, or beside whole hundreds.
_LIKE_THOUSANDS = re.compile(
    rf"{CURRENCY} ?\d+\.\d{{3}}|\.\d{{3}} ?{CURRENCY}|\.\d\d0|\0[^\d\0]*\d{{3}}[^\d.\0]*\0"
)
_DIGITS_AS_NINES = str.maketrans("12345678", "9" * 8)
_SIMPLE = {mark: re.compile(rf"(\d{{1,15}})(?:\{mark}(\d{{1,15}}))?") for mark in ".,"}


class ColumnReader:
    """Reads numeric columns by the decimal mark that the table as a whole shows."""

    def __init__(self, table: Table, numeric: Collection[int]) -> None:
        self.table = table
        self.problems: list[str] = []
        written = {
            cell
            for at in numeric
            if isinstance(table.columns[at], list)
            for cell in table.columns[at]
            if type(cell) is str
        }
        # One cell of each shape, such as 0.99 or 9,999, is enough to tell the mark by.
        self.marks = decimal_mark_of(
            set("\0".join(written).translate(_DIGITS_AS_NINES).split("\0"))
        )

    def _mark_for(self, at: int, parameter: Parameter) -> str | None:
        """The decimal mark of a column's text. None leaves a number such as 1.200 in doubt."""
        if len(self.marks) == 1:
            return next(iter(self.marks))
        if self.table.delimiter != "," or self.marks:
            return None
        # Commas between cells suggest a decimal point, but 1.200 pieces are too likely a thousand.
        if parameter.kind == "amount":
            return None
        cells = "\0".join(["", *set(self.table.columns[at]), ""])
        may_be_large = parameter.kind in ("number", "money")
        return None if "," in cells or (may_be_large and _LIKE_THOUSANDS.search(cells)) else "."

    def numbers(
        self, at: int, parameter: Parameter, unit: Unit = NO_UNIT, optional: Mask | bool = False
    ) -> tuple[Array, Mask]:
        """The values, NaN where a cell is empty or faulty, and which came without a unit."""
        cells = self.table.columns[at]
        scale = scale_of(parameter, "", unit)
        unitless = not (unit.days or unit.percent)
        if isinstance(cells, np.ndarray):
            if scale == 1 and parameter.kind != "choice" and not np.isnan(cells).any():
                return cells + 0.0, np.full(len(cells), unitless)
            cells = [Stored(repr(cell)) if cell == cell else "" for cell in cells.tolist()]
        top, bottom = scale.as_integer_ratio()
        marks = {str: self._mark_for(at, parameter), Stored: "."}

        def read(cell: str) -> tuple[float, bool]:
            mark = marks.get(type(cell))
            if mark and parameter.kind != "choice" and (simple := _SIMPLE[mark].fullmatch(cell)):
                # Most cells, without the cost of fractions: whole numbers divide exactly too.
                whole, decimals = simple.groups("")
                return int(whole + decimals) * top / (10 ** len(decimals) * bottom), unitless
            if isinstance(cell, Uncalculated):
                raise UnreadableError(NOT_CALCULATED)
            try:
                reading = read_value(
                    parameter, cell, "." if isinstance(cell, Stored) else mark, unit
                )
            except UnreadableError as error:
                if isinstance(cell, Shown):
                    raise UnreadableError(f"{error} {_FROM_FORMAT}") from None
                raise
            return float(reading.value), reading.bare

        may_be_empty = np.broadcast_to(optional, len(cells))
        known: dict[tuple[type, str], tuple[float, bool]] = {}
        readings, faults = [], []
        for row, cell in enumerate(cells):
            key = (type(cell), cell)
            try:
                if key not in known and (cell.strip() or not may_be_empty[row]):
                    known[key] = read(cell)
            except UnreadableError as error:
                faults.append((row, str(error)))
            readings.append(known.get(key, (np.nan, False)))
        self.complain(at, faults)
        values, bare = np.array(readings, float).T
        return values, bare > 0

    def parameter(
        self,
        at: int,
        parameter: Parameter,
        unit: Unit = NO_UNIT,
        trusted: bool = False,
        idle: Mask | bool = False,
        may_be_empty: bool = False,
    ) -> Array:
        """Values that are in range and, unless twowh wrote them itself, unambiguous.

        An `idle` row has nothing to decide, so its cell may be empty or 0, and is 0 then.
        An empty cell of an optional parameter is its default.
        """
        has_default = bool(parameter.group) and parameter.default is not None
        may_be_empty = may_be_empty or parameter.is_reference
        values, bare = self.numbers(at, parameter, unit, idle | has_default | may_be_empty)
        is_excused = (values == 0) & (idle | parameter.is_reference | parameter.is_idle_at_zero)
        read = np.flatnonzero(~np.isnan(values) & ~is_excused)
        found = doubts(parameter, self.table.headers[at], values[read], bare[read] & (not trusted))
        self.complain(at, [(read[row], message) for row, message in islice(found, 10_000)])
        if has_default:
            return np.where(np.isnan(values), np.array(parameter.default), values)
        if parameter.is_reference and parameter.positive:
            return np.where(values == 0, np.nan, values)
        return values if may_be_empty else np.where(np.isnan(values) & idle, 0.0, values)

    def complain(self, at: int, faults: list[tuple[int, str]]) -> None:
        """Add problems for the first few faulty cells of a column, and count the rest."""
        header = self.table.headers[at]
        for row, message in faults[:MOST_PROBLEMS_PER_COLUMN]:
            self.problems.append(f"{self.table.place(row)}, column {header!r}: {message}")
        if len(faults) > MOST_PROBLEMS_PER_COLUMN:
            more = len(faults) - MOST_PROBLEMS_PER_COLUMN
            self.problems.append(f"{self.table.source}, column {header!r}: {more:,} more rows too.")


def rough_number(cell: Any) -> float:
    """For a look at a column, not for results: the number in a cell, by either decimal mark."""
    if not isinstance(cell, str):
        return float(cell)
    digits = re.search(r"(-?\d[\d.,'’\s]*|[.,]\d+)([eE][-+]?\d+)?", cell[:100])
    if not digits or isinstance(cell, Uncalculated):
        return np.nan
    text = re.sub(r"['’\s]|[.,]$", "", digits[1])
    if not (isinstance(cell, Stored) or digits[2] or text[0] == "0"):
        text = re.sub(r"(?<=\d)[.,](?=\d{3}\b)", "", text)
    try:
        return float(text.replace(",", ".") + (digits[2] or ""))
    except ValueError:
        return np.nan


def own_column(cells: Sequence[Any]) -> NDArray[Any]:
    """Numbers only if every cell would be written back the same: 00123, 1.10 and NA stay text."""
    if isinstance(cells, np.ndarray):
        return cells
    texts = [_own_text(cell) for cell in cells]
    if all(re.fullmatch(r"0|-?[1-9][0-9]{0,14}", text) for text in texts):
        return np.array(texts, np.int64)
    if all(re.fullmatch(r"-?(0|[1-9][0-9]{0,8})(\.[0-9]{0,5}[1-9]|\.0)?", text) for text in texts):
        return np.array(texts, float)
    return np.array(texts, object)


def _own_text(cell: str) -> str:
    if isinstance(cell, Uncalculated):
        return ""
    return cell.partition(" ")[0] if isinstance(cell, Shown) else str(cell).strip()


SAMPLE_ROWS = 2000
_VALUES_SHOWN = 3
_COLUMNS_SHOWN = 20


def numbers_in(table: Table, at: int) -> Array:
    """The number in each cell, or NaN."""
    return np.array([rough_number(cell) for cell in table.columns[at][:SAMPLE_ROWS]])


def texts_in(table: Table, at: int) -> list[str]:
    """The cells that are not empty, of a column that is stored as text."""
    column = table.columns[at]
    if isinstance(column, np.ndarray):
        return []
    return [cell for cell in column[:SAMPLE_ROWS] if cell.strip()] or [
        cell for cell in column if cell.strip()
    ][:SAMPLE_ROWS]


def has_text(table: Table, at: int, pattern: str) -> bool:
    """Whether some cell has this regular expression in it."""
    return bool(re.search(pattern, " ".join(texts_in(table, at))))


def is_numeric(table: Table, at: int) -> bool:
    """Whether a third of the cells or more are numbers, be their units known or not."""
    if isinstance(table.columns[at], np.ndarray):
        return True
    filled = texts_in(table, at)[:50]
    numbers = sum(isinstance(cell, Uncalculated) or starts_with_number(cell) for cell in filled)
    return numbers > 0 and numbers >= len(filled) / 3


def has_credit_terms(table: Table, at: int) -> bool:
    """Whether some cell gives a credit period in a supplier's words."""
    return any(map(credit_terms, set(texts_in(table, at))))


def units_in(table: Table, at: int) -> set[Unit]:
    """The units that stand behind the cells' numbers."""
    written = {re.sub(r"^[^a-zA-Z/]*", "", cell) for cell in texts_in(table, at)}
    return {unit_in(words_of(text), letters=True) for text in written}


def has_periods(table: Table, at: int) -> bool:
    """Whether some cell names its own period, as in 100 per month."""
    return any(unit.days for unit in units_in(table, at))


def with_values(table: Table, at: int) -> str:
    """A header with a few of its values, for a reader to know the column by."""
    return f"{table.headers[at]!r} ({some_values(table, at)})"


def each_with_values(table: Table, columns: Sequence[int]) -> str:
    """These columns, each with a few of its values."""
    return ", ".join(with_values(table, at) for at in columns[:_COLUMNS_SHOWN])


def some_values(table: Table, at: int) -> str:
    """The first few different values of a column."""
    cells = texts_in(table, at) or map(str, table.columns[at][:SAMPLE_ROWS])
    distinct = list(dict.fromkeys(" ".join(cell.split())[:20] for cell in cells))
    more = ["…"] if len(distinct) > _VALUES_SHOWN else []
    return "; ".join(distinct[:_VALUES_SHOWN] + more)

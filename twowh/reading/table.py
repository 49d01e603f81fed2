"""A table from a file, and the reading of its columns as numbers or text.

A `Sheet` is a file's raw rows, and a `Table` is the columns below the header that was found in
them. Cells are strings. Subclasses of `str`, such as `Stored`, record what a workbook held.

`ColumnReader` reads the columns of inputs exactly, and `own_column` carries the user's other
columns along. The functions from `numbers_in` on take a quick look at a column's first rows, to
judge its header by: results never come from them. Throughout, `at` is a column's position and `row`
a row's position, both from 0.
"""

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
"""How many rows at the top of a file are searched for the header."""
RESULTS_SHEET = "results"
"""The worksheet in twowh's own workbooks that has every column, and so can be read back in."""


class Stored(str):
    """A cell that the file holds as a number, so that its point is always a decimal point."""


class Shown(Stored):
    """A stored number, followed by a space and the unit that its number format shows."""


class Unconfirmed(Shown):
    """A formula's stored result of 0 that may be a placeholder: the workbook awaits calculation."""


class Uncalculated(str):
    """A spreadsheet formula whose result the file does not hold."""


Row = tuple[int, list[str]]
"""A line's number, and its cells."""


@dataclass
class Sheet:
    """The rows of a text file or a worksheet, before a header is found in them.

    Attributes:
        source: The file, and the worksheet if there is one, for messages.
        delimiter: The character between the cells of a text file. It is empty for a worksheet.
        hidden: The numbers of a worksheet's hidden rows.
        notes: Remarks for the user on how the file was read.
    """

    source: str
    rows: list[Row]
    delimiter: str = ""
    merged: Sequence[Sequence[int]] = ()
    """Each merged range as first row, first column, last row and last column.

    Rows count from 1, and columns from 0.
    """
    hidden: Sequence[int] = ()
    notes: list[str] = field(default_factory=list)


@dataclass
class Table:
    """The columns below a header, and the line of the file that each row comes from.

    Attributes:
        source: The file, and the worksheet if there is one, for messages.
        row_numbers: For each row, its line or row number in the file.
        header_row: The line or row number of the header.
        delimiter: The character between the cells of a text file. It is empty for other files.
        notes: Remarks for the user on how the table was read.
    """

    source: str
    headers: list[str]
    columns: list[Any]
    """The cells of each column, as a list of text, or from Parquet as an array."""
    row_numbers: Sequence[int]
    header_row: int = 1
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)
    surplus: dict[int, int] = field(default_factory=dict)
    """By line number, how many more cells a text file's line has than the header.

    It is negative for a short line. Lines of the right length have no entry.
    """

    @property
    def line(self) -> str:
        """The word for a row's place: a text file has lines, and a workbook has rows."""
        return "line" if self.delimiter else "row"

    def place(self, row: int | None = None) -> str:
        """Name the file and line of a row for a message, or of the header if `row` is None."""
        number = self.header_row if row is None else self.row_numbers[row]
        return f"{self.source}, {self.line} {number}" if number else self.source

    def cells(self, row: int) -> list[str]:
        """Return the cells of the row at this position, as text."""
        return [str(column[row]) for column in self.columns]

    def only(self, rows: Sequence[int]) -> "Table":
        """Return a table with only the rows at these positions. It shares this table's notes."""
        columns = [
            column[list(rows)] if isinstance(column, np.ndarray) else [column[row] for row in rows]
            for column in self.columns
        ]
        return replace(self, columns=columns, row_numbers=[self.row_numbers[row] for row in rows])


def too_long(path: object, most: int = MOST_ROWS) -> InputError:
    """Make the error for a file that has more than `most` rows."""
    return InputError(f"{path}: is over the limit of {most:,} rows. Split it, or use a grid.")


def numbered(noun: str, numbers: Sequence[int], most: int | None = None) -> str:
    """Write a noun with rising numbers, joining runs: 'rows 2 to 5, 9'.

    Numbers after the first `most` are only counted, as in 'and 3 more'.
    """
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
    """Quote the first 60 characters of a row, so that the user can recognise it in a message."""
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
    """Reads a table's numeric columns, by the decimal mark that they show as a whole.

    Faulty cells are recorded in `problems` and raise nothing, so check that list after reading.

    Args:
        table: The table to read.
        numeric: The positions of all the columns that will be read as numbers.
    """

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
        """Read a column in the parameter's own unit, without checking the valid range.

        Args:
            at: The column's position.
            parameter: The parameter that it holds.
            unit: The unit that its header states.
            optional: Whether a cell may be empty, for all rows or for each.

        Returns:
            Each row's value, which is NaN for an empty or faulty cell, and a mask of the values
            that came without a unit.
        """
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
        """Read a column as a parameter, and record values that are out of range or ambiguous.

        Args:
            at: The column's position.
            parameter: The parameter that it holds.
            unit: The unit that its header states.
            trusted: Whether twowh wrote the file itself, so that no value counts as ambiguous.
            idle: The rows with nothing to decide, such as products without demand. Their cells may
                be empty or 0.
            may_be_empty: Whether any cell may be empty, and then stays NaN.

        Returns:
            Each row's value in the parameter's own unit. An empty cell gives the default of an
            optional parameter, and NaN for a reference such as the current order quantity.
            Otherwise it gives 0 in an idle row. A 0 for a reference that must be positive gives
            NaN.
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
        """Record a column's first few faults, given as (row, message), and count the rest."""
        header = self.table.headers[at]
        for row, message in faults[:MOST_PROBLEMS_PER_COLUMN]:
            self.problems.append(f"{self.table.place(row)}, column {header!r}: {message}")
        if len(faults) > MOST_PROBLEMS_PER_COLUMN:
            more = len(faults) - MOST_PROBLEMS_PER_COLUMN
            self.problems.append(f"{self.table.source}, column {header!r}: {more:,} more rows too.")


def rough_number(cell: Any) -> float:
    """Guess the number in a cell, by either decimal mark and ignoring any unit. NaN if it has none.

    This is for judging columns and rows, never for results.
    """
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
    """Turn a column of the user's own into an array of integers, floats or text.

    It becomes numbers only if all its cells are plain numbers that lose nothing by it, so that
    00123, 1.10 and NA stay text. An array is returned as it is.
    """
    if isinstance(cells, np.ndarray):
        return cells
    texts = [_own_text(cell) if cell else "" for cell in cells]
    if all(re.fullmatch(r"0|-?[1-9][0-9]{0,14}", text) for text in texts):
        return np.array(texts, np.int64)
    if all(re.fullmatch(r"-?(0|[1-9][0-9]{0,8})(\.[0-9]{0,5}[1-9]|\.0)?", text) for text in texts):
        return np.array(texts, float)
    return np.array(texts, object)


def _own_text(cell: str) -> str:
    """A cell's text without the unit from its format. An uncalculated formula gives ''."""
    if isinstance(cell, Uncalculated):
        return ""
    return cell.partition(" ")[0] if isinstance(cell, Shown) else str(cell).strip()


SAMPLE_ROWS = 2000
"""How many rows a quick look at a column takes in."""
_VALUES_SHOWN = 3
_COLUMNS_SHOWN = 20


def numbers_in(table: Table, at: int) -> Array:
    """Guess the number in each of a column's first SAMPLE_ROWS cells, with NaN for none."""
    return np.array([rough_number(cell) for cell in table.columns[at][:SAMPLE_ROWS]])


def texts_in(table: Table, at: int) -> list[str]:
    """Return the filled cells among a column's first SAMPLE_ROWS, or [] if it is an array.

    If those are all empty, up to as many filled cells are taken from further down.
    """
    column = table.columns[at]
    if isinstance(column, np.ndarray) or not any(column):
        return []
    first = [cell for cell in column[:SAMPLE_ROWS] if cell.strip()]
    return first or list(islice(filter(str.strip, column), SAMPLE_ROWS))


def has_text(table: Table, at: int, pattern: str) -> bool:
    """Whether a regular expression is found in the first cells of a column."""
    return bool(re.search(pattern, " ".join(texts_in(table, at))))


def may_be_a_number(cell: str) -> bool:
    """Whether a cell is a number in any unit, or a formula that was never calculated."""
    return isinstance(cell, Uncalculated) or starts_with_number(cell)


def is_numeric(table: Table, at: int) -> bool:
    """Whether a third or more of a column's first 50 filled cells are numbers, in any unit."""
    if isinstance(table.columns[at], np.ndarray):
        return True
    filled = texts_in(table, at)[:50]
    numbers = sum(map(may_be_a_number, filled))
    return numbers > 0 and numbers >= len(filled) / 3


def has_credit_terms(table: Table, at: int) -> bool:
    """Whether any of a column's first cells states credit terms, such as 'net 30'."""
    return any(map(credit_terms, set(texts_in(table, at))))


def units_in(table: Table, at: int) -> set[Unit]:
    """Return the units after the numbers in a column's first cells. A bare number gives NO_UNIT."""
    written = {re.sub(r"^[^a-zA-Z/]*", "", cell) for cell in texts_in(table, at)}
    return {unit_in(words_of(text), letters=True) for text in written}


def has_periods(table: Table, at: int) -> bool:
    """Whether any of a column's first cells names its own period, as in '100 per month'."""
    return any(unit.days for unit in units_in(table, at))


def with_values(table: Table, at: int) -> str:
    """Quote a column's header with a few of its values, so that the user can recognise it."""
    return f"{table.headers[at]!r} ({some_values(table, at)})"


def each_with_values(table: Table, columns: Sequence[int]) -> str:
    """List the headers of up to 20 columns for a message, each with a few of its values."""
    return ", ".join(with_values(table, at) for at in columns[:_COLUMNS_SHOWN])


def some_values(table: Table, at: int) -> str:
    """List the first three different values of a column for a message."""
    cells = texts_in(table, at) or map(str, table.columns[at][:SAMPLE_ROWS])
    distinct = list(dict.fromkeys(" ".join(cell.split())[:20] for cell in cells))
    more = ["…"] if len(distinct) > _VALUES_SHOWN else []
    return "; ".join(distinct[:_VALUES_SHOWN] + more)

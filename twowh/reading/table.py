"""A file's cells, before and after its table is found in them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from twowh.errors import InputError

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

"""A table's columns as parameters, and the user's own columns beside them."""

import re
from collections.abc import Collection, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twowh.errors import InputError
from twowh.model.parameters import PARAMETERS, Array, Mask, Parameter
from twowh.reading.columns import (
    COMPUTED,
    CURRENT_LOT,
    EXPORT_COLUMNS,
    input_header,
    likely_slip,
    with_symbol,
)
from twowh.reading.numbers import UnreadableError, decimal_mark_of, doubts, read_value, unit_factor
from twowh.reading.table_file import Stored, Table
from twowh.study.design import Axis, Columns

MOST_PROBLEMS_PER_COLUMN = 10
_PLAIN_NUMBERS = re.compile(r"(?:\d++(?:\.\d*+)?+(?:e-?\d\d?)?+\n)*+", re.ASCII)
_TOTALS = re.compile(r"\s*((grand |sub)?totals?|sum|summe|gesamt|average)\s*:?\s*", re.IGNORECASE)


class ColumnReader:
    """Reads numeric columns by the decimal mark that the table as a whole shows."""

    def __init__(self, table: Table, numeric: Sequence[int]) -> None:
        self.table = table
        self.problems: list[str] = []
        written = {
            cell
            for at in numeric
            if isinstance(table.columns[at], list)
            for cell in _telling_cells(table.columns[at])
        }
        self.marks = decimal_mark_of(written)

    def mark_for(self, cell: str) -> str | None:
        if isinstance(cell, Stored):
            return "."
        if len(self.marks) == 1:
            return next(iter(self.marks))
        # Semicolons separate the cells where a point may separate thousands.
        return "." if not self.marks and "," not in cell and self.table.delimiter != ";" else None

    def numbers(
        self, at: int, parameter: Parameter, unit: str, optional: bool
    ) -> tuple[Array, Mask]:
        """The values, NaN where a cell is empty or faulty, and which came without a unit."""
        header, cells = self.table.headers[at], self.table.columns[at]
        values, bare = np.full(len(cells), np.nan), np.full(len(cells), not unit)
        try:
            as_written = unit_factor(parameter, unit, own=False) == 1
        except UnreadableError as error:
            self.problems.append(f"{self.table.place()}, column {header!r}: {error}")
            return values, bare
        if isinstance(cells, np.ndarray):
            if as_written and not np.isnan(cells).any():
                return cells + 0.0, bare
            cells = [Stored(repr(cell)) if cell == cell else "" for cell in cells.tolist()]
        elif as_written and self.mark_for("") == "." and _all_plain(cells):
            return np.array(cells, float), bare

        readings: dict[tuple[type, str], tuple[float, bool]] = {}
        faults = []
        for row, cell in enumerate(cells):
            key = (type(cell), cell)
            try:
                if key not in readings and not (optional and not cell.strip()):
                    reading = read_value(parameter, cell, self.mark_for(cell), unit)
                    readings[key] = float(reading.value), reading.bare
                values[row], bare[row] = readings.get(key, (np.nan, False))
            except UnreadableError as error:
                faults.append((row, str(error)))
        self.complain(header, faults)
        return values, bare

    def parameter(self, at: int, parameter: Parameter, unit: str, trusted: bool = False) -> Array:
        """Values that are in range and, unless twowh wrote them itself, unambiguous."""
        header = self.table.headers[at]
        values, bare = self.numbers(at, parameter, unit, optional=parameter is CURRENT_LOT)
        read = np.flatnonzero(~np.isnan(values))
        found = doubts(parameter, header, values[read], bare[read] & (not trusted))
        self.complain(header, [(read[at], message) for at, message in islice(found, 10_000)])
        return values

    def complain(self, header: str, faults: list[tuple[int, str]]) -> None:
        for row, message in faults[:MOST_PROBLEMS_PER_COLUMN]:
            self.problems.append(f"{self.table.place(row)}, column {header!r}: {message}")
        if len(faults) > MOST_PROBLEMS_PER_COLUMN:
            more = len(faults) - MOST_PROBLEMS_PER_COLUMN
            self.problems.append(f"{self.table.source}, column {header!r}: {more:,} more rows too.")


def _all_plain(cells: list[str]) -> bool:
    text = "\n".join(cells) + "\n"
    return text.count("\n") == len(cells) and bool(_PLAIN_NUMBERS.fullmatch(text))


def _telling_cells(cells: list[str]) -> set[str]:
    """One cell of each shape, such as 0.99 or 9,999: enough to tell the decimal mark by."""
    shape = str.maketrans("12345678", "9" * 8)
    written = {cell for cell in cells if type(cell) is str}
    return set("\0".join(written).translate(shape).split("\0"))


def scenario_axis(table: Table, own_columns: Collection[str] = ()) -> tuple[Axis, list[str]]:
    """The file's rows as one wide axis, and notes on how it was read."""
    declared = {name.casefold() for name in own_columns}
    inputs = {
        at: found
        for at, header in enumerate(table.headers)
        if header.casefold() not in declared and (found := input_header(header))
    }
    given = {parameter.name for parameter, _ in inputs.values()}
    is_export = set(table.headers) >= EXPORT_COLUMNS
    reader = ColumnReader(table, list(inputs))
    values: Columns = {}
    own: Columns = {}
    notes, taken = list(table.notes), dict[str, str]()

    def complain(message: str) -> None:
        reader.problems.append(f"{table.place() if table.header_row else table.source}: {message}")

    for at, header in enumerate(table.headers):
        name = inputs[at][0].name if at in inputs else header
        if at not in inputs and (name.casefold() in COMPUTED or name.casefold() in PARAMETERS):
            if is_export and name in COMPUTED:
                continue
            name = f"input_{header}"
            notes.append(
                f"The column {header!r} has a name that twowh uses, and is kept as {name!r}."
            )
        if name.casefold() in taken:
            complain(
                f"{name} is given twice, as {taken[name.casefold()]!r} and {header!r}. Keep one."
            )
        taken[name.casefold()] = header
        if at in inputs:
            column = reader.parameter(at, *inputs[at], trusted=is_export)
            (own if name == CURRENT_LOT.name else values)[name] = column
            continue
        own[name] = own_column(table.columns[at])
        slip = likely_slip(header)
        if slip and slip not in given and header.casefold() not in declared and not is_export:
            complain(
                f"the column {header!r} looks like a parameter, but is none. Did you mean "
                f"{with_symbol(slip)}? Rename it, or list it under 'own_columns' to keep it."
            )
    last_row = (column[-1] for column in table.columns if isinstance(column, list))
    if not is_export and len(table.row_numbers) > 1 and any(map(_TOTALS.fullmatch, last_row)):
        cure = "Delete it, or give it another name."
        reader.problems.append(f"{table.place(-1)}: this looks like a row of totals. {cure}")
    if reader.problems:
        raise InputError(reader.problems)
    names = tuple(name for name in PARAMETERS if name in values)
    rows = np.array([values[name] for name in names]).reshape(len(names), len(table.row_numbers)).T
    return Axis(names, rows, own), notes


def own_column(cells: Any) -> NDArray[Any]:
    """Numbers only if every cell would be written back the same: 00123, 1.10 and NA stay text."""
    if isinstance(cells, np.ndarray):
        return cells
    texts = [str(cell).strip() for cell in cells]
    if all(re.fullmatch(r"0|-?[1-9][0-9]{0,14}", text) for text in texts):
        return np.array(texts, np.int64)
    if all(re.fullmatch(r"-?(0|[1-9][0-9]{0,8})(\.[0-9]{0,5}[1-9]|\.0)?", text) for text in texts):
        return np.array(texts, float)
    return np.array(texts, object)

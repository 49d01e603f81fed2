"""A quick look at a column's first rows, to judge its header by. Results never come from here."""

import re
from collections.abc import Sequence

import numpy as np

from twowh.models.columns import Array
from twowh.reading.cells import rough_number
from twowh.reading.credit import credit_terms
from twowh.reading.numbers import starts_with_number
from twowh.reading.table import Table, Uncalculated
from twowh.reading.units import Unit, unit_in, words_of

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

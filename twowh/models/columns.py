"""Tables as plain dicts of equally long NumPy arrays, and the few things done to them all."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Index = NDArray[np.integer[Any]]

Columns = dict[str, NDArray[Any]]
"""Any equally long columns, by name."""
Scenarios = dict[str, Array]
"""A column for each parameter, and a row for each scenario."""
Results = dict[str, NDArray[Any]]
"""A column for each output. A missing number is NaN. Words and flags are positions, or else -1."""

CHUNK = 16384
"""Rows evaluated at once: enough to hide NumPy's call overhead, few enough to stay in cache."""


def chunks(count: int, size: int = CHUNK) -> Iterator[slice]:
    """Slices that cover this many rows, each at most `size` long."""
    return (slice(start, start + size) for start in range(0, count, size))


def take(columns: Columns, rows: Index | slice) -> Columns:
    """These rows of every column."""
    return {name: column[rows] for name, column in columns.items()}


def row_count(columns: Columns) -> int:
    """The length of the columns."""
    return len(next(iter(columns.values())))


def cheapest(count: int, group: Index, cost: Array) -> tuple[Index, Index]:
    """The groups, of `count`, that have a row of finite cost; and the cheapest row of each.

    Of rows that tie, the first is taken.
    """
    least = np.full(count, np.inf)
    np.fmin.at(least, group, cost)
    winners = np.flatnonzero((cost == least[group]) & (cost < np.inf))
    first = np.full(count, len(group))
    np.minimum.at(first, group[winners], winners)
    found = np.flatnonzero(first < len(group))
    return found, first[found]

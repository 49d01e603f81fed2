"""Tables as plain dicts of equally long NumPy arrays: taking rows, and ranking them in groups.

Models take `Scenarios` and return `Results`, both in this form. Where several rows are alternatives
for one scenario, such as offers from different suppliers, `rank` finds the best of them.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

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
"""A column for each output, with NaN for a missing number.

A word or a flag is stored as its position in `Output.values`, or as -1 where it is missing.
"""

CHUNK = 16384
"""Rows evaluated at once: enough to hide NumPy's call overhead, few enough to stay in cache."""


def chunks(count: int, size: int = CHUNK) -> Iterator[slice]:
    """Yield consecutive slices that cover `count` rows, each at most `size` long."""
    return (slice(start, start + size) for start in range(0, count, size))


def take(columns: Columns, rows: Index | slice) -> Columns:
    """Select the same rows from every column. A slice gives views, and an index gives copies."""
    return {name: column[rows] for name, column in columns.items()}


def row_count(columns: Columns) -> int:
    """Count the rows of a table, which must have at least one column."""
    return len(next(iter(columns.values())))


def cheapest(count: int, group: Index, cost: Array) -> tuple[Index, Index]:
    """Find the row of least cost in each group. Of rows that tie, the first is taken.

    Args:
        count: The number of groups.
        group: The group of each row, from 0 to `count` - 1.
        cost: The cost of each row. A row with NaN or +inf is never taken.

    Returns:
        The groups that have a row to take, in rising order, and the position of that row for each.
    """
    least = np.full(count, np.inf)
    np.fmin.at(least, group, cost)
    winners = np.flatnonzero((cost == least[group]) & (cost < np.inf))
    first = np.full(count, len(group))
    np.minimum.at(first, group[winners], winners)
    found = np.flatnonzero(first < len(group))
    return found, first[found]


NOISE = 1e-9
"""Results that differ by less than this share count as equal."""


class Ranking(NamedTuple):
    """How the alternatives of each scenario compare, as positions among the rows of all of them.

    `winner`, `runner_up` and `first` have an entry for each scenario.
    """

    winner: Index
    """The best row, or the first of those that tie. If no row has a result, the first of all."""
    runner_up: Index
    """The next best, or -1 if no other alternative has a result."""
    first: Index
    """The alternative that is listed first."""
    scenario: Index
    """For each row of all alternatives, the number of its scenario."""


def rank(scenario: Index, merit: Array) -> Ranking:
    """Find the best and the second best alternative of each scenario.

    Merits that differ by less than the share NOISE are a tie, which the earlier row wins.

    Args:
        scenario: For each row, the number of the scenario that it is an alternative for, from 0.
        merit: For each row, a value of which more is better, or NaN if the row has no result.
    """
    count = int(scenario.max()) + 1

    def best(cost: Array, otherwise: Index) -> Index:
        least = np.full(count, np.inf)
        np.fmin.at(least, scenario, cost)
        is_tied = cost <= (least + NOISE * np.abs(least))[scenario]
        found, rows = cheapest(count, scenario, np.where(is_tied, 0.0, np.inf))
        chosen = otherwise.copy()
        chosen[found] = rows
        return chosen

    first = best(np.zeros(len(scenario)), np.zeros(count, np.intp))
    winner = best(-merit, first)
    others = -merit
    others[winner] = np.nan
    return Ranking(winner, best(others, np.full(count, -1)), first, scenario)


def best_option(merit: Array, options: int) -> Index:
    """Find the winning option of each scenario, where every scenario has the same options.

    Args:
        merit: A flat array that runs through the options of one scenario after another. More is
            better, and NaN counts as the worst.
        options: The number of options.

    Returns:
        For each scenario, the winner's number, from 0. Of options that tie within NOISE, the first
        wins.
    """
    table = np.nan_to_num(merit, nan=-np.inf, neginf=-np.inf).reshape(-1, options)
    most = table.max(axis=1, keepdims=True)
    return np.asarray((table >= most - NOISE * np.abs(most)).argmax(axis=1))


def greatest(scenario: Index, values: Array) -> Array:
    """Return the greatest value among each scenario's rows, or NaN where none has a value.

    `scenario` has the number of each row's scenario, from 0.
    """
    found = np.full(int(scenario.max()) + 1, np.nan)
    np.fmax.at(found, scenario, values)
    return found

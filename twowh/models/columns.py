"""Tables as plain dicts of equally long NumPy arrays: taking rows, and ranking them in groups."""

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


NOISE = 1e-9
"""Results that differ by less than this share count as equal."""


class Ranking(NamedTuple):
    """Three rows for each scenario, out of the rows of all alternatives; and the way back."""

    winner: Index
    """The first listed of those that tie. If no alternative has a result, the first of all."""
    runner_up: Index
    """The next best, or -1 if no other alternative has a result."""
    first: Index
    """The alternative that is listed first."""
    scenario: Index
    """For each row of all alternatives, its scenario."""


def rank(scenario: Index, merit: Array) -> Ranking:
    """Rank the rows of each scenario, the greatest merit first. Scenarios count from 0."""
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
    """The position of the winner in each run of this many rows. Of those that tie, the first."""
    table = np.nan_to_num(merit, nan=-np.inf, neginf=-np.inf).reshape(-1, options)
    most = table.max(axis=1, keepdims=True)
    return np.asarray((table >= most - NOISE * np.abs(most)).argmax(axis=1))


def greatest(scenario: Index, values: Array) -> Array:
    """For each scenario, the greatest value among its rows. NaN if none of them has one."""
    found = np.full(int(scenario.max()) + 1, np.nan)
    np.fmax.at(found, scenario, values)
    return found

"""Keeping a user's names apart from ours, in tables that have columns of both.

A user may call an axis anything, `margin` or `scenarios` too. So the columns that identify a
summary's rows, its keys, carry a mark. It is taken off when the table is written, and only then
does a key give way to a figure of the same name.
"""

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

_MARK = "key: "


def key(name: str) -> str:
    """The column of a table that holds this key."""
    return _MARK + name


def keyed(columns: Mapping[str, Any]) -> dict[str, Any]:
    """These columns as keys."""
    return {key(name): column for name, column in columns.items()}


def without_mark(column: str) -> str:
    """The name of a key or of a figure, given its column."""
    return column.removeprefix(_MARK)


def keys_of(table: pd.DataFrame) -> list[str]:
    """The names of a table's keys."""
    return [without_mark(name) for name in table if name.startswith(_MARK)]


def figures_in(table: pd.DataFrame) -> pd.DataFrame:
    """A table without its keys."""
    return table.drop(columns=list(map(key, keys_of(table))))


def column_named(table: pd.DataFrame, name: str) -> pd.Series:
    """A user's column or an input: the key of that name, or in rows of results the column."""
    return table[key(name) if key(name) in table else name]


def for_writing(table: pd.DataFrame, labels: Collection[str]) -> pd.DataFrame:
    """A table under the names that its file has. `labels` are the user's columns of no axis."""
    taken, names = {*figures_in(table), *keys_of(table)}, {}
    for name in keys_of(table):
        written = name
        if name in table:
            while written in taken:
                written = ("input_" if name in labels else "axis_") + written
        names[key(name)] = written
        taken.add(written)
    return table.rename(columns=names)

"""Tables for readers: labelled and rounded columns, in a form that every output format shares.

Start with `ReportTable` and its `Column`. `plain_table`, `columns_of` and `result_columns` build
these from a DataFrame, and `laid_out` builds a table that a study file describes.

A user may give an axis any name, even that of a figure we compute, such as `margin`. So the columns
that identify the rows of a summary, its keys, carry a prefix that `key` adds. `for_writing` takes
the prefix off again, and renames a key only if it then clashes with a figure.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from twowh.libraries import pd
from twowh.models.quantities import PERCENT, Parameter, Quantity
from twowh.report.wording import Wording, as_given, decimals_for, fixed, rounded
from twowh.study.schema import TableLayout

_MARK = "key: "


def key(name: str) -> str:
    """Return the prefixed column name under which a summary holds the key of this name."""
    return _MARK + name


def keyed(columns: Mapping[str, Any]) -> dict[str, Any]:
    """Return these columns with each name prefixed as a key."""
    return {key(name): column for name, column in columns.items()}


def without_mark(column: str) -> str:
    """Return a column's name without the prefix of a key, if it has one."""
    return column.removeprefix(_MARK)


def keys_of(table: pd.DataFrame) -> list[str]:
    """List the names of a table's keys, without their prefix."""
    return [without_mark(name) for name in table if name.startswith(_MARK)]


def figures_in(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table without its key columns."""
    return table.drop(columns=list(map(key, keys_of(table))))


def column_named(table: pd.DataFrame, name: str) -> pd.Series:
    """Return the key column of this name if the table has one, or else the plain column."""
    return table[key(name) if key(name) in table else name]


def for_writing(
    table: pd.DataFrame, labels: Collection[str], held: Mapping[str, str]
) -> pd.DataFrame:
    """Return a table with the prefix taken off its keys, ready to be written to a file.

    A key that would clash with a figure gets `input_` before its name if it is among `labels`, the
    user's columns that belong to no axis. Any other such key gets `axis_`. A key that holds a
    decision is written as that decision, which `held` gives, if the name is free.
    """
    taken, names = {*figures_in(table), *keys_of(table)}, {}
    for name in keys_of(table):
        written = held[name] if held.get(name, name) not in taken else name
        if name in table:
            while written in taken:
                written = ("input_" if name in labels else "axis_") + written
        names[key(name)] = written
        taken.add(written)
    return table.rename(columns=names)


_DIGITS = {"units": 5, "years": 3, PERCENT: 3}
"""Significant digits by unit."""
_OWN_DIGITS = {"3 digits": 3, "4 digits": 4}
_EACH_BY_ITSELF = ("as given", *_OWN_DIGITS)
MOST_INPUTS_PRINTED = 7
"""The most columns of inputs in a LaTeX table, which must fit a page."""
_HOLD_NAMES = ("axis", "other_axis", "parameter", "other", "output")
"""Columns whose cells are names of quantities, which readers see as labels."""

Place = Literal["open", "folded", "files"]
"""Where a table is: open on the page, there but folded away, or only in the files."""


@dataclass(frozen=True)
class Column:
    """One column of a table for readers: its quantity, its values, and how to show them."""

    about: Quantity
    values: pd.Series
    group: str = ""
    """A heading above this column and its neighbours."""
    label: str = ""
    """A heading to use in place of the quantity's own."""
    verbatim: bool = False
    """Whether it is the user's own, and so is never rounded or given thousands separators."""
    is_printed: bool = True
    """Whether it is in the LaTeX table, which must fit a page."""
    group_is_about: tuple[Quantity, ...] = ()
    """The inputs whose values `group` gives."""

    @property
    def heading(self) -> str:
        """Its label with its symbol and unit."""
        words = f"{self.about.label} {self.about.symbol}".strip()
        return self.label or (f"{words} ({self.about.unit})" if self.about.unit else words)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether it holds numbers, and so is aligned to the right."""
        return self.values.dtype.kind in "fiu" or self.about.rounding in _EACH_BY_ITSELF

    @property
    def is_percent(self) -> bool:
        """Whether its values are fractions that are shown times 100."""
        return self.about.unit == PERCENT

    @cached_property
    def decimals(self) -> int | None:
        """The decimals of the whole column, or None where each value keeps its own."""
        name, rounding = self.about.name, self.about.rounding
        if self.verbatim or self.values.dtype.kind not in "fiu":
            return None
        if self.about.decimals is not None:
            return self.about.decimals
        if isinstance(self.about, Parameter) or rounding in _EACH_BY_ITSELF:
            return None
        if rounding == "chance":
            return 2
        sizes = self.values.abs().replace([0, np.inf], np.nan).dropna() * (
            100 if self.is_percent else 1
        )
        if sizes.empty or self.values.dtype.kind != "f":
            return 0
        if name.startswith("published_"):
            return next((n for n in range(6) if (sizes.round(n) == sizes).all()), 6)
        if name.startswith("difference_"):
            return min(decimals_for(sizes.median(), 2), 5)
        unit, usual = self.about.unit, sizes.quantile(0.75)
        if rounding == "own scale":
            return decimals_for(usual, 5)
        if unit == "units" and (sizes % 1 == 0).all():  # such as lots in whole cases
            return 0
        if not unit:
            return min(3, decimals_for(usual, 4))
        if self.about.is_money:
            return 0 if usual >= 100 else max(2, decimals_for(usual, 3))
        return min(6, decimals_for(usual, _DIGITS.get(unit, 4)))

    def text(self, value: Any) -> str:
        """Format one value of this column for a reader. A missing value is the empty string."""
        if pd.isna(value):
            return ""
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        if isinstance(value, str) or self.verbatim:
            return str(value)
        if self.about.decimals is not None:
            return fixed(value * 100 if self.is_percent else value, self.about.decimals)
        if self.about.rounding in _OWN_DIGITS:
            return rounded(value, _OWN_DIGITS[self.about.rounding])
        if self.about.rounding == "chance" and 0 < min(value, 1 - value) < 1e-4:
            return "<0.01" if value < 0.5 else ">99.99"  # never shown as 0 or 100
        value = value * 100 if self.is_percent else value
        return as_given(value) if self.decimals is None else fixed(value, self.decimals)


@dataclass(frozen=True)
class ReportTable:
    """A table, both as data for programs and as columns for readers."""

    name: str
    title: str
    data: pd.DataFrame
    """What the CSV holds: column names and full precision."""
    columns: Sequence[Column]
    nested: int = 0
    """In this many leading columns, a value is printed only where it changes."""
    place: Place = "open"
    footnotes: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.columns[0].values)

    @property
    def groups(self) -> list[tuple[str, int]]:
        """Each group heading with the number of columns it spans. Empty if there are no groups."""
        runs: list[tuple[str, int]] = []
        for column in self.columns:
            repeats = runs.pop()[1] if runs and runs[-1][0] == column.group else 0
            runs.append((column.group, repeats + 1))
        return runs if any(group for group, _ in runs) else []

    def cells(self, most: int) -> list[list[str]]:
        """Return the text of each cell in the first `most` rows, row by row."""
        texts = [map(column.text, column.values.iloc[:most].tolist()) for column in self.columns]
        return [list(row) for row in zip(*texts, strict=True)]

    def rows(self, most: int) -> list[list[str]]:
        """Return the first `most` rows as text, with repeats blanked in the `nested` columns."""
        rows = self.cells(most)
        for row, above in zip(rows[:0:-1], rows[-2::-1], strict=True):
            for at in range(self.nested):
                if row[at] != above[at]:
                    break
                row[at] = ""
        return rows

    def notes_below(self, most: int) -> list[str]:
        """Return the footnotes, and a note of the cut if the table has over `most` rows."""
        cut = f"The first {most:,} of {len(self):,} rows; {self.name}.csv has all."
        return [*self.footnotes, cut] if len(self) > most else list(self.footnotes)

    def with_footnotes(self, notes: pd.Series) -> ReportTable:
        """Return a copy with a column of note numbers, and the notes as its footnotes.

        `notes` has one text for each row, which is empty for no note. Equal texts share a number.
        """
        numbers = {note: f"({at})" for at, note in enumerate(notes[notes != ""].unique(), start=1)}
        marks = [Column(Quantity("note", "", "Note"), notes.map(numbers))] if numbers else []
        footnotes = [f"{number} {note}" for note, number in numbers.items()]
        return replace(self, columns=[*self.columns, *marks], footnotes=footnotes)


def columns_of(
    words: Wording, table: pd.DataFrame, names: Sequence[str], printed: bool = True
) -> list[Column]:
    """Make labelled columns from a table that an analysis computed.

    Args:
        words: The study's wording, which gives labels, units and signs.
        table: The figures.
        names: The columns to take, in order.
        printed: Whether these columns also go in the LaTeX table.
    """
    columns = []
    for name in names:
        about = words.column_quantity(name)
        values = (
            table[name].map(words.named) if name in _HOLD_NAMES else _signed(table[name], about)
        )
        columns.append(Column(about, values, is_printed=printed))
    return columns


def result_columns(
    words: Wording,
    table: pd.DataFrame,
    names: Sequence[str],
    printed: Collection[str] | None = None,
) -> list[Column]:
    """Make labelled columns of the model's inputs and outputs, and of the user's own columns.

    Args:
        words: The study's wording, which gives labels, units and signs.
        table: Rows of results, or a summary that has these names as keys.
        names: The columns to take, in order. A repeated name is taken once.
        printed: The names that also go in the LaTeX table. None means all of them.
    """
    columns = []
    for name in dict.fromkeys(names):
        is_label = name in words.study.design.label_columns
        about = Quantity(name, "", name) if is_label else words.quantity(name)
        values = _signed(column_named(table, name), about)
        columns.append(
            Column(about, values, verbatim=is_label, is_printed=printed is None or name in printed)
        )
    return columns


def _signed(values: pd.Series, about: Quantity) -> pd.Series:
    # Subtracting from 0 keeps a 0 from turning into -0.
    return 0 - values if about.sign < 0 else values


def plain_table(
    words: Wording, name: str, title: str, table: pd.DataFrame, place: Place = "open"
) -> ReportTable:
    """Make a table for readers from every column of a table that an analysis computed.

    `name` is the stem of its files. The first column is printed only where its value changes.
    """
    return ReportTable(name, title, table, columns_of(words, table, list(table)), 1, place)


def with_symbol_headings(words: Wording, table: ReportTable) -> ReportTable:
    """Return a table as a journal prints it: symbols for headings, and their meaning in a note."""
    columns, explained = [], list[Quantity]()
    for column in table.columns:
        about = column.about
        explained += [each for each in column.group_is_about if each.symbol]
        # A column that is not printed keeps its words, or the printed key would explain it.
        if (
            column.is_printed
            and about.symbol
            and about.name in words.quantities
            and not column.label
        ):
            explained.append(about)
            column = replace(column, label=about.symbol)
        columns.append(column)
    meanings = {}
    for about in explained:
        unit = f" ({about.unit})" if about.unit else ""
        meanings[about.symbol] = f"{about.symbol}: {words.in_lower_case(about)}{unit}"
    key = ["; ".join(meanings.values()) + "."] if meanings else []
    return replace(table, columns=columns, footnotes=[*table.footnotes, *key])


def axis_values(table: pd.DataFrame, axis: str) -> pd.Series:
    """Return an axis's value in each row. An axis of several names, "a, b", gives joined text."""
    columns = [column_named(table, name) for name in axis.split(", ")]
    if len(columns) == 1:
        return columns[0].map(as_given) if columns[0].dtype.kind == "b" else columns[0]
    return pd.concat(columns, axis=1).map(as_given).agg(", ".join, axis=1)


LEFT_OUT = "left_out"
"""The column that counts the scenarios which lack a value in a sum or a mean."""


def laid_out(name: str, layout: TableLayout, words: Wording, results: pd.DataFrame) -> ReportTable:
    """Make a table that a study file lays out, like a pivot table of the results.

    Args:
        name: The stem of the table's files.
        layout: Which names go down the side, across the top and in the cells, and whether scenarios
            that share a cell are summed or averaged.
        words: The study's wording.
        results: Rows of results, with every column that the layout names.
    """
    title, nested = layout.title or words.study.presentation.title, max(len(layout.rows) - 1, 0)
    rows, across = list(map(key, layout.rows)), list(map(key, layout.columns))
    values, footnotes = list(map(key, layout.values)), []
    results = results[layout.rows + layout.columns + layout.values].rename(columns=key)
    if layout.aggregate:
        results = _merged(results, rows + across, values, layout.aggregate)
        how = "Sums" if layout.aggregate == "sum" else "Means"
        footnotes = [f"{how} over the scenarios that the rows and columns do not tell apart."]
        if results[LEFT_OUT].any():
            values.append(LEFT_OUT)
            footnotes.append(
                "Scenarios without a value are left out, so cells are not like with like."
            )

    def value_columns(table: pd.DataFrame) -> list[Column]:
        columns = result_columns(words, table, layout.values)
        if layout.aggregate:
            columns = [replace(column, verbatim=False) for column in columns]
        return columns + columns_of(words, table, [LEFT_OUT] if LEFT_OUT in values else [])

    if not across:
        table = results[rows + values]
        # Rows that share their leading values go together, in the order of first appearance.
        for depth in range(nested, 0, -1):
            group = table.groupby(rows[:depth], sort=False, dropna=False).ngroup()
            table = table.loc[group.sort_values(kind="stable").index]
        columns = [*result_columns(words, table, layout.rows), *value_columns(table)]
        return ReportTable(name, title, table, columns, nested, footnotes=footnotes)

    cells = results.drop_duplicates(rows + across)
    side = cells[rows].drop_duplicates() if rows else pd.DataFrame(index=[0])
    side = side.reset_index(drop=True)
    data, columns = dict(side.items()), result_columns(words, side, layout.rows)
    for setting, part in cells.groupby(across, sort=False, dropna=False):
        settings = dict(zip(layout.columns, setting, strict=True))
        part = side.merge(part, how="left") if layout.rows else part.reset_index(drop=True)
        heading = ", ".join(
            str(value)
            if column in words.study.design.label_columns
            else _setting(words, column, value)
            for column, value in settings.items()
        )
        suffix = " ".join(f"{column}={value}" for column, value in settings.items())
        data |= {f"{without_mark(value)} at {suffix}": part[value] for value in values}
        inputs = tuple(map(words.quantity, layout.columns))
        columns += [
            replace(each, group=heading, group_is_about=inputs) for each in value_columns(part)
        ]
    return ReportTable(name, title, pd.DataFrame(data), columns, nested, footnotes=footnotes)


def _setting(words: Wording, name: str, value: Any) -> str:
    """An input with its value, as the heading over a pivot table's columns."""
    about = words.quantity(name)
    text = as_given(value) if about.decimals is None else fixed(value, about.decimals)
    return f"{about.symbol or words.named(name)} = {text}"


def _merged(results: pd.DataFrame, keys: list[str], values: list[str], how: str) -> pd.DataFrame:
    """The sum or the mean of the values for each key, and how many rows lack one."""
    numbers = results[values].astype("Float64").astype(float)
    by = [results[name] for name in keys] or (lambda _: 0)
    groups = numbers.groupby(by, sort=False, dropna=False)
    merged = groups.sum(min_count=1) if how == "sum" else groups.mean()
    missing = numbers.isna().any(axis=1).groupby(by, sort=False, dropna=False).sum()
    return merged.assign(**{LEFT_OUT: missing.to_numpy()}).reset_index(drop=not keys)

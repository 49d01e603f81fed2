"""A table as it is read: labelled columns with sensible rounding, for every format to share."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from twowh.analysis.questions.effects import value_column
from twowh.inventory.maths.parameters import Parameter, Quantity
from twowh.report.labels import (
    PERCENT,
    as_given,
    column_quantity,
    decimals_for,
    fixed,
    named,
    quantity,
    rounded,
    sign,
    wording,
)
from twowh.study.design import Study

_DIGITS = {"units": 5, "years": 3, PERCENT: 3}
_AS_GIVEN = (
    "capacity",
    "value",
    "other_value",
    "range_from",
    "range_to",
    "change",
    "whole_order_quantity",
)
_TO_FOUR_DIGITS = ("amount", "mean", "sd", "p05", "p50", "p95")
_OF_ANY_SIZE = ("profit_per_step", "lot_per_step", "mean_change", *_TO_FOUR_DIGITS)
_CHANCES = ("chance", "share_allowed", "coverage", "purity")
_HOLD_NAMES = ("axis", "other_axis", "parameter", "other", "output")

Place = Literal["open", "folded", "files"]
"""On the page, there but folded away, or only in the files."""


@dataclass(frozen=True)
class Column:
    about: Quantity
    values: pd.Series
    group: str = ""
    """A heading above this column and its neighbours."""
    label: str = ""
    """In place of the quantity's own heading."""
    verbatim: bool = False
    """The user's own: never rounded, never given thousands separators."""
    is_printed: bool = True
    """Whether it is in the LaTeX table, which must fit a page."""

    @property
    def heading(self) -> str:
        words = f"{self.about.label} {self.about.symbol}".strip()
        return self.label or (f"{words} ({self.about.unit})" if self.about.unit else words)

    @cached_property
    def is_numeric(self) -> bool:
        return self.values.dtype.kind in "fiu" or self.about.name in (*_AS_GIVEN, *_OF_ANY_SIZE)

    @property
    def is_percent(self) -> bool:
        return self.about.unit == PERCENT

    @cached_property
    def decimals(self) -> int | None:
        """The same for the whole column, or None where each value keeps its own."""
        name = self.about.name
        if self.verbatim or self.values.dtype.kind not in "fiu":
            return None
        if isinstance(self.about, Parameter) or name in (*_AS_GIVEN, *_OF_ANY_SIZE):
            return None
        if name in _CHANCES:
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
        if not unit:
            return min(3, decimals_for(usual, 4))
        if unit.removesuffix("/year") == wording().currency:
            return 0 if usual >= 100 else max(2, decimals_for(usual, 3))
        return min(6, decimals_for(usual, _DIGITS.get(unit, 4)))

    def text(self, value: Any) -> str:
        if pd.isna(value):
            return ""
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        if isinstance(value, str) or self.verbatim:
            return str(value)
        if self.about.name in _OF_ANY_SIZE:
            return rounded(value, 4 if self.about.name in _TO_FOUR_DIGITS else 3)
        if self.about.name in _CHANCES and 0 < value < 1:
            value = min(max(value, 1e-4), 1 - 1e-4)  # never shown as 0 or 100
        value = value * 100 if self.is_percent else value
        return as_given(value) if self.decimals is None else fixed(value, self.decimals)


@dataclass(frozen=True)
class Sheet:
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
        """Each upper heading with the number of columns under it; empty without any."""
        runs: list[tuple[str, int]] = []
        for column in self.columns:
            repeats = runs.pop()[1] if runs and runs[-1][0] == column.group else 0
            runs.append((column.group, repeats + 1))
        return runs if any(group for group, _ in runs) else []

    def cells(self, most: int) -> list[list[str]]:
        texts = [map(column.text, column.values.iloc[:most].tolist()) for column in self.columns]
        return [list(row) for row in zip(*texts, strict=True)]

    def rows(self, most: int) -> list[list[str]]:
        """The cells, less the leading ones that repeat those above."""
        rows = self.cells(most)
        for row, above in zip(rows[:0:-1], rows[-2::-1], strict=True):
            for at in range(self.nested):
                if row[at] != above[at]:
                    break
                row[at] = ""
        return rows

    def notes_below(self, most: int) -> list[str]:
        cut = f"The first {most:,} of {len(self):,} rows; {self.name}.csv has all."
        return [*self.footnotes, cut] if len(self) > most else list(self.footnotes)

    def with_footnotes(self, notes: pd.Series) -> "Sheet":
        """Each row's note as a number, with the texts below the table."""
        numbers = {note: f"({at})" for at, note in enumerate(notes[notes != ""].unique(), start=1)}
        marks = [Column(column_quantity("note"), notes.map(numbers))] if numbers else []
        footnotes = [f"{number} {note}" for note, number in numbers.items()]
        return replace(self, columns=[*self.columns, *marks], footnotes=footnotes)


def columns_of(table: pd.DataFrame, names: Sequence[str], printed: bool = True) -> list[Column]:
    """Of one of our own tables."""
    return [
        Column(
            column_quantity(name),
            table[name].map(named) if name in _HOLD_NAMES else _signed(table, name),
            is_printed=printed,
        )
        for name in names
    ]


def result_columns(
    study: Study, table: pd.DataFrame, names: Sequence[str], printed: Collection[str] | None = None
) -> list[Column]:
    """Inputs, results and the user's own columns. If all would not fit a page, say which do."""
    return [
        Column(
            Quantity(name, "", name) if name in study.label_columns else quantity(name),
            table[name] if name in study.label_columns else _signed(table, name),
            verbatim=name in study.label_columns,
            is_printed=printed is None or name in printed,
        )
        for name in dict.fromkeys(names)
    ]


def _signed(table: pd.DataFrame, name: str) -> pd.Series:
    return 0 - table[name] if sign(name) < 0 else table[name]


def plain_sheet(name: str, title: str, table: pd.DataFrame, place: Place = "open") -> Sheet:
    return Sheet(name, title, table, columns_of(table, list(table)), 1, place)


def axis_values(table: pd.DataFrame, axis: str) -> pd.Series:
    """Numbers, or text for an axis of several parameters."""
    names = [n if value_column(n) not in table else value_column(n) for n in axis.split(", ")]
    if len(names) == 1:
        return table[names[0]]
    return table[names].map(as_given).agg(", ".join, axis=1)

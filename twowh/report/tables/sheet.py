"""A table as it is read: labelled columns with sensible rounding, for every format to share."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from twowh.model.parameters import Parameter, Quantity
from twowh.report.labels import PERCENT, as_given, decimals_for, fixed, named, quantity, rounded

_DIGITS = {"$/year": 6, "units": 5, "years": 3, PERCENT: 3}
_AS_GIVEN = ("value", "other_value", "range_from", "range_to", "change", "whole_order_quantity")
_OF_ANY_SIZE = ("marginal_profit", "marginal_lot", "amount")
_HOLD_NAMES = ("axis", "other_axis", "parameter", "output")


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
        sizes = self.values.abs().replace([0, np.inf], np.nan).dropna() * (
            100 if self.is_percent else 1
        )
        if sizes.empty or self.values.dtype.kind != "f":
            return 0
        if name.startswith("published_"):
            return next((n for n in range(6) if (sizes.round(n) == sizes).all()), 6)
        if name.startswith("difference_"):
            return min(decimals_for(sizes.median(), 2), 5)
        if not self.about.unit:
            return 3
        most = {"$/year": 2 if sizes.max() < 100 else 0}.get(self.about.unit, 6)
        return min(most, decimals_for(sizes.quantile(0.75), _DIGITS.get(self.about.unit, 4)))

    def text(self, value: Any) -> str:
        if pd.isna(value):
            return ""
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        if isinstance(value, str) or self.verbatim:
            return str(value)
        if self.about.name in _OF_ANY_SIZE:
            return rounded(value)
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

    def rows(self, most: int) -> list[list[str]]:
        texts = [map(column.text, column.values.iloc[:most].tolist()) for column in self.columns]
        rows = [list(row) for row in zip(*texts, strict=True)]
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
        marks = [Column(quantity("note"), notes.map(numbers))] if numbers else []
        footnotes = [f"{number} {note}" for note, number in numbers.items()]
        return replace(self, columns=[*self.columns, *marks], footnotes=footnotes)


def columns_of(
    table: pd.DataFrame, names: Sequence[str], own: Collection[str] = ()
) -> list[Column]:
    columns = []
    for name in names:
        if name in own:
            columns.append(Column(Quantity(name, "", name), table[name], verbatim=True))
        else:
            values = table[name].map(named) if name in _HOLD_NAMES else table[name]
            columns.append(Column(quantity(name), values))
    return columns

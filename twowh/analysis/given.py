"""A Python caller's table, checked, and put beside its results."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from twowh.analysis.arguments import ScenarioTable, as_table, has_labels, in_order_of
from twowh.analysis.frames import to_frame
from twowh.errors import InputError
from twowh.inventory.headers.claims import claims_of
from twowh.inventory.maths.outputs import Results
from twowh.inventory.maths.parameters import (
    DEFAULTS,
    OPTIONAL_GROUPS,
    PARAMETERS,
    SPREAD_RULE,
    TERM_DEFAULTS,
    Array,
    Index,
    Mask,
    Parameter,
    Scenarios,
    scenarios_in,
    spread_fits,
)
from twowh.inventory.spelling import (
    COMPUTED,
    CURRENT_LOT,
    EXPORT_COLUMNS,
    in_column_order,
    misspelt_input,
    parameter_named,
    with_symbol,
)
from twowh.reading.numbers import lone_mark, read_value

_LOT = Parameter("order_quantity", "y", "", positive=True)
_ROWS_NAMED = 3


class Given:
    """A caller's table, split into checked parameters and the columns to carry along."""

    def __init__(self, scenarios: ScenarioTable, *lots: ArrayLike) -> None:
        self.table = as_table(scenarios)
        self.problems: list[str] = []
        if lots:
            self.lot = self._match_lots(lots[0], has_labels(scenarios))
        keys: dict[str, Hashable] = {}
        self.own: list[int] = []
        found: Scenarios = {}
        for at, key in enumerate(self.table.columns):
            parameter = parameter_named(str(key))
            if parameter is None or _is_another_choice(parameter, key, self.table.iloc[:, at]):
                self.own.append(at)
            elif parameter.name in keys:
                twice = f"as {keys[parameter.name]!r} and as {key!r}"
                self.problems.append(f"{parameter.name} is given twice, {twice}. Keep one.")
            else:
                keys[parameter.name] = key
                found[parameter.name] = self._numbers(parameter, self.table.iloc[:, at])
        self._check_nothing_is_missing(found)
        if not self.problems:
            defaults = dict(DEFAULTS)
            for group in OPTIONAL_GROUPS:
                if group.keys() & found.keys():
                    defaults |= {name: TERM_DEFAULTS[name] for name in group}
            found = {name: np.full(len(self.table), v) for name, v in defaults.items()} | found
            fits = spread_fits(found["defect_fraction"], found["defect_spread"])
            self._complain(~fits, "defect_spread", found["defect_spread"], SPREAD_RULE)
        if self.problems:
            raise InputError(self.problems)
        self.scenarios = scenarios_in(found)

    def _match_lots(self, lots: ArrayLike, is_labelled: bool) -> Array:
        if len(self.table) > 1 or np.size(lots) == 1:
            lots = in_order_of(self.table.index, _LOT.name, lots, is_labelled)
        column = as_table({_LOT.name: lots})[_LOT.name]
        if len(self.table) == 1 != len(column):
            self.table = self.table.iloc[np.zeros(len(column), int)].set_axis(column.index)
        if len(column) not in (1, len(self.table)):
            sizes = f"{len(column)} values for {len(self.table)} scenarios"
            raise InputError(f"order_quantity has {sizes}. Give one, or one for each.")
        return self._numbers(_LOT, column.repeat(len(self.table) if len(column) == 1 else 1))

    def _check_nothing_is_missing(self, found: Scenarios) -> None:
        own = self.table.columns[self.own]
        slips = {
            slip.name: key
            for key in map(str, own)
            if key not in COMPUTED
            for slip in (*(claim.parameter for claim in claims_of(key)), misspelt_input(key, 0.82))
            if slip
        }
        for name, parameter in PARAMETERS.items():
            if name not in found and (name in slips or name not in DEFAULTS):
                cure = f"Add it, in {parameter.unit or 'fractions'}."
                cure += f" Is {slips[name]!r} meant?" if name in slips else ""
                self.problems.append(f"{with_symbol(name)} is missing. {cure}")

    def _numbers(self, parameter: Parameter, column: pd.Series, optional: bool = False) -> Array:
        if parameter.kind == "choice":
            known = {cell: _number(parameter, str(cell)) for cell in column.unique()}
            values = column.astype(object).map(known).to_numpy(float)
        elif column.dtype.kind in "fiu":
            values = column.to_numpy(float, na_value=np.nan) + 0.0  # a copy, and without -0
        else:
            values = np.array([_number(parameter, cell) for cell in column], float)
        faulty = ~parameter.accepts(values)
        if set(self.table.columns) >= EXPORT_COLUMNS:  # a file's dead products, fed back in
            faulty &= ~(
                (values == 0) & (self.table["status"] == "no_demand").to_numpy(bool, na_value=False)
            )
        if optional:
            faulty &= column.notna().to_numpy()
        self._complain(faulty, parameter.name, column.array, f"it must be {parameter.valid_range}")
        return np.asarray(values)

    def _complain(self, faulty: Mask, name: str, values: Any, rule: str) -> None:
        rows = np.flatnonzero(faulty)
        for row in rows[:_ROWS_NAMED]:
            label = self.table.index[row]
            where = f"row {row}" if str(label) == str(row) else f"row {label} (position {row})"
            self.problems.append(f"{name} is {values[row]} in {where}, but {rule}.")
        if len(rows) > _ROWS_NAMED:
            self.problems.append(
                f"{name} is out of range in {len(rows) - _ROWS_NAMED:,} more rows."
            )

    def current_lot(self) -> Array | None:
        if CURRENT_LOT.name not in self.table:
            return None
        lots = self._numbers(CURRENT_LOT, self.table[CURRENT_LOT.name], optional=True)
        if self.problems:
            raise InputError(self.problems)
        return lots

    def with_results(self, results: Results, rows: Index | slice = slice(None)) -> pd.DataFrame:
        table = to_frame(in_column_order(self.scenarios | results), self.table.index[rows])
        own = self.table.iloc[rows, self.own]
        if set(own.columns) >= EXPORT_COLUMNS:
            own = own.drop(columns=list(COMPUTED), errors="ignore")
        own = own.rename(
            columns=lambda key: f"input_{key}" if str(key).casefold() in COMPUTED else key
        )
        return pd.concat([own, table], axis=1) if len(own.columns) else table


def _is_another_choice(parameter: Parameter, key: Hashable, column: pd.Series) -> bool:
    """A column 'Dispatch' of dates or carriers is the caller's own."""
    is_other_spelling = parameter.kind == "choice" and key != parameter.name
    return (
        is_other_spelling
        and np.isnan([_number(parameter, str(c)) for c in column.head(100)]).all().item()
    )


def _number(parameter: Parameter, cell: Any) -> float:
    """NaN for anything that is not a number, which the range check then reports."""
    try:
        if isinstance(cell, str):
            return float(read_value(parameter, cell, lone_mark(cell)).value)
        return np.nan if isinstance(cell, bool | np.bool_) else float(cell)
    except (ValueError, TypeError, OverflowError):
        return np.nan

"""A Python caller's DataFrame or mapping: checked on the way in, and given its results.

Start at `CallerTable`, which the functions of `twowh.api` put their input through. `as_table` turns
a mapping into a DataFrame, matching Series by their labels, and `to_frame` turns a model's columns
back into one.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from twowh.errors import InputError
from twowh.libraries import pd
from twowh.models.columns import Array, Columns, Index, Mask, Results, Scenarios
from twowh.models.quantities import INPUT, Parameter, QuantityTable
from twowh.reading.header_row import Vocabulary
from twowh.reading.numbers import lone_mark, read_value


def to_frame(table: QuantityTable, columns: Columns, index: pd.Index | None = None) -> pd.DataFrame:
    """Make a DataFrame of a model's columns, without copying those that hold plain values.

    Columns that `table` stores as positions become strings or nullable booleans, and -1 becomes a
    missing value.
    """
    decoded = table.readable(columns)
    for name in columns.keys() & table.coded.keys():
        if columns[name].dtype != object:
            values = pd.array(table.coded[name], "str" if name in table.worded else "boolean")
            decoded[name] = values.take(columns[name].astype(int, copy=False), allow_fill=True)
    return pd.DataFrame(decoded, index=index, copy=False)


ScenarioTable: TypeAlias = "pd.DataFrame | pd.Series | Mapping[str, Any]"
_LABELS_NAMED = 3
"""How many index labels a message quotes."""


def as_table(scenarios: ScenarioTable) -> pd.DataFrame:
    """Make a DataFrame from a mapping of scalars, arrays and Series, or return one as it is.

    Scalars and arrays of one element are repeated in every row. Series are matched by their labels,
    and the longest gives the index. A lone Series is read as a mapping.

    Raises:
        InputError: If the input is of another type, an array has several dimensions, the lengths
            differ, or the rows cannot be matched without doubt.
    """
    if isinstance(scenarios, pd.DataFrame):
        return scenarios
    if not isinstance(scenarios, Mapping | pd.Series):
        raise InputError(
            f"scenarios must be a DataFrame or a mapping, not {type(scenarios).__name__}."
        )
    given = dict(scenarios.items())
    columns = {key: _as_array(key, value) for key, value in given.items()}
    lengths = {key: len(column) for key, column in columns.items() if len(column) != 1}
    if len(set(lengths.values())) > 1:
        sizes = ", ".join(f"{key} has {length}" for key, length in lengths.items())
        raise InputError(f"the arrays differ in length: {sizes}. Make them equally long.")
    count = next(iter(lengths.values()), 1)

    series = {key: value for key, value in given.items() if isinstance(value, pd.Series)}
    labels = max((each.index for each in series.values()), key=len, default=pd.RangeIndex(count))
    unlabelled = [key for key in lengths if key not in series]
    for key, value in series.items():
        if not value.index.equals(labels):
            columns[key] = _as_array(key, in_order_of(labels, key, value))
            if unlabelled:
                raise InputError(
                    f"the Series are in different orders, so {unlabelled[0]}, which has no labels, "
                    "could follow any of them. Make it a Series too."
                )
    filled = {key: np.broadcast_to(column, count) for key, column in columns.items()}
    index = labels if len(labels) == count else pd.RangeIndex(count)
    return pd.DataFrame(filled, index=index).infer_objects()


def has_labels(scenarios: ScenarioTable) -> bool:
    """Whether the caller's rows came with an index, and not only with positions."""
    if isinstance(scenarios, pd.DataFrame):
        return True
    return any(isinstance(value, pd.Series) for _, value in scenarios.items())


def in_order_of(labels: pd.Index, name: str, values: Any, is_labelled: bool = True) -> Any:
    """Reorder a Series to match the scenarios' index. Anything else is returned as it is.

    Args:
        labels: The index of the scenarios.
        name: What to call the values in a message.
        values: A Series, an array or a scalar.
        is_labelled: False if `labels` are mere positions. A Series with other labels is then
            returned as it is, to be matched by position.

    Raises:
        InputError: If `is_labelled`, and the Series' labels do not match the scenarios' one to one.
    """
    if not isinstance(values, pd.Series) or values.index.equals(labels):
        return values
    own = values.index
    if own.is_unique and labels.is_unique and len(own) == len(labels) and own.isin(labels).all():
        return values.reindex(labels)
    if not is_labelled:
        return values
    raise InputError(
        f"{name} has the labels {_some(own)}, and the scenarios have {_some(labels)}. Give each "
        "row one label, the same in both; or, to match them by position, use .to_numpy()."
    )


def unmasked(value: Any) -> Any:
    """Replace the hidden entries of a masked array with NaN, and leave other values alone.

    Converting it with `np.asarray` would drop the mask, and use the values beneath.
    """
    if not np.ma.is_masked(value):
        return value
    return np.ma.filled(value.astype(float if value.dtype.kind in "fiu" else object), np.nan)


def _as_array(key: str, value: Any) -> np.ndarray:
    """Make a value a flat array. A list becomes an array of objects, so mixed cells survive."""
    keeps_type = hasattr(value, "dtype") or np.isscalar(value)
    array = np.asarray(unmasked(value), None if keeps_type else object)
    if array.ndim > 1:
        raise InputError(f"{key} has {array.ndim} dimensions. Flatten it, with .ravel() for one.")
    return array.reshape(-1)


def _some(labels: pd.Index) -> str:
    """Quote the first few labels for a message."""
    more = ", …" if len(labels) > _LABELS_NAMED else ""
    return ", ".join(map(repr, labels[:_LABELS_NAMED].tolist())) + more


_ROWS_NAMED = 3
"""How many faulty rows of a column get a message each. The rest are only counted."""


class CallerTable:
    """A caller's table, split into checked parameters and the columns to carry along.

    Attributes:
        table: The input as a DataFrame, with a lone scenario repeated for each value of a decision.
        scenarios: A column of floats for each parameter, with defaults filled in.
        decisions: A column of floats for each decision that the caller chose.
    """

    def __init__(
        self,
        vocabulary: Vocabulary,
        scenarios: ScenarioTable,
        chosen: Mapping[Parameter, ArrayLike] | None = None,
        held: Collection[str] = (),
    ) -> None:
        """Read and check a caller's scenarios.

        Args:
            vocabulary: The model, and the means to spot a misspelt header.
            scenarios: A DataFrame or mapping, with parameters by name, symbol or alias.
            chosen: Values for some decisions: one in all, or one for each scenario. A lone scenario
                may have many.
            held: The decisions whose columns in `scenarios` hold them at those values.

        Raises:
            InputError: If a parameter is missing, given twice or out of range, a constraint is
                broken, or lengths or labels do not match.
        """
        model = vocabulary.model
        self.model, self.vocabulary, self.table = model, vocabulary, as_table(scenarios)
        self.problems: list[str] = []
        self.decisions: Scenarios = {}
        # The longest first, since a lone scenario is repeated to match it.
        for decision, values in sorted((chosen or {}).items(), key=lambda its: -np.size(its[1])):
            is_labelled = has_labels(scenarios) or bool(self.decisions)
            self.decisions |= self._matched(decision, values, is_labelled)
        self.own: list[int] = []
        """The positions of the caller's other columns."""
        found = self._parameters({name: model.holds[name] for name in held})
        self.problems += [
            f"{name} is to be held, but is missing. Add its values to the scenarios."
            for name in held
            if model.holds[name] not in found
        ]
        self._check_nothing_is_missing(found)
        if not self.problems:
            lacking = [name for name in model.shown_parameters(found) if name not in found]
            found |= {name: np.full(len(self.table), model.defaults[name]) for name in lacking}
            for constraint in model.constraints:
                name = constraint.names[-1]
                self._complain(~constraint.holds(found), name, found[name], constraint.text)
        if self.problems:
            raise InputError(self.problems)
        self.scenarios = model.scenarios_in(found)

    def _parameters(self, holds: Mapping[str, str]) -> Scenarios:
        """Read the columns that name parameters, and list the others in `own`.

        `holds` has the parameter that the column of each held decision gives.
        """
        found: Scenarios = {}
        headers: dict[str, Hashable] = {}
        for at, header in enumerate(self.table.columns):
            parameter = self.model.parameter_named(holds.get(str(header), str(header)))
            column = self.table.iloc[:, at]
            if parameter is None or _is_another_choice(parameter, header, column):
                self.own.append(at)
            elif parameter.name in headers:
                twice = f"as {headers[parameter.name]!r} and as {header!r}"
                self.problems.append(f"{parameter.name} is given twice, {twice}. Keep one.")
            else:
                headers[parameter.name] = header
                found[parameter.name] = self._numbers(parameter, column)
        return found

    def _matched(self, decision: Parameter, values: ArrayLike, is_labelled: bool) -> Scenarios:
        """A decision's value for each scenario. A lone scenario is repeated for each value."""
        name = decision.name
        if len(self.table) > 1 or np.size(values) == 1:
            values = in_order_of(self.table.index, name, values, is_labelled)
        column = as_table({name: values})[name]
        if len(self.table) == 1 != len(column):
            self.table = self.table.iloc[np.zeros(len(column), int)].set_axis(column.index)
        if len(column) not in (1, len(self.table)):
            sizes = f"{len(column)} values for {len(self.table)} scenarios"
            raise InputError(f"{name} has {sizes}. Give one, or one for each.")
        if len(column) == 1:
            column = column.repeat(len(self.table))
        return {name: self._numbers(decision, column)}

    def _check_nothing_is_missing(self, found: Scenarios) -> None:
        """Report each core parameter that is absent, and has no default or seems misspelt."""
        model, resembles = self.model, self.vocabulary.resembles
        own = [
            str(header) for header in self.table.columns[self.own] if header not in model.outputs
        ]
        slips = {similar.name: header for header in own for similar in resembles(header)}
        for name, parameter in model.core.items():
            if name not in found and (name in slips or name not in model.defaults):
                cure = f"Add it, in {parameter.unit or 'fractions'}."
                if parameter.kind == "number":
                    cure = "Add it." if name not in model.defaults else "Its default would be used."
                if name in slips:
                    cure += f" Is {slips[name]!r} meant?"
                self.problems.append(f"{model.with_symbol(name)} is missing. {cure}")

    def _numbers(self, parameter: Parameter, column: pd.Series, optional: bool = False) -> Array:
        """Convert a column to floats, and report those out of range. `optional` allows blanks."""
        if parameter.kind == "choice":
            known = {cell: _number(parameter, str(cell)) for cell in column.dropna().unique()}
            values = column.astype(object).map(known).to_numpy(float)
        elif column.dtype.kind in "fiu":
            values = column.to_numpy(float, na_value=np.nan) + 0.0  # a copy, and without -0
        else:
            values = np.array([_number(parameter, cell) for cell in column], float)
        if parameter.holds:  # an empty cell leaves the decision to be chosen
            values = np.where(column.isna(), self.model.defaults[parameter.name], values)
        faulty = ~parameter.accepts(values)
        faulty &= ~((values == 0) & self._is_idle())
        if optional:
            faulty &= column.notna().to_numpy()
        name = parameter.holds or parameter.name
        self._complain(faulty, name, column.array, f"it must be {parameter.valid_range}")
        return np.asarray(values)

    def _is_idle(self) -> Mask | bool:
        """Mark the rows with nothing to decide, if the table is twowh's results fed back in."""
        idle, table = self.model.idle, self.table
        if idle is None or idle not in table or not self.model.is_export(table.columns):
            return False
        return np.asarray((table[idle] == 0) & table[self.model.objective].isna())

    def _complain(self, faulty: Mask, name: str, values: Any, rule: str) -> None:
        """Record that these rows of a column break a rule, naming the first few."""
        rows = np.flatnonzero(faulty)
        for row in rows[:_ROWS_NAMED]:
            label = self.table.index[row]
            where = f"row {row}" if str(label) == str(row) else f"row {label} (position {row})"
            self.problems.append(f"{name} is {values[row]} in {where}, but {rule}.")
        if len(rows) > _ROWS_NAMED:
            self.problems.append(
                f"{name} is out of range in {len(rows) - _ROWS_NAMED:,} more rows."
            )

    def references(self) -> Scenarios:
        """Read the columns that the optimum is to be compared with. An empty cell becomes NaN.

        Raises:
            InputError: If a value is outside its valid range.
        """
        found = {
            name: self._numbers(reference, self.table[name], optional=True)
            for name, reference in self.model.references.items()
            if name in self.table
        }
        if self.problems:
            raise InputError(self.problems)
        return found

    def with_results(self, results: Results, rows: Index | slice = slice(None)) -> pd.DataFrame:
        """Make a DataFrame of the caller's own columns, the parameters and the results.

        The caller's index is kept. A column of theirs that has an output's name gets the prefix
        input_, unless the table is one of twowh's own, whose old results are dropped.

        Args:
            results: The columns to add, with a row for each row of the answer.
            rows: The rows of the caller's table that the results belong to. If these are not all
                rows in order, `results` must hold the parameters of those rows as well.
        """
        model = self.model
        columns = model.in_column_order(self.scenarios | results)
        table = to_frame(model, columns, self.table.index[rows])
        own = self.table.iloc[rows, self.own]
        if model.is_export(own.columns):
            own = own.drop(columns=list(model.outputs), errors="ignore")
        ours = [name for name in own if {name, str(name).casefold()} & model.outputs.keys()]
        own = own.rename(columns={name: f"{INPUT}{name}" for name in ours})
        return pd.concat([own, table], axis=1) if len(own.columns) else table


def _is_another_choice(parameter: Parameter, key: Hashable, column: pd.Series) -> bool:
    """Whether a column is spelled like a choice but holds other words, and so is the caller's."""
    is_other_spelling = parameter.kind == "choice" and key != parameter.name
    return (
        is_other_spelling
        and np.isnan([_number(parameter, str(c)) for c in column.head(100)]).all().item()
    )


def _number(parameter: Parameter, cell: Any) -> float:
    """A cell as a number. Anything else is NaN, which the range check then reports."""
    try:
        if isinstance(cell, str):
            return float(read_value(parameter, cell, lone_mark(cell)).value)
        return np.nan if isinstance(cell, bool | np.bool_) else float(cell)
    except (ValueError, TypeError, OverflowError):
        return np.nan

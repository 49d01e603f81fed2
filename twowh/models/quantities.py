"""A model's table of quantities: its parameters and outputs, and all that follows from them."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twowh.models.columns import NOISE, Array, Columns, Mask, Scenarios

Kind = Literal["number", "amount", "money", "share", "rate", "interest", "days", "choice"]
"""What a parameter's values are. This decides its valid range and the units it may be given in.

A `number` is any finite one, in a unit that twowh does not know. A `choice` is one of some words.
The others are never negative, and a `share` is below 1 as well.
"""
Rounding = Literal["", "as given", "3 digits", "4 digits", "own scale", "chance"]
"""How a table rounds a column.

By default all its values get the same decimals, by their unit; `own scale` does that for a result
of any size. Under `as given` or a number of digits, each value is rounded by itself. A `chance`
is never shown as 0 or 100% unless it is.
"""
FLAG = (False, True)
"""The values of an output that is a yes or a no."""
PERCENT = "%"
"""As a unit: the value is a fraction, and is shown times 100."""
IN_PERCENT = "percent"
"""As a unit: the value is a percentage already, so that 5% is 5."""


@dataclass(frozen=True)
class Quantity:
    """Anything that has a column: how it is named, and how it is shown to a reader."""

    name: str
    symbol: str = ""
    label: str = ""
    unit: str = ""
    """A $ in it stands for the study's currency."""
    _: KW_ONLY
    group: str = ""
    """The columns of a group appear together, and only where one of its parameters is named."""
    sign: int = 1
    """This is -1 for a cost that is stored as a negative amount and shown as a positive one."""
    rounding: Rounding = ""
    as_cost: str = ""
    """For a profit: its label in a study that sells nothing, and so shows minus it as a cost."""
    is_money: bool = False
    """Whether it is shown as a sum of money, or as one a year. A study's wording sets this."""

    @property
    def with_symbol(self) -> str:
        """Its name, with its symbol in brackets if it has one."""
        return self.name if self.symbol in ("", self.name) else f"{self.name} ({self.symbol})"


@dataclass(frozen=True)
class Parameter(Quantity):
    """An input of a model."""

    kind: Kind = "number"
    _: KW_ONLY
    default: float | None = None
    positive: bool = False
    may_be_infinite: bool = False
    aliases: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()
    """The words that a choice may be. Its column holds a position in these."""
    is_off_at_zero: bool = False
    """Whether 0 switches a part of the model off, so that results have no slope there."""
    is_idle_at_zero: bool = False
    """Whether a file may give 0, outside the valid range, for a row with nothing to decide."""
    is_reference: bool = False
    """Whether it is only compared with the optimum, and so is no part of a scenario."""
    goes_last: bool = False
    """Whether its column follows even those that a command adds."""
    is_deviation: bool = False
    """Whether it is a standard deviation for one day. That of a longer period grows as its root."""

    @property
    def valid_range(self) -> str:
        """The values that it may have, in words."""
        if self.kind == "choice":
            return f"one of {', '.join(self.choices)}"
        if self.kind == "number":
            return "a number" if self.may_be_infinite else "finite"
        if self.kind == "share":
            return "at least 0 and below 1"
        if self.may_be_infinite:
            return "above 0, or inf" if self.positive else "at least 0, or inf"
        return "finite and above 0" if self.positive else "finite and at least 0"

    def accepts(self, values: Array | float) -> Mask:
        """Which values lie in the valid range. NaN never does."""
        if self.kind == "choice":
            return np.isin(values, range(len(self.choices)))
        if self.kind == "number":
            return np.asarray(~np.isnan(values) if self.may_be_infinite else np.isfinite(values))
        above = np.greater(values, 0) if self.positive else np.greater_equal(values, 0)
        if self.may_be_infinite:
            return np.asarray(above)
        return np.asarray(above & np.less(values, 1 if self.kind == "share" else np.inf))

    def value_of_words(self, text: str) -> float | None:
        """The value of a text in a notation of this parameter's own, or None for any other."""
        return None

    def remarks_on(self, text: str) -> list[str]:
        """What a user should be told of how such a text was read."""
        return []

    def cure_for_unit(self, unit: str) -> str:
        """What to write in place of a value with this unit, which does not fit."""
        if self.kind == "days":
            return "Give a number in days, weeks, months or years."
        return (
            f"Give a number in {self.unit}." if self.unit else "Give a number such as 0.05 or 5%."
        )


@dataclass(frozen=True)
class Output(Quantity):
    """A result of a model."""

    _: KW_ONLY
    values: tuple[Any, ...] = ()
    """The words that it may be, or FLAG, if it is no number. Its column holds their positions."""
    is_text: bool = False
    """Whether it is any text, in a column of objects with None for what is missing."""
    noise: float = NOISE
    """A change in it that is smaller than this fraction of it says nothing."""
    short: str = ""
    """Its name inside the names of other columns, as in marginal_<short>."""
    adds_up: bool = False
    """Whether its sum over a file's rows means something."""
    is_derived: bool = False
    """Whether it is worked out from the optimum afterwards. That is slow, and not cached."""
    needs: str = ""
    """The reference that it cannot be worked out without."""
    is_noun: bool = True
    """Whether its label can be the subject of a sentence. If not, it is put in quotation marks."""

    @property
    def short_name(self) -> str:
        """Its short name, or else its name."""
        return self.short or self.name


def own_name(name: str) -> Parameter:
    """A name of the user's own, for formulas, as a parameter that may be any number."""
    return Parameter(name, label=name)


class Tolerance(NamedTuple):
    """How much of the objective may be given up: an amount, or a share of the best."""

    amount: float
    relative: bool


GIVEN = "given_"
"""Before a name: the value that it had until a formula such as M + 10 changed it."""
OURS = "twowh_"
"""Before a column of ours, if one of the model's outputs has its name."""


class QuantityTable:
    """The quantities of a model, in the order of their columns."""

    def __init__(self, quantities: Iterable[Parameter | Output]) -> None:
        self.quantities: dict[str, Quantity] = {each.name: each for each in quantities}
        every = self.quantities.items()
        self.inputs = {name: each for name, each in every if isinstance(each, Parameter)}
        self.outputs = {name: each for name, each in every if isinstance(each, Output)}

        self.references = {name: p for name, p in self.inputs.items() if p.is_reference}
        self.parameters = {name: p for name, p in self.inputs.items() if not p.is_reference}
        self.core = {name: p for name, p in self.parameters.items() if not p.group}
        """The parameters that every scenario has a column for."""
        self.defaults = {n: p.default for n, p in self.parameters.items() if p.default is not None}
        self.optional = {name: v for name, v in self.defaults.items() if name not in self.core}
        """The defaults of the other parameters, which a scenario may leave out."""
        self.idle = next((n for n, p in self.parameters.items() if p.is_idle_at_zero), None)
        """The parameter whose 0 marks a file's row as having nothing to decide, if there is one."""

        self.coded: dict[str, tuple[Any, ...]] = {
            **{name: p.choices for name, p in self.parameters.items() if p.choices},
            **{name: output.values for name, output in self.outputs.items() if output.values},
        }
        """The words or flags of the columns that hold positions in place of numbers."""
        self.worded = [name for name, values in self.coded.items() if isinstance(values[0], str)]
        """Those of them that are words."""
        self.texts = [name for name, output in self.outputs.items() if output.is_text]
        self.labelled = [*self.worded, *self.texts]
        """The columns that readers see as text, whether their words are known beforehand or not."""

    def parameter_named(self, text: str) -> Parameter | None:
        """The parameter with this name, symbol or alias."""
        spelled = (p for p in self.parameters.values() if text in (p.name, p.symbol, *p.aliases))
        return next(spelled, None) if text else None

    def reference_named(self, text: str) -> Parameter | None:
        """The reference with this name."""
        return self.references.get(text)

    def output_named(self, text: str) -> str | None:
        """The name of the output with this name or symbol."""
        spelled = (name for name, each in self.outputs.items() if text in (name, each.symbol))
        return next(spelled, None) if text else None

    def missing_results(self, count: int) -> Columns:
        """A column for each output that `solve` always gives, with no value in any row."""
        return {name: self.missing(name, count) for name in self.shown_outputs(())}

    def missing(self, name: str, count: int) -> NDArray[Any]:
        """A column of an output, with no value in any row."""
        if name in self.coded:
            return np.full(count, -1, np.int8)
        return np.full(count, None if name in self.texts else np.nan)

    def spare_name(self, name: str) -> str:
        """The name for a column of ours that stands beside outputs, one of which may have it."""
        return OURS + name if name in self.outputs else name

    def shown(self, named: Collection[str]) -> list[str]:
        """The quantities that have a column where these inputs are named. Only this decides it."""
        groups = {"", *(self.inputs[name].group for name in named if name in self.inputs)}
        found = []
        for name, quantity in self.quantities.items():
            needed = name if name in self.references else getattr(quantity, "needs", "")
            if quantity.group in groups and (not needed or needed in named):
                found.append(name)
        return found

    def shown_parameters(self, named: Collection[str]) -> list[str]:
        """The parameters that have a column, where these are named."""
        return [name for name in self.shown(named) if name in self.parameters]

    def shown_outputs(self, named: Collection[str], with_derived: bool = False) -> list[str]:
        """The outputs that `solve` gives where these inputs are named, and perhaps the derived."""
        outputs = (self.outputs[name] for name in self.shown(named) if name in self.outputs)
        return [output.name for output in outputs if with_derived or not output.is_derived]

    def in_column_order(self, columns: Columns, before_groups: Iterable[str] = ()) -> Columns:
        """The columns with those of groups last, so that naming a group moves no other column."""
        grouped = (name for name, quantity in self.quantities.items() if quantity.group)
        later = {name: columns[name] for name in (*before_groups, *grouped) if name in columns}
        return {name: column for name, column in columns.items() if name not in later} | later

    def in_table_order(self, columns: Columns) -> Columns:
        """Columns of quantities, in the order of their rows in the table."""
        return {name: columns[name] for name in self.quantities if name in columns}

    def with_added(self, columns: Columns, added: Columns) -> Columns:
        """The columns, and more of them before any parameter that goes last."""
        last = [name for name, p in self.parameters.items() if p.goes_last and name in columns]
        others = {name: column for name, column in columns.items() if name not in last}
        return others | added | {name: columns[name] for name in last}

    def scenarios_in(self, columns: Mapping[str, Any]) -> Scenarios:
        """Only the parameters among these columns, in their order."""
        return {name: columns[name] for name in self.parameters if name in columns}

    def parameters_last(self, columns: Columns) -> Columns:
        """The columns with the user's own first, and then the parameters in their order."""
        own = {name: column for name, column in columns.items() if name not in self.parameters}
        return own | self.scenarios_in(columns)

    def parameter_or_own(self, name: str) -> Parameter:
        """The parameter that an axis of this name gives, or else a name of the user's own."""
        found = self.parameters.get(name) or self.parameters.get(name.removeprefix(GIVEN))
        return found or own_name(name)

    def in_words(self, name: str, values: NDArray[Any]) -> NDArray[Any]:
        """A choice's positions as its words. Any other column is left as it is."""
        choices = self.parameter_or_own(name).choices
        if not choices or values.dtype == object:
            return values
        return np.asarray(np.array(choices, object)[np.nan_to_num(values).astype(int)])

    def as_written(self, name: str, value: float) -> str:
        """A value as a study file would give it."""
        choices = self.parameter_or_own(name).choices
        return choices[int(value)] if choices else f"{value:.12g}"

    def with_symbol(self, name: str) -> str:
        """A name with its symbol in brackets, if it has one."""
        return self.quantities[name].with_symbol if name in self.quantities else name

    def plain_rows(self, columns: Columns) -> list[dict[str, Any]]:
        """A dict of plain Python values for each row, with None for what is missing."""

        def plain(name: str, value: Any) -> Any:
            if name in self.coded:
                return None if value < 0 else self.coded[name][int(value)]
            return value if value == value else None

        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        return [
            {name: plain(name, value) for name, value in zip(columns, row, strict=True)}
            for row in rows
        ]


INPUT = "input_"
"""Before the name of a user's column, if one of ours has that name."""

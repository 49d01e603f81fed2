"""A model's table of quantities: its parameters and outputs, and all that follows from them.

Each `Parameter` and `Output` declares one column: its names, unit and valid values. Start at
`QuantityTable`, which holds them in order, and decides which columns a study has.

Two terms recur. A group is a set of optional quantities that get columns only when a study names
one of the group's inputs. A reference is an input that is only compared with the optimum, such as
the decision in use today.
"""

import unicodedata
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
GREEK = {
    letter: (str.title if letter.isupper() else str.lower)(
        unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    )
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
}
"""The Greek letters that a symbol may have, each with its name in TeX."""


@dataclass(frozen=True)
class Quantity:
    """Anything that has a column: how it is named, and how it is shown to a reader."""

    name: str
    symbol: str = ""
    label: str = ""
    unit: str = ""
    """Its unit, in which $ stands for the study's currency."""
    _: KW_ONLY
    group: str = ""
    """The columns of a group appear together, and only where one of its parameters is named."""
    sign: int = 1
    """This is -1 for a cost that is stored as a negative amount and shown as a positive one."""
    rounding: Rounding = ""
    as_cost: str = ""
    """For a profit: its label in a study that sells nothing, and so shows minus it as a cost."""
    decimals: int | None = None
    """Its digits after the point, where a study chooses them. They come before `rounding`."""
    is_money: bool = False
    """Whether it is shown as money, or as money per year. A study's wording sets this."""
    goes_last: bool = False
    """Whether its column follows those of groups, and even those that a command adds."""

    @property
    def with_symbol(self) -> str:
        """Its name, with its symbol in brackets if it has one."""
        return self.name if self.symbol in ("", self.name) else f"{self.name} ({self.symbol})"


@dataclass(frozen=True)
class Parameter(Quantity):
    """An input of a model.

    Attributes:
        kind: What its values are, which decides its valid range and the units that it accepts.
        default: Its value where none is given, or None if it has none.
        positive: Whether 0 is excluded. This does not apply to a `number` or a `choice`.
        may_be_infinite: Whether inf is valid.
        aliases: Other names by which users may give it.
    """

    kind: Kind = "number"
    _: KW_ONLY
    default: float | None = None
    positive: bool = False
    may_be_infinite: bool = False
    aliases: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()
    """The words that a choice may be. Its column holds a position in these.

    A choice without any takes every text, and its subclass says how numbers stand for those.
    """
    holds: str = ""
    """The name of the decision that it holds at its value. At its default, that is chosen."""
    is_off_at_zero: bool = False
    """Whether 0 switches a part of the model off, so that results have no slope there."""
    is_idle_at_zero: bool = False
    """Whether a file may give 0, outside the valid range, for a row with nothing to decide."""
    is_reference: bool = False
    """Whether it is only compared with the optimum, and so is no part of a scenario."""
    is_deviation: bool = False
    """Whether it is a daily standard deviation, which grows as the square root of the period."""

    @property
    def is_movable(self) -> bool:
        """Whether a sensitivity analysis moves it unasked. Words and held decisions stay."""
        return self.kind != "choice" and not self.holds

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
        """Mark the values that lie in the valid range. NaN never does."""
        if self.kind == "choice":
            return np.isin(values, range(len(self.choices)))
        if self.kind == "number":
            return np.asarray(~np.isnan(values) if self.may_be_infinite else np.isfinite(values))
        above = np.greater(values, 0) if self.positive else np.greater_equal(values, 0)
        if self.may_be_infinite:
            return np.asarray(above)
        return np.asarray(above & np.less(values, 1 if self.kind == "share" else np.inf))

    def value_of_words(self, text: str) -> float | None:
        """Read a text in a notation that only this parameter has, or return None if it is not.

        This is a hook for subclasses, such as one that reads the credit terms 'net 30'.
        """
        return None

    def in_words(self, values: NDArray[Any]) -> NDArray[Any]:
        """Turn the numbers in a choice's column into the words that they stand for."""
        return np.asarray(np.array(self.choices, object)[np.nan_to_num(values).astype(int)])

    def remarks_on(self, text: str) -> list[str]:
        """Return notes for the user on how a text was read. A subclass may have some."""
        return []

    def cure_for_unit(self, unit: str) -> str:
        """Return a sentence on what to write in place of a value whose `unit` does not fit."""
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
    """The words that it may be, or FLAG; empty for a number. Its column holds their positions."""
    is_text: bool = False
    """Whether it is any text, in a column of objects with None for what is missing."""
    noise: float = NOISE
    """The relative change in it below which a difference is only numerical noise."""
    short: str = ""
    """Its name inside the names of other columns, as in marginal_<short>."""
    adds_up: bool = False
    """Whether its sum over a file's rows means something."""
    is_derived: bool = False
    """Whether it is worked out from the optimum afterwards. That is slow, and not cached."""
    needs: str = ""
    """The name of a reference that it cannot be worked out without, if there is one."""
    is_noun: bool = True
    """Whether its label can be the subject of a sentence. If not, it is put in quotation marks."""

    @property
    def short_name(self) -> str:
        """Its short name, or else its name."""
        return self.short or self.name


def own_name(name: str) -> Parameter:
    """Make a parameter that accepts any finite number, for a name that the user made up."""
    return Parameter(name, label=name)


class Tolerance(NamedTuple):
    """How much of the objective a near-best decision may give up.

    `amount` is a fraction of the best value if `relative`, and else is in the objective's unit.
    """

    amount: float
    relative: bool


GIVEN = "given_"
"""The prefix that names a value as it was before a formula such as M + 10 adjusted it."""
OURS = "twowh_"
"""The prefix for a column that twowh adds, if one of the model's outputs has its name."""


class QuantityTable:
    """The quantities of a model, in the order of their columns.

    Attributes:
        quantities: Every input and output, by name.
        inputs: The parameters and the references.
        outputs: The results, derived ones included.
        references: The inputs that are only compared with the optimum.
        parameters: The inputs that make up a scenario.
        defaults: The default of each parameter that has one.
        texts: The names of the outputs that are free text.
    """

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
        """The defaults of the parameters in groups, which a scenario may leave out."""
        self.idle = next((n for n, p in self.parameters.items() if p.is_idle_at_zero), None)
        """The parameter whose 0 marks a file's row as having nothing to decide, if there is one."""

        self.coded: dict[str, tuple[Any, ...]] = {
            **{name: p.choices for name, p in self.parameters.items() if p.choices},
            **{name: output.values for name, output in self.outputs.items() if output.values},
        }
        """The words or flags of the columns that hold positions in place of numbers."""
        self.worded = [name for name, values in self.coded.items() if isinstance(values[0], str)]
        """The names of the coded columns that stand for words, and not for flags."""
        self.texts = [name for name, output in self.outputs.items() if output.is_text]
        self.free_words = [
            name for name, p in self.parameters.items() if p.kind == "choice" and not p.choices
        ]
        """The parameters that take any text."""
        self.holds = {p.holds: name for name, p in self.parameters.items() if p.holds}
        """For each decision that can be held, the name of the parameter that holds it."""
        self.labelled = [*self.worded, *self.texts, *self.free_words]
        """The columns that readers see as text, whether their words are known beforehand or not."""

    def parameter_named(self, text: str) -> Parameter | None:
        """Find the parameter with exactly this name, symbol or alias, or return None."""
        spelled = (p for p in self.parameters.values() if text in (p.name, p.symbol, *p.aliases))
        return next(spelled, None) if text else None

    def reference_named(self, text: str) -> Parameter | None:
        """Find the reference input with exactly this name, or return None."""
        return self.references.get(text)

    def output_named(self, text: str) -> str | None:
        """Return the name of the output with exactly this name or symbol, or None."""
        spelled = (name for name, each in self.outputs.items() if text in (name, each.symbol))
        return next(spelled, None) if text else None

    def missing_results(self, count: int) -> Columns:
        """Make `count` rows of missing values for each output that `solve` always gives."""
        return {name: self.missing(name, count) for name in self.shown_outputs(())}

    def missing(self, name: str, count: int) -> NDArray[Any]:
        """Make a column of `count` missing values for an output: -1, None or NaN, by its type."""
        if name in self.coded:
            return np.full(count, -1, np.int8)
        return np.full(count, None if name in self.texts else np.nan)

    def spare_name(self, name: str) -> str:
        """Name a column that twowh adds: `name`, or twowh_<name> if an output has that name."""
        return OURS + name if name in self.outputs else name

    def shown(self, named: Collection[str]) -> list[str]:
        """List the quantities that have a column in a study that names these inputs.

        A quantity in a group needs one of that group's inputs to be named. A reference, and an
        output that needs one, appear only if the reference is named. Values play no part in this.
        """
        groups = {"", *(self.inputs[name].group for name in named if name in self.inputs)}
        found = []
        for name, quantity in self.quantities.items():
            needed = name if name in self.references else getattr(quantity, "needs", "")
            if quantity.group in groups and (not needed or needed in named):
                found.append(name)
        return found

    def shown_parameters(self, named: Collection[str]) -> list[str]:
        """List the parameters that have a column in a study that names these inputs."""
        return [name for name in self.shown(named) if name in self.parameters]

    def shown_outputs(self, named: Collection[str], with_derived: bool = False) -> list[str]:
        """List the outputs that `solve` gives in a study that names these inputs.

        With `with_derived`, the list includes those that are worked out afterwards.
        """
        outputs = (self.outputs[name] for name in self.shown(named) if name in self.outputs)
        return [output.name for output in outputs if with_derived or not output.is_derived]

    def in_column_order(self, columns: Columns, before_groups: Iterable[str] = ()) -> Columns:
        """Move the columns of groups to the end, so that naming a group moves no other column.

        Any columns named in `before_groups` go just before them. The rest keep their order.
        """
        grouped = (name for name, its in self.quantities.items() if its.group or its.goes_last)
        later = {name: columns[name] for name in (*before_groups, *grouped) if name in columns}
        return {name: column for name, column in columns.items() if name not in later} | later

    def in_table_order(self, columns: Columns) -> Columns:
        """Keep only the columns of the model's quantities, in the order of their declaration."""
        return {name: columns[name] for name in self.quantities if name in columns}

    def with_added(self, columns: Columns, added: Columns) -> Columns:
        """Append the `added` columns, but keep any quantity marked `goes_last` at the end."""
        last = [name for name, its in self.quantities.items() if its.goes_last and name in columns]
        others = {name: column for name, column in columns.items() if name not in last}
        return others | added | {name: columns[name] for name in last}

    def scenarios_in(self, columns: Mapping[str, Any]) -> Scenarios:
        """Keep only the columns of parameters, in the model's order."""
        return {name: columns[name] for name in self.parameters if name in columns}

    def parameters_last(self, columns: Columns) -> Columns:
        """Move the columns of parameters to the end, in the model's order."""
        own = {name: column for name, column in columns.items() if name not in self.parameters}
        return own | self.scenarios_in(columns)

    def parameter_or_own(self, name: str) -> Parameter:
        """Find the parameter called `name`, ignoring a given_ prefix, or make one by `own_name`."""
        found = self.parameters.get(name) or self.parameters.get(name.removeprefix(GIVEN))
        return found or own_name(name)

    def in_words(self, name: str, values: NDArray[Any]) -> NDArray[Any]:
        """Turn the positions in a choice's column into words, and leave other columns alone."""
        parameter = self.parameter_or_own(name)
        if parameter.kind != "choice" or values.dtype == object:
            return values
        return parameter.in_words(values)

    def as_written(self, name: str, value: float) -> str:
        """Format a value of the named input as a study file would: a word, or up to 12 digits."""
        (shown,) = self.in_words(name, np.array([value]))
        return shown if isinstance(shown, str) else f"{value:.12g}"

    def readable(self, columns: Columns) -> Columns:
        """Spell out the parameters that take any text, and blank the holds of chosen decisions."""
        changed = {n: self.in_words(n, columns[n]) for n in self.free_words if n in columns}
        for name in columns.keys() & self.holds.values():
            changed[name] = np.where(columns[name] == self.defaults[name], np.nan, columns[name])
        return columns | changed

    def as_stored(self, name: str, cell: Any) -> float:
        """Turn a parameter's cell in a table of results back into the number that is solved."""
        if name in self.coded:
            return float(self.coded[name].index(cell))
        if name in self.free_words:
            return float(self.parameters[name].value_of_words(cell) or 0)
        return self.defaults[name] if cell is None or cell != cell else float(cell)

    def with_symbol(self, name: str) -> str:
        """Return a name with its symbol in brackets, if it is a quantity that has one."""
        return self.quantities[name].with_symbol if name in self.quantities else name

    def plain_rows(self, columns: Columns) -> list[dict[str, Any]]:
        """Convert columns to a dict for each row, with words decoded and None where missing."""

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
"""The prefix for a user's column whose name twowh needs for a column of its own."""

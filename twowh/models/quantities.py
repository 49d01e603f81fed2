"""The rows of a model's table: its parameters and its outputs."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from twowh.models.columns import Array, Mask
from twowh.models.ranking import NOISE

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

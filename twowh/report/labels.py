"""Columns in words: what a reader sees in place of a column's name."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import NamedTuple

from twowh.analysis.marginals import per_step, sloped_outputs
from twowh.models.protocol import Model
from twowh.models.quantities import PERCENT, Quantity, own_name
from twowh.models.table import GIVEN, OURS
from twowh.study.names import FILE_AXIS


class Wording(NamedTuple):
    """How one study is worded. Like a locale, it holds for all labels and numbers while set."""

    model: Model
    currency: str
    quantities: Mapping[str, Quantity]
    """The model's, as they are shown."""
    table_columns: Mapping[str, Quantity]
    """The other columns of our tables, as they are shown."""
    row_noun: str
    is_of_totals: bool
    tex: Mapping[str, str]
    """The symbols that are to be marked for `with_math`, each with its TeX."""


_WORDING: ContextVar[Wording] = ContextVar("wording")


@contextmanager
def worded(chosen: Wording) -> Iterator[None]:
    """Let this wording hold inside a `with` block."""
    token = _WORDING.set(chosen)
    try:
        yield
    finally:
        _WORDING.reset(token)


def wording() -> Wording:
    """The wording that holds now."""
    return _WORDING.get()


# Two code points that Unicode keeps for a program's own use, and that no real text has.
_MARKED = re.compile("\ufdd0(\\w+)\ufdd1")


def symbol(text: str) -> str:
    """One of the model's symbols, marked as such where the wording asks for that."""
    return f"\ufdd0{text}\ufdd1" if text in wording().tex else text


def with_math(text: str, escaped: Callable[[str], str]) -> str:
    """A text with our symbols as TeX. All the rest, which may be the user's, is `escaped`."""
    tex, parts = wording().tex, enumerate(_MARKED.split(text))
    return "".join(
        f"${tex[part]}$" if at % 2 and part in tex else escaped(part) for at, part in parts
    )


def has_math(text: str) -> bool:
    """Whether a text has a marked symbol."""
    return bool(_MARKED.search(text))


def general_columns(model: Model) -> list[Quantity]:
    """The columns of the tables that every model gets, where their names do not say enough."""
    slopes = [
        Quantity(per_step(each), "", f"Change in {each.short_name}", each.unit, rounding="3 digits")
        for each in sloped_outputs(model)
    ]
    return [
        *slopes,
        Quantity(FILE_AXIS, "", "Row of the scenario file"),
        Quantity("output", "", "Result"),
        Quantity("value", "", "Value", rounding="as given"),
        Quantity("other_value", "", "Other value", rounding="as given"),
        Quantity("range_from", "", "Range from", rounding="as given"),
        Quantity("range_to", "", "Range to", rounding="as given"),
        Quantity("change", "", "Change", PERCENT, rounding="as given"),
        Quantity("mean_change", "", "Mean change", rounding="3 digits"),
        Quantity("amount", "", "Amount", rounding="4 digits"),
        Quantity("share", "", "Share", PERCENT),
        Quantity("share_of_variance", "", "Share of variance", PERCENT),
        Quantity("margin", "", "Margin", model.outputs[model.objective].unit),
        Quantity("published_gap", "", "Published point worse by", PERCENT, rounding="chance"),
        Quantity("runner_up", "", "Next best"),
        Quantity("chance", "", "Chance", PERCENT, rounding="chance"),
        Quantity("coverage", "", "Coverage", PERCENT, rounding="chance"),
        Quantity("purity", "", "Purity", PERCENT, rounding="chance"),
        Quantity("mean", "", "Mean", rounding="4 digits"),
        Quantity("sd", "", "Standard deviation", rounding="4 digits"),
        Quantity("p05", "", "5th percentile", rounding="4 digits"),
        Quantity("p50", "", "Median", rounding="4 digits"),
        Quantity("p95", "", "95th percentile", rounding="4 digits"),
    ]


_PREFIXES = {
    "published_": "Published",
    "computed_": "Computed",
    "difference_": "Difference in",
    "mean_": "Mean",
    "min_": "Least",
    "max_": "Greatest",
    "total_": "Total",
    GIVEN: "Given",
}


def quantity(name: str, is_statistic: bool = False) -> Quantity:
    """An input, an output, or a statistic of one, as it is shown. Any other name is the user's own.

    A name that is both an input and a statistic is the input, unless `is_statistic`.
    """
    known = wording().quantities
    prefix = next((p for p in _PREFIXES if name.removeprefix(p) in known.keys() - {name}), "")
    if name in known and not (prefix and is_statistic):
        about = known[name]
        label = symbol(name) if about.label == name else about.label
        return replace(about, symbol=symbol(about.symbol), label=label)
    if not prefix:
        return own_name(name)
    about = known[name.removeprefix(prefix)]
    if about.name in wording().model.coded and prefix == "mean_":
        return Quantity(name, "", f"{about.label}, share of scenarios")
    if about.sign < 0:  # the least of what is stored is the greatest of what is shown
        prefix = {"min_": "max_", "max_": "min_"}.get(prefix, prefix)
    label = f"{_PREFIXES[prefix]} {in_lower_case(about)}"
    rounding = about.rounding if about.rounding == "own scale" else ""
    return Quantity(name, "", label, about.unit, sign=about.sign, rounding=rounding)


def in_lower_case(about: Quantity) -> str:
    """A label for the middle of a sentence. One that is only a name keeps its case."""
    return about.label if about.label in (about.name, symbol(about.name)) else about.label.lower()


def sign(name: str) -> int:
    """What to multiply a stored figure by to show it. Costs are stored as negative amounts."""
    return quantity(name).sign


def column_quantity(name: str) -> Quantity:
    """A column of one of our own tables, as it is shown."""
    if name.startswith(OURS):
        return wording().table_columns.get(
            name.removeprefix(OURS), own_name(name.removeprefix(OURS))
        )
    if name in wording().table_columns:
        return wording().table_columns[name]
    about = quantity(name, is_statistic=True)
    if about == own_name(name) and name not in wording().quantities:
        return Quantity(name, "", name.replace("_", " ").capitalize())
    return about


def named(names: str) -> str:
    """A label with its symbol, as in 'Flow rate Q'. Several names get only their symbols."""
    parts = [quantity(name) for name in names.split(", ")]
    if len(parts) > 1:
        return ", ".join(part.symbol or part.label for part in parts)
    return f"{parts[0].label} {parts[0].symbol}".strip()


def with_unit(names: str) -> str:
    """A label with its symbol and its unit, as in 'Flow rate Q (litres)'."""
    unit = "" if ", " in names else quantity(names).unit
    return f"{named(names)} ({unit})" if unit else named(names)

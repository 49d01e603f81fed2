"""Columns and numbers in words: what a reader sees in place of a column name."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import NamedTuple

from twowh.inventory.maths.outputs import CODED, TERMS
from twowh.inventory.maths.parameters import Quantity
from twowh.inventory.spelling import QUANTITIES
from twowh.reading.numbers import OwnName
from twowh.study.design import Study
from twowh.study.recipe import GIVEN

PERCENT = "%"
"""As a unit: the value is a fraction, and is shown times 100."""


class Wording(NamedTuple):
    """Like a locale, it holds for every label and number."""

    currency: str = "$"
    of_costs: bool = False
    """Nothing is sold at a price, so profit is shown as the cost that it is minus."""
    marks_symbols: bool = False
    """For `with_math` to find."""


_WORDING = ContextVar("wording", default=Wording())  # noqa: B039, as it cannot change


@contextmanager
def worded_for(study: Study, marks_symbols: bool = False) -> Iterator[None]:
    token = _WORDING.set(Wording(study.currency, study.is_of_costs, marks_symbols))
    try:
        yield
    finally:
        _WORDING.reset(token)


def wording() -> Wording:
    return _WORDING.get()


_MATH = {
    **{symbol: symbol for symbol in "DxwpkcsvdMyT"},
    **{symbol: "_".join(symbol) for symbol in ("hr", "ho", "Ie", "Ip", "tr", "ts", "tw", "t1")},
    **dict(zip("αβδ", (r"\alpha", r"\beta", r"\delta"), strict=True)),
    "TPU": r"\mathrm{TPU}",
}
_MARKED = re.compile(f"\ufdd0({'|'.join(_MATH)})\ufdd1")


def symbol(text: str) -> str:
    return f"\ufdd0{text}\ufdd1" if wording().marks_symbols and text in _MATH else text


def with_math(text: str, escaped: Callable[[str], str]) -> str:
    """Our symbols as TeX's mathematics. All the rest, which may be the user's, is `escaped`."""
    parts = enumerate(_MARKED.split(text))
    return "".join(f"${_MATH[part]}$" if at % 2 else escaped(part) for at, part in parts)


def has_math(text: str) -> bool:
    return bool(_MARKED.search(text))


_OF_TABLES = {
    name: Quantity(name, "", label, unit)
    for name, label, unit in (
        ("scenario_row", "Row of the scenario file", ""),
        ("with_best_lot", "With a best lot", ""),
        ("share_renting", "Renting", PERCENT),
        ("share_of_variance", "Share of variance", PERCENT),
        ("share", "Share", PERCENT),
        ("change", "Change", PERCENT),
        ("profit_per_step", "Change in profit", "$/year"),
        ("lot_per_step", "Change in lot", "units"),
        ("output", "Result", ""),
        ("products", "Products with a lot", ""),
        ("stock_value", "Mean stock at cost", "$"),
        ("orders_per_year", "Orders a year", ""),
        ("decay_loss", "Lost to decay at cost", "$/year"),
        ("margin", "Margin", "$/year"),
        ("runner_up", "Next best", ""),
        ("compared", "Products compared", ""),
        ("change_in_profit", "Change in profit", "$/year"),
        ("upper_bound", "Bound on profit", "$/year"),
        ("profit_with_renting", "Profit with renting", "$/year"),
        ("break_even_rent", "Highest rent that pays", "$/year"),
        ("space_price", "Worth of more space", "$/year"),
        ("gap", "Gap", PERCENT),
        ("expected_profit", "Mean profit", "$/year"),
        ("value_of_information", "Value of information", "$/year"),
        ("share_allowed", "Draws that allow it", PERCENT),
        ("chance", "Chance", PERCENT),
        ("coverage", "Coverage", PERCENT),
        ("purity", "Purity", PERCENT),
        ("sd", "Standard deviation", ""),
        ("p05", "5th percentile", ""),
        ("p50", "Median", ""),
        ("p95", "95th percentile", ""),
    )
}
_PREFIXES = {
    "published_": "Published {}",
    "computed_": "Computed {}",
    "difference_": "Difference in {}",
    "mean_": "Mean {}",
    "min_": "Least {}",
    "max_": "Greatest {}",
    "total_": "Total {}",
    GIVEN: "Given {}",
}
_COSTS = [term.name for term in TERMS[2:]]
_PROFITS = [name for name, q in (QUANTITIES | _OF_TABLES).items() if "profit" in q.label.lower()]


def _split(name: str, is_statistic: bool = False) -> tuple[str, str]:
    """min_order_quantity is an input, but in a summary it is the least lot."""
    if name in QUANTITIES and not is_statistic:
        return "", name
    prefix = next((p for p in _PREFIXES if name.removeprefix(p) in QUANTITIES.keys() - {name}), "")
    return prefix, name.removeprefix(prefix)


def sign(name: str) -> int:
    """Costs are stored as negative amounts, so that terms add up, and shown as positive ones."""
    base = _split(name)[1]
    return -1 if base in _COSTS or (base in _PROFITS and wording().of_costs) else 1


def _worded(about: Quantity) -> Quantity:
    label, letters = about.label, about.symbol
    if sign(about.name) < 0 and about.name in _PROFITS:
        label, letters = label.replace("Profit", "Cost").replace("profit", "cost"), ""
    label += " cost" * (about.name in _COSTS and about.name.endswith("_cost"))
    unit = about.unit.replace("$", wording().currency)
    return replace(about, label=label, symbol=symbol(letters), unit=unit)


def quantity(name: str, is_statistic: bool = False) -> Quantity:
    """An input, a result, or a statistic of one. Any other name is the user's own."""
    prefix, base = _split(name, is_statistic)
    if base not in QUANTITIES:
        return OwnName(name, label=name)
    about = _worded(QUANTITIES[base])
    if not prefix:
        return about
    if sign(base) < 0:
        prefix = {"min_": "max_", "max_": "min_"}.get(prefix, prefix)
    if base in CODED and prefix == "mean_":
        return Quantity(name, "", f"{about.label}, share of scenarios")
    return Quantity(name, "", _PREFIXES[prefix].format(about.label.lower()), about.unit)


def column_quantity(name: str) -> Quantity:
    """A column of one of our own tables."""
    if name in _OF_TABLES:
        return _worded(_OF_TABLES[name])
    about = quantity(name, is_statistic=True)
    is_plain = isinstance(about, OwnName)
    return Quantity(name, "", name.replace("_", " ").capitalize()) if is_plain else about


def named(names: str) -> str:
    """'Credit period M', or for an axis of several parameters their symbols."""
    parts = [quantity(name) for name in names.split(", ")]
    if len(parts) > 1:
        return ", ".join(part.symbol or part.label for part in parts)
    return f"{parts[0].label} {parts[0].symbol}".strip()


def with_unit(names: str) -> str:
    """'Credit period M (days)'."""
    unit = "" if ", " in names else quantity(names).unit
    return f"{named(names)} ({unit})" if unit else named(names)


def decimals_for(size: float, digits: int) -> int:
    """How many decimals show this many significant digits of a number of this size."""
    if not 0 < abs(size) < math.inf:
        return 0
    return min(max(digits - 1 - math.floor(math.log10(abs(size))), 0), 20)


def fixed(value: float, decimals: int) -> str:
    return f"{value:z,.{decimals}f}".replace("-", "−").replace("inf", "∞")


def rounded(value: float, digits: int = 4) -> str:
    """
    >>> rounded(328188.53), rounded(0.082134), rounded(-0.0)
    ('328,189', '0.08213', '0')
    """
    return fixed(value, decimals_for(value, digits))


def as_given(value: float | str) -> str:
    """An input as someone would type it.

    >>> as_given(15000.0), as_given(0.125), as_given(1e-9), as_given(float("inf"))
    ('15,000', '0.125', '1e−09', '∞')
    """
    if isinstance(value, str):
        return value
    if abs(value) >= 1e6:
        return fixed(value, 0)
    return f"{value:z,.7g}".replace("-", "−")


def money(value: float) -> str:
    size, currency = abs(value), wording().currency
    digits = rounded(size, 3) if size < 1 else fixed(size, 2 if size < 100 else 0)
    return f"{'−' if value < 0 else ''}{currency}{' ' * currency[-1].isalpha()}{digits}"


def percent(share: float) -> str:
    """Never 0% or 100% for a share that is neither."""
    if 0 < abs(share) < 1e-5:
        return "under 0.001%"
    return "over 99%" if 0.995 <= share < 1 else f"{rounded(100 * share, 2)}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def one_line(text: str) -> str:
    return " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", text).split())


def shortened(text: str, most: int) -> str:
    text = one_line(text)
    return text if len(text) <= most else text[: most - 1] + "…"

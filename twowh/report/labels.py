"""Columns and numbers in words: what a reader sees in place of a column name."""

import math
import re

from twowh.model.parameters import Quantity
from twowh.reading.columns import QUANTITIES
from twowh.study.recipe import GIVEN

PERCENT = "%"
"""As a unit: the value is a fraction, and is shown times 100."""

_ANALYSIS_COLUMNS = {
    name: Quantity(name, "", label, unit)
    for name, label, unit in (
        ("scenario_row", "Row of the scenario file", ""),
        ("with_best_lot", "With a best lot", ""),
        ("share_renting", "Renting", PERCENT),
        ("share_of_variance", "Share of variance", PERCENT),
        ("share", "Share", PERCENT),
        ("change", "Change", PERCENT),
        ("lot_change", "Change in lot", PERCENT),
        ("cycle_change", "Change in cycle", PERCENT),
        ("profit_change", "Change in profit", PERCENT),
        ("marginal_profit", "Profit per unit more", "$/year"),
        ("marginal_lot", "Lot per unit more", "units"),
        ("output", "Result", ""),
    )
}
_PREFIXES = {
    "published_": "Published {}",
    "computed_": "Computed {}",
    "difference_": "Difference in {}",
    "mean_": "Mean {}",
    "min_": "Least {}",
    "max_": "Greatest {}",
    GIVEN: "Given {}",
}


def quantity(name: str) -> Quantity:
    if known := QUANTITIES.get(name) or _ANALYSIS_COLUMNS.get(name):
        return known
    for prefix, pattern in _PREFIXES.items():
        if base := QUANTITIES.get(name.removeprefix(prefix)):
            return Quantity(name, "", pattern.format(base.label.lower()), base.unit)
    return Quantity(name, "", name.replace("_", " ").capitalize())


def named(names: str) -> str:
    """'Credit period M', or for an axis of several parameters their symbols."""
    parts = [quantity(name) for name in names.split(", ")]
    if len(parts) > 1:
        return ", ".join(part.symbol or part.name for part in parts)
    return f"{parts[0].label} {parts[0].symbol}".strip()


def with_unit(names: str) -> str:
    """'Credit period M (days)'."""
    unit = "" if ", " in names else quantity(names).unit
    return f"{named(names)} ({unit})" if unit else named(names)


def decimals_for(size: float, digits: int) -> int:
    """How many decimals show this many significant digits of a number of this size."""
    if not 0 < abs(size) < math.inf:
        return 0
    return min(max(digits - 1 - math.floor(math.log10(abs(size))), 0), 12)


def fixed(value: float, decimals: int) -> str:
    return "∞" if value == math.inf else f"{value:z,.{decimals}f}".replace("-", "−")


def rounded(value: float, digits: int = 4) -> str:
    """
    >>> rounded(328188.53), rounded(0.082134), rounded(-0.0)
    ('328,189', '0.08213', '0')
    """
    return fixed(value, decimals_for(value, digits))


def as_given(value: float) -> str:
    """An input as someone would type it.

    >>> as_given(15000.0), as_given(0.125), as_given(1e-9), as_given(float("inf"))
    ('15,000', '0.125', '1e−09', '∞')
    """
    if abs(value) >= 1e6:
        return fixed(value, 0)
    return f"{value:z,.7g}".replace("-", "−")


def money(value: float) -> str:
    size = abs(value)
    digits = rounded(size, 3) if size < 1 else fixed(size, 2 if size < 100 else 0)
    return f"−${digits}" if value < 0 else f"${digits}"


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

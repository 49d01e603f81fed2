"""What each product sold in each day, week or month, and the demand that follows from it."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from twowh.inventory.importing.dates import DateError, Moment
from twowh.inventory.solver.terms import DAYS_PER_YEAR
from twowh.models.columns import Array, Index

_DAYS = {"day": 1, "week": 7, "month": DAYS_PER_YEAR / 12, "quarter": DAYS_PER_YEAR / 4}
_NEAR_AN_END = 4
"""A month's total is dated this near to its first day or its last, or always on the same day."""
_MOST_IDLE_DAYS = 2 * DAYS_PER_YEAR
_NOTABLE_IDLE_DAYS = 28


class Periods(NamedTuple):
    """Equal periods, counted from the first of a history."""

    days: float
    """The length of one."""
    of_moment: Index


def periods_of(moments: Sequence[Moment], stated_days: float | None) -> Periods:
    """The period of each moment. `stated_days` is the length that the quantity's header names."""
    unit, numbers = moments[0].unit, np.array([moment.number for moment in moments])
    days = float(_DAYS[unit])
    if unit == "day" and moments[0].has_year:
        days, numbers = _spacing(numbers, stated_days)
    if stated_days and not np.isclose(days, stated_days):
        raise DateError(
            0,
            f"the dates come every {days:.3g} days, and the quantity's header says every "
            f"{stated_days:.3g}. Give what was sold on each date, and correct the header.",
        )
    return Periods(days, numbers - numbers.min())


def _spacing(ordinals: Index, stated_days: float | None) -> tuple[float, Index]:
    """The length of the period that each date stands for, and that period's number."""
    distinct = np.unique(ordinals)
    gaps, since_first = np.diff(distinct), ordinals - distinct[0]
    if stated_days == 1 or not (len(gaps) or stated_days):
        return 1.0, ordinals
    step = int(np.gcd.reduce(gaps))
    if _are_months(distinct) and stated_days != 7 and not (len(gaps) > 1 and step % 7 == 0):
        months = np.array([12 * d.year + d.month for d in map(date.fromordinal, ordinals.tolist())])
        is_quarterly = np.gcd.reduce(months - months.min()) == 3 and len(gaps) > 1
        count = 3 if is_quarterly and stated_days != _DAYS["month"] else 1
        return count * _DAYS["month"], (months - months.min()) // count
    if step % 7 == 0:
        # Two dates four weeks apart prove no period of four weeks.
        days = step if len(gaps) > 2 and stated_days != 7 else 7
        return float(days), since_first // days
    # A holiday may move a week's date, and a new year may cut a week short.
    if np.mean(np.abs(gaps - 7) <= 1) >= 0.8:
        usual = np.bincount(since_first % 7).argmax()
        return 7.0, (since_first - usual + 3) // 7
    return 1.0, ordinals


def _are_months(ordinals: Index) -> bool:
    dates = [date.fromordinal(ordinal) for ordinal in ordinals.tolist()]
    if len({(each.year, each.month) for each in dates}) < len(dates):
        return False
    are_late = (
        date.fromordinal(ordinal + _NEAR_AN_END).day <= _NEAR_AN_END for ordinal in ordinals
    )
    days = {each.day for each in dates}
    return len(days) == 1 or max(days) <= _NEAR_AN_END or all(are_late)


def idle_stretch(periods: Periods, texts: Sequence[str], has_year: bool) -> list[str]:
    """A note on a long stretch with no line at all. It raises DateError for one beyond belief."""
    distinct, firsts = np.unique(periods.of_moment, return_index=True)
    gaps = np.diff(distinct) - 1
    if not gaps.any():
        return []
    at = int(gaps.argmax())
    before, after = (int(first) for first in firsts[at : at + 2])
    found = f"No line is dated between {texts[before]!r} and {texts[after]!r}"
    stray, days = (before if at < len(gaps) / 2 else after), gaps[at] * periods.days
    if not has_year and gaps[at] > len(distinct) / 4:
        raise DateError(stray, f"{found}, so the count may run into a new year. Add the year.")
    if days > _MOST_IDLE_DAYS and gaps[at] > distinct[-1] / 2:
        raise DateError(stray, f"{found}, which is most of the history. Correct or delete one.")
    if days >= _NOTABLE_IDLE_DAYS and gaps[at] >= 10 * np.median(gaps):
        return [f"{found}. That counts as no sales: if lines are missing, demand is too low."]
    return []


CHANCE = 0.01
"""A late start is real if a product that was there all along would have it only this rarely."""


class Demand(NamedTuple):
    """For each product: the units a year, and their standard deviation for one day."""

    rate: Array
    daily_sd: Array


@dataclass(frozen=True, eq=False)
class Sales:
    """A total for each period and product that has a line, in order of period. The rest are 0."""

    days: float
    """The length of a period."""
    period: Index
    product: Index
    units: Array

    @classmethod
    def of_lines(cls, days: float, period: Index, product: Index, units: Array) -> "Sales":
        """The totals of these lines."""
        products = int(product.max()) + 1
        cells, line_cell = np.unique(
            period.astype(np.int64) * products + product, return_inverse=True
        )
        period, product = (each.astype(np.int32) for each in np.divmod(cells, products))
        return cls(days, period, product, np.asarray(np.bincount(line_cell, units), float))

    @property
    def periods(self) -> int:
        """The number of periods, from the first line's to the last one's."""
        return int(self.period[-1]) + 1

    @cached_property
    def products(self) -> int:
        """The number of products."""
        return int(self.product.max()) + 1

    @cached_property
    def start(self) -> Index:
        """The period that each product is measured from.

        That is its first line's, unless it sells so rarely that it could have waited that long.
        """
        first = np.full(self.products, self.periods)
        np.minimum.at(first, self.product, self.period)
        later_lines = np.bincount(self.product) - 1
        share_with_a_line = later_lines / np.maximum(self.periods - first - 1, 1)
        return np.where((1 - share_with_a_line) ** first > CHANCE, 0, first)

    @property
    def end(self) -> Index:
        """For each product, the period after the last."""
        return np.full(self.products, self.periods)

    @property
    def middle(self) -> Index:
        """The first period of each product's second half."""
        return (self.start + self.periods + 1) // 2

    def demand(self, start: Index, stop: Index) -> Demand:
        """Each product's mean and sample deviation over these periods, the empty ones included."""
        is_inside = (start[self.product] <= self.period) & (self.period < stop[self.product])
        product, units, count = self.product[is_inside], self.units[is_inside], stop - start
        total = np.bincount(product, units, self.products)
        mean = total / np.maximum(count, 1)
        squares = np.bincount(product, (units - mean[product]) ** 2, self.products)
        squares = squares + (count - np.bincount(product, minlength=self.products)) * mean**2
        rate = total * DAYS_PER_YEAR / (np.maximum(count, 1) * self.days)
        return Demand(rate, np.sqrt(squares / np.maximum(count - 1, 1) / self.days))

    def in_period(self, period: int) -> Array:
        """What each product sold in one period."""
        its = slice(*np.searchsorted(self.period, np.array([period, period + 1], np.int32)))
        return np.asarray(np.bincount(self.product[its], self.units[its], self.products), float)

    def to_json(self) -> dict[str, Any]:
        """The totals as JSON, exact to the bit."""
        packed = io.BytesIO()
        np.savez(packed, period=self.period, product=self.product, units=self.units)
        return {"days": self.days, "arrays": base64.b64encode(packed.getvalue()).decode()}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Sales":
        """The totals that `to_json` described."""
        with np.load(io.BytesIO(base64.b64decode(stored["arrays"]))) as arrays:
            return cls(stored["days"], arrays["period"], arrays["product"], arrays["units"])

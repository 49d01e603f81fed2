"""What each product sold in each period of a history, and the demand that follows from it.

`periods_of` finds from the dates whether a history counts in days, weeks, months or quarters, and
`idle_stretch` checks it for long gaps. `Sales` holds the totals by period and product, and
`Sales.demand` estimates the mean and standard deviation of demand. The paper takes demand as known
and constant, so none of this comes from it.
"""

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
"""A month's total is dated within this many days of its start or end, or always on one day."""
_MOST_IDLE_DAYS = 2 * DAYS_PER_YEAR
_NOTABLE_IDLE_DAYS = 28


class Periods(NamedTuple):
    """The equal periods that a history counts in."""

    days: float
    """The length of one period in days."""
    of_moment: Index
    """For each date, the number of its period. The first period is 0."""


def periods_of(moments: Sequence[Moment], stated_days: float | None) -> Periods:
    """Find the length of a history's periods, and the period of each date.

    For calendar dates, the length is inferred from their spacing.

    Args:
        moments: The history's dates, as `read_dates` gives them.
        stated_days: The period in days that the quantity's header names, such as 7 for 'Weekly
            sales', or None.

    Raises:
        DateError: If the dates contradict the stated period.
    """
    unit, numbers = moments[0].unit, np.array([moment.number for moment in moments])
    days = float(_DAYS[unit])
    if unit == "day" and moments[0].has_year:
        days, numbers = _spacing(numbers, stated_days)
    elif unit == "month" and stated_days != days and _are_three_apart(numbers):
        days, numbers = _DAYS["quarter"], (numbers - numbers.min()) // 3
    if stated_days and not np.isclose(days, stated_days):
        raise DateError(
            0,
            f"the dates come every {days:.3g} days, and the quantity's header says every "
            f"{stated_days:.3g}. Give what was sold on each date, and correct the header.",
        )
    return Periods(days, numbers - numbers.min())


def _spacing(ordinals: Index, stated_days: float | None) -> tuple[float, Index]:
    """The period's length in days that the dates' spacing shows, and each date's period."""
    distinct = np.unique(ordinals)
    gaps, since_first = np.diff(distinct), ordinals - distinct[0]
    if stated_days == 1 or not (len(gaps) or stated_days):
        return 1.0, ordinals
    step = int(np.gcd.reduce(gaps))
    if _are_months(distinct) and stated_days != 7 and not (len(gaps) > 1 and step % 7 == 0):
        months = np.array([12 * d.year + d.month for d in map(date.fromordinal, ordinals.tolist())])
        count = 3 if _are_three_apart(months) and stated_days != _DAYS["month"] else 1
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


def _are_three_apart(months: Index) -> bool:
    """Whether three or more numbered months stand for quarters, as Jan, Apr and Jul do."""
    return len(np.unique(months)) > 2 and np.gcd.reduce(months - months.min()) == 3


def _are_months(ordinals: Index) -> bool:
    """Whether the dates are in different months, and on one day of them or near the same end."""
    dates = [date.fromordinal(ordinal) for ordinal in ordinals.tolist()]
    if len({(each.year, each.month) for each in dates}) < len(dates):
        return False
    are_late = (
        date.fromordinal(ordinal + _NEAR_AN_END).day <= _NEAR_AN_END for ordinal in ordinals
    )
    days = {each.day for each in dates}
    return len(days) == 1 or max(days) <= _NEAR_AN_END or all(are_late)


def idle_stretch(periods: Periods, texts: Sequence[str], has_year: bool) -> list[str]:
    """Check the longest run of periods in which a history has no line for any product.

    Args:
        periods: The periods of the history's dates.
        texts: Those dates as written, in the same order, for messages.
        has_year: Whether the dates have years.

    Returns:
        A list with a note if the run lasts 28 days or more, and is at least ten times the median
        gap. Otherwise an empty list.

    Raises:
        DateError: If the run suggests a wrong date or a missing year.
    """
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
    """Estimates of demand, with one value for each product."""

    rate: Array
    """The mean demand D, in units a year."""
    daily_sd: Array
    """The standard deviation of one day's demand, in units."""


@dataclass(frozen=True, eq=False)
class Sales:
    """The units that each product sold in each period, as a sparse table.

    The three arrays have an entry for each period and product with a line in the history, in order
    of period. All other totals are 0. Periods and products are numbered from 0.
    """

    days: float
    """The length of a period in days."""
    period: Index
    product: Index
    units: Array

    @classmethod
    def of_lines(cls, days: float, period: Index, product: Index, units: Array) -> "Sales":
        """Add up a history's lines by period and product.

        `days` is the length of a period, and the three arrays have an entry for each line.
        """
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
        """For each product, the first period that its demand is measured over.

        Let f be the period of its first line, and q the share of later periods that have a line. A
        product on sale from period 0 would wait that long with chance (1 − q)^f. If that is above
        CHANCE the start is 0, and otherwise it is f.
        """
        first = np.full(self.products, self.periods)
        np.minimum.at(first, self.product, self.period)
        later_lines = np.bincount(self.product) - 1
        share_with_a_line = later_lines / np.maximum(self.periods - first - 1, 1)
        return np.where((1 - share_with_a_line) ** first > CHANCE, 0, first)

    @property
    def end(self) -> Index:
        """For each product, the period after the history's last. It is the same for all."""
        return np.full(self.products, self.periods)

    @property
    def middle(self) -> Index:
        """For each product, the period halfway from `start` to `end`, where a backtest splits."""
        return (self.start + self.periods + 1) // 2

    def demand(self, start: Index, stop: Index) -> Demand:
        """Estimate each product's demand from a range of periods, counting empty ones as 0.

        With n periods of L days, whose sales have mean m and sample standard deviation s (with n −
        1), the yearly rate is 365 m / L and the daily standard deviation is s / √L. The latter
        takes days to be independent.

        Args:
            start: For each product, the first period of its range.
            stop: For each product, the period after the last of its range.
        """
        is_inside = (start[self.product] <= self.period) & (self.period < stop[self.product])
        product, units, count = self.product[is_inside], self.units[is_inside], stop - start
        total = np.bincount(product, units, self.products)
        mean = total / np.maximum(count, 1)
        squares = np.bincount(product, (units - mean[product]) ** 2, self.products)
        squares = squares + (count - np.bincount(product, minlength=self.products)) * mean**2
        rate = total * DAYS_PER_YEAR / (np.maximum(count, 1) * self.days)
        return Demand(rate, np.sqrt(squares / np.maximum(count - 1, 1) / self.days))

    def in_period(self, period: int) -> Array:
        """Return the units sold in one period, with a value for each product."""
        its = slice(*np.searchsorted(self.period, np.array([period, period + 1], np.int32)))
        return np.asarray(np.bincount(self.product[its], self.units[its], self.products), float)

    def to_json(self) -> dict[str, Any]:
        """Pack the totals into a dict that can be saved as JSON, exact to the bit."""
        packed = io.BytesIO()
        np.savez(packed, period=self.period, product=self.product, units=self.units)
        return {"days": self.days, "arrays": base64.b64encode(packed.getvalue()).decode()}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Sales":
        """Rebuild the totals from a dict that `to_json` made."""
        with np.load(io.BytesIO(base64.b64decode(stored["arrays"]))) as arrays:
            return cls(stored["days"], arrays["period"], arrays["product"], arrays["units"])

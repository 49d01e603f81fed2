"""The periods that a history counts in: days, weeks or months, as its dates show."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from twowh.inventory.history.dates import DateError, Moment
from twowh.inventory.maths.terms import DAYS_PER_YEAR
from twowh.models.columns import Index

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

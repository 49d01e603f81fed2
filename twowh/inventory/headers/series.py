"""Columns that hold the demand period by period: Jan to Dec, Week 1 to Week 52, dates."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from itertools import pairwise

import numpy as np

from twowh.inventory.headers.proposals import Proposal
from twowh.inventory.headers.vocabulary import FILLERS, MONTHS, header_words
from twowh.inventory.quantities import PARAMETERS
from twowh.reading.glance import each_with_values, has_text, numbers_in
from twowh.reading.table import Table
from twowh.reading.units import CURRENCY, unit_in

FEWEST_PERIODS = 3
_DEMAND = PARAMETERS["demand_rate"]
_PER_YEAR = {"day": 365, "week": 52, "month": 12, "quarter": 4}
_NUMBERED = {
    **dict.fromkeys(("w", "wk", "week", "weekly", "cw", "kw"), "week"),
    **dict.fromkeys(("m", "mo", "mth", "month", "monthly", "p", "period"), "month"),
    **dict.fromkeys(("q", "qtr", "quarter", "quarterly"), "quarter"),
    **dict.fromkeys(("d", "day", "daily"), "day"),
}
_VAGUE = {"w", "m", "q", "d", "p", "period"}
"""These number periods only if there is a year of them. Q1 to Q3 may be three price breaks."""
_OF_DEMAND = {"demand", "sales", "sold", *FILLERS}
_DATE = re.compile(r"\d{4}[-/._]?\d\d?|\d\d?[-/.]\d{4}|\d\d?[-/.]\d\d?[-/.]\d\d")


def period_in(header: str) -> str:
    """The kind of period that a header names one of, such as 'month' or 'date'; or nothing."""
    words, _ = header_words(header)
    if set(words) & set(MONTHS.values()):
        return "month"
    numbered = [_NUMBERED[word] for word in words if word in _NUMBERED]
    if numbered and any(word.isdecimal() for word in words):
        return numbered[0]
    return "date" if _DATE.search(header) and not re.fullmatch(r"\D*\d{4}\D*", header) else ""


def propose_series(table: Table, columns: Sequence[int]) -> Proposal | None:
    """The line for the yearly demand, if some of these columns are its periods."""
    runs: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for at in columns:
        words, _ = header_words(table.headers[at])
        others = [w for w in words if not (w in MONTHS.values() or w in _NUMBERED or w.isdecimal())]
        unit = unit_in(others)
        is_money = unit.currency or has_text(table, at, CURRENCY)
        is_other = set(unit.rest) - _OF_DEMAND or unit.percent or is_money
        if (period := period_in(table.headers[at])) and not is_other:
            runs[period, *sorted(others)].append(at)
    if max(map(len, runs.values()), default=0) < FEWEST_PERIODS:
        return None
    if len(runs) > 1:
        firsts = each_with_values(table, [run[0] for run in runs.values()])
        text = f"Several runs of columns may be the demand of each period. They start at {firsts}."
        comment = "a formula for the yearly demand; name its columns under columns"
        return Proposal(_DEMAND, text, (), "<formula>", comment)

    (((kind, *label), run),) = runs.items()
    headers = [table.headers[at] for at in run]
    period = _proved_period(kind, headers)
    if "sales" in label and any((np.nan_to_num(numbers_in(table, at)) % 1).any() for at in run):
        period = ""  # sales with decimals are as likely money as units
    text = f"The {len(run)} columns from {headers[0]!r} to {headers[-1]!r} may be the demand"
    text += f" of each {period or 'period'}."
    total = " + ".join(f"{{{number}}}" for number in range(len(run)))
    if not period:
        comment = "the factor turns the mean of the columns into units/year: 12 for months"
        formula = f"({total}) * <factor> / {len(run)}"
        return Proposal(_DEMAND, text, tuple(run), formula, comment)
    if _PER_YEAR[period] != len(run):
        total = f"({total}) * {_PER_YEAR[period]} / {len(run)}"
    return Proposal(_DEMAND, text, tuple(run), total)


def _proved_period(kind: str, headers: list[str]) -> str:
    """How long each column's period is, or nothing if the headers leave a doubt."""
    days = [_day_in(header) for header in headers]
    if all(days):
        gaps = [abs((later - earlier).days) for earlier, later in pairwise(filter(None, days))]
        for period, per_year in _PER_YEAR.items():
            if np.allclose(gaps, 365 / per_year, rtol=0.1):
                return period
        return ""
    words = set(header_words(headers[0])[0])
    if kind == "date" or (words & _VAGUE and len(headers) != _PER_YEAR[kind]):
        return ""
    # 'Jan 6' and 'Jan 13' are no two months.
    months = [set(header_words(header)[0]) & set(MONTHS.values()) for header in headers]
    is_repeated = any(one and one == other for one, other in pairwise(months))
    return "" if is_repeated else kind


def _day_in(header: str) -> date | None:
    """The date in a header that starts it with the year, which cannot be misread."""
    match = re.search(r"(\d{4})[-/._]?(\d\d?)(?:[-/._]?(\d\d?))?", header)
    try:
        return date(int(match[1]), int(match[2]), int(match[3] or 1)) if match else None
    except ValueError:
        return None

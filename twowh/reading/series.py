"""Columns that hold one quantity period by period: Jan to Dec, Week 1 to Week 52, dates."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from twowh.reading.units import unit_in
from twowh.reading.vocabulary import FILLERS, MONTHS, header_words

_PER_YEAR = {"day": 365, "week": 52, "month": 12, "quarter": 4}
_NUMBERED = {
    **dict.fromkeys(("w", "wk", "week", "cw", "kw"), "week"),
    **dict.fromkeys(("m", "mo", "mth", "month", "monthly", "p", "period"), "month"),
    **dict.fromkeys(("q", "qtr", "quarter"), "quarter"),
    **dict.fromkeys(("d", "day"), "day"),
}
_OF_DEMAND = {"demand", "sales", "sold", *FILLERS}


class Series(NamedTuple):
    positions: list[int]
    period: str

    @property
    def per_year(self) -> int:
        return _PER_YEAR[self.period]


def demand_series(headers: Sequence[str]) -> Series | None:
    """The longest run of three columns or more that differ only in their period."""
    found: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for at, header in enumerate(headers):
        words, _ = header_words(header)
        periods = [word for word in words if word in MONTHS.values() or word in _NUMBERED]
        others = [word for word in words if word not in periods and not word.isdecimal()]
        unit = unit_in(others)
        if set(unit.rest) - _OF_DEMAND or unit.currency or unit.percent:
            continue
        if set(periods) & set(MONTHS.values()):
            found["month", *others].append(at)
        elif periods and any(word.isdecimal() for word in words):
            found[_NUMBERED[periods[0]], *others].append(at)
        elif re.search(r"\d{4}[-/._]?\d\d?|\d\d?[-/.]\d{4}", header):
            found["date", *others].append(at)
    key, positions = max(found.items(), key=lambda item: len(item[1]), default=(("",), []))
    if len(positions) < 3:
        return None
    period = _spacing([headers[at] for at in positions]) if key[0] == "date" else key[0]
    return Series(positions, period)


def _spacing(headers: list[str]) -> str:
    try:
        days = abs((date.fromisoformat(headers[1]) - date.fromisoformat(headers[0])).days)
    except ValueError:
        return "month"
    return min(_PER_YEAR, key=lambda period: abs(365 / _PER_YEAR[period] - days))

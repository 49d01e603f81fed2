"""Reading the dates of a sales history: days, weeks, months or quarters, in many notations.

Start at `read_dates`. It reads a whole column at once, since one 13/01 settles what 02/03 means,
and it refuses a column that leaves a doubt. Libraries such as dateutil judge each cell by itself,
and so swap day and month in silence. `period_in` finds a period in a header, such as 'Sales Jan'.
"""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from twowh.inventory.importing.vocabulary import MONTHS
from twowh.reading.units import words_of

DAY_FIRST, MONTH_FIRST = "day-first", "month-first"
TIME_OF_DAY = re.compile(r"(?<=\d)(T|,? +(at )?)\d\d?:\d\d.*", re.IGNORECASE)
"""A time of day after a date, with all that follows it."""

_MONTH_NUMBERS = {name: at for at, name in enumerate(dict.fromkeys(MONTHS.values()), start=1)}
_MONTH_NUMBERS |= {word: _MONTH_NUMBERS[name] for word, name in MONTHS.items()}
_UNITS = {
    **dict.fromkeys(("w", "wk", "week", "kw", "cw"), "week"),
    **dict.fromkeys(("m", "month"), "month"),
    **dict.fromkeys(("q", "qtr", "quarter"), "quarter"),
    **dict.fromkeys(("d", "day"), "day"),
}
# A slash is the word 'per' to `words_of`.
_IDLE_WORDS = re.compile(
    r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|of|de|per|[年月日년월일]"
)
_DAY_ZERO = date(1899, 12, 30)
"""What a spreadsheet's serial numbers count from."""
_UNIX_DAY_ZERO = date(1970, 1, 1)
_FIRST_YEAR, _LAST_YEAR = 1970, 2199


class Moment(NamedTuple):
    """A day, or a week, month or quarter that is written as such, as in 2025-W14."""

    unit: str
    """One of day, week, month and quarter."""
    number: int
    """Its place in a count of such periods, so that the next period has the next number.

    With a year the count runs across years, and a day's number is that of `date.toordinal`. Without
    one it is the file's own number, such as 14 for 'Week 14'.
    """
    has_year: bool = True


class DateError(ValueError):
    """A fault in a column of dates.

    Attributes:
        at: The position of the text that shows the fault.
        asks_order: Whether stating that the day or the month comes first would mend it.
    """

    def __init__(self, at: int, message: str, asks_order: bool = False) -> None:
        super().__init__(message)
        self.at, self.asks_order = at, asks_order


class _Parts(NamedTuple):
    """The numbers of a text as they are written, and what its words say."""

    numbers: tuple[str, ...]
    month: int | None
    unit: str

    @property
    def is_open(self) -> bool:
        """Whether it is three numbers with no four-digit year first, so that order matters."""
        return len(self.numbers) == 3 and len(self.numbers[0]) <= 2 and not self.month


def looks_like_date(text: str) -> bool:
    """Whether a cell is a date with a year, whatever its header says. A bare number is not."""
    parts = _parts(TIME_OF_DAY.sub("", text))
    if parts is None or (re.fullmatch(r"[\d.,]+", text) and len(re.findall(r"\d+", text)) < 3):
        return False
    moments = (_moment(parts, order) for order in ("dmy", "mdy"))
    return any(moment and moment.has_year for moment in moments)


FEWEST_PERIODS = 3
"""The fewest columns that are taken for a series of sales by period."""
_BESIDE_A_DATE = re.compile(
    r"(?i)\b(?:w ?/ ?[ce]|(?:week|month|period)[ _](?:ending|commencing|starting|beginning|of)"
    r"|column labels|sum of|in|for)\b"
)
"""Words that only say how a header is dated, or that a pivot table adds."""


class Period(NamedTuple):
    """The period that a header stands for."""

    label: str
    """The header's other words, such as 'Sales' in 'Sales Jan 2025'."""
    text: str
    """The period alone, as `read_dates` reads it."""
    kind: str
    """One of day, week, month and quarter. Any whole date is a day."""
    number: int
    """As in `Moment`. For a date such as 03/04/2025, the day is taken to come first."""
    has_year: bool


@lru_cache(maxsize=2**14)
def period_in(header: str) -> Period | None:
    """Find the period in a header such as 'Jan', 'Week 3' or 'Sales 2025-03', or return None.

    >>> period_in("Units sold (Mar 2025)")[:3]
    ('Units sold', 'Mar 2025', 'month')
    """
    text, label = TIME_OF_DAY.sub("", _BESIDE_A_DATE.sub(" ", header[:100])), []
    for word in re.findall(r"[^\W\d_]+|[%$€£¥]", text):
        if _parts(word) is None:
            label.append(word)
            text = text.replace(word, " ", 1)
    text = " ".join(re.sub(r"[()\[\]_:]", " ", text).split()).strip(" -/,.")
    parts = _parts(text)
    # A bare number is a date only if the whole header is, as a spreadsheet's 45663.
    if parts is None or (label and text.isdecimal() and len(text) not in (6, 8)):
        return None
    moment = _moment(parts, "dmy") or _moment(parts, "mdy") or _moment(parts, "ymd")
    if moment is None and parts.month and len(parts.numbers) == 1:
        # 'Jan 6' lacks its year, which `read_dates` then says.
        moment = Moment("month", parts.month)
    return Period(" ".join(label), text, *moment) if moment else None


def read_dates(texts: Sequence[str], order: str | None = None) -> list[Moment]:
    """Read a column of dates, with one order of day, month and year for all of them.

    Spreadsheet serial numbers and Unix times are read too. Years must be from 1970 to 2199.

    Args:
        texts: The column's different texts, with any TIME_OF_DAY removed.
        order: DAY_FIRST or MONTH_FIRST, or None to infer it from the texts.

    Returns:
        A moment for each text. All are in the same unit, and all or none have a year.

    Raises:
        DateError: If a text is not a date, the texts are of different kinds, or the order or a year
            is in doubt.

    >>> [date.fromordinal(each.number).isoformat() for each in read_dates(["2/3/25", "13/3/25"])]
    ['2025-03-02', '2025-03-13']
    """
    parsed = []
    for at, text in enumerate(texts):
        parts = _parts(text)
        if parts is None or not any(_moment(parts, each) for each in ("dmy", "mdy", "ymd")):
            raise DateError(at, f"{text[:60]!r} is not a date. Write one such as 2025-03-31.")
        parsed.append(parts)
    chosen = _order_of(texts, parsed, order)
    moments = [moment for parts in parsed if (moment := _moment(parts, chosen))]
    for at, moment in enumerate(moments):
        if (moment.unit, moment.has_year) != (moments[0].unit, moments[0].has_year):
            found = f"{texts[at]!r} and {texts[0]!r} are different kinds of date"
            raise DateError(at, f"{found}. Write them all alike.")
    _check_years(texts, parsed)
    return _counted_on(moments)


_LAST_OF_A_YEAR = {"month": (12,), "quarter": (4,), "week": (52, 53)}


def _counted_on(moments: list[Moment]) -> list[Moment]:
    """Number periods without years on past a year's end, if they stand in order, as Jul to Jun."""
    for before, after in pairwise(moments):
        is_new_year = after.number == 1 and before.number in _LAST_OF_A_YEAR.get(before.unit, ())
        if before.has_year or not (is_new_year or after.number == before.number + 1):
            return moments
    return [each._replace(number=moments[0].number + at) for at, each in enumerate(moments)]


def _order_of(texts: Sequence[str], parsed: list[_Parts], given: str | None) -> str:
    """The order, 'dmy', 'mdy' or 'ymd', of the texts that leave it open. Doubt is a DateError."""
    unsettled = [at for at, parts in enumerate(parsed) if parts.is_open]
    if not unsettled:
        return "dmy"
    firsts, _, lasts = map(set, zip(*(parsed[at].numbers for at in unsettled), strict=True))
    orders = [{DAY_FIRST: "dmy", MONTH_FIRST: "mdy"}[given]] if given else ["dmy", "mdy"]
    # A history has fewer years than days.
    if not given and max(map(len, lasts)) <= 2 and len(firsts) < len(lasts):
        orders = ["ymd"] if all(_moment(parsed[at], "ymd") for at in unsettled) else orders
    against = {
        order: next((at for at in unsettled if not _moment(parsed[at], order)), None)
        for order in orders
    }
    possible = [order for order, at in against.items() if at is None]
    if not possible:
        faulty = [at for at in against.values() if at is not None]
        if given:
            raise DateError(faulty[0], f"{texts[faulty[0]]!r} is not {given}. Correct either.")
        found = f"{texts[faulty[0]]!r} has its month first, and {texts[faulty[1]]!r} its day"
        raise DateError(max(faulty), f"{found}. Write them all alike.")
    for at in unsettled:
        if len({_moment(parsed[at], order) for order in possible}) > 1:
            found = f"in {texts[at]!r} the day or the month may come first, and no date shows which"
            raise DateError(at, f"{found}.", asks_order=True)
    _refuse_half_converted(texts, parsed, unsettled)
    return possible[0]


def _refuse_half_converted(texts: Sequence[str], parsed: list[_Parts], written: list[int]) -> None:
    """Refuse a column in which a spreadsheet seems to have swapped day and month where it could.

    The sign is that dates up to the 12th were converted, and later ones were left as `written`.
    """
    converted = [parts.numbers for parts in parsed if len(parts.numbers) == 3 and not parts.is_open]
    is_left = all(max(map(int, parsed[at].numbers[:2])) > 12 for at in written)
    if converted and is_left and all(int(day) <= 12 for _, _, day in converted):
        raise DateError(
            written[0],
            f"{texts[written[0]]!r} is text, while the dates up to the 12th are not. A spreadsheet "
            "has likely swapped their day and month. Import the dates again, as text.",
        )


def _check_years(texts: Sequence[str], parsed: list[_Parts]) -> None:
    """Refuse dates such as 'Mar 24', unless the column shows that 24 is a year and not a day."""
    short = [at for at, p in enumerate(parsed) if p.month and [*map(len, p.numbers)] in ([1], [2])]
    years = {int(parsed[at].numbers[0]) for at in short}
    # Whole months fill their years, and days do not.
    if short and (
        len(short) < 12 * (len(years) - 2) + 2 or len({parsed[a].month for a in short}) < 2
    ):
        raise DateError(short[0], f"{texts[short[0]]!r} may lack its year. Write the year in full.")


def _parts(text: str) -> _Parts | None:
    """Split a text into numbers, a month's name and a unit. None if it has any unknown word."""
    if re.fullmatch(r"\d{5}(\.\d+)?|\d{6,8}\.0", text):  # a time of day, or a number as a float
        text = text.partition(".")[0]
    numbers, month, unit = [], None, ""
    for word in words_of(text[:60]):
        if word.isdecimal():
            numbers.append(word)
        elif word in _MONTH_NUMBERS and not month:
            month = _MONTH_NUMBERS[word]
        elif word in _UNITS and not unit:
            unit = _UNITS[word]
        elif not _IDLE_WORDS.fullmatch(word):
            return None
    if len(numbers) == 1 and not (month or unit):
        numbers = _unpacked(numbers[0])
    return _Parts(tuple(numbers), month, unit)


def _unpacked(digits: str) -> list[str]:
    """Split a run of digits: a spreadsheet's serial number, a Unix time, or such as 20250331."""
    if len(digits) == 5:
        return str(_DAY_ZERO + timedelta(int(digits))).split("-")
    if len(digits) in (10, 13):  # seconds or milliseconds
        return str(_UNIX_DAY_ZERO + timedelta(int(digits[:10]) // 86_400)).split("-")
    if len(digits) == 8 and digits[4:6] in ("19", "20"):  # which is no month, so the year is last
        return [digits[:2], digits[2:4], digits[4:]]
    return [part for part in (digits[:4], digits[4:6], digits[6:]) if part]


def _moment(parts: _Parts, order: str) -> Moment | None:
    """The moment of a text, or None if it has none in this order of day, month and year."""
    try:
        if parts.unit:
            return _counted(parts.unit, parts.numbers)
        if parts.month:
            return _in_month(parts.month, parts.numbers)
        if len(parts.numbers) == 2:
            return _counted("month", parts.numbers)
        fields = dict(zip(order if parts.is_open else "ymd", parts.numbers, strict=True))
        return _day(fields["y"], int(fields["m"]), fields["d"])
    except ValueError:
        return None


def _year(digits: str) -> int:
    """A year from two or four digits. This raises ValueError outside 1970 to 2199."""
    year = int(digits)
    if len(digits) == 2:
        year += 2000 if year < _FIRST_YEAR % 100 else 1900
    if not _FIRST_YEAR <= year <= _LAST_YEAR:
        raise ValueError(digits)
    return year


def _day(year: str, month: int, day: str) -> Moment:
    return Moment("day", date(_year(year), month, int(day[:9])).toordinal())


def _in_month(month: int, numbers: tuple[str, ...]) -> Moment:
    """The moment of a named month: by itself, with a year, or with a day and a year."""
    if not numbers:
        return Moment("month", month, has_year=False)
    if len(numbers) == 1:
        return Moment("month", 12 * _year(numbers[0]) + month - 1)
    day, year = sorted(numbers, key=lambda digits: len(digits) == 4)
    return _day(year, month, day)


def _counted(unit: str, numbers: tuple[str, ...]) -> Moment:
    """A week, a month, a quarter or a day by its number, with its year if it has one."""
    if len(numbers) == 1 and len(numbers[0]) <= 4:
        return Moment(unit, int(numbers[0]), has_year=False)
    written, digits = sorted(numbers, key=len)
    if len(digits) != 4:
        raise ValueError(digits)
    year, number = _year(digits), int(written)
    if unit == "week" and number <= 53:
        # Weeks 0 and 53, which only some years have, join the week that they overlap.
        return Moment(unit, date.fromisocalendar(year, 1, 1).toordinal() // 7 + number - 1)
    if unit == "day" and 1 <= number <= 366:
        return Moment(unit, date(year, 1, 1).toordinal() + number - 1)
    per_year = {"month": 12, "quarter": 4}.get(unit, 0)
    if not 1 <= number <= per_year:
        raise ValueError(written)
    return Moment(unit, per_year * year + number - 1)

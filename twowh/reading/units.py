"""Recognising units in headers and beside numbers, and converting them to a parameter's unit.

A `Unit` has four parts: a period, a percentage, a currency, and a measure such as kg or cases.
`words_of` splits a text into words, and `unit_in` finds the unit in them. `misfits` checks that
unit against a parameter, and `factor` converts it.

Only periods and percentages are converted. Currencies never are: `signs_in` and `choose_currency`
only find a label for money, and warn of a mixture.
"""

import math
import re
import unicodedata
from collections.abc import Collection, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from twowh.errors import UnreadableError
from twowh.models.quantities import Parameter

CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺₪₫₱₦฿]|zł|Kč|Rs\.?|kr\.?|USD|EUR|GBP|CHF|INR|JPY|CNY|RMB|CAD|AUD|NZD"
    r"|MXN|BRL|SEK|NOK|DKK|PLN|CZK|HUF|RON|ZAR|SGD|HKD|KRW|IDR|MYR|THB|PHP|VND|AED|SAR|PKR|NGN|KES"
    r"|COP|CLP|ARS|RUB|ILS|EGP|BDT|TWD|TRY)"
)
"""A regular expression for one currency sign or code."""
_CURRENCY_WORD = re.compile(rf"{CURRENCY}|dollars?|euros?|rupees?|yen|yuan|pesos?", re.IGNORECASE)
YEAR = Fraction(365)
"""The days in a year."""
_PERIODS = {
    word: days
    for days, words in (
        (Fraction(1), "day days daily"),
        (Fraction(7), "wk wks week weeks weekly wkly"),
        (Fraction(14), "fortnight fortnightly"),
        (YEAR / 12, "mo mos mth mths mnth month months monthly mthly"),
        (YEAR / 4, "qtr quarter quarters quarterly"),
        (YEAR, "yr yrs year years yearly annum pa annual annually annualised annualized ltm ttm"),
    )
    for word in words.split()
}
WORKING_DAY = Fraction(7, 5)
"""The calendar days that pass, on average, for each day of a five-day week."""
_PERIODS |= dict.fromkeys(("workday", "workdays"), WORKING_DAY)
_WORKING = {"working", "work", "business"}
_LETTERS = {"d": Fraction(1), "w": Fraction(7), "y": YEAR}
_DURATIONS = set("days workdays wks weeks mos mths months quarters yrs years".split())  # noqa: SIM905
_WINDOWS = {"last", "past", "over", "trailing", "rolling", "next", "l"}
UNIT = "unit"
"""The measure of plain pieces, whether they are called units, items, pcs or each."""
_MEASURES = {
    **dict.fromkeys(
        ("unit", "item", "pc", "pce", "piece", "each", "ea", "qty", "quantity", "u"), UNIT
    ),
    "kilo": "kg",
    "kilogram": "kg",
    "liter": "litre",
    "ltr": "litre",
    "tonne": "ton",
    "boxe": "box",
    "ctn": "carton",
    "meter": "metre",
    **{
        word: word
        for word in (
            *("kg", "gram", "lb", "oz", "ton", "litre", "gallon", "metre", "case", "box", "carton"),
            *("pack", "pallet", "dozen", "bag", "bottle", "can", "roll", "pair", "crate", "barrel"),
        )
    },
}
SCALES = re.compile(
    r"000s?|k|m|mn|mm|mio|bn|thousands?|hundreds?|millions?|billions?|lakhs?|crores?|cents?|pence"
    r"|bps?|ppm|h|hrs?|hours?|hourly|minutes?|shifts?|‰|¢|k(usd|eur)|teur"
)
"""Units that are recognised but never converted, such as thousands, cents and hours.

The user has to convert them with a formula.
"""
_JOINERS = {"per", "a", "in", "fraction", "decimal"}
# The name ends at a character that is no space, so that a run of spaces is gone through only once.
_BRACKETED = re.compile(r"(.*?\S)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\]|(%))\s*", re.DOTALL)


BLANK = re.compile(r"<[a-z][a-z ,*]{4,}>")
"""A placeholder such as <header>, which the user must fill in after pasting a proposed line."""


def refuse_blanks(text: str) -> None:
    """Raise UnreadableError if a text still has a placeholder such as <header>."""
    if blank := BLANK.search(text):
        raise UnreadableError(f"{blank[0]} is a blank. Put what it asks for in its place.")


class Unit(NamedTuple):
    """The unit that a header or a cell states. A part that it does not state is empty."""

    days: Fraction | None = None
    """The length in days of the period that it names: 7 for 'per week'."""
    percent: bool = False
    currency: str = ""
    measure: str = ""
    """What is counted, such as 'kg', 'case' or UNIT."""
    rest: tuple[str, ...] = ()
    """The other words, and the markers 'duration' and 'two periods' that `unit_in` may add."""

    def over(self, column: "Unit") -> "Unit":
        """Combine this cell's unit with the unit of its column's header.

        The cell's period wins. A percentage counts once: '12%' under '% per month' is 0.12 a month.
        """
        return self._replace(days=self.days or column.days, percent=self.percent or column.percent)


NO_UNIT = Unit()


def words_of(text: str) -> list[str]:
    """Split a text into words, numbers and signs, also at digits and inside camelCase.

    Words are put in lower case and lose their accents, except for currencies. A slash becomes
    'per', and 'p.a.' becomes 'pa'.
    """
    text = unicodedata.normalize("NFKC", text)
    text = re.sub(r"(?i)\bp[./]a\b", " pa ", re.sub(r"(?i)per ?cent(age)?", " percent ", text))
    text = re.sub(r"\b[A-Z]{1,2}\$", "$", text).replace("/", " per ")
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    words = re.findall(rf"\d+|[^\W\d_]+|[%‰¢]|{CURRENCY}", text)
    return [word if _CURRENCY_WORD.fullmatch(word) else _unaccented(word) for word in words]


def _unaccented(word: str) -> str:
    parts = unicodedata.normalize("NFD", word.casefold())
    return "".join(part for part in parts if not unicodedata.combining(part))


def is_unit_word(word: str) -> bool:
    """Whether a word from `words_of` can be part of a unit, as 'per', 'month' and 'kg' can."""
    return word in _PERIODS or not unit_in([word]).rest


def unit_in(words: Sequence[str], letters: bool = False) -> Unit:
    """Find the unit that some words state.

    Args:
        words: A text as `words_of` splits it.
        letters: Whether a lone d, w or y is a period. If not, it is one only after 'per' or a
            number.

    Returns:
        The unit, with the words that are no part of it in `rest`. A plural such as 'days' with no
        count or 'per' before it adds 'duration' to `rest`. Periods that conflict add 'two periods',
        and leave `days` as None.

    >>> unit_in(words_of("kg, last 90 days"))
    Unit(days=Fraction(90, 1), percent=False, currency='', measure='kg', rest=())
    """
    unit, words = NO_UNIT, _with_workdays(words)
    rest: list[str] = []
    periods: list[Fraction] = []
    windows: list[Fraction] = []
    for before, word, after in zip(["", *words], words, [*words[1:], ""], strict=False):
        counted = before.isdecimal() and 0 < int(before[:9]) < 1900 and rest[-1:] == [before]
        lettered = _LETTERS.get(word) if letters or counted or before == "per" else None
        if days := _PERIODS.get(word) or lettered:
            days *= int(rest.pop()) if counted else 1
            if rest[-1:] in (["half"], ["semi"]):
                days /= 2
                rest.pop()
            elif rest[-1:] == ["bi"]:  # twice a week, or every two weeks
                periods.append(2 * days)
            if rest and rest[-1] in _WINDOWS:
                windows.append(days)
                rest.pop()
            else:
                periods.append(days)
            if word in _DURATIONS and not counted and before != "per":
                rest.append("duration")
        elif word in ("%", "percent", "pct"):
            unit = unit._replace(percent=True)
        elif _CURRENCY_WORD.fullmatch(word) and before != "per":
            unit = unit._replace(currency=word)
        elif measure := _MEASURES.get(word) or _MEASURES.get(word.removesuffix("s")):
            unit = unit._replace(measure=measure if unit.measure in ("", UNIT) else unit.measure)
        elif word not in _JOINERS and (word, after) != ("1", "per"):
            rest.append(word)
    # In "daily demand, last 90 days" the 90 days are only what was averaged over.
    stated = set(periods or windows)
    if len(stated) > 1:
        return unit._replace(rest=(*rest, "two periods"))
    return unit._replace(days=next(iter(stated), None), rest=tuple(rest))


def _with_workdays(words: Sequence[str]) -> list[str]:
    """The words, with 'working days' and the like joined into the one word 'workdays'."""
    joined: list[str] = []
    for word in words:
        if word in ("day", "days") and joined and joined[-1] in _WORKING:
            joined[-1] = f"work{word}"
        elif word in _WORKING and joined[-1:] == ["days"]:
            joined[-1] = "workdays"
        else:
            joined.append(word)
    return joined


def is_yearly(parameter: Parameter) -> bool:
    """Whether a parameter's unit is per year, as those of demand and holding costs are."""
    return parameter.unit.endswith("/year")


def has_period(parameter: Parameter) -> bool:
    """Whether a parameter may be given for a week, a month or any other period."""
    return is_yearly(parameter) or parameter.is_deviation


def misfits(parameter: Parameter, unit: Unit) -> bool:
    """Whether a unit has a part that the parameter cannot have, such as a currency on a rate."""
    if parameter.kind == "days":
        return bool(unit.percent or unit.currency or unit.measure not in ("", UNIT))
    return bool(
        (unit.percent and parameter.kind in ("amount", "money"))
        or (unit.currency and parameter.kind != "money")
        or (unit.days and not has_period(parameter))
    )


def factor(parameter: Parameter, unit: Unit) -> Fraction:
    """Return the multiplier that converts a value in `unit` to the parameter's own unit.

    A percentage is divided by 100. With a period of n days, a duration is multiplied by n, a daily
    standard deviation by 1 / √n, and anything else by 365 / n to make it yearly. The unit is
    assumed to fit: check that with `misfits`.
    """
    found = Fraction(1, 100 if unit.percent else 1)
    if unit.days and parameter.is_deviation:
        found /= Fraction(math.sqrt(unit.days))
    elif unit.days:
        found *= unit.days if parameter.kind == "days" else YEAR / unit.days
    return found


@lru_cache(maxsize=1024)
def unit_beside_number(parameter: Parameter, text: str, measure: str = "") -> Unit:
    """Read the unit that is written with a number, such as the 'per week' of '70 per week'.

    Args:
        parameter: The parameter that the number is a value of.
        text: What stands around the number, without the number itself.
        measure: The one measure that is allowed besides plain pieces, such as 'kg'.

    Raises:
        UnreadableError: If any part of the text is unknown, or does not fit the parameter.
    """
    unit = unit_in(words_of(text), letters=True)
    allowed = {"duration", *(("order", "cycle") if not is_yearly(parameter) else ())}
    if (
        set(unit.rest) - allowed
        or unit.measure not in ("", UNIT, measure)
        or misfits(parameter, unit)
        or re.search(r"[^\w\s/%.·]", re.sub(CURRENCY, "", text))
    ):
        raise not_a_unit(parameter, text)
    return unit


def not_a_unit(parameter: Parameter, text: str) -> UnreadableError:
    """Make the error that says that `text` is not a unit of this parameter."""
    cure = parameter.cure_for_unit(text)
    return UnreadableError(f"{text!r} is not a unit of {parameter.name}. {cure}")


def period_name(days: Fraction | float) -> str:
    """Name a period by its length in days: 'week' for 7, but '10 days' for 10."""
    names = ("day", "workday", "week", "month", "quarter", "year")
    return next(
        (name for name in names if math.isclose(_PERIODS[name], days)), f"{float(days):.4g} days"
    )


def split_unit(header: str) -> tuple[str, str]:
    """Split a header into its name and the unit at its end, which is in brackets or is a %.

    A header without such a unit is returned whole, with an empty unit.

    >>> split_unit("M (weeks)")
    ('M', 'weeks')
    """
    match = _BRACKETED.fullmatch(header)
    return (match[1], match[2] or match[3] or match[4] or "") if match else (header, "")


_SIGNS = re.compile(rf"(?<![^\W\d_]){CURRENCY}(?![^\W\d_])|[€£¥₹$]")
_SAME = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "INR": "₹", "JPY": "¥", "RMB": "CNY"}
_WRITTEN_WITH = {"$": "CAD AUD NZD MXN SGD HKD COP CLP ARS TWD", "¥": "CNY", "kr": "SEK NOK DKK"}
"""For each sign that several currencies share, the codes that it does not conflict with."""


def signs_in(text: str, any_case: bool = False) -> set[str]:
    """Find the currencies in a text, with common codes turned into signs: USD gives $.

    With `any_case`, the commonest codes also count in lower case and after an underscore, as in
    'cost_eur'.
    """
    if any_case:
        text = re.sub(r"(?i)\b(usd|eur|gbp|chf|inr|jpy)o?s?\b", _as_code, text.replace("_", " "))
    return {_SAME.get(sign, sign.rstrip(".")) for sign in _SIGNS.findall(text)}


def _as_code(match: re.Match[str]) -> str:
    return match[1].upper()


def choose_currency(stated: str, found: Collection[str]) -> tuple[str, list[str]]:
    """Choose the currency that amounts of money are labelled with.

    Args:
        stated: The study's `currency`, or empty text if it has none.
        found: The currencies seen in the inputs, as `signs_in` gives them.

    Returns:
        The label, and a list with a warning if currencies are mixed. The label is the stated
        currency, or else the only one found, or else $.
    """
    signs = {*found, *(signs_in(stated, any_case=True))}
    signs -= {sign for sign, codes in _WRITTEN_WITH.items() if signs & set(codes.split())}
    chosen = stated or (next(iter(signs)) if len(signs) == 1 else "$")
    if len(signs) < 2:
        return chosen, []
    return chosen, [
        f"The inputs mix currencies ({', '.join(sorted(signs))}). Nothing is converted, and all "
        f"amounts are shown as {chosen}. Convert them with a formula, and state 'currency'."
    ]

"""Numbers as people write them: 1e-3, 12 %, $45, 3 weeks, 1.234,5."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from twowh.model.parameters import Array, Mask, Parameter


class UnreadableError(ValueError):
    """Says what is wrong with one value and how to mend it. The caller adds the place."""


class Reading(NamedTuple):
    """Exact until the last moment, so that 10% and 0.1 are the same scenario."""

    value: Fraction | float  # a float only for infinity
    bare: bool  # written without a unit


_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽]|USD|EUR|GBP|CHF|INR|JPY|CNY|CAD|AUD|MXN|Rs\.?)"
_WRITTEN = re.compile(
    rf"(?P<sign>[-+]?)\s*(?P<currency>{_CURRENCY}?)\s*(?P<late_sign>-?)"
    r"(?P<digits>[.,]?\d(?:[\d.,_']|\s(?=\d{3}))*)(?P<exponent>[eE][-+]?\d{1,3})?\s*(?P<unit>\D.*)?"
)
_INFINITE = {"inf", "+inf", ".inf", "+.inf", "infinity", "infinite", "unlimited", "∞"}
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_PERIOD_DAYS = {
    **dict.fromkeys(("d", "day", "days", "daily"), Fraction(1)),
    **dict.fromkeys(("w", "wk", "wks", "week", "weeks", "weekly"), Fraction(7)),
    **dict.fromkeys(("mo", "month", "months", "monthly"), Fraction(365, 12)),
    **dict.fromkeys(("quarter", "quarters", "quarterly"), Fraction(365, 4)),
    **dict.fromkeys(("y", "yr", "yrs", "year", "years", "yearly", "annum", "pa"), Fraction(365)),
}
_PERCENT = {"%", "percent", "pct"}
_FILLERS = {"per", "a", "in", "unit", "units", "item", "items", "pcs", "order", "cycle", "fraction"}
_UNSUPPORTED = re.compile(
    r"000|\b(k|m|mn|bn|thousands?|millions?|cents?|pence|bps?|h|hrs?|hours?|min|minutes?|shift)\b|‰"
)


def read_value(
    parameter: Parameter, text: str, decimal_mark: str | None = ".", column_unit: str = ""
) -> Reading:
    """The value in the parameter's own unit. A unit beside the number wins over the column's."""
    if text.strip().casefold() in _INFINITE:
        return Reading(math.inf, bare=False)
    number, unit = split_number(text, decimal_mark)
    factor = unit_factor(parameter, unit, own=True) if unit else Fraction(1)
    if column_unit:
        factor *= unit_factor(parameter, _unsaid(column_unit, unit), own=False)
    if abs(number * factor) > 1e300:
        raise UnreadableError(f"{text!r} is too large. Check its exponent.")
    return Reading(number * factor, bare=not (unit or column_unit))


def _unsaid(column_unit: str, unit: str) -> str:
    """What a header's unit adds to a cell's: '12%' under '(% per month)' is divided by 100 once."""
    said = set(_words(unit))
    repeated = [group for group in (_PERCENT, set(_PERIOD_DAYS)) if group & said]
    return " ".join(word for word in _words(column_unit) if not any(word in g for g in repeated))


def split_number(text: str, decimal_mark: str | None = ".") -> tuple[Fraction, str]:
    """The number and what is written around it. `decimal_mark` settles forms such as 1,500.

    >>> split_number("1.234,5 €", None)
    (Fraction(2469, 2), '€')
    """
    if not text.strip():
        raise UnreadableError("the value is empty. Write a number.")
    match = _WRITTEN.fullmatch(_plain(text)) if len(text) < 100 else None
    if not match:
        raise UnreadableError(f"{text[:60]!r} is not a number. Write one, such as 0.05 or 5%.")
    digits = _without_grouping(match["digits"], decimal_mark, text)
    number = Fraction(Decimal(digits + (match["exponent"] or "")))
    negative = "-" in match["sign"] + match["late_sign"]
    return -number if negative else number, f"{match['currency']} {match['unit'] or ''}".strip()


def lone_mark(text: str) -> str | None:
    """With no other numbers to go by, a point is a decimal point, and a comma could be either."""
    return None if "," in text else "."


def whole_number(text: str, least: int, most: float) -> int:
    number, unit = split_number(text, None)
    if unit or number.denominator != 1 or not least <= number <= most:
        raise UnreadableError(f"{text!r} is not a whole number from {least:,} to {most:,.0f}.")
    return int(number)


def decimal_mark_of(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these numbers leave no doubt about."""
    marks = set()
    for text in texts:
        match = _WRITTEN.fullmatch(_plain(text)) if len(text) < 100 else None
        if match and (mark := _evident_mark(match["digits"])):
            marks.add(mark)
    return marks


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().replace("−", "-").replace("’", "'")


def _evident_mark(digits: str) -> str | None:
    marks = re.findall(r"[.,]", digits)
    if not marks or _EITHER_WAY.fullmatch(digits):
        return None
    last: str = marks[-1]
    return last if marks.count(last) == 1 else {".": ",", ",": "."}[last]


def _without_grouping(digits: str, decimal_mark: str | None, text: str) -> str:
    if _EITHER_WAY.fullmatch(digits) and decimal_mark is None:
        whole, fraction = re.split(r"[.,]", digits)
        as_decimal = f"{whole}.{fraction.rstrip('0')}".rstrip(".")
        as_decimal += "0" * bool(_EITHER_WAY.fullmatch(as_decimal))
        raise UnreadableError(
            f"{text!r} could mean {whole}{fraction} or {as_decimal}. Write the one that you mean."
        )
    whole, _, fraction = digits.partition(_evident_mark(digits) or decimal_mark or ".")
    # Groups of three, or of two before the last as in 1,00,000.
    grouped = re.fullmatch(r"\d*|[1-9]\d{0,2}([.,_'\s]\d{2,3})*[.,_'\s]\d{3}", whole)
    if not grouped or not re.fullmatch(r"\d*", fraction):
        raise UnreadableError(f"{text!r} is not one number. Write a list as [1, 2].")
    return re.sub(r"\D", "", whole) + "." + fraction


def _words(unit: str) -> list[str]:
    unit = re.sub(_CURRENCY, " $ ", unit).casefold().replace("p.a.", "pa").replace("per cent", "%")
    return [word for word in re.findall(r"[%$]|[^\s/%$.·]+", unit) if word not in ("1", "-")]


def unit_factor(parameter: Parameter, unit: str, own: bool) -> Fraction:
    """What turns a value in `unit` into the parameter's unit.

    A header may count in anything (kg, boxes); letters on a number itself (`own`) must be known.
    """
    factor = Fraction(1)
    for word in _words(unit):
        days = _PERIOD_DAYS.get(word)
        if word in _PERCENT and parameter.kind in ("share", "decay", "interest"):
            factor /= 100
        elif days and parameter.kind == "days" and days.denominator == 1:
            factor *= days
        elif days and parameter.unit.endswith("/year"):
            factor *= 365 / days
        elif not (word in _FILLERS or (word == "$" and parameter.kind == "money")) and (
            own or days or word in _PERCENT or parameter.kind == "days" or _UNSUPPORTED.search(word)
        ):
            wanted = "days, weeks or years" if parameter.kind == "days" else parameter.unit
            raise UnreadableError(
                f"{unit!r} is not a unit of {parameter.name}. "
                f"Give a number {f'in {wanted}' if wanted else 'such as 0.05 or 5%'}."
            )
    return factor


def doubts(parameter: Parameter, key: str, values: Array, bare: Mask) -> Iterator[tuple[int, str]]:
    """The positions of an axis's values that are out of range or ambiguous, each with a cure."""
    invalid = ~parameter.accepts(values)
    ambiguous = np.zeros_like(invalid)
    if parameter.kind == "interest":
        # 1 beside fractions is the top of a sweep; alone it may be 1%.
        among_fractions = ((values > 0) & (values < 1)).any()
        ambiguous = bare & ((values > 1) if among_fractions else (values >= 1))
    elif parameter.kind == "days" and "day" not in key.casefold() and not (values >= 1).any():
        ambiguous = bare & (values > 0)

    for at in np.flatnonzero(invalid | ambiguous).tolist():
        shown = f"{values[at]:.12g}"
        as_percent = f"If you mean {shown}%, write {shown}% or {values[at] / 100:.12g}"
        if invalid[at]:
            looks_percent = parameter.kind == "share" and bare[at] and 1 <= values[at] < 100
            cure = f"{as_percent}." if looks_percent else "Correct the value."
            yield at, f"{parameter.name} is {shown}, but must be {parameter.valid_range}. {cure}"
        elif parameter.kind == "interest":
            rate = f"{values[at] * 100:.12g}%"
            yield at, f"{key} = {shown} is {rate} a year. {as_percent}; if not, write {rate}."
        else:
            cure = f"Write '{shown} years' or '{shown} days', or call it credit_days."
            yield at, f"{key} = {shown} could be in days or in years. {cure}"


class Tolerance(NamedTuple):
    """Profit that may be given up: money a year, or a share of the best profit."""

    amount: float
    relative: bool

    def __str__(self) -> str:
        return f"{self.amount * 100:g}%" if self.relative else f"${self.amount:,g} a year"


def read_tolerance(text: str) -> Tolerance:
    """'1%' of the best profit, or '500' or '$500' a year."""
    number, unit = split_number(text, lone_mark(text))
    if not 0 <= number < 1e300 or (unit != "%" and len(unit) > 1):
        raise UnreadableError(f"{text!r} is no amount of profit. Write one such as 1% or $500.")
    return Tolerance(float(number / 100 if unit == "%" else number), relative=unit == "%")

"""Numbers as people write them: 1e-3, 12 %, $45, 3 weeks, 1.234,5, and terms such as net 30."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from twowh.errors import UnreadableError
from twowh.models.columns import Array, Mask
from twowh.models.quantities import IN_PERCENT, Parameter, Tolerance
from twowh.reading.units import (
    CURRENCY,
    NO_UNIT,
    Unit,
    factor,
    refuse_blanks,
    unit_beside_number,
    unit_in,
    words_of,
)

DAYS_TO_MONTH_END = 15
"""The mean number of days from a delivery to the end of its month."""

_MONTH_END = re.compile(r"[ ,]*\b(?:from |after )?(?:e\.?o\.?m\b\.?|end of (?:the )?month)[ +]*")
_AT_ONCE = re.compile(
    r"c\.?(?:o\.?d|i\.?a|w\.?o)\.?|pre-?paid|prepay(?:ment)?|immediate(?:ly)?|pro ?forma|cash"
    r"|(?:cash |due |payable |payment )?(?:(?:up)?on (?:delivery|receipt)|in advance|with order)"
)
_DISCOUNT = r"(?P<discount>\d{1,2}(?:[.,]\d+)?) ?%? ?[/ ] ?(?P<early>\d{1,3})(?: days)?[ ,;]*"
_NET = re.compile(rf"(?:{_DISCOUNT})?(?:net|n ?/?) ?(?P<days>\d{{1,3}})(?: days)?")
_DAYS_FIRST = re.compile(r"(\d{1,3})(?: days?)?( net)?")


class CreditTerms(NamedTuple):
    """A credit period in days, and any discount for paying early."""

    days: int
    discount: float = 0.0
    """The share taken off the unit cost for paying within `early_days`."""
    early_days: int = 0
    from_month_end: bool = False
    """Whether the days include DAYS_TO_MONTH_END, and so are only an average."""


def credit_terms(text: str) -> CreditTerms | None:
    """The terms that a text states, or None. A plain number of days is no such text.

    >>> credit_terms("2/10, Net 30")[:3], credit_terms("net 30 EOM").days, credit_terms("30")
    ((30, 0.02, 10), 45, None)
    """
    plain, month_ends = _MONTH_END.subn(" ", " ".join(text[:100].casefold().split()))
    plain, from_month_end = plain.strip(), month_ends > 0
    wait = DAYS_TO_MONTH_END if from_month_end else 0
    if _AT_ONCE.fullmatch(plain) or (from_month_end and plain in ("", "net")):
        return CreditTerms(wait, from_month_end=from_month_end)
    if (match := _DAYS_FIRST.fullmatch(plain)) and (from_month_end or match[2]):
        return CreditTerms(int(match[1]) + wait, from_month_end=from_month_end)
    if not (match := _NET.fullmatch(plain)):
        return None
    terms = CreditTerms(int(match["days"]) + wait, from_month_end=from_month_end)
    if not match["discount"]:
        return terms
    discount = Decimal(match["discount"].replace(",", ".")).scaleb(-2)
    return terms._replace(discount=float(discount), early_days=int(match["early"]) + wait)


def month_end_note(text: str) -> list[str]:
    """What to say of terms that count from the end of the month. Nothing of any others."""
    terms = credit_terms(text)
    if not terms or not terms.from_month_end:
        return []
    return [
        f"{text.strip()!r} was taken as {terms.days} days, since the end of the month is "
        f"{DAYS_TO_MONTH_END} days after a delivery on average."
    ]


class Reading(NamedTuple):
    """A value as it was read. It is exact, so that 10% and 0.1 are the same scenario."""

    value: Fraction | float  # a float only for infinity
    bare: bool  # written without a unit


_WRITTEN = re.compile(
    rf"(?P<sign>[-+]?)\s*(?P<currency>{CURRENCY}?)\s*(?P<late_sign>-?)"
    r"(?P<digits>[.,]?\d(?:[\d.,_']|\s(?=\d{3}))*)(?P<exponent>[eE][-+]?\d{1,3})?\s*(?P<unit>\D.*)?"
)
_INFINITE = {"inf", "+inf", ".inf", "+.inf", "infinity", "infinite", "unlimited", "∞"}
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


def read_value(
    parameter: Parameter, text: str, decimal_mark: str | None = ".", column_unit: Unit = NO_UNIT
) -> Reading:
    """The value in the parameter's own unit. A unit beside the number wins over the column's."""
    refuse_blanks(text)
    if parameter.kind == "choice":
        word = "_".join(re.findall(r"[^\W_]+", text.casefold()))
        if word not in parameter.choices:
            raise UnreadableError(
                f"{text[:60]!r} is no value of {parameter.name}. Write {parameter.valid_range}."
            )
        return Reading(Fraction(parameter.choices.index(word)), bare=False)
    if text.strip().casefold() in _INFINITE:
        return Reading(math.inf, bare=False)
    if (in_words := parameter.value_of_words(text)) is not None:
        return Reading(Fraction(in_words), bare=False)
    number, written = split_number(text, decimal_mark)
    value = number * scale_of(parameter, written, column_unit)
    if abs(value) > 1e300:
        raise UnreadableError(f"{text!r} is too large. Check its exponent.")
    return Reading(value, bare=not (written or column_unit.days or column_unit.percent))


def scale_of(parameter: Parameter, written: str, column_unit: Unit) -> Fraction:
    """What to multiply by, for a number with this text around it."""
    if parameter.kind != "number":
        return factor(
            parameter, unit_beside_number(parameter, written, column_unit.measure).over(column_unit)
        )
    if not re.fullmatch(rf"%?|{CURRENCY}", written):
        raise UnreadableError(
            f"twowh knows no unit of {parameter.name}, so {written!r} cannot be converted. "
            "Write a plain number or a percentage."
        )
    return Fraction(1, 100 if written == "%" and parameter.unit != IN_PERCENT else 1)


def looks_numeric(text: str) -> bool:
    """Whether it is a number, perhaps with a unit, to judge by its start. 3-pack is not."""
    # Terms without digits do not count, as Cod is also a fish.
    if text.strip().casefold() in _INFINITE or (re.search(r"\d", text) and credit_terms(text)):
        return True
    if (match := _written(text)) is None:
        return False
    unit = unit_in(words_of(match["unit"] or ""), letters=True)
    return not set(unit.rest) - {"duration"} and "-" not in (match["unit"] or "")


def starts_with_number(text: str) -> bool:
    """Whether it is a number with a unit, even one that we do not know, as in 6 Wochen."""
    match = _written(text)
    return looks_numeric(text) or bool(match and not re.search(r"[-\d]", match["unit"] or ""))


def split_number(text: str, decimal_mark: str | None = ".") -> tuple[Fraction, str]:
    """The number and what is written around it. `decimal_mark` settles forms such as 1,500.

    >>> split_number("1.234,5 €", None)
    (Fraction(2469, 2), '€')
    """
    if not text.strip():
        raise UnreadableError("the value is empty. Write a number.")
    match = _written(text)
    if not match:
        raise UnreadableError(f"{text[:60]!r} is not a number. Write one, such as 0.05 or 5%.")
    digits = _without_grouping(match["digits"], decimal_mark, text)
    number = Fraction(Decimal(digits + (match["exponent"] or "")))
    negative = "-" in match["sign"] + match["late_sign"]
    return -number if negative else number, f"{match['currency']} {match['unit'] or ''}".strip()


def lone_mark(text: str) -> str | None:
    """The decimal mark of a number that stands alone: a point, or None if it has a comma."""
    return None if "," in text else "."


def whole_number(text: str, least: int, most: float) -> int:
    """The whole number in a text, which must lie in this range."""
    number, unit = split_number(text, None)
    if unit or number.denominator != 1 or not least <= number <= most:
        raise UnreadableError(f"{text!r} is not a whole number from {least:,} to {most:,.0f}.")
    return int(number)


def decimal_mark_of(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these numbers leave no doubt about."""
    marks = set()
    for text in texts:
        match = _written(text)
        if match and (mark := _evident_mark(match["digits"])):
            marks.add(mark)
    return marks


def _written(text: str) -> re.Match[str] | None:
    # Normalising would turn a footnote mark, as in 1200¹, into one more digit.
    if len(text) >= 100 or re.search("[¹²³⁰-⁹₀-₉①-⑳¼-¾]", text):
        return None
    plain = unicodedata.normalize("NFKC", text).strip().replace("−", "-").replace("’", "'")
    return _WRITTEN.fullmatch(re.sub(r"(?<=\d)[.,][-–](?!\d)", "", plain))  # a price of 45,-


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
        if _EITHER_WAY.fullmatch(as_decimal):
            as_decimal += "0"
        raise UnreadableError(
            f"{text!r} could mean {whole}{fraction} or {as_decimal}. Write the one that you mean."
        )
    whole, _, fraction = digits.partition(_evident_mark(digits) or decimal_mark or ".")
    # Groups of three, or of two before the last as in 1,00,000.
    grouped = re.fullmatch(r"\d*|[1-9]\d{0,2}([.,_'\s]\d{2,3})*[.,_'\s]\d{3}", whole)
    if not grouped or not re.fullmatch(r"\d*", fraction):
        raise UnreadableError(f"{text!r} is not one number. Write a list as [1, 2].")
    return re.sub(r"\D", "", whole) + "." + fraction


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
            cure = f"Write '{shown} years' or '{shown} days', or call it {parameter.name}."
            yield at, f"{key} = {shown} could be in days or in years. {cure}"


def read_share(text: str) -> float:
    """A share above 0 and up to 1, written as 0.95 or as 95%."""
    number, unit = split_number(text, lone_mark(text))
    share = number / 100 if unit == "%" else number
    if unit not in ("", "%") or not 0 < share <= 1:
        raise UnreadableError(f"{text!r} is no share above 0 and up to 100%. Write one, as in 95%.")
    return float(share)


def read_tolerance(text: str) -> Tolerance:
    """Read '1%' as a share of the best objective, and '500' or '$500' as an amount of it."""
    number, unit = split_number(text, lone_mark(text))
    if not 0 <= number < 1e300 or not re.fullmatch(rf".?|{CURRENCY}", unit):
        raise UnreadableError(f"{text!r} is no amount to give up. Write one such as 1% or $500.")
    return Tolerance(float(number / 100 if unit == "%" else number), relative=unit == "%")

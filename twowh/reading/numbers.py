"""Reading numbers as people write them: 1e-3, 12 %, $45, 3 weeks, 1.234,5.

Start at `read_value`, which splits a text with `split_number` and converts its unit. Values are
exact fractions, so that two spellings of a number give the same scenario. A number that could mean
two things is refused, here or by `doubts`.

Credit terms such as 'net 30' are read here too. They are a way to write a number of days, so the
code that finds a table's header and rows must recognise them.
"""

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
    SCALES,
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
    """The fraction taken off the unit cost for paying within `early_days`."""
    early_days: int = 0
    from_month_end: bool = False
    """Whether the days include DAYS_TO_MONTH_END, and so are only an average."""


def credit_terms(text: str) -> CreditTerms | None:
    """Read a supplier's credit terms, such as 'net 30', '2/10 net 30', 'net 30 EOM' or 'COD'.

    Terms that count from the end of the month get DAYS_TO_MONTH_END added to their days. Any other
    text, a plain number of days included, gives None.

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
    """Return a note on the days assumed for end-of-month credit terms, or [] for any other text."""
    terms = credit_terms(text)
    if not terms or not terms.from_month_end:
        return []
    return [
        f"{text.strip()!r} was taken as {terms.days} days, since the end of the month is "
        f"{DAYS_TO_MONTH_END} days after a delivery on average."
    ]


class Reading(NamedTuple):
    """A value in its parameter's own unit. It is exact, so that 10% and 0.1 are the same."""

    value: Fraction | float  # a float only for infinity
    bare: bool  # written without a unit


_WRITTEN = re.compile(
    rf"(?P<sign>[-+]?)\s*(?P<currency>{CURRENCY}?)\s*(?P<late_sign>-?)"
    r"(?P<digits>[.,]?\d(?:[\d.,_']|\s(?=\d{3}))*)(?P<exponent>[eE][-+]?\d{1,3})?\s*(?P<unit>\D.*)?"
)
_PLAIN = re.compile(r"-?[0-9][0-9.,]{0,30}")
_INFINITE = {"inf", "+inf", ".inf", "+.inf", "infinity", "infinite", "unlimited", "∞"}
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
"""A number such as 1,500 or 1.500, whose mark may be decimal or may separate thousands."""


def read_value(
    parameter: Parameter, text: str, decimal_mark: str | None = ".", column_unit: Unit = NO_UNIT
) -> Reading:
    """Read one value of a parameter, and convert it to the parameter's own unit.

    Besides a number, the text may be a word for infinity, one of the parameter's choices (read as
    its position among them), or a notation of the parameter's own, such as credit terms. The valid
    range is not checked: `doubts` does that.

    Args:
        parameter: The parameter that the text is a value of.
        text: The value, with any unit.
        decimal_mark: How to read a number such as 1,500: by '.' or by ','. None refuses it.
        column_unit: The unit in the column's header. A period beside the number wins over it.

    Raises:
        UnreadableError: If the text is no such value, is ambiguous, or has a unit that does not
            fit.
    """
    refuse_blanks(text)
    if parameter.kind == "choice":
        if (own := parameter.value_of_words(text.strip())) is not None:
            return Reading(Fraction(own), bare=False)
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
    """Return the multiplier that converts a written number to its parameter's own unit.

    Args:
        parameter: The parameter. One of the kind 'number' has no known unit, so only a % beside the
            number can scale it.
        written: What stands around the number, as `split_number` gives it. It may be empty.
        column_unit: The unit in the column's header.

    Raises:
        UnreadableError: If `written` is not a unit of the parameter.
    """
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
    """Whether a text is a number with a known unit or none, infinity, or terms such as net 30.

    A name that only starts with a digit, such as '3-pack', is not.
    """
    # Most cells of a wide export are empty or plain, and need no search for units.
    if not text:
        return False
    if _PLAIN.fullmatch(text):
        return True
    # Terms without digits do not count, as Cod is also a fish.
    if text.strip().casefold() in _INFINITE or (re.search(r"\d", text) and credit_terms(text)):
        return True
    if (match := _written(text)) is None:
        return False
    unit = unit_in(words_of(match["unit"] or ""), letters=True)
    return not set(unit.rest) - {"duration"} and "-" not in (match["unit"] or "")


def starts_with_number(text: str) -> bool:
    """Whether a text looks numeric, or is a number with an unknown unit, as '6 Wochen' is."""
    if looks_numeric(text):
        return True
    match = _written(text)
    return bool(match and not re.search(r"[-\d]", match["unit"] or ""))


def split_number(text: str, decimal_mark: str | None = ".") -> tuple[Fraction, str]:
    """Split a text into its exact number, and the currency and unit around that.

    The digits usually show which mark is the decimal one. `decimal_mark` settles the forms that do
    not, such as 1,500, and None refuses them.

    Raises:
        UnreadableError: If the text is empty, is not one number, or is ambiguous.

    >>> split_number("1.234,5 €", None)
    (Fraction(2469, 2), '€')
    """
    if not text.strip():
        raise UnreadableError("the value is empty. Write a number.")
    match = _written(text)
    if not match:
        raise UnreadableError(f"{text[:60]!r} is not a number. Write one, such as 0.05 or 5%.")
    if match["exponent"] and _EITHER_WAY.fullmatch(match["digits"]):  # 1.417E+03 has no thousands
        decimal_mark = decimal_mark or ("," if "," in match["digits"] else ".")
    digits = _without_grouping(match["digits"], decimal_mark, text)
    number = Fraction(Decimal(digits + (match["exponent"] or "")))
    negative = "-" in match["sign"] + match["late_sign"]
    return -number if negative else number, f"{match['currency']} {match['unit'] or ''}".strip()


def lone_mark(text: str) -> str | None:
    """Choose the decimal mark for a number that has no column to compare it with.

    That is a point, or None if the text has a comma: so 1.500 is 1.5, and 1,500 is refused.
    """
    return None if "," in text else "."


def whole_number(text: str, least: int, most: float) -> int:
    """Read a whole number from `least` to `most`, both included, or raise UnreadableError."""
    number, unit = split_number(text, None)
    if unit or number.denominator != 1 or not least <= number <= most:
        raise UnreadableError(f"{text!r} is not a whole number from {least:,} to {most:,.0f}.")
    return int(number)


def decimal_mark_of(texts: Iterable[str]) -> set[str]:
    """Return the decimal marks that these texts prove: 0,5 proves a comma, and 1,500 nothing."""
    marks = set()
    for text in texts:
        match = _written(text)
        if match and (mark := _evident_mark(match["digits"])):
            marks.add(mark)
    return marks


def _written(text: str) -> re.Match[str] | None:
    """Match a text as a sign, a currency, digits, an exponent and a unit, or return None."""
    # Normalising would turn a footnote mark, as in 1200¹, into one more digit.
    if len(text) >= 100 or re.search("[¹²³⁰-⁹₀-₉①-⑳¼-¾]", text):
        return None
    plain = unicodedata.normalize("NFKC", text).strip().replace("−", "-").replace("’", "'")
    return _WRITTEN.fullmatch(re.sub(r"(?<=\d)[.,][-–](?!\d)", "", plain))  # a price of 45,-


def _evident_mark(digits: str) -> str | None:
    """The decimal mark that these digits prove, or None. 1,000,000 proves a point."""
    marks = re.findall(r"[.,]", digits)
    if not marks or _EITHER_WAY.fullmatch(digits):
        return None
    last: str = marks[-1]
    return last if marks.count(last) == 1 else {".": ",", ",": "."}[last]


def _without_grouping(digits: str, decimal_mark: str | None, text: str) -> str:
    """The digits with a decimal point and no thousands separators. `text` is for messages."""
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
    """Find the values of a parameter that are out of range or ambiguous.

    Two kinds of value without a unit are ambiguous: an interest rate of 1 or more, which may be a
    percentage, and durations that are all below 1, which may be in years.

    Args:
        parameter: The parameter that the values are of.
        key: The key or header that the user wrote. One with 'day' in it settles a duration's unit.
        values: Values that belong together, such as an axis or a column, in the parameter's unit.
        bare: Which of them were written without a unit.

    Yields:
        The position of each such value, and a message with a remedy.
    """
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
    """Read a share above 0 and up to 1, written as 0.95 or 95%, or raise UnreadableError."""
    number, unit = split_number(text, lone_mark(text))
    share = number / 100 if unit == "%" else number
    if unit not in ("", "%") or not 0 < share <= 1:
        raise UnreadableError(f"{text!r} is no share above 0 and up to 100%. Write one, as in 95%.")
    return float(share)


def read_tolerance(text: str) -> Tolerance:
    """Read how much of the best objective may be given up: a share ('1%') or an amount ('$500').

    Raises:
        UnreadableError: If the text is not such a number, or is negative.
    """
    number, unit = split_number(text, lone_mark(text))
    # One character may be a currency that we do not know. But the k of 5k must not be dropped.
    is_currency_or_percent = re.fullmatch(rf".?|{CURRENCY}", unit) and not SCALES.fullmatch(
        unit.casefold()
    )
    if not 0 <= number < 1e300 or not is_currency_or_percent:
        raise UnreadableError(f"{text!r} is no amount to give up. Write one such as 1% or $500.")
    return Tolerance(float(number / 100 if unit == "%" else number), relative=unit == "%")

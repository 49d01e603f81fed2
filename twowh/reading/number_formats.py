"""A spreadsheet's number with its format, as the text that a person sees, but not rounded."""

import operator
import re
from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from twowh.reading.units import CURRENCY, SCALES, unit_in, words_of

_PARTS = re.compile(
    r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|[_*].|\[\$(?P<sign>[^\]-]*)[^\]]*]'
    r"|\[(?P<relation><=|>=|<>|[<>=])(?P<limit>-?[\d.]+)]|\[.*?]"
    r"|(?P<number>[0#?]+ ?/ ?[\d#?]+|[Ee][-+]|[0#?.,%@])|(?P<plain>.)"
)
_RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_DECORATION = " \xa0()+-"


class Section(NamedTuple):
    """The part of a format that holds for some of the numbers."""

    percent: bool = False
    unit: str = ""
    digits: int = 0
    """The length of a code such as 00123, which is stored without its zeros."""
    in_place: str | None = None
    """The text that is shown in place of the number, if the number is not shown at all."""
    condition: tuple[Callable[[float, float], bool], float] | None = None

    def tagged(self, stored: str) -> str:
        """A stored number as this section shows it, after the letter of its kind."""
        if self.in_place is not None:
            return f"t{self.in_place or '(hidden by its format)'}"
        if self.percent:
            number = f"{Decimal(repr(float(stored))).scaleb(2):f}%"
        elif stored.isdecimal():
            number = stored.zfill(self.digits)
        else:
            value = float(stored)
            number = str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(value)
        return f"s{number} {self.unit}" if self.unit else f"n{number}"


class NumberFormat(NamedTuple):
    """A cell's format, with a section for each range of numbers."""

    sections: tuple[Section, ...] = (Section(),)
    """Its sections. The last holds wherever no condition of the others does."""
    epoch: datetime | None = None
    """The day that a date counts from. None for any other number."""

    def tagged(self, stored: str) -> str:
        """A stored number as a cell's text, after the letter of its kind."""
        if self.epoch:
            return "t" + _date(float(stored), self.epoch)
        for section in self.sections[:-1]:
            if section.condition and section.condition[0](float(stored), section.condition[1]):
                return section.tagged(stored)
        return self.sections[-1].tagged(stored)


def _date(serial: float, epoch: datetime) -> str:
    from openpyxl.utils.datetime import from_excel

    try:
        return str(from_excel(serial, epoch)).removesuffix(" 00:00:00")
    except (OverflowError, ValueError):
        return "#VALUE!"


def number_format(code: str | int, from_1904: bool = False) -> NumberFormat:
    """The format with this text, or the built-in one with this number.

    >>> number_format('#,##0" /month"').tagged("100"), number_format("#,##0.00_%").tagged("2.5")
    ('s100 /month', 'n2.5')
    """
    from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
    from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

    # The $ of a built-in format stands for the reader's own currency.
    code = code if isinstance(code, str) else BUILTIN_FORMATS.get(code, "").replace("$", "")
    if is_date_format(code):
        return NumberFormat(epoch=MAC_EPOCH if from_1904 else WINDOWS_EPOCH)
    parts: list[list[re.Match[str]]] = [[]]
    for part in _PARTS.finditer(re.sub("(?i)general", "#", code or "#")):
        if part["plain"] == ";":
            parts.append([])
        else:
            parts[-1].append(part)
    # Without conditions, the later sections are only for signs, zeros and text.
    sections = [_section(each) for each in parts]
    last = next((at for at, each in enumerate(sections) if not each.condition), len(sections) - 1)
    return NumberFormat(tuple(sections[: last + 1]))


def _section(parts: list[re.Match[str]]) -> Section:
    pattern = before = after = currency = ""
    condition = None
    for part in parts:
        literal = part["quoted"] or part["escaped"] or part["plain"] or ""
        if part["relation"]:
            condition = (_RELATIONS[part["relation"]], float(part["limit"]))
        elif part["sign"]:  # a currency, whether or not we know it
            currency = "".join(re.findall(CURRENCY, part["sign"])[:1])
        elif part["number"]:
            pattern += part["number"]
        elif pattern:
            after += literal
        else:
            before += literal
    before, after = before.strip(_DECORATION), after.strip(_DECORATION)
    if not re.search("[0#?@]", pattern):
        # A dash or an empty cell for zero is common, and means zero.
        is_zero = condition == (operator.eq, 0)
        return Section(in_place=None if is_zero else before + after, condition=condition)
    # What stands before a number is a currency or a label, unless it says how much.
    if not _scales(before):
        before = "".join(re.findall(CURRENCY, before)[:1])
    if pattern.rstrip("%").endswith(","):
        after = _without_thousands(after)
    unit = " ".join(f"{currency} {before} {after}".split())
    digits = len(pattern) if set(pattern) == {"0"} and len(parts) == len(pattern) else 0
    return Section("%" in pattern, unit, digits, condition=condition)


def _scales(text: str) -> bool:
    unit = unit_in(words_of(text))
    return bool(unit.days or unit.percent or any(map(SCALES.fullmatch, unit.rest)))


def _without_thousands(suffix: str) -> str:
    """The unit of a cell that shows thousands or millions of what it holds.

    If its letters say so, as in 2k, it shows what it holds. If not, it shows another number.
    """
    words = words_of(suffix)
    scales = [word for word in words if SCALES.fullmatch(word)]
    if not scales:
        return f"{suffix} (shown in thousands)"
    return re.sub(re.escape(scales[0]), "", suffix, count=1, flags=re.IGNORECASE).strip(". ")

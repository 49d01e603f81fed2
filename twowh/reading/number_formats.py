"""What a spreadsheet's number format adds to the meaning of a cell."""

import re
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from twowh.reading.units import CURRENCY, unit_in, words_of

_PARTS = re.compile(
    r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|[_*].|\[\$(?P<sign>[^\]-]*)[^\]]*]|\[.*?]|(.)'
)


class NumberFormat(NamedTuple):
    percent: bool = False
    unit: str = ""
    digits: int = 0
    """Of a code such as 00123, which is stored without its zeros."""
    epoch: datetime | None = None
    """Of a date."""

    def tagged(self, stored: str) -> str:
        """The cell as it is shown but not rounded, after the letter of its kind."""
        if self.epoch:
            return "t" + _date(float(stored), self.epoch)
        if self.percent:
            number = f"{Decimal(repr(float(stored))).scaleb(2):f}%"
        elif stored.isdecimal():
            number = stored.zfill(self.digits)
        else:
            value = float(stored)
            number = str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(value)
        return f"s{number} {self.unit}" if self.unit else f"n{number}"


def _date(serial: float, epoch: datetime) -> str:
    from openpyxl.utils.datetime import from_excel

    try:
        return str(from_excel(serial, epoch)).removesuffix(" 00:00:00")
    except (OverflowError, ValueError):
        return "#VALUE!"


def number_format(code: str | int, from_1904: bool = False) -> NumberFormat:
    """By its text, or by the number of a built-in one.

    >>> number_format('#,##0" /month"').tagged("100"), number_format("#,##0.00_%").tagged("2.5")
    ('s100 /month', 'n2.5')
    """
    from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
    from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

    # The $ of a built-in format stands for the reader's own currency.
    code = code if isinstance(code, str) else BUILTIN_FORMATS.get(code, "").replace("$", "")
    if is_date_format(code):
        return NumberFormat(epoch=MAC_EPOCH if from_1904 else WINDOWS_EPOCH)
    pattern = literal = ""
    for part in _PARTS.finditer(code.replace("General", "#")):
        if part[4] == ";":
            break
        if part[4] and part[4] in "0#?.,%Ee+-@":
            pattern += part[4]
        else:
            literal += part["quoted"] or part["escaped"] or part["sign"] or part[4] or ""
    # With a comma last, the cell shows thousands of what it holds, and its letters say so.
    shows_less = pattern.endswith(",")
    unit = unit_in(words_of(literal))
    scales = unit.days or unit.percent or re.search(r"/|\bper\b", literal)
    if not scales and not (re.fullmatch(r"\s*[kKMwdy]\s*", literal) and not shows_less):
        literal = "".join(re.findall(CURRENCY, literal)[:1])
    return NumberFormat("%" in pattern, literal.strip(), len(code) * (set(code) == {"0"}))

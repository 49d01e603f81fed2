"""Numbers and text as a reader sees them."""

import math
import re

from twowh.report.labels import wording


def decimals_for(size: float, digits: int) -> int:
    """How many decimals show this many significant digits of a number of this size."""
    if not 0 < abs(size) < math.inf:
        return 0
    return min(max(digits - 1 - math.floor(math.log10(abs(size))), 0), 20)


def fixed(value: float, decimals: int) -> str:
    """A number with this many decimals, thousands separators and a true minus sign."""
    return f"{value:z,.{decimals}f}".replace("-", "−").replace("inf", "∞")


def rounded(value: float, digits: int = 4) -> str:
    """A number with this many significant digits, but with all those before the point.

    >>> rounded(328188.53), rounded(0.082134), rounded(-0.0)
    ('328,189', '0.08213', '0')
    """
    return fixed(value, decimals_for(value, digits))


def as_given(value: float | str) -> str:
    """An input as someone would type it.

    >>> as_given(15000.0), as_given(0.125), as_given(1e-9), as_given(float("inf"))
    ('15,000', '0.125', '1e−09', '∞')
    """
    if isinstance(value, str):
        return value
    if abs(value) >= 1e6:
        return fixed(value, 0)
    return f"{value:z,.7g}".replace("-", "−")


def money(value: float) -> str:
    """An amount in the study's currency."""
    size, currency = abs(value), wording().currency
    digits = rounded(size, 3) if size < 1 else fixed(size, 2 if size < 100 else 0)
    if currency[-1].isalpha():
        currency += " "
    return f"{'−' if value < 0 else ''}{currency}{digits}"


def percent(share: float) -> str:
    """A share in percent. It is never 0% or 100% for a share that is neither."""
    if 0 < abs(share) < 1e-5:
        return "under 0.001%"
    return "over 99%" if 0.995 <= share < 1 else f"{rounded(100 * share, 2)}%"


def plural(noun: str, count: float) -> str:
    """A noun in the form that suits this count."""
    if count == 1:
        return noun
    return noun + ("es" if noun.endswith("s") else "s")


def counted(count: int, noun: str) -> str:
    """A count with its noun, in the singular or the plural."""
    return f"{count:,} {plural(noun, count)}"


def one_line(text: str) -> str:
    """A text without line breaks or control characters."""
    return " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", text).split())


def shortened(text: str, most: int) -> str:
    """A text on one line of at most this many characters."""
    text = one_line(text)
    return text if len(text) <= most else text[: most - 1] + "…"

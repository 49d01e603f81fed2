"""The currency signs that inputs carry. Amounts are never converted."""

import re
from collections.abc import Collection

from twowh.reading.units import CURRENCY

_SIGNS = re.compile(rf"(?<![^\W\d_]){CURRENCY}(?![^\W\d_])|[€£¥₹$]")
_SAME = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "INR": "₹", "JPY": "¥", "RMB": "CNY"}
_WRITTEN_WITH = {"$": "CAD AUD NZD MXN SGD HKD COP CLP ARS TWD", "¥": "CNY", "kr": "SEK NOK DKK"}


def signs_in(text: str, any_case: bool = False) -> set[str]:
    """The currencies that a text names."""
    if any_case:
        text = re.sub(r"(?i)\b(usd|eur|gbp|chf|inr|jpy)o?s?\b", _as_code, text.replace("_", " "))
    return {_SAME.get(sign, sign.rstrip(".")) for sign in _SIGNS.findall(text)}


def _as_code(match: re.Match[str]) -> str:
    return match[1].upper()


def choose_currency(stated: str, found: Collection[str]) -> tuple[str, list[str]]:
    """What to label money with, and a warning if the inputs do not agree."""
    signs = {*found, *(signs_in(stated, any_case=True))}
    signs -= {sign for sign, codes in _WRITTEN_WITH.items() if signs & set(codes.split())}
    chosen = stated or (next(iter(signs)) if len(signs) == 1 else "$")
    if len(signs) < 2:
        return chosen, []
    return chosen, [
        f"The inputs mix currencies ({', '.join(sorted(signs))}). Nothing is converted, and all "
        f"amounts are shown as {chosen}. Convert them with a formula, and state 'currency'."
    ]

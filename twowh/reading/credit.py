"""Credit terms as suppliers write them: net 30, 2/10 net 30, net 30 EOM, and COD.

They are a way to write a number of days, so finding a table's header and rows must know them.
"""

import re
from decimal import Decimal
from typing import NamedTuple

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

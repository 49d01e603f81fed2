"""Credit terms as suppliers write them: net 30, and 2/10 net 30."""

import re
from decimal import Decimal
from typing import NamedTuple

_TERMS = re.compile(
    r"(?:(\d{1,2}(?:[.,]\d+)?) ?%? ?[/ ] ?(\d{1,3})(?: days)?[ ,;]*)?"
    r"(?:net|n ?/?) ?(\d{1,3})(?: days)?",
    re.IGNORECASE,
)


class CreditTerms(NamedTuple):
    days: int
    discount: float = 0.0
    """Off the unit cost, for paying within `early_days`."""
    early_days: int = 0


def credit_terms(text: str) -> CreditTerms | None:
    """
    >>> credit_terms("2/10, Net 30"), credit_terms("30")
    (CreditTerms(days=30, discount=0.02, early_days=10), None)
    """
    if not (match := _TERMS.fullmatch(" ".join(text.split()))):
        return None
    if not match[1]:
        return CreditTerms(int(match[3]))
    discount = Decimal(match[1].replace(",", ".")).scaleb(-2)
    return CreditTerms(int(match[3]), float(discount), int(match[2]))

"""Unread columns that look like a real term.

A real term is taken only by its exact name, since it changes the answer so much. For a column in
other words there is a hint.
"""

import re
from collections.abc import Collection, Iterator

from twowh.inventory.headers.assignment import Assignment
from twowh.inventory.headers.claims import UNKNOWN_FACTOR, Claim, in_money, mapped_claim
from twowh.inventory.headers.proposals import Found, Proposal, propose_column
from twowh.inventory.quantities import PARAMETERS
from twowh.reading import glance
from twowh.reading.units import CURRENCY, UNIT, words_of

# For each term: words that can mean nothing else, and words that may.
LIKE_TERMS = {
    "min_order_quantity": (
        r"\bmo[qv]\b|\bmin(imum)? (order|lot|buy|purchase)",
        r"^min(imum)?( (qty|quantity|units))?$|\bbreak\b|\bfrom (qty|quantity)|(qty|quantity) from",
    ),
    "max_order_quantity": (
        r"\bmax(imum)? (order|lot|buy|purchase)",
        r"^max(imum)? (qty|quantity|units)$|\bto (qty|quantity)|(qty|quantity) to\b",
    ),
    "order_multiple": (
        r"\b(case|carton) (pack|size)|(units|qty) per (case|carton)|multiple",
        r"\b(case|pack|carton|pallet) (pack|size|q)",
    ),
    "shelf_life_days": (r"shelf ?life", r"\bexpiry days|days to expiry"),
    "rent_per_year": (r"(?!)", r"\brent\b"),
    "rented_handling_cost": (r"(?!)", r"\bhandling\b"),
}
_OF_OFFERS = ("min_order_quantity", "max_order_quantity")


def lookalikes(assignment: Assignment, differing: Collection[int]) -> Iterator[Proposal]:
    """A hint for each such column. `differing` are those in which a product's offers differ."""
    table, spare = assignment.table, assignment.spare
    for name, (sure, possible) in LIKE_TERMS.items():
        if name in {*assignment.taken, *assignment.wishes.given}:
            continue
        words = {at: " ".join(words_of(table.headers[at])) for at in spare}
        similar = [at for at in spare if re.search(f"{sure}|{possible}", words[at])]
        for at in similar:
            # A least quantity that differs from offer to offer is no level of stock.
            is_named = re.search(sure, words[at]) or (name in _OF_OFFERS and at in differing)
            claim = term_claim(assignment, at, name)
            claim = claim._replace(is_named=claim.is_named and bool(is_named) and len(similar) == 1)
            text = f"The column {glance.with_values(table, at)} is not used."
            yield propose_column(table, Found(at, claim), text, assignment.counted)


def term_claim(assignment: Assignment, at: int, name: str) -> Claim:
    """The claim of a column that is taken to hold this real term."""
    table = assignment.table
    claim = mapped_claim(PARAMETERS[name], table.headers[at])
    if name in _OF_OFFERS and glance.has_text(table, at, CURRENCY):
        return in_money(claim)
    if name == "shelf_life_days" and not (claim.unit.days or glance.has_periods(table, at)):
        return claim.doubted("it names no unit of time", UNKNOWN_FACTOR)
    if name == "order_multiple" and assignment.counted not in ("", UNIT):
        return claim.unsure("demand is not counted in units")
    return claim

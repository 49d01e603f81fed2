"""What a table's columns of money say about each other."""

import re

import numpy as np

from twowh.inventory.headers.proposals import Found
from twowh.inventory.headers.vocabulary import DOUBT, SURE, header_words
from twowh.reading.glance import is_numeric, numbers_in
from twowh.reading.table import Table
from twowh.reading.units import words_of

COST, PRICE = "unit_cost", "selling_price"
_PRICE_UNIT = re.compile(r"(price|pricing|cost) (unit|per|basis|qty|quantity)|per|preiseinheit")
_MOST_MARKUP = 25


def price_units(table: Table) -> list[int]:
    """The columns that say how many units a price is for: 1, 10, 100 and so on."""
    found = []
    for at, header in enumerate(table.headers):
        if _PRICE_UNIT.fullmatch(" ".join(words_of(header))) and is_numeric(table, at):
            counts = numbers_in(table, at)
            if np.isin(counts[~np.isnan(counts)], 10 ** np.arange(7)).all():
                found.append(at)
    return found


def with_price_unit(table: Table, claims: list[Found], unit_at: int) -> list[Found]:
    """The claims, once this column is known to hold the units that the purchase price is for."""
    others = [found for found in claims if found.at != unit_at]
    costs = [found for found in others if found.claim.parameter.name == COST]
    prices = costs or [found for found in others if found.claim.parameter.name == PRICE]
    if not prices:
        return claims
    if (np.nan_to_num(numbers_in(table, unit_at), nan=1) == 1).all():
        return others
    why = f"it is for as many units as {table.headers[unit_at]!r} says"
    for found in prices:
        claim = found.claim.doubted(why, "{0} / {1}")._replace(divisors=(unit_at,))
        # Purchasing systems keep a price unit. Beside one, a lone price is what is paid.
        claim = claim._replace(is_named=claim.is_named or len(prices) == 1)
        others[others.index(found)] = Found(found.at, claim)
    return others


def with_margin_settled(table: Table, claims: list[Found]) -> list[Found]:
    """The claims, with a lone price beside a lone, lower cost taken as those two."""
    sure = [found for found in claims if found.claim.is_named]
    costs, prices = _candidates(table, claims, sure, COST), _candidates(table, claims, sure, PRICE)
    if len(costs) != 1 or len(prices) != 1:
        return claims
    cost, price = costs[0], prices[0]
    if cost.claim.scale or price.claim.scale:
        return claims
    with np.errstate(all="ignore"):
        markup = numbers_in(table, price.at) / numbers_in(table, cost.at)
    markup = markup[np.isfinite(markup)]
    if np.count_nonzero((markup > 1) & (markup < _MOST_MARKUP)) <= len(markup) / 2:
        return claims
    others = [found for found in claims if found.at not in (cost.at, price.at)]
    return [*others, _settled(table, cost, price), _settled(table, price, cost)]


def _candidates(table: Table, claims: list[Found], sure: list[Found], name: str) -> list[Found]:
    """The columns that surely hold this input; or else those that may, by its own word."""
    if its := [found for found in sure if found.claim.parameter.name == name]:
        return its
    taken = {found.at for found in sure}
    its = [f for f in claims if f.claim.parameter.name == name and f.at not in taken]
    its = [found for found in its if found.claim.certainty == DOUBT]
    if name == PRICE:
        return its
    # 'Costs' beside 'Production costs' is no lone cost, though only one is a phrase that we know.
    worded = [
        at
        for at, header in enumerate(table.headers)
        if at not in taken and "cost" in header_words(header)[0] and is_numeric(table, at)
    ]
    return [found for found in its if [found.at] == worded]


def _settled(table: Table, found: Found, other: Found) -> Found:
    claim = found.claim
    if claim.is_named:
        return found
    if claim.remark:  # in another language, which is enough to propose but not to decide
        return Found(found.at, claim._replace(is_named=True))
    side = "above" if claim.parameter.name == PRICE else "below"
    remark = (
        f"the numbers lie {side} those of {table.headers[other.at]!r}, "
        f"and so were taken as the {claim.parameter.label.lower()}"
    )
    return Found(found.at, claim._replace(certainty=SURE, is_named=True, remark=remark))

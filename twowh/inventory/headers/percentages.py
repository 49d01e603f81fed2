"""Whether a column of rates holds fractions or percentages, by its header and its numbers."""

import re

from twowh.inventory.headers.claims import UNKNOWN_FACTOR, Claim
from twowh.inventory.headers.vocabulary import SPELLED, header_words
from twowh.reading.cells import rough_number
from twowh.reading.glance import SAMPLE_ROWS
from twowh.reading.table import Table
from twowh.reading.units import factor

_LEAST_HOLDING_RATE = 0.01
"""Nobody holds stock for under 1% a year."""
_USUAL_HOLDING_PERCENT = 5
"""Below this a year, a bare holding rate may as well be money, or be for a month."""


def with_percentages_judged(table: Table, at: int, claim: Claim) -> Claim:
    """The claim, in doubt if the column's numbers do not suit what its header says."""
    kind, header = claim.read_as.kind, table.headers[at]
    is_our_own_name = claim.certainty == SPELLED and not claim.of_cost
    if kind not in ("share", "rate", "interest") or is_our_own_name or claim.scale:
        return claim
    cells = table.columns[at][:SAMPLE_ROWS]
    bare = [size for cell in cells if "%" not in str(cell) and (size := rough_number(cell)) > 0]
    if not bare:
        return claim
    low, high = min(bare), max(bare)
    yearly = float(factor(claim.read_as, claim.unit))

    if not claim.unit.percent:
        is_paper_rate = kind == "rate" and not re.search("(?i)spoil|wast|shrink", header)
        if high < 1 or is_paper_rate:
            return claim
        is_rate = kind == "interest" or "rate" in header_words(header)[0]
        least = _USUAL_HOLDING_PERCENT / yearly if claim.of_cost else 1
        is_proved = is_rate and least <= low and high <= 100 and len(bare) == _filled(cells)
        scale = "{0} / 100" if is_proved else UNKNOWN_FACTOR
        return claim.doubted(f"{high:g} may be a percentage", scale)

    if claim.of_cost and low * yearly < _LEAST_HOLDING_RATE:
        if high >= 1:
            why = "it seems to mix fractions and percentages, which no one factor mends"
            return claim.doubted(why, UNKNOWN_FACTOR)
        remark = f"{high:g} was taken as {100 * high:g}%, since {high:g}% is too little"
        return claim._replace(unit=claim.unit._replace(percent=False), remark=remark)
    if high < 1 and not claim.of_cost:
        if "%" not in header:
            return claim.doubted(f"{high:g} may be {100 * high:g}% or {high:g}%", UNKNOWN_FACTOR)
        return claim._replace(remark=f"{high:g} was taken as {high:g}%, as its header says")
    return claim


def _filled(cells: list[str]) -> int:
    return sum(rough_number(cell) > 0 for cell in cells)

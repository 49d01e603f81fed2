"""The line that we propose for a doubtful column.

People paste what we print. So each part of a line, the column and its conversion, is either
proved by the file or is a blank such as <header>, which is refused until it is filled in.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from twowh.inventory.headers.claims import UNKNOWN_FACTOR, Claim
from twowh.models.quantities import Parameter
from twowh.reading.glance import each_with_values, is_numeric
from twowh.reading.table import Table
from twowh.reading.units import UNIT, factor, is_yearly, unit_in, words_of

_COUNTS_UNITS = re.compile(r"(units?|qty|quantity|pcs|pieces|items) (per|in|a) \w+|\w+ (size|pack)")


class Proposal(NamedTuple):
    """A question about one input, and the line that would answer it."""

    parameter: Parameter
    text: str
    columns: tuple[int | None, ...]
    """The columns that the line reads. None is a blank for a header."""
    formula: str = ""
    """With {0}, {1} and so on for the columns. If empty, the one column is read by its header."""
    comment: str = ""


class Found(NamedTuple):
    """A column's position, and its claim to hold an input."""

    at: int
    claim: Claim


def propose_column(table: Table, found: Found, text: str, counted: str = "") -> Proposal:
    """The line for the only column that may hold an input. `counted` is what demand counts."""
    at, claim = found
    formula, others = _conversion(table, claim, counted)
    # A blank factor stops the line anyway, so its column may be named without proof.
    is_settled = claim.is_named or formula.startswith(UNKNOWN_FACTOR)
    columns = (at if is_settled else None, *others)
    return Proposal(claim.parameter, text, columns, formula, _comment(claim, formula))


def propose_choice(table: Table, claims: Sequence[Claim], candidates: Sequence[int]) -> Proposal:
    """The line for an input that several columns may hold. It chooses none of them."""
    parameter = claims[0].parameter
    text = f"{parameter.with_symbol} may be any of {each_with_values(table, candidates)}."
    if all(claim.scale for claim in claims):
        claim = claims[0]._replace(scale=UNKNOWN_FACTOR)
        formula, _ = _conversion(table, claim, "")
        return Proposal(parameter, text, (None,), formula, _comment(claim, formula))
    return Proposal(parameter, text, (None,), comment=meaning_of(parameter))


def meaning_of(parameter: Parameter) -> str:
    """What an input is and its unit, for the comment beside a blank."""
    return f"{parameter.label.lower()}, in {parameter.unit or 'fractions'}"


def is_by_other_measure(claim: Claim, counted: str) -> bool:
    """Whether it is by the case or the like, and demand is not."""
    has_measure = claim.read_as.kind in ("money", "amount")
    is_size = claim.parameter.name == "order_multiple"  # which is the units of a case
    return has_measure and not is_size and claim.unit.measure not in ("", UNIT, counted)


def _conversion(table: Table, claim: Claim, counted: str) -> tuple[str, tuple[int, ...]]:
    """The formula that turns a column into its input, and the other columns that it reads."""
    formula, others = claim.scale, claim.divisors
    if formula != UNKNOWN_FACTOR and is_by_other_measure(claim, counted):
        sizes = _sizes_of(table, claim.unit.measure) if counted in ("", UNIT) else []
        if len(sizes) == 1 and not formula:
            formula = "{0} / {1}" if claim.read_as.kind == "money" else "{0} * {1}"
            others = (sizes[0],)
        else:
            formula = UNKNOWN_FACTOR
    if formula == UNKNOWN_FACTOR:
        others = ()
    elif formula:
        per_year = float(factor(claim.read_as, claim.unit._replace(percent=False)))
        if per_year != 1:
            formula = f"{per_year:.12g} * {formula}"
    if formula and claim.of_cost:
        formula += " * c"
    return formula, others


def _sizes_of(table: Table, measure: str) -> list[int]:
    """The columns that say how many units a case, a pallet or the like holds."""
    found = []
    for at, header in enumerate(table.headers):
        words = words_of(header)
        is_size = _COUNTS_UNITS.fullmatch(" ".join(words)) and unit_in(words).measure == measure
        if is_size and is_numeric(table, at):
            found.append(at)
    return found


def _comment(claim: Claim, formula: str) -> str:
    if not formula.startswith(UNKNOWN_FACTOR):
        return "" if claim.is_named else meaning_of(claim.parameter)
    wanted = "a yearly fraction of c" if claim.of_cost else claim.parameter.unit or "a fraction"
    comment = f"the factor turns the column, as it stands, into {wanted}"
    if is_yearly(claim.read_as) and not claim.unit.days and not claim.unit.percent:
        comment += ": 1 for yearly figures, 12 for monthly, 52 for weekly"
    return comment

"""Readings of a table that are likely right, but that its owner should look at."""

from collections.abc import Iterator

from twowh.inventory.headers.assignment import Assignment
from twowh.inventory.spelling import PAPER
from twowh.reading.glance import has_periods
from twowh.reading.units import YEAR, unit_in, words_of


def cautions(assignment: Assignment) -> Iterator[str]:
    """The warnings about how a table's headers were read."""
    if not assignment.is_export:
        yield from _letters(assignment)
        yield from _periods_as_rows(assignment)
        yield from _holding_period(assignment)


def _letters(assignment: Assignment) -> Iterator[str]:
    """Warnings on headers of one letter: a textbook's S is an order cost, a box's W its width."""
    wishes = assignment.wishes
    settled = {*wishes.mapped.values(), *wishes.in_formulas, *wishes.carried}
    meanings = {at: name for name, (at, _) in assignment.taken.items()}
    letters = {
        at: header
        for at, header in enumerate(assignment.table.headers)
        if len(header.partition(" (")[0]) == 1 and header[0].isalpha() and at not in settled
    }
    if any(PAPER.spelled_input(header) for header in letters.values()):
        told = (
            f"{header!r} as {meanings[at]}" if at in meanings else f"{header!r} as no parameter"
            for at, header in letters.items()
        )
        yield (
            f"One-letter headers were read as the paper's symbols: {', '.join(told)}. "
            "If they mean something else, say so under 'columns' or 'own_columns'."
        )


def _holding_period(assignment: Assignment) -> Iterator[str]:
    _, demand = assignment.taken.get("demand_rate", (0, None))
    at, holding = assignment.taken.get("owned_holding_cost", (0, None))
    if demand and holding and demand.unit.days not in (None, YEAR):
        header = assignment.table.headers[at]
        if not (holding.unit.days or holding.of_cost or has_periods(assignment.table, at)):
            yield (
                f"{header!r} was taken as per year, though demand is not given per year. "
                "If it is for a shorter time, say so in its header or in a formula."
            )


def _periods_as_rows(assignment: Assignment) -> Iterator[str]:
    at, claim = assignment.taken.get("demand_rate", (0, None))
    if claim is None or claim.unit.days or has_periods(assignment.table, at):
        return
    for header in assignment.table.headers:
        words = words_of(header)
        unit = unit_in(words)
        is_period = unit.days is not None and unit.days < 365 and not unit.rest
        if len(words) == 1 and (is_period or words[0] in ("date", "period", "frequency")):
            yield (
                f"{assignment.table.headers[at]!r} was taken as a whole year's demand, though "
                f"there is a column {header!r}. Each row is solved as a product of its own."
            )
            return

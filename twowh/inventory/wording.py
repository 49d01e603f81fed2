"""The phrases that this model's analyses share, and the choice of whom a report is written for.

`is_of_a_business` tells a planner's study from a researcher's, and `against_the_paper` notes the
scenarios that break the paper's assumptions. The other public functions mostly build parts of
sentences. Their `words` argument knows the study, its currency and whether it shows costs or
profits.
"""

from collections.abc import Iterable

import numpy as np

from twowh.inventory.model import TWO_WAREHOUSE
from twowh.models.quantities import Tolerance
from twowh.report.wording import Wording, listed, shortened
from twowh.study.axes import axis_with
from twowh.study.study import Study

# Each holds when the first parameter is above the second, or equal to it if the flag says so.
_AGAINST_THE_PAPER = {
    "β > α": ("rented_decay_rate", "owned_decay_rate", False),
    "hr < ho": ("owned_holding_cost", "rented_holding_cost", False),
    "v ≥ c": ("salvage_price", "unit_cost", True),
}
_IN_WORDS = {
    "β > α": "stock decays faster in the rented warehouse than in the owned one",
    "hr < ho": "rented space is cheaper to hold stock in than owned space",
    "v ≥ c": "a defective unit sells for as much as it cost, or more",
}


def adds_up(study: Study) -> bool:
    """Say whether a study has a file whose rows are different products, and so may be summed."""
    return study.design.file is not None and study.design.file.adds_up


def is_of_a_business(study: Study) -> bool:
    """Say whether a study's reader is a planner, who has no use for the paper's symbols and cases.

    That is so for a file of products, the baseline `plain` or the model `reorder`, unless the study
    compares its results with published figures.
    """
    is_from_plain = any("baseline plain" in source for source in study.sources.values())
    is_beyond_the_paper = study.model.name != TWO_WAREHOUSE.name
    if study.presentation.published:
        return False
    return adds_up(study) or is_from_plain or is_beyond_the_paper


def against_the_paper(study: Study) -> list[str]:
    """Write a note on the scenarios that break the paper's assumptions β < α, hr > ho and v < c.

    The formulas need none of these, so such scenarios are solved too. β = α and hr = ho are let
    pass. A researcher gets counts and symbols, and a planner plain words.

    Returns:
        A list with the one note, or an empty list if there is nothing to say.
    """
    counts = {name: _count_above(study, *rule) for name, rule in _AGAINST_THE_PAPER.items()}
    broken = [f"{count:,} with {name}" for name, count in counts.items() if count]
    if not broken:
        return []
    if is_of_a_business(study):
        if study.design.one_at_a_time:  # whose oddities are only ours
            return []
        found = [_IN_WORDS[name] for name, count in counts.items() if count]
        return [f"For some of the inputs, {'; '.join(found)}. That is unusual, but it is solved."]
    return [
        f"Scenarios that go against the paper's assumptions: {', '.join(broken)}. "
        "The formulas hold without them, so these are solved too."
    ]


def _count_above(study: Study, first: str, second: str, or_equal: bool) -> int:
    """Count the rows in which one parameter is above another, without building the rows.

    Where both are 0, neither is in play, and the row does not count.
    """
    own, other = axis_with(study.space, first), axis_with(study.space, second)
    a, b = own.column(first), other.column(second)
    if own is other:
        above = (a >= b if or_equal else a > b) & (a > 0)
        return int(np.count_nonzero(above)) * (study.size // len(a))
    pairs = np.searchsorted(np.sort(b), a[a > 0], side="right" if or_equal else "left").sum()
    return int(pairs) * (study.size // (len(a) * len(b)))


RULES = {
    "min_order_quantity": "the minimum order",
    "max_order_quantity": "the maximum order",
    "order_multiple": "the order multiple",
    "shelf_life_days": "the shelf life",
    "rent_per_year": "the ban on renting",
    "no_shortage": "the no-shortage limit",
}
"""The words for each constraint that the column `binding_rule` can name."""
DISPATCH_ORDERS = {
    "rented_first": "using the rented stock first",
    "owned_first": "using the owned stock first",
    "rented_only": "leaving the owned warehouse empty",
}


def of_those_with_a_lot(words: Wording, count: int, solved: int) -> str:
    """Write a phrase such as 'in 2 of the 5 scenarios with a best lot', or 'for all 8 products'.

    Args:
        words: The study's wording.
        count: The number of scenarios, or rows of a file, that the sentence is true of.
        solved: The number that have a best lot.
    """
    study = words.study
    design = study.scenarios
    noun, word = (words.row_noun, "for") if design.file else ("scenario", "in")
    which = " with a best lot" if solved < design.file_rows else ""
    if count and study.joint and study.result_rows > design.file_rows:
        which += ", in one plan or more"
    elif count and design.points > 1:
        which += ", at one point of the grid or more"
    if solved == 1:
        return f"{word} the one {noun}{which}"
    if count == solved:
        return f"{word} {'both' if solved == 2 else f'all {solved:,}'} {noun}s{which}"
    return f"{word} {f'{count:,}' if count else 'none'} of the {solved:,} {noun}s{which}"


def comes_to(words: Wording, profit: float, count: int) -> str:
    """Write what `count` products make together, from their yearly profit: 'earn $5 a year'."""
    if words.style.shows_costs:
        verb, size = "cost", -profit
    else:
        verb, size = "lose" if profit < 0 else "earn", abs(profit)
    return f"{verb}{'s' if count == 1 else ''} {words.money(size)} a year"


def outcome(words: Wording, profit: float, adjective: str = "") -> str:
    """Write a profit as in 'for a profit of $5', or 'at a mean cost of $5'.

    `adjective` goes before the noun, and must end in a space.
    """
    if words.style.shows_costs:
        return f"at a {adjective}cost of {words.money(-profit)}"
    return f"for a {adjective}{'loss' if profit < 0 else 'profit'} of {words.money(abs(profit))}"


def with_amounts(words: Wording, rows: Iterable[tuple[str, float]]) -> str:
    """List pairs of a name and an amount of money, as in 'Tea ($5); Milk ($3)'."""
    return "; ".join(f"{shortened(name, 60)} ({words.money(value)})" for name, value in rows)


def rules_named(rules: str) -> str:
    """Put a value of `binding_rule` in words, as in 'the minimum order and the shelf life'."""
    return listed(RULES[rule] for rule in rules.split(", "))


def tolerance(words: Wording, within: Tolerance) -> str:
    """Write the profit that a near-best lot may give up, as in '0.1%' or '$50 a year'."""
    return (
        f"{within.amount * 100:g}%" if within.relative else f"{words.money(within.amount)} a year"
    )

"""The parts that this model's sentences share."""

from collections.abc import Iterable

from twowh.models.quantities import Tolerance
from twowh.report.labels import quantity, sign, wording
from twowh.report.number_text import money, shortened
from twowh.report.phrases import listed
from twowh.study.study import Study

RULES = {
    "min_order_quantity": "the minimum order",
    "max_order_quantity": "the maximum order",
    "order_multiple": "the order multiple",
    "shelf_life_days": "the shelf life",
    "rent_per_year": "the ban on renting",
    "no_shortage": "the no-shortage limit",
}
DISPATCH_ORDERS = {
    "rented_first": "using the rented stock first",
    "owned_first": "using the owned stock first",
    "rented_only": "leaving the owned warehouse empty",
}


def shows_costs() -> bool:
    """Whether profit is shown as the cost that it is minus, since nothing has a selling price."""
    return sign("annual_profit") < 0


def uses_symbols() -> bool:
    """Whether the reader knows the paper, with its symbols and its cases."""
    return bool(quantity("order_quantity").symbol)


def of_those_with_a_lot(study: Study, count: int, solved: int) -> str:
    """Words such as 'in 2 of the 5 scenarios with a best lot', or 'for all 8 products'."""
    design = study.scenarios
    noun, word = (wording().row_noun, "for") if design.file else ("scenario", "in")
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


def comes_to(profit: float, count: int) -> str:
    """What this many products make together, as in 'earn $5 a year'."""
    if shows_costs():
        verb, size = "cost", -profit
    else:
        verb, size = "lose" if profit < 0 else "earn", abs(profit)
    return f"{verb}{'s' if count == 1 else ''} {money(size)} a year"


def outcome(profit: float, adjective: str = "") -> str:
    """A profit as in 'for a profit of $5', or 'at a mean cost of $5'."""
    if shows_costs():
        return f"at a {adjective}cost of {money(-profit)}"
    return f"for a {adjective}{'loss' if profit < 0 else 'profit'} of {money(abs(profit))}"


def with_amounts(rows: Iterable[tuple[str, float]]) -> str:
    """Some names, each with its amount of money in brackets."""
    return "; ".join(f"{shortened(name, 60)} ({money(value)})" for name, value in rows)


def rules_named(rules: str) -> str:
    """A value of `binding_rule` in words."""
    return listed(RULES[rule] for rule in rules.split(", "))


def tolerance(within: Tolerance) -> str:
    """The profit that a near-best lot may give up."""
    return f"{within.amount * 100:g}%" if within.relative else f"{money(within.amount)} a year"

"""The parts that the sentences of all questions share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from twowh.analysis.outcomes import LOSES_MONEY, NO_BEST_LOT, RENTS
from twowh.inventory.maths.outputs import CODED
from twowh.inventory.spelling import DECISIONS, QUANTITIES
from twowh.reading.numbers import Tolerance
from twowh.report.labels import (
    as_given,
    money,
    named,
    percent,
    quantity,
    rounded,
    shortened,
    sign,
    wording,
)
from twowh.study.design import Study

_NOUNS = ("annual_interest_earned", "switching_gain", "whole_order_quantity")
_EVENTS = {
    RENTS: "Renting pays",
    LOSES_MONEY: "Even the best lot loses money",
    NO_BEST_LOT: "There is no best lot",
}


def subject(output: str) -> str:
    """A label that is no noun, such as 'Renting is worth', goes in quotation marks."""
    label = quantity(output).label.lower()
    is_noun = output not in CODED and output not in DECISIONS and not label.endswith("ed")
    return label if is_noun or output in _NOUNS else f"“{label}”"


def row_noun(study: Study) -> str:
    return "product" if study.adds_up else "row"


def of_those_with_a_lot(study: Study, count: int, solved: int) -> str:
    """'in 2 of the 5 scenarios with a best lot', or 'for all 8 products'."""
    is_file = study.kind == "scenarios" and study.points == 1
    noun, word = (row_noun(study), "for") if is_file else ("scenario", "in")
    which = " with a best lot" * (solved < study.size)
    if solved == 1:
        return f"{word} the one {noun}{which}"
    if count == solved:
        return f"{word} {'both' if solved == 2 else f'all {solved:,}'} {noun}s{which}"
    return f"{word} {f'{count:,}' if count else 'none'} of the {solved:,} {noun}s{which}"


def comes_to(profit: float, count: int) -> str:
    verb = "cost" if wording().of_costs else "lose" if profit < 0 else "earn"
    size = -profit if wording().of_costs else abs(profit)
    return f"{verb}{'s' * (count == 1)} {money(size)} a year"


def outcome(profit: float, adjective: str = "") -> str:
    """'for a profit of $5', or 'at a mean cost of $5'."""
    if wording().of_costs:
        return f"at a {adjective}cost of {money(-profit)}"
    return f"for a {adjective}{'loss' if profit < 0 else 'profit'} of {money(abs(profit))}"


def amount(output: str, value: float) -> str:
    unit = QUANTITIES[output].unit
    if unit == "$/year":
        return f"{money(value)} a year"
    return f"{rounded(value, 3)} {unit.replace('/', ' a ')}".strip()


def size_of_change(output: str, change: float, start: float | None) -> str:
    """With a percentage only of a start that is above zero, as it is shown."""
    is_share = start is not None and sign(output) * start > 0 and output not in CODED
    share = f" ({percent(abs(change / start))})" if start and is_share else ""
    return amount(output, abs(change)) + share


def goes_up(output: str, change: float) -> bool:
    return sign(output) * change > 0


def input_values(axis: str, *rows: Sequence[float]) -> str:
    """'10 to 30 days', or of a joint axis '(7, 5) to (6, 6)'."""
    if ", " in axis:
        return " to ".join(f"({', '.join(map(as_given, row))})" for row in rows)
    unit = quantity(axis).unit.replace("1/", "per ")
    return f"{' to '.join(as_given(row[0]) for row in rows)} {unit}".strip()


def at_setting(setting: Mapping[str, Any]) -> str:
    """' with Credit period M at 20 days', for a file that is crossed with a grid."""
    parts = [f"{within_sentence(name)} at {input_values(name, [v])}" for name, v in setting.items()]
    return f" with {listed(parts)}" if parts else ""


def within_sentence(names: str) -> str:
    text = named(names)
    return text[0].lower() + text[1:] if names != text and ", " not in names else text


def listed(parts: Iterable[str], word: str = "and") -> str:
    *others, last = parts
    return f"{', '.join(others)} {word} {last}" if others else last


def quoted(option: str) -> str:
    return f"“{shortened(option, 60)}”"


def event(decision: str, option: Any) -> str:
    return _EVENTS.get(decision) or f"{quoted(option)} wins"


def with_amounts(rows: Iterable[tuple[str, float]]) -> str:
    return "; ".join(f"{shortened(name, 60)} ({money(value)})" for name, value in rows)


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


def rules_named(rules: str) -> str:
    return listed(RULES[rule] for rule in rules.split(", "))


def tolerance(within: Tolerance) -> str:
    return f"{within.amount * 100:g}%" if within.relative else f"{money(within.amount)} a year"

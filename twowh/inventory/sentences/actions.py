"""The products that need someone to act, each with the reason."""

from twowh.inventory.questions.actions import answer
from twowh.inventory.sentences.phrases import rules_named
from twowh.report.labels import wording
from twowh.report.number_text import as_given, counted, shortened
from twowh.report.phrases import some_named
from twowh.report.question import Question, Sentence
from twowh.study.study import Study

_WITHOUT_A_LOT = {
    "infeasible": "No lot is allowed for {}",
    "unbounded": "No lot is best for {}, as holding stock costs nothing",
    "no_demand": "There is no demand for {}",
}
_FAULTS = {
    "shelf_life_days": "lasts longer than the shelf life, and so spoils",
    "no_shortage": "runs short, as it is screened too slowly",
    "rent_per_year": "needs rented space, which is forbidden",
    "max_order_quantity": "is above the maximum order",
    "min_order_quantity": "is below the minimum order",
    "order_multiple": "is no whole number of cases",
}


def _why(rules: str) -> str:
    if rules == "no_shortage":
        return "screening is too slow for its demand"
    if "shelf_life_days" in rules and ("min_order" in rules or "multiple" in rules):
        return "the smallest order does not sell within the shelf life"
    if rules == "shelf_life_days":
        return "the safety stock alone uses up the shelf life"
    return f"none keeps to {rules_named(rules)}"


def say_without_a_lot(
    study: Study, status: str, count: int, named: list[tuple[str, str]], is_always: bool
) -> str:
    """The products that have no best lot, and why."""
    which = counted(count, wording().row_noun)
    if not is_always:
        which += " in some of the plans" if study.joint else " at some points of the grid"
    parts = [shortened(name, 60) + (f" ({_why(rules)})" if rules else "") for name, rules in named]
    return f"{_WITHOUT_A_LOT[status].format(which)}: {some_named(parts, count)}."


def say_current_lots(_: Study, rule: str, count: int, named: list[tuple[str, float]]) -> str:
    """The products whose current lot has one kind of fault."""
    parts = [f"{shortened(name, 60)} ({as_given(lot)} units)" for name, lot in named]
    which = counted(count, wording().row_noun)
    return f"For {which}, the current lot {_FAULTS[rule]}: {some_named(parts, count)}."


QUESTION = Question(
    "actions",
    lambda study: study.design.file and (study.is_flat or study.joint),
    answer,
    {
        "without_a_lot": Sentence(say_without_a_lot, "action", rank=2),
        "current_lots": Sentence(say_current_lots, "action", rank=None),
    },
)

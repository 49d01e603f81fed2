"""Losses, which a report must not let its reader miss."""

from twowh.inventory.questions.losses import answer
from twowh.inventory.sentences.phrases import of_those_with_a_lot, with_amounts
from twowh.inventory.studies import is_of_costs
from twowh.report.number_text import money, percent, plural
from twowh.report.question import Question, Sentence
from twowh.study.study import Study


def say_losses(
    study: Study, losing: int, solved: int, worst: float, named: list[tuple[str, float]]
) -> str:
    """How many of the solved scenarios lose money, and the worst of them."""
    where = f"Even the best lot loses money {of_those_with_a_lot(study, losing, solved)}"
    if named:
        which = "The largest" if losing > len(named) else "The"
        return f"{where}. {which} yearly {plural('loss', losing)}: {with_amounts(named)}."
    return f"{where}, {_by(losing, worst)}."


def _by(losing: int, worst: float) -> str:
    return f"by up to {money(worst)} a year" if losing > 1 else f"by {money(worst)} a year"


def say_losing_draws(_: Study, losing: int, draws: int, worst: float) -> str:
    """The share of a sample's draws that lose money, and the worst loss."""
    where = f"in {percent(losing / draws)} of the {draws:,} draws"
    return f"Even the best lot loses money {where}, {_by(losing, worst)}."


QUESTION = Question(
    "losses",
    lambda study: (study.scenarios.size > 1 or study.design.file) and not is_of_costs(study),
    answer,
    {
        "losses": Sentence(say_losses, "lead"),
        "losing_draws": Sentence(say_losing_draws, "lead"),
        "losing_products": Sentence(say_losses, "action", rank=1),
    },
)

"""What to order at the baseline, with the plots of one scenario."""

from collections.abc import Iterator
from typing import Any

from twowh.inventory.questions.advice import answer
from twowh.inventory.sentences.advice import answer_sentences
from twowh.inventory.sentences.phrases import shows_costs, uses_symbols
from twowh.inventory.studies import SCENARIO_PLOTS
from twowh.report.question import Question, Sentence
from twowh.report.questions import baseline
from twowh.report.tables.sheet import Sheet
from twowh.report.view import View
from twowh.study.study import Study


def say_advice(study: Study, **advice: Any) -> str:
    """What to order at the baseline."""
    is_alone = study.scenarios.size == 1
    return " ".join(answer_sentences(advice, study.presentation.within, is_alone))


def _sheets(view: View) -> Iterator[Sheet]:
    hidden = ["loses_money"] if shows_costs() else []
    return baseline.sheets(view, [*hidden, *([] if uses_symbols() else ["case", "meets_eq_22"])])


FIGURES = baseline.QUESTION._replace(sheets=_sheets, plots=lambda _: SCENARIO_PLOTS)
ADVICE = Question(
    "advice",
    lambda study: not study.design.file,
    answer,
    {"advice": Sentence(say_advice, "box", rank=2)},
)

"""The questions of the model `reorder`, which stand among the two-warehouse model's."""

from twowh.analysis.evidence import Analysis, Evidence, first_row
from twowh.inventory.ordering import order_text, replay_text
from twowh.inventory.ordering.timing import say_timing, timing
from twowh.report.question import Question, Sentence


def _answer_timing(evidence: Evidence, analysis: Analysis) -> None:
    best = first_row(analysis.tables["baseline"])
    if best["order_quantity"] is not None:
        analysis.find("timing", **timing(evidence.study, best))


FIRST = (order_text.QUESTION, replay_text.QUESTION)
LAST = (
    Question(
        "timing",
        lambda study: not study.design.file,
        _answer_timing,
        {"timing": Sentence(say_timing, "box", "When to order", rank=3)},
    ),
)

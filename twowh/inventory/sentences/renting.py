"""How often renting pays, and the map of where it does."""

from collections.abc import Iterator

from twowh.inventory.questions.renting import answer
from twowh.inventory.sentences.phrases import of_those_with_a_lot
from twowh.inventory.studies import may_rent
from twowh.report.number_text import percent
from twowh.report.question import Question, Sentence, no_figures
from twowh.report.view import View
from twowh.study.plot_kinds import plain_axes
from twowh.study.study import Study


def say_renting(study: Study, renting: int, solved: int) -> str:
    """In how many of the solved scenarios renting pays."""
    if solved == 1 and not renting:
        return f"Renting does not pay {of_those_with_a_lot(study, 1, 1)}."
    share = (
        f" ({percent(renting / solved)})"
        if 0 < renting < solved and study.design.points == 1
        else ""
    )
    return f"Renting pays {of_those_with_a_lot(study, renting, solved)}{share}."


def _is_counted(study: Study) -> bool:
    """A sample has chances instead, and a lone baseline has its advice."""
    design = study.scenarios
    return bool(design.file or (design.size > 1 and not design.sample)) and may_rent(study)


def _map(_: View) -> Iterator[str]:
    yield "regions"


QUESTION = Question("renting", _is_counted, answer, {"renting": Sentence(say_renting, rank=1)})
REGIONS = Question("regions", lambda study: plain_axes(study) > 1, no_figures, plots=_map)

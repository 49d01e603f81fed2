"""A file's rows, each at its optimum."""

from collections.abc import Iterator, Sequence

from twowh.analysis.frames import to_frame
from twowh.analysis.questions.rows import answer
from twowh.models.columns import Columns
from twowh.report.extension import report_extension_of
from twowh.report.labels import sign, wording
from twowh.report.number_text import shortened
from twowh.report.phrases import amount, subject
from twowh.report.question import Question, Sentence
from twowh.report.tables.sheet import MOST_INPUTS_PRINTED, Sheet, result_columns
from twowh.report.view import View
from twowh.study.design import varying_names
from twowh.study.options import OPTION
from twowh.study.study import Study

MOST_LABELS_PRINTED = 2


def say_range(study: Study, best: tuple[str, float], worst: tuple[str, float]) -> str:
    """The row with the best objective, and the row with the worst."""
    objective = study.model.objective
    first, last = (
        f"{shortened(name, 60)} ({amount(objective, sign(objective) * value)})"
        for name, value in (best, worst)
    )
    return f"The best {subject(objective)} is that of {first}, and the worst that of {last}."


def naming_columns(study: Study) -> tuple[list[str], list[str]]:
    """The columns that tell a file's rows apart: all of them, and those few that fit a page."""
    labels, crossed = study.design.label_columns, varying_names(study.scenarios.crossed)
    if labels:
        names, printed = [*labels, *crossed], [*labels[:MOST_LABELS_PRINTED], *crossed]
    else:
        names = [*study.scenarios.file_axis.varying, *crossed]
        printed = names[:MOST_INPUTS_PRINTED]
    if OPTION in labels and study.design.has_alternatives:
        printed.append(OPTION)
    return names, printed


def main_sheet(view: View, hidden_source: str = "") -> Sheet:
    """The table of every row. Inputs whose source ends in `hidden_source` are only in its CSV."""
    study, rows = view.study, view.every_row
    assert rows is not None
    names, printed = naming_columns(study)
    results, _ = report_extension_of(study.model).results_shown(study)
    inputs = [
        name for name in (*study.design.file_axis.names, *study.recipe.formulas) if name in rows
    ]
    if hidden_source:
        inputs = [
            name for name in inputs if not study.sources.get(name, "").endswith(hidden_source)
        ]
    columns = result_columns(
        study, rows, [*printed, *results, *names, *inputs], [*printed, *results]
    )
    return Sheet("main", f"{study.presentation.title}: every scenario", rows, columns)


def winners_sheet(study: Study, winners: Columns, results: Sequence[str]) -> Sheet:
    """A short table of a file's best alternatives: what tells them apart, and these results."""
    table = to_frame(study.model, winners)
    names = [*naming_columns(study)[1], *study.alternative_labels]
    names += [name for name in results if name in table]
    title = f"The best {study.model.noun} for each {wording().row_noun}"
    return Sheet("summary", title, table, result_columns(study, table, names))


def sheets(view: View) -> Iterator[Sheet]:
    """The table of every row, unless there are too many."""
    if view.every_row is not None:
        yield main_sheet(view)


def plots(view: View) -> Iterator[str]:
    """The bars of the rows, unless there are too many."""
    if view.rows is not None:
        yield "rows"


QUESTION = Question(
    "rows", lambda study: study.design.file, answer, {"range": Sentence(say_range)}, sheets, plots
)

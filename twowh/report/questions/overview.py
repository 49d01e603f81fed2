"""The table of every scenario of a grid, and the shares of the statuses."""

from collections.abc import Iterator

from twowh.analysis.questions.overview import answer
from twowh.models.protocol import STATUS
from twowh.report.extension import report_extension_of
from twowh.report.question import Question, Sentence
from twowh.report.tables.sheet import MOST_INPUTS_PRINTED, Place, Sheet, columns_of, result_columns
from twowh.report.view import View
from twowh.study.design import varying_names
from twowh.study.options import OPTION
from twowh.study.study import Study


def say_no_optima(study: Study) -> str:
    """That no scenario has an optimum."""
    return f"None of the {study.scenarios.size:,} scenarios has a best {study.model.noun}."


def sheets(view: View) -> Iterator[Sheet]:
    """For a small grid the table of every scenario, and for any study that of the statuses."""
    study, rows, regions = view.study, view.every_row, view.study.model.regions
    if rows is not None and study.design.is_grid:
        inputs = varying_names(study.scenarios.swept)
        if study.design.has_alternatives:
            inputs.append(OPTION)
        leading = inputs[:MOST_INPUTS_PRINTED]
        computed = [
            name for name in study.recipe.formulas if name in rows and rows[name].nunique() > 1
        ]
        results, more = report_extension_of(study.model).results_shown(study)
        names = [*inputs, *computed, *results, *study.presentation.subjects, *more]
        columns = result_columns(study, rows, names, [*leading, *results])
        title = study.presentation.title
        if study.presentation.tables:
            title += ": every scenario"
        yield Sheet("main", title, rows, columns, max(len(leading) - 1, 0))
    table, title = view.tables["shares"], "Scenarios by status"
    shown = table[table["column"] == STATUS].drop(columns="column")
    if regions and report_extension_of(study.model).shows_regions(study):
        shown, title = table, f"{title} and {regions.output}"
    place: Place = "files" if study.design.file else "folded"
    yield Sheet("shares", title, table, columns_of(shown, list(shown)), 1, place)


QUESTION = Question(
    "overview", lambda _: True, answer, {"no_optima": Sentence(say_no_optima)}, sheets
)

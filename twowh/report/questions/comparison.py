"""Published figures beside computed ones."""

from collections.abc import Iterator
from dataclasses import replace

from twowh.analysis.keys import key, keys_of
from twowh.analysis.questions.comparison import AGREES, DIFFERS, NOT_IN_STUDY, answer, label_differs
from twowh.report.labels import quantity, with_unit
from twowh.report.number_text import counted, percent
from twowh.report.phrases import subject
from twowh.report.question import Question, Sentence
from twowh.report.tables.sheet import MOST_INPUTS_PRINTED, Column, Sheet, columns_of, result_columns
from twowh.report.view import View
from twowh.study.study import Study


def say_comparison(study: Study, verdicts: dict[str, int]) -> str:
    """How many published rows get each verdict."""
    labelled = [name for name in study.model.labelled if label_differs(name) in verdicts]
    agreeing = sum(verdicts.get(each, 0) for each in (AGREES, *map(label_differs, labelled)))
    rows = counted(sum(verdicts.values()), "published row")
    differing = f", and differ in {verdicts[DIFFERS]:,}" if DIFFERS in verdicts else ""
    told = [f"The results agree with {agreeing:,} of the {rows}{differing}."]
    for name in labelled:
        which = counted(verdicts[label_differs(name)], "row")
        told.append(
            f"In {which} whose figures agree, the {subject(name).strip('“”')} label differs."
        )
    if NOT_IN_STUDY in verdicts:
        told.append(f"The study has no scenario for {counted(verdicts[NOT_IN_STUDY], 'row')}.")
    return " ".join(told)


def say_published_points(study: Study, checked: int, barred: int, worst: float, better: int) -> str:
    """How the printed decisions fare in this model, whatever was printed beside them."""
    told, objective = [], subject(study.model.objective)
    if checked > barred + better:
        by = f"up to {percent(worst)}" if checked > 1 and worst >= 1e-5 else percent(worst)
        verdict = f"misses the best by {by}" if worst else "is as good as the best"
        told.append(f"At the printed decisions, {objective} {verdict}.")
    if barred:
        told.append(
            f"In {counted(barred, 'row')} the printed decisions are not allowed, perhaps only as "
            "they were rounded."
        )
    if better:
        told.append(f"In {counted(better, 'row')} they beat ours, which is then not the optimum.")
    return " ".join(told)


def sheets(view: View) -> Iterator[Sheet]:
    """The headline figures side by side. The note names any other that differs."""
    model, table = view.study.model, view.tables["published"]
    figures = [name for name in model.outputs if f"published_{name}" in table]
    keys = keys_of(table)
    varying = [name for name in keys if table[key(name)].nunique() > 1] or keys[:1]
    columns = result_columns(view.study, table, varying[:MOST_INPUTS_PRINTED])
    for name in [
        name for name in figures if name in (*model.main_outputs, *model.labelled)
    ] or figures:
        for source in ("published", "computed", "difference"):
            if f"{source}_{name}" in table:
                (column,) = columns_of(table, [f"{source}_{name}"])
                columns.append(replace(column, group=with_unit(name), label=source.capitalize()))
    columns += columns_of(table, ["verdict"])
    if "published_gap" in table:
        about = quantity(model.objective)
        there = Column(
            about, table["objective_at_published"], with_unit(model.objective), "At published"
        )
        columns += [
            replace(there, is_printed=False),
            *columns_of(table, ["published_gap"], printed=False),
        ]
    sheet = Sheet("published", "Published and computed figures", table, columns)
    yield sheet.with_footnotes(table["note"])


QUESTION = Question(
    "comparison",
    lambda study: study.presentation.published,
    answer,
    {"comparison": Sentence(say_comparison), "published_points": Sentence(say_published_points)},
    sheets,
)

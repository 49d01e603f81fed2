"""Where one input by itself changes a decision at the baseline."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from twowh.analysis.questions.break_even import answer
from twowh.analysis.scenario import baseline_called, with_row_named
from twowh.models.quantities import Quantity
from twowh.report.labels import with_unit
from twowh.report.question import Question, Sentence
from twowh.report.switching_text import SEARCHED, switch_cells, switch_heading, switch_sentence
from twowh.report.tables.sheet import Column, Place, Sheet, columns_of
from twowh.report.view import View
from twowh.study.study import Study


def say_break_even(study: Study, decision: str, closest: list[dict[str, Any]]) -> str:
    """The inputs that would change a decision soonest."""
    return switch_sentence(
        decision, closest, baseline_called(study) if study.scenarios.size > 1 else ""
    )


def sheets(view: View) -> Iterator[Sheet]:
    """The table of switching values."""
    table = view.tables["switching_values"]
    inputs = table.drop_duplicates("parameter", ignore_index=True)
    shown = pd.DataFrame(
        {"input": inputs["parameter"].map(with_unit), "value": inputs["baseline_value"]}
    )
    columns = columns_of(shown, list(shown))
    for (group, label), cells in switch_cells(table.to_dict("records")).items():
        values = inputs["parameter"].map(cells).astype(object)
        about = Quantity("value", "", label, rounding="as given")
        columns.append(Column(about, values, switch_heading(group), is_printed=group != SEARCHED))
    noun = view.study.model.noun
    note = (
        f"The nearest value at which a decision changes, with the other inputs held and the {noun} "
        "chosen anew. An empty cell has none in the range searched, which also ends where there is "
        f"no best {noun}."
    )
    if view.study.design.options:
        note += " An option that sets an input keeps its own value or formula."
    place: Place = "files" if view.study.design.file else "open"
    yield Sheet(
        "switching_values",
        f"Switching values at {baseline_called(view.study)}",
        with_row_named(view.study, table),
        columns,
        0,
        place,
        [note],
    )


QUESTION = Question(
    "break_even",
    lambda study: study.model.events or len(study.design.options) > 1,
    answer,
    {"break_even": Sentence(say_break_even, rank=None)},
    sheets,
)

"""The optimum at the baseline, and what a little more of each input is worth."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from twowh.analysis.marginals import per_step, sloped_outputs
from twowh.analysis.questions.baseline import answer, state_optimum
from twowh.analysis.scenario import baseline_called, with_row_named
from twowh.report.labels import named, quantity, sign, with_unit
from twowh.report.phrases import say_optimum
from twowh.report.question import Question, Sentence
from twowh.report.tables.sheet import Place, Sheet, columns_of
from twowh.report.view import View


def sheets(view: View, hidden: Collection[str] = ()) -> Iterator[Sheet]:
    """The marginal values, and the baseline's outputs but for the `hidden` ones."""
    model, table = view.study.model, view.tables["baseline"]
    # A file's baseline is none of its rows, so its page shows none of this.
    is_file = view.study.design.file is not None
    if table[model.objective].notna().all():
        yield _marginal_values(view, "files" if is_file else "open")
    amounts = {
        name: table[name].iloc[0] for name in table if name not in (*model.parameters, *hidden)
    }
    shown = pd.DataFrame(
        {
            "figure": map(named, amounts),
            "amount": pd.Series(
                [0 - v if sign(n) < 0 else v for n, v in amounts.items()], dtype=object
            ),
            "unit": [quantity(name).unit for name in amounts],
        }
    )
    columns = columns_of(shown, list(shown))
    title = f"Every figure of {baseline_called(view.study)}"
    data = with_row_named(view.study, table)
    yield Sheet("baseline", title, data, columns, 0, "files" if is_file else "folded")


def _marginal_values(view: View, place: Place) -> Sheet:
    model, marginals = view.study.model, view.tables["marginal_values"]
    slopes = list(map(per_step, sloped_outputs(model)))
    moves_objective = marginals[per_step(model.outputs[model.objective])] != 0
    shown = marginals[np.isfinite(marginals["value"]) & moves_objective]
    shown = shown.assign(input=shown["parameter"].map(with_unit), one_more=shown["step"])
    note = f"The slope there times the step, with the {model.noun} chosen anew."
    if shown.isna().any(axis=None):
        note += " An empty cell is a jump, which has no slope."
    title = f"What a little more of each input does at {baseline_called(view.study)}"
    columns = columns_of(shown, ["input", "value", "one_more", *slopes])
    return Sheet(
        "marginal_values", title, with_row_named(view.study, marginals), columns, 0, place, [note]
    )


QUESTION = Question("baseline", lambda _: True, answer, sheets=sheets)
OPTIMUM = Question(
    "optimum",
    lambda study: not study.design.file,
    state_optimum,
    {"optimum": Sentence(say_optimum, "box", rank=1)},
)

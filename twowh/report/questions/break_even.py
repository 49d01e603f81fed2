"""Where one input by itself changes a decision at the baseline."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from twowh.analysis.scenario import has_own_baseline
from twowh.inventory.maths.parameters import Quantity
from twowh.report.labels import with_unit
from twowh.report.switching_text import HEADINGS, SEARCHED, switch_cells, switch_sentence
from twowh.report.tables.sheet import Column, Place, Sheet, columns_of
from twowh.report.view import View
from twowh.study.design import Study


def _origin(study: Study) -> str:
    return "the baseline" if has_own_baseline(study) else "the first scenario"


def say_break_even(study: Study, decision: str, closest: list[dict[str, Any]]) -> str:
    return switch_sentence(decision, closest, _origin(study) * (study.size > 1))


def sheets(view: View) -> Iterator[Sheet]:
    table = view.tables["switching_values"]
    inputs = table.drop_duplicates("parameter", ignore_index=True)
    shown = pd.DataFrame(
        {"input": inputs["parameter"].map(with_unit), "value": inputs["baseline_value"]}
    )
    columns = columns_of(shown, list(shown))
    for (group, label), cells in switch_cells(table.to_dict("records")).items():
        values = inputs["parameter"].map(cells).astype(object)
        about = Quantity("value", "", label)
        columns.append(Column(about, values, HEADINGS[group], is_printed=group != SEARCHED))
    note = (
        "The nearest value at which a decision changes, with the other inputs held and the lot "
        "chosen anew. An empty cell has none in the range searched, which also ends where there is "
        "no best lot."
    )
    note += " An option that sets an input keeps its own value or formula." * bool(
        view.study.options
    )
    place: Place = "files" if view.study.kind == "scenarios" else "open"
    yield Sheet(
        "switching_values",
        f"Switching values at {_origin(view.study)}",
        table,
        columns,
        0,
        place,
        [note],
    )

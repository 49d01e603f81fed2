"""What does each input do when it moves by itself? The field's standard sensitivity table."""

import numpy as np
import pandas as pd

from twowh.analysis.evidence import Analysis, Evidence
from twowh.models.protocol import STATUS
from twowh.study.names import BASELINE
from twowh.study.parts import Move
from twowh.study.study import Study

MOST_NAMED = 3
NOT_MOVED = "not moved"


def moved_outputs(study: Study) -> list[str]:
    """The outputs that the table of moves has, in the order in which papers print them."""
    model = study.model
    usual = (*model.decisions, *model.other_headlines, model.objective)
    if study.design.is_of_totals:
        usual = (model.objective,)
    return list(dict.fromkeys([*usual, *study.presentation.subjects]))


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """Make a table of the baseline and every move, made or not, and find the largest effects."""
    study, model = evidence.study, evidence.study.model
    notes = {status.name: status.after_a_move for status in model.statuses if status.after_a_move}
    table = analysis.tables["moves"] = _table(evidence, notes)
    moves = table.iloc[1:]
    parameter, change = map(model.spare_name, ("parameter", "change"))
    is_made = moves[STATUS] != NOT_MOVED
    lost = moves[is_made & moves[model.objective].isna()]
    if len(lost) and table[model.objective].notna().iloc[0]:
        analysis.find("optima_lost", moves=lost[[parameter, change]].to_numpy(object))
    for output in study.presentation.outputs:
        start = table[output].iloc[0]
        by = moves[output] - start
        noise = model.outputs[output].noise * abs(start)
        sizes = by.abs()[by.abs() > noise].sort_values(ascending=False, kind="stable")
        top = moves.loc[sizes.index].drop_duplicates(parameter).head(MOST_NAMED)
        if len(top):
            listed = top[[parameter, change]].assign(by=by).to_numpy(object)
            analysis.find("largest_moves", output=output, start=start, moves=listed)
    if left_out := (~is_made).sum():
        analysis.find("not_moved", count=left_out)


def _table(evidence: Evidence, status_notes: dict[str, str]) -> pd.DataFrame:
    """The moves with their results. Changes are fractions of the size of the baseline's."""
    study, model = evidence.study, evidence.study.model
    assert study.design.moves is not None
    table = pd.DataFrame([Move(BASELINE, 0.0, float("nan"), 0), *study.design.moves.moves])
    rows, notes = table.pop("row"), table.pop("note")
    table = table.rename(columns=model.spare_name)
    found = evidence.rows.reindex(rows).reset_index(drop=True)
    table[STATUS] = found[STATUS].fillna(NOT_MOVED)
    if model.regions and model.regions.output in found:
        table[model.regions.output] = found[model.regions.output]
    for output in moved_outputs(study):
        values = pd.Series(evidence.numbers(output)).reindex(rows).to_numpy()
        table[output] = values
        change = (values - values[0]) / (abs(values[0]) or np.nan)
        table[model.spare_name(f"{model.outputs[output].short_name}_change")] = change
        if output == model.objective:  # the outputs that a study adds come after the note
            table[model.spare_name("note")] = found[STATUS].map(status_notes).fillna(notes)
    return table

"""What does each input do when it moves by itself? The field's standard sensitivity table."""

import numpy as np
import pandas as pd

from twowh.analysis.changes import NOISE
from twowh.analysis.evidence import Analysis, Evidence
from twowh.inventory.spelling import HEADLINES
from twowh.study.design import Move

MOST_NAMED = 3
_SHORT = {"order_quantity": "lot", "cycle_years": "cycle", "annual_profit": "profit"}
_WITHOUT_LOT = {
    "infeasible": "No lot avoids a shortage and keeps to any order rules.",
    "unbounded": "Profit rises without end as the lot grows.",
}


def change_of(output: str) -> str:
    return f"{_SHORT.get(output, output)}_change"


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """The baseline, then every move, made or not. Changes are fractions of the baseline's size."""
    study = evidence.study
    table = pd.DataFrame([Move("baseline", 0.0, float("nan"), 0), *study.moves])
    rows = table.pop("row")
    found = evidence.rows.reindex(rows).reset_index(drop=True)
    table["status"] = found["status"].fillna("not moved")
    table["case"] = found["case"]

    def add(output: str) -> None:
        values = pd.Series(evidence.numbers(output)).reindex(rows).to_numpy()
        table[output] = values
        table[change_of(output)] = (values - values[0]) / (abs(values[0]) or np.nan)

    for output in _SHORT:
        add(output)
    table["note"] = found["status"].map(_WITHOUT_LOT).fillna(table.pop("note"))
    for output in study.subjects:
        if output not in HEADLINES:
            add(output)
    analysis.tables["moves"] = table

    moves = table.iloc[1:]
    lost = moves[moves["status"].isin(list(_WITHOUT_LOT))]
    if len(lost) and table["order_quantity"].notna().iloc[0]:
        analysis.find("lots_lost", moves=lost[["parameter", "change"]].to_numpy(object))
    for output in study.outputs:
        start = table[output].iloc[0]
        by = moves[output] - start
        sizes = by.abs()[by.abs() > NOISE * abs(start)].sort_values(ascending=False, kind="stable")
        top = moves.assign(by=by).loc[sizes.index].drop_duplicates("parameter").head(MOST_NAMED)
        if len(top):
            listed = top[["parameter", "change", "by"]].to_numpy(object)
            analysis.find("largest_moves", output=output, start=start, moves=listed)
    if left_out := (moves["status"] == "not moved").sum():
        analysis.find("not_moved", count=left_out)

"""The field's standard sensitivity table."""

import pandas as pd

from twowh.study.design import Move

CHANGES = {
    "order_quantity": "lot_change",
    "cycle_years": "cycle_change",
    "annual_profit": "profit_change",
}
_WITHOUT_LOT = {
    "infeasible": "No lot avoids a shortage.",
    "unbounded": "Profit rises without end as the lot grows.",
}


def move_table(moves: tuple[Move, ...], results: pd.DataFrame) -> pd.DataFrame:
    """The baseline, then every move, made or not. Changes are fractions of the baseline's size."""
    table = pd.DataFrame([Move("baseline", 0.0, float("nan"), 0), *moves])
    found = results.reindex(table.pop("row")).reset_index(drop=True)
    table["status"] = found["status"].fillna("not moved")
    table["case"] = found["case"]
    for output, change in CHANGES.items():
        start = results[output].iloc[0]
        table[output] = found[output]
        table[change] = (found[output] - start) / abs(start)
    table["note"] = found["status"].map(_WITHOUT_LOT).fillna(table.pop("note"))
    return table

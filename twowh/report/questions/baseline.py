"""What to order at the baseline, and what a little more of each input is worth."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from twowh.inventory.maths.parameters import ALL_PARAMETERS
from twowh.inventory.sentences.advice import answer_sentences
from twowh.report.labels import named, quantity, sign, with_unit, wording
from twowh.report.tables.sheet import Place, Sheet, columns_of
from twowh.report.view import View
from twowh.study.design import Study
from twowh.study.layouts import SCENARIO_PLOTS


def say_advice(study: Study, **advice: Any) -> str:
    return " ".join(answer_sentences(advice, study.within, is_alone=study.size == 1))


def sheets(view: View) -> Iterator[Sheet]:
    table, marginals = view.tables["baseline"], view.tables["marginal_values"]
    # A file's baseline is none of its rows, so its page shows none of this.
    is_shown = view.study.kind != "scenarios"
    place: Place = "open" if is_shown else "files"
    if table["order_quantity"].notna().all():
        shown = marginals[np.isfinite(marginals["value"]) & (marginals["profit_per_step"] != 0)]
        shown = shown.assign(input=shown["parameter"].map(with_unit), one_more=shown["step"])
        names = ["input", "value", "one_more", "profit_per_step", "lot_per_step"]
        note = "The slope at the baseline times the step, with the lot chosen anew."
        note += " An empty cell is a jump, which has no slope." * bool(shown.isna().any(axis=None))
        title = "What a little more of each input does at the baseline"
        yield Sheet("marginal_values", title, marginals, columns_of(shown, names), 0, place, [note])
    hidden = (*ALL_PARAMETERS, *["loses_money"] * wording().of_costs)
    amounts = {name: table[name].iloc[0] for name in table if name not in hidden}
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
    yield Sheet(
        "baseline", "The baseline in full", table, columns, 0, "folded" if is_shown else place
    )


def plots(_: View) -> Iterator[str]:
    yield from SCENARIO_PLOTS

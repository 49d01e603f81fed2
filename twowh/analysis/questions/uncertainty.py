"""Over a Sobol study's independent draws: how far results spread, and each decision's chance."""

import numpy as np
import pandas as pd

from twowh.analysis.changes import varies
from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.outcomes import LOSES_MONEY, NO_BEST_LOT, NO_LOT, RENTS, events
from twowh.inventory.maths.outputs import CODED
from twowh.study.options import OPTION

ALWAYS = ("annual_profit", "order_quantity")
PERCENTILES = {"p05": 0.05, "p50": 0.5, "p95": 0.95}


def answer(evidence: Evidence, analysis: Analysis) -> None:
    study = evidence.study
    assert study.sobol is not None
    count = study.sobol.draws
    outputs = dict.fromkeys([*ALWAYS, *study.subjects])
    draws = pd.DataFrame({name: evidence.numbers(name)[:count] for name in outputs})
    analysis.tables["draws"] = draws
    spread = analysis.tables["uncertainty"] = pd.DataFrame(
        {
            "mean": draws.mean(),
            "sd": draws.std(),
            **{name: draws.quantile(share) for name, share in PERCENTILES.items()},
            "draws": draws.count(),
        }
    ).reset_index(names="output")

    profit = draws["annual_profit"].to_numpy()
    winner = evidence.ranking.winner[:count] % len(study.options) if evidence.ranking else 0
    states = {
        RENTS: evidence.numbers(RENTS)[:count],
        LOSES_MONEY: (profit < 0) & (evidence.numbers("selling_price")[:count] > 0),
        OPTION: np.where(np.isnan(profit), NO_LOT, winner),
    }
    counts = {event: int(happens.sum()) for event, happens in events(study, states).items()}
    analysis.tables["chances"] = pd.DataFrame(
        [(*event, n, n / count) for event, n in counts.items()],
        columns=["decision", OPTION, "draws", "chance"],
    )

    if counts[NO_BEST_LOT, None] == count:
        return
    if losing := counts.get((LOSES_MONEY, None)):
        analysis.find(
            "losses", losing=losing, draws=count, worst=-profit[states[LOSES_MONEY]].min()
        )
    analysis.find(
        "chances",
        draws=count,
        renting=counts[RENTS, None] if study.may_rent else None,
        losing=losing,
        without_lot=counts[NO_BEST_LOT, None],
        wins=[(option, n) for (decision, option), n in counts.items() if decision == OPTION],
    )
    for row in spread.to_dict("records"):
        if varies(draws[row["output"]].to_numpy()) and row["output"] not in CODED:
            analysis.find("spread", **row, is_of_all=row["draws"] == count)

"""Over a Sobol study's independent draws: how far results spread, and each decision's chance."""

import numpy as np
import pandas as pd

from twowh.analysis.changes import NOISE
from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.outcomes import LOSES_MONEY, NO_BEST_LOT, RENTS
from twowh.model.outputs import CODED
from twowh.study.options import OPTION

ALWAYS = ("annual_profit", "order_quantity")
PERCENTILES = {"p05": 0.05, "p50": 0.5, "p95": 0.95}


def varying(draws: pd.DataFrame) -> pd.DataFrame:
    return draws.loc[:, draws.max() - draws.min() > NOISE * draws.abs().max()]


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
    events = {(RENTS, ""): evidence.numbers(RENTS)[:count] == 1}
    events |= {} if study.is_of_costs else {(LOSES_MONEY, ""): profit < 0}
    if evidence.ranking:
        winner = evidence.ranking.winner[:count] % len(study.options)
        events |= {
            (OPTION, option): (winner == at) & ~np.isnan(profit)
            for at, option in enumerate(study.options)
        }
    events[NO_BEST_LOT, ""] = np.isnan(profit)
    counts = {event: int(happens.sum()) for event, happens in events.items()}
    analysis.tables["chances"] = pd.DataFrame(
        [(decision, option or None, n, n / count) for (decision, option), n in counts.items()],
        columns=["decision", OPTION, "draws", "chance"],
    )

    if counts[NO_BEST_LOT, ""] == count:
        return
    if losing := counts.get((LOSES_MONEY, "")):
        analysis.find("losses", losing=losing, draws=count, worst=-np.nanmin(profit))
    analysis.find(
        "chances",
        draws=count,
        renting=counts[RENTS, ""] if study.may_rent else None,
        losing=losing,
        without_lot=counts[NO_BEST_LOT, ""],
        wins=[(option, n) for (decision, option), n in counts.items() if decision == OPTION],
    )
    for row in spread.to_dict("records"):
        if row["output"] in varying(draws) and row["output"] not in CODED:
            analysis.find("spread", **row, is_of_all=row["draws"] == count)

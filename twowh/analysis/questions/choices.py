"""Which alternative wins in each scenario, and by how much?"""

import numpy as np
import pandas as pd

from twowh.analysis.changes import NOISE
from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.frames import to_frame
from twowh.analysis.winners import labels_of
from twowh.inventory.advice.totals import point_at, reference_rows, reference_setting
from twowh.inventory.spelling import CURRENT_LOT
from twowh.study.options import OPTION

MOST_NAMED = 6


def answer(evidence: Evidence, analysis: Analysis) -> None:
    study, whole, ranking = evidence.study, evidence.whole, evidence.ranking
    assert whole is not None
    assert whole.study.choice is not None
    assert ranking is not None
    profit, winner, runner_up = whole.numbers("annual_profit"), ranking.winner, ranking.runner_up
    best, inputs = profit[winner], whole.study.rows_at(winner)
    keys = [name for name in whole.study.own_columns if name not in (OPTION, CURRENT_LOT.name)]
    named_axes = study.axes[1:] if keys and study.kind == "scenarios" else study.axes
    keys += [name for axis in named_axes for name in axis.varying if name not in keys]
    margin = np.where(runner_up >= 0, best - profit[runner_up], np.nan)
    table = analysis.tables["choices"] = to_frame({name: inputs[name] for name in keys}).assign(
        option=pd.Series(labels_of(whole.study, winner)).mask(np.isnan(best)),
        order_quantity=evidence.numbers("order_quantity"),
        annual_profit=best,
        runner_up=pd.Series(labels_of(whole.study, runner_up)).mask(runner_up < 0),
        margin=np.where(margin <= NOISE * np.abs(best), 0.0, margin),
    )

    is_shown = np.ones(study.size, bool)
    if study.kind == "scenarios":
        is_shown = np.arange(study.size) % study.points == point_at(study, reference_rows(study))
    if study.kind == "scenarios" or study.size == 1:
        rows = np.flatnonzero(is_shown[ranking.scenario])
        analysis.tables["alternatives"] = pd.DataFrame(
            {
                "row": ranking.scenario[rows] // study.points,
                "option": labels_of(whole.study, rows),
                "shortfall": best[ranking.scenario[rows]] - profit[rows],
            }
        )
    if study.size == 1:
        if not np.isnan(best[0]):
            analysis.find("winner", **table.iloc[0][["option", "runner_up", "margin"]].to_dict())
        return
    if study.sobol:  # its chances say how often each wins
        return
    options = list(study.options) if whole.study.choice.groups is None else []
    if study.kind == "scenarios":
        gain = (best - profit[ranking.first])[is_shown]
        total = (
            {"gain": np.nansum(gain), "compared": (~np.isnan(gain)).sum()}
            if study.adds_up
            else None
        )
        _find_wins(analysis, table[is_shown], options, reference_setting(study), total)
    if study.kind != "scenarios" or study.points > 1:
        _find_wins(analysis, table, options, None, None)


def _find_wins(
    analysis: Analysis,
    table: pd.DataFrame,
    options: list[str],
    setting: dict[str, float] | None,
    total: dict[str, float] | None,
) -> None:
    """`setting` is None for the study as a whole, and else the point that a file is shown at."""
    decided = table[table["option"].notna()]
    contested = decided if options else decided[decided["runner_up"].notna()]
    if contested.empty:
        return
    margins = contested.groupby("option", sort=False)["margin"]
    wins = margins.agg(["size", "min", "max"]).assign(ties=margins.agg(lambda m: (m == 0).sum()))
    wins = wins.sort_values("size", ascending=False, kind="stable")
    analysis.find(
        "wins",
        setting=setting,
        contested=len(contested),
        wins=wins.head(MOST_NAMED).reset_index().to_numpy(object),
        others=wins["size"].iloc[MOST_NAMED:].sum(),
        never=[option for option in options if option not in wins.index],
        first=options[0] if options else None,
        total=total,
    )

"""Where does even the best lot lose money?"""

import numpy as np

from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.row_names import row_names
from twowh.inventory.advice.decisions import loses_money
from twowh.models.columns import Array

MOST_NAMED = 3


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """Count the losses, and name the worst rows of a file. Of a sample, only the draws count."""
    design = evidence.study.scenarios
    if design.sample:
        _of_draws(evidence, analysis, design.sample.draws)
        return
    losing = solved = 0
    worst = 0.0
    for batch in evidence.batches(["annual_profit", "selling_price"]):
        profit = batch["annual_profit"]
        losses = profit[loses_money(batch, profit)]
        losing += len(losses)
        solved += int(np.count_nonzero(~np.isnan(profit)))
        worst = losses.min(initial=worst)
    if not losing:
        return
    named = []
    if design.file and design.points == 1:
        losses = _losses(evidence)
        rows = np.argsort(-losses, kind="stable")[: min(losing, MOST_NAMED)]
        named = list(zip(row_names(evidence.study, rows), losses[rows], strict=True))
    analysis.find("losses", losing=losing, solved=solved, worst=-worst, named=named)


def _of_draws(evidence: Evidence, analysis: Analysis, draws: int) -> None:
    losses = _losses(evidence)[:draws]
    if losing := np.count_nonzero(losses):
        analysis.find("losing_draws", losing=losing, draws=draws, worst=losses.max())


def _losses(evidence: Evidence) -> Array:
    """Each scenario's yearly loss, and 0 where there is none."""
    profit, price = evidence.numbers("annual_profit"), evidence.numbers("selling_price")
    return np.where(loses_money({"selling_price": price}, profit), -profit, 0.0)

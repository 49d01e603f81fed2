"""Where does even the best lot lose money?"""

import numpy as np

from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.row_names import row_names
from twowh.inventory.advice.decisions import loses_money
from twowh.models.columns import Array

MOST_NAMED = 8


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """Count the losses, and name the worst rows of a file. Of a sample, only the draws count."""
    design = evidence.study.scenarios
    if design.sample:
        _of_draws(evidence, analysis, design.sample.draws)
        return
    if design.file:
        _of_products(evidence, analysis)
        return
    losing = solved = 0
    worst = 0.0
    for batch in evidence.batches(["annual_profit", "selling_price"]):
        profit = batch["annual_profit"]
        losses = profit[loses_money(batch, profit)]
        losing += len(losses)
        solved += int(np.count_nonzero(~np.isnan(profit)))
        worst = losses.min(initial=worst)
    if losing:
        analysis.find("losses", losing=losing, solved=solved, worst=-worst, named=[])


def _of_products(evidence: Evidence, analysis: Analysis) -> None:
    """Count the rows of a file that lose money anywhere, each with its worst loss."""
    profit, price = evidence.by_file_row("annual_profit"), evidence.by_file_row("selling_price")
    losses = np.where(loses_money({"selling_price": price}, profit), -profit, 0).max(axis=1)
    if losing := int(np.count_nonzero(losses)):
        rows = np.argsort(-losses, kind="stable")[: min(losing, MOST_NAMED)]
        named = list(zip(row_names(evidence.study, rows), losses[rows], strict=True))
        solved = np.count_nonzero(~np.isnan(profit).all(axis=1))
        analysis.find(
            "losing_products", losing=losing, solved=solved, worst=losses.max(), named=named
        )


def _of_draws(evidence: Evidence, analysis: Analysis, draws: int) -> None:
    losses = _losses(evidence)[:draws]
    if losing := np.count_nonzero(losses):
        analysis.find("losing_draws", losing=losing, draws=draws, worst=losses.max())


def _losses(evidence: Evidence) -> Array:
    """Each scenario's yearly loss, and 0 where there is none."""
    profit, price = evidence.numbers("annual_profit"), evidence.numbers("selling_price")
    return np.where(loses_money({"selling_price": price}, profit), -profit, 0.0)

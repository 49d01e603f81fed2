"""Where does even the best lot lose money?"""

import numpy as np

from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.row_names import row_names
from twowh.inventory.advice.decisions import loses_money

MOST_NAMED = 3


def answer(evidence: Evidence, analysis: Analysis) -> None:
    study = evidence.study
    losing = solved = 0
    worst = 0.0
    for batch in evidence.batches(["annual_profit", "selling_price"]):
        profit = batch["annual_profit"]
        losses = profit[loses_money(batch, profit)]
        losing += len(losses)
        solved += int((profit == profit).sum())
        worst = losses.min(initial=worst)
    if not losing:
        return
    named = []
    if study.kind == "scenarios" and study.points == 1:
        profit = evidence.numbers("annual_profit")
        profit = np.where(evidence.numbers("selling_price") > 0, profit, np.nan)
        rows = np.argsort(profit, kind="stable")[: min(losing, MOST_NAMED)]
        named = list(zip(row_names(study, rows), -profit[rows], strict=True))
    analysis.find("losses", losing=losing, solved=solved, worst=-worst, named=named)

"""How many scenarios have a best lot, and in how many does renting pay?"""

import numpy as np
import pandas as pd

from twowh.analysis.evidence import Analysis, Evidence
from twowh.inventory.maths.outputs import CASES, STATUSES


def answer(evidence: Evidence, analysis: Analysis) -> None:
    study = evidence.study
    statuses, cases = np.zeros(len(STATUSES), int), np.zeros(len(CASES) + 1, int)
    for batch in evidence.batches(["status", "case"]):
        statuses += np.bincount(batch["status"], minlength=len(statuses))
        cases += np.bincount(batch["case"] + 1, minlength=len(cases))
    rows = [("status", *row) for row in zip(STATUSES, statuses, strict=True)]
    rows += [("case", *row) for row in zip(CASES, cases[1:], strict=True)]
    table = pd.DataFrame(rows, columns=["column", "value", "scenarios"]).query("scenarios > 0")
    analysis.tables["shares"] = table.assign(share=table["scenarios"] / study.size)

    solved = study.size - cases[0]
    is_counted = study.kind == "scenarios" or (study.size > 1 and not study.sobol)
    if study.size > 1 and not solved:
        analysis.find("no_lots")
    elif is_counted and solved and study.may_rent:
        renting = sum(count for case, count in zip(CASES, cases[1:], strict=True) if case >= "1")
        analysis.find("renting", renting=renting, solved=solved)

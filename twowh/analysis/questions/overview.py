"""How many scenarios have each status, and how many lie in each region?"""

import numpy as np
import pandas as pd

from twowh.analysis.evidence import Analysis, Evidence
from twowh.models.protocol import STATUS


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """Make the table `shares`, and count the scenarios that have an optimum."""
    model, size = evidence.study.model, evidence.study.scenarios.size
    labelled = [STATUS, model.regions.output] if model.regions else [STATUS]
    counts = {name: np.zeros(len(model.coded[name]), int) for name in labelled}
    solved = 0
    for batch in evidence.batches([*labelled, model.objective]):
        solved += int(np.count_nonzero(~np.isnan(batch[model.objective])))
        for name, count in counts.items():
            # A missing label is -1, which is counted first and dropped.
            count += np.bincount(batch[name] + 1, minlength=len(count) + 1)[1:]
    rows = [
        (name, label, count)
        for name in labelled
        for label, count in zip(model.coded[name], counts[name], strict=True)
    ]
    table = pd.DataFrame(rows, columns=["column", "value", "scenarios"]).query("scenarios > 0")
    analysis.tables["shares"] = table.assign(share=table["scenarios"] / size)
    analysis.has_optima = solved > 0
    if size > 1 and not solved:
        analysis.find("no_optima")

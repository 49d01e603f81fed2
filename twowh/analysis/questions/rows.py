"""Which of a file's rows does best, and which worst?"""

import numpy as np

from twowh.analysis.changes import varies
from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.row_names import row_names
from twowh.models.ranking import NOISE


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """Find the best row and the worst, in a file that is crossed with nothing."""
    study, model = evidence.study, evidence.study.model
    objective = evidence.numbers(model.objective)
    merit = model.merit(objective)
    if study.scenarios.points == 1 and varies(merit, NOISE):
        ends = [int(np.nanargmax(merit)), int(np.nanargmin(merit))]
        best, worst = zip(row_names(study, ends), objective[ends], strict=True)
        analysis.find("range", best=best, worst=worst)

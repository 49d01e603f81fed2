"""In how many scenarios does renting pay?"""

import numpy as np

from twowh.analysis.evidence import Analysis, Evidence


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """Count the scenarios that rent, from the shares of the cases that the overview has made."""
    if evidence.study.design.file:  # whose rows count once, however many points each has
        rents = np.fmax.reduce(evidence.by_file_row("rents"), axis=1)
        if known := np.count_nonzero(~np.isnan(rents)):
            analysis.find("renting", renting=int(np.nansum(rents)), solved=known)
        return
    cases = analysis.tables["shares"].query("column == 'case'")
    if solved := cases["scenarios"].sum():
        renting = cases["scenarios"][~cases["value"].str.startswith("0")].sum()
        analysis.find("renting", renting=renting, solved=solved)

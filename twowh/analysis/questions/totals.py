"""Which rows of a sampled or moved file are in its totals?"""

from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.row_names import row_names

MOST_NAMED = 8


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """Say which of the file's rows the totals are over."""
    study, left_out = evidence.study, evidence.left_out
    analysis.has_optima = len(left_out) < study.scenarios.file_rows
    analysis.find(
        "summed",
        count=study.scenarios.file_rows - len(left_out),
        left_out=len(left_out),
        names=row_names(study, left_out[:MOST_NAMED]),
    )

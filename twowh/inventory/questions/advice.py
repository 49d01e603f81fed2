"""What should be ordered at the baseline?"""

from twowh.analysis.evidence import Analysis, Evidence, first_row
from twowh.inventory.advice.order import advice


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """Find the lot to order, from the baseline's figures that an earlier question has made."""
    analysis.find("advice", **advice(evidence.study, first_row(analysis.tables["baseline"])))

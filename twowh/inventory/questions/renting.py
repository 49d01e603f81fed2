"""In how many scenarios does renting pay?"""

from twowh.analysis.evidence import Analysis, Evidence


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """Count the scenarios that rent, from the shares of the cases that the overview has made."""
    cases = analysis.tables["shares"].query("column == 'case'")
    if solved := cases["scenarios"].sum():
        renting = cases["scenarios"][~cases["value"].str.startswith("0")].sum()
        analysis.find("renting", renting=renting, solved=solved)

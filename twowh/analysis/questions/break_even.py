"""How wrong can one input be before a decision at the baseline changes?"""

from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.frames import to_frame
from twowh.analysis.scenario import baseline_switches, closest_switches


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """Make the table `switching_values`. A file's baseline is none of its rows, so is not told."""
    study = evidence.study
    switches = baseline_switches(study)
    analysis.tables["switching_values"] = to_frame(study.model, switches)
    if not study.design.file:
        for facts in closest_switches(study, switches):
            analysis.find("break_even", **facts)

"""How wrong can one input be before a decision at the baseline changes?"""

from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.frames import to_frame
from twowh.analysis.scenario import baseline_switches, closest_switches


def answer(evidence: Evidence, analysis: Analysis) -> None:
    study = evidence.study
    switches = baseline_switches(study.chosen_from or study)
    analysis.tables["switching_values"] = to_frame(switches)
    for facts in closest_switches(study, switches) if study.kind != "scenarios" else ():
        analysis.find("break_even", **facts)

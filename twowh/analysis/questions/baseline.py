"""What should be ordered at the baseline, and what is a little more of each input worth?"""

from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.frames import to_frame
from twowh.analysis.marginals import with_steps
from twowh.analysis.scenario import advice, baseline_answer, plain_rows


def answer(evidence: Evidence, analysis: Analysis) -> None:
    study = evidence.study
    whole = study.chosen_from or study
    columns, marginals = baseline_answer(whole)
    analysis.tables["baseline"] = to_frame(columns)
    analysis.tables["marginal_values"] = to_frame(with_steps(marginals)).drop(columns="scenario")
    if study.kind != "scenarios":
        analysis.find("advice", **advice(whole, plain_rows(columns)[0]))

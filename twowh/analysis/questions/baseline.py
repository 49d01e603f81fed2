"""What is the optimum at the baseline, and what is a little more of each input worth?"""

from twowh.analysis.evidence import Analysis, Evidence, first_row
from twowh.analysis.frames import to_frame
from twowh.analysis.marginals import with_steps
from twowh.analysis.scenario import baseline_answer
from twowh.models.protocol import STATUS
from twowh.study.options import OPTION


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """Make the tables `baseline` and `marginal_values`."""
    model = evidence.study.model
    columns, marginals = baseline_answer(evidence.study)
    analysis.tables["baseline"] = to_frame(model, columns)
    stepped = to_frame(model, with_steps(model, marginals))
    analysis.tables["marginal_values"] = stepped.drop(columns="scenario")


def state_optimum(evidence: Evidence, analysis: Analysis) -> None:
    """Find the baseline's decisions and objective, which `answer` has worked out."""
    best = first_row(analysis.tables["baseline"])
    values = {name: best[name] for name in evidence.study.model.main_outputs}
    analysis.find("optimum", status=best[STATUS], option=best.get(OPTION), values=values)

"""Over a sample's independent draws: how far do results spread, and how likely is each outcome?"""

import numpy as np
import pandas as pd

from twowh.analysis.changes import varies
from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.outcomes import UNDECIDED, Outcome, no_optimum, outcomes
from twowh.analysis.scenario import notable_events
from twowh.study.extension import study_extension_of
from twowh.study.options import OPTION

PERCENTILES = {"p05": 0.05, "p50": 0.5, "p95": 0.95}


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """Make the tables `uncertainty` and `chances`."""
    study, model = evidence.study, evidence.study.model
    assert study.design.sample is not None
    count = study.design.sample.draws
    decisions = () if study.design.is_of_totals else model.decisions
    outputs = dict.fromkeys([model.objective, *decisions, *study.presentation.subjects])
    draws = pd.DataFrame({name: evidence.numbers(name)[:count] for name in outputs})
    analysis.tables["draws"] = draws
    spread = analysis.tables["uncertainty"] = pd.DataFrame(
        {
            "mean": draws.mean(),
            "sd": draws.std(),
            **{name: draws.quantile(share) for name, share in PERCENTILES.items()},
            "draws": draws.count(),
        }
    ).reset_index(names="output")

    counts = _counts(evidence, count)
    analysis.tables["chances"] = pd.DataFrame(
        [(*outcome, n, n / count) for outcome, n in counts.items()],
        columns=["decision", OPTION, "draws", "chance"],
    )
    without_optimum = counts[Outcome(no_optimum(model))]
    if without_optimum == count:
        return
    for row in spread.to_dict("records"):
        about = model.outputs[row["output"]]
        if varies(draws[about.name].to_numpy(), about.noise) and about.name not in model.coded:
            analysis.find("spread", **row, is_of_all=row["draws"] == count)
    events = [(event.name, counts[Outcome(event.name)]) for event in notable_events(study)]
    if events or not study.design.is_of_totals:
        wins = [(option, n) for (decision, option), n in counts.items() if decision == OPTION]
        analysis.find(
            "chances", draws=count, events=events, without_optimum=without_optimum, wins=wins
        )


def _counts(evidence: Evidence, draws: int) -> dict[Outcome, int]:
    """In how many of the draws each outcome holds."""
    study, model = evidence.study, evidence.study.model
    events = study_extension_of(model).events(study)
    read = {model.objective, *(name for event in events for name in event.reads)}
    best = {name: evidence.numbers(name)[:draws] for name in read}
    winner = np.zeros(draws, int)
    if evidence.ranking:
        winner += evidence.ranking.winner[:draws] % len(study.design.options)
    option = np.where(np.isnan(best[model.objective]), UNDECIDED, winner)
    return {outcome: int(holds.sum()) for outcome, holds in outcomes(study, best, option).items()}

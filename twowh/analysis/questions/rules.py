"""Where does renting pay, where is money lost, and where does each option win? In a few words."""

import numpy as np
import pandas as pd

from twowh.analysis.conditions import find_box
from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.outcomes import decided, events
from twowh.study.design import Study
from twowh.study.options import OPTION
from twowh.study.recipe import in_words

FEWEST_SCENARIOS, MOST_SCENARIOS = 200, 20_000
COLUMNS = ["decision", OPTION, "conditions", "coverage", "purity", "checked_on"]


def scenarios_for_rules(study: Study) -> int:
    return study.sobol.draws if study.sobol else study.size * (study.kind == "grid")


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """Random rows are solved afresh, as picking them out of the results costs more with each."""
    study, whole = evidence.study, evidence.study.chosen_from or evidence.study
    count, options = scenarios_for_rules(study), len(study.options) or 1
    picked = np.random.default_rng(0).choice(count, min(count, MOST_SCENARIOS), replace=False)
    rows = whole.rows_at((picked[:, None] * options + np.arange(options)).ravel())
    names = [name for axis in study.axes for name in axis.varying]
    inputs = {name: in_words(name, rows[name][::options]) for name in names}
    table, checked = [], len(picked) - len(picked) // 2
    for (decision, option), hits in events(study, decided(rows, options)).items():
        if box := find_box(inputs, hits):
            limits = [(name, relation, np.asarray(at).item()) for name, relation, at in box.limits]
            conditions = " and ".join(f"{name} {sign} {at!r}" for name, sign, at in limits)
            table.append((decision, option, conditions, box.coverage, box.purity, checked))
            facts = dict(zip(COLUMNS, table[-1], strict=True))
            analysis.find("rule", **facts | {"conditions": limits})
    analysis.tables["rules"] = pd.DataFrame(table, columns=COLUMNS)

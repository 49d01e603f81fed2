"""Where does each event happen, and where does each option win? As rules of thumb."""

import numpy as np
import pandas as pd

from twowh.analysis.conditions import find_rule
from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.outcomes import UNDECIDED, outcomes, winners
from twowh.models.columns import Columns, Index, take
from twowh.study.design import varying_names
from twowh.study.study import Study

FEWEST_SCENARIOS, MOST_SCENARIOS = 200, 20_000
RULE_COLUMNS = ["decision", "option", "conditions", "coverage", "purity", "checked_on"]


def scenarios_for_rules(study: Study) -> int:
    """How many leading scenarios are independent, and so can teach a rule."""
    if study.design.sample:
        return study.design.sample.draws
    return study.scenarios.size if study.design.is_grid else 0


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """Make the table `rules`. It learns from random scenarios."""
    study, model = evidence.study, evidence.study.model
    count, options = scenarios_for_rules(study), len(study.design.options) or 1
    picked = np.random.default_rng(0).choice(count, min(count, MOST_SCENARIOS), replace=False)
    rows = study.rows_at((picked[:, None] * options + np.arange(options)).ravel())
    names = varying_names(study.scenarios.axes)
    inputs = {name: model.in_words(name, rows[name][::options]) for name in names}
    table, checked = [], len(picked) - len(picked) // 2
    for outcome, hits in outcomes(study, *_winners(evidence, rows, picked)).items():
        if rule := find_rule(inputs, hits):
            limits = [(name, relation, np.asarray(at).item()) for name, relation, at in rule.limits]
            conditions = " and ".join(f"{name} {relation} {at!r}" for name, relation, at in limits)
            table.append((*outcome, conditions, rule.coverage, rule.purity, checked))
            facts = dict(zip(RULE_COLUMNS, table[-1], strict=True))
            analysis.find("rule", **facts | {"conditions": limits})
    analysis.tables["rules"] = pd.DataFrame(table, columns=RULE_COLUMNS)


def _winners(evidence: Evidence, rows: Columns, picked: Index) -> tuple[Columns, Index]:
    """The best row of each picked scenario, and its option. `rows` has all of their inputs."""
    model, options = evidence.study.model, len(evidence.study.design.options) or 1
    if not model.is_timed:  # solving them afresh is faster than reading every row
        return winners(model, rows, options)
    option = np.zeros(len(picked), int)
    if evidence.ranking is not None:
        option = evidence.ranking.winner[picked] % options
    read = {model.objective, *(name for event in model.events for name in event.reads)}
    best = take(rows, np.arange(len(picked)) * options + option)
    best |= {name: evidence.numbers(name)[picked] for name in read & model.outputs.keys()}
    return best, np.where(np.isnan(best[model.objective]), UNDECIDED, option)

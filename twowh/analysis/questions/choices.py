"""Which alternative wins in each scenario, and by how much?"""

import numpy as np
import pandas as pd

from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.frames import to_frame
from twowh.analysis.keys import keyed
from twowh.analysis.reference import reference_point, reference_setting
from twowh.models.columns import Array
from twowh.models.protocol import Model
from twowh.models.ranking import NOISE, Ranking
from twowh.study.design import varying_names
from twowh.study.options import OPTION

MOST_NAMED = 6


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """Make the table `choices`, and count each alternative's wins."""
    study, ranking = evidence.study, evidence.ranking
    assert ranking is not None
    design, scenarios, model = study.design, study.scenarios, study.model
    merit = model.merit(evidence.every_row.numbers(model.objective))
    best = merit[ranking.winner]
    analysis.tables["choices"] = _choices(evidence, ranking, merit)
    table = margins_of(model, analysis.tables["choices"])

    # A file that is crossed with a grid is described at one point of that grid first.
    is_shown = np.arange(scenarios.size) % scenarios.points == reference_point(study)
    if design.file or scenarios.size == 1:
        rows = np.flatnonzero(is_shown[ranking.scenario])
        analysis.tables["alternatives"] = pd.DataFrame(
            {
                "row": ranking.scenario[rows] // scenarios.points,
                "option": design.labels_of(rows),
                "shortfall": best[ranking.scenario[rows]] - merit[rows],
            }
        )
    if scenarios.size == 1:
        if not np.isnan(best[0]):
            analysis.find("winner", **table.iloc[0][["option", "runner_up", "margin"]].to_dict())
        return
    if design.sample:  # its chances say how often each wins
        return

    options = list(design.options) if design.groups is None else []
    if design.file:
        gain, total = (best - merit[ranking.first])[is_shown], None
        if design.file.adds_up:
            total = {"gain": np.nansum(gain), "compared": (~np.isnan(gain)).sum()}
        _find_wins(analysis, table[is_shown], options, reference_setting(study), total)
    if not design.file or scenarios.points > 1:
        _find_wins(analysis, table, options, None, None)


def _choices(evidence: Evidence, ranking: Ranking, merit: Array) -> pd.DataFrame:
    study, design = evidence.study, evidence.study.design
    winner, runner_up, best = ranking.winner, ranking.runner_up, merit[ranking.winner]
    labels = [name for name in design.label_columns if name != OPTION]
    # A file's own columns name its rows better than its numbers do.
    axes = study.scenarios.crossed if labels and design.file else study.scenarios.axes
    inputs = study.rows_at(winner)
    keys = to_frame(study.model, {name: inputs[name] for name in (*labels, *varying_names(axes))})
    margin = np.where(runner_up >= 0, best - merit[runner_up], np.nan)
    return pd.DataFrame(
        {
            **keyed(dict(keys.items())),
            "option": pd.Series(design.labels_of(winner)).mask(np.isnan(best)),
            **{name: evidence.numbers(name) for name in study.model.main_outputs},
            study.model.spare_name("runner_up"): pd.Series(design.labels_of(runner_up)).mask(
                runner_up < 0
            ),
            study.model.spare_name("margin"): np.where(margin <= NOISE * np.abs(best), 0.0, margin),
        }
    )


def margins_of(model: Model, choices: pd.DataFrame) -> pd.DataFrame:
    """The table `choices` without the outputs, so that each of our columns has its plain name."""
    ours = {model.spare_name(name): name for name in ("runner_up", "margin")}
    return choices.drop(columns=list(model.main_outputs)).rename(columns=ours)


def _find_wins(
    analysis: Analysis,
    table: pd.DataFrame,
    options: list[str],
    setting: dict[str, float] | None,
    total: dict[str, float] | None,
) -> None:
    """Count the wins. `setting` is the point that a file is shown at, or None for all points."""
    decided = table[table["option"].notna()]
    contested = decided if options else decided[decided["runner_up"].notna()]
    if contested.empty:
        return
    margins = contested.groupby("option", sort=False)["margin"]
    wins = margins.agg(["size", "min", "max"]).assign(ties=margins.agg(lambda m: (m == 0).sum()))
    wins = wins.sort_values("size", ascending=False, kind="stable")
    analysis.find(
        "wins",
        setting=setting,
        contested=len(contested),
        wins=wins.head(MOST_NAMED).reset_index().to_numpy(object),
        others=wins["size"].iloc[MOST_NAMED:].sum(),
        never=[option for option in options if option not in wins.index],
        first=options[0] if options else None,
        total=total,
    )

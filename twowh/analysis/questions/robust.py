"""What should be ordered while the inputs are unknown, and what is it worth to know them?"""

from dataclasses import replace

import numpy as np
import pandas as pd

from twowh.analysis.changes import NOISE
from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.outcomes import best_option, lots_and_profits
from twowh.analysis.robust import (
    MOST_MULTIPLES,
    NO_TRIAL,
    Trial,
    has_few_multiples,
    robust_lot,
    trial_of,
)
from twowh.model.outputs import UNBOUNDED
from twowh.model.parameters import Array, Scenarios, row_count, scenarios_in, take
from twowh.model.results import profit_at
from twowh.study.axes import Axis
from twowh.study.design import Study
from twowh.study.recipe import parameter_or_own

COLUMNS = (
    *("order_quantity", "expected_profit", "value_of_information", "option", "share_allowed"),
    *("mean_inputs_lot", "mean_inputs_profit", "mean_inputs_option", "mean_inputs_share_allowed"),
)


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """An option is chosen with the lot, before the draw is known."""
    whole = evidence.whole or evidence
    study, labels = whole.study, whole.study.options or (None,)
    assert study.sobol is not None
    count, rows = study.sobol.draws, slice(study.sobol.draws * len(labels))
    every = scenarios_in(study.rows(0, rows.stop))
    draws = [take(every, np.arange(at, rows.stop, len(labels))) for at in range(len(labels))]
    analysis.tables["robust"] = pd.DataFrame(columns=COLUMNS)
    if not all(map(has_few_multiples, draws)):
        analysis.notes.append(
            "There is no robust lot, because no lot is a multiple of every order_multiple drawn. "
            f"List up to {MOST_MULTIPLES} of them, as in {{values: [12, 24]}}."
        )
        return
    lots, profits, statuses = (
        whole.numbers(name)[rows].reshape(count, -1)
        for name in ("order_quantity", "annual_profit", "status")
    )
    trials = list(map(robust_lot, draws, lots.T))
    most = max(trial.allowed for trial in trials)
    if not most:
        return
    means = np.array([trial.mean_profit if trial.allowed == most else np.nan for trial in trials])
    option = int(best_option(means, len(labels))[0])
    usual_option, usual = _for_mean_inputs(study, draws)
    robust = trials[option]

    knowing = np.where((statuses == UNBOUNDED).any(axis=1), np.nan, np.fmax.reduce(profits, axis=1))
    figures = (
        *(robust.lot, robust.mean_profit, _regret(draws[option], robust.lot, knowing)),
        *(labels[option], robust.allowed / count),
        *(usual.lot, usual.mean_profit if usual.allowed else np.nan),
        *(None if np.isnan(usual.lot) else labels[usual_option], usual.allowed / count),
    )
    facts = dict(zip(COLUMNS, figures, strict=True))
    analysis.tables["robust"] = pd.DataFrame([facts])
    analysis.find("robust", **facts)


def _regret(draws: Scenarios, lot: float, knowing: Array) -> float:
    """Like with like: over the draws that allow the lot."""
    profit = profit_at(draws, np.full(row_count(draws), lot))
    regret = np.mean((knowing - profit)[~np.isnan(profit)])
    return 0.0 if regret <= NOISE * abs(np.nanmean(profit)) else float(regret)


def _for_mean_inputs(study: Study, draws: list[Scenarios]) -> tuple[int, Trial]:
    """The option and the lot that are best at the mean of the draws, tried on each draw."""
    sample = study.axes[0]
    means = [
        np.bincount(column.astype(int)).argmax()
        if parameter_or_own(name).kind == "choice"
        else column.mean()
        for name, column in zip(sample.names, sample.rows[: row_count(draws[0])].T, strict=True)
    ]
    axes = (Axis(sample.names, np.array([means], float)), *study.given_axes)
    lots, profits = lots_and_profits(
        replace(study, sobol=None, given_axes=axes).rows(0, len(draws))
    )
    option = int(best_option(profits, len(draws))[0])
    lot = float(lots[option])
    return option, NO_TRIAL if np.isnan(lot) else trial_of(draws[option], lot)._replace(lot=lot)

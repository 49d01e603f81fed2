"""What should be ordered while the inputs are unknown, and what is it worth to know them?"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.outcomes import optima
from twowh.inventory.advice.allowed_lots import allowed_lots
from twowh.inventory.advice.robust import MOST_MULTIPLES, Draws, Trial
from twowh.inventory.maths.codes import UNBOUNDED
from twowh.inventory.maths.terms import term
from twowh.inventory.safety.solving import with_safety_stock
from twowh.models.ranking import NOISE, best_option
from twowh.study.axes import Axis
from twowh.study.parts import Grid
from twowh.study.saltelli import SobolSample
from twowh.study.study import Study

COLUMNS = (
    *("order_quantity", "expected_profit", "value_of_information", "option", "share_allowed"),
    *("mean_inputs_lot", "mean_inputs_profit", "mean_inputs_option", "mean_inputs_share_allowed"),
    *("draws", "left_out"),
)
_NO_TRIAL = Trial(math.nan, 0, math.nan)


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """Find the robust lot. An option is chosen with it, before the draw is known."""
    study, sample = evidence.study, evidence.study.design.sample
    assert sample is not None
    labels = study.design.options or (None,)
    options, drawn = len(labels), sample.draws
    rows = with_safety_stock(study.model.scenarios_in(study.rows(0, drawn * options)))
    analysis.tables["robust"] = pd.DataFrame(columns=COLUMNS)
    multiples = term(rows, "order_multiple").reshape(drawn, options)
    if any(len(np.unique(its)) > MOST_MULTIPLES for its in multiples.T):
        analysis.notes.append(
            "There is no robust lot, because no lot is a multiple of every order_multiple drawn. "
            f"List up to {MOST_MULTIPLES} of them, as in {{values: [12, 24]}}."
        )
        return
    lots, profits, statuses = (
        evidence.every_row.numbers(name)[: drawn * options].reshape(drawn, options)
        for name in ("order_quantity", "annual_profit", "status")
    )
    if np.isnan(lots).all():
        return

    allowed = allowed_lots(rows)
    kept = np.unique(allowed.row // options)
    by_option = [Draws(rows, allowed, options, option) for option in range(options)]
    wanted = math.ceil(round(sample.reliability * len(kept), 6))
    needed = min(wanted, max(draws.most_allowed() for draws in by_option))
    trials = [draws.robust_lot(needed, lots) or _NO_TRIAL for draws in by_option]
    option = int(best_option(np.array([trial.mean_profit for trial in trials]), options)[0])
    robust = trials[option]
    if needed < wanted:
        analysis.notes.append(
            f"No lot is allowed in {100 * sample.reliability:g}% of the draws, as "
            f"'reliability' asks. The robust lot reaches the most that any does: {needed:,} of "
            f"{len(kept):,}."
        )

    usual_option, usual_lot = _for_mean_inputs(study, sample, options)
    has_usual = not math.isnan(usual_lot)
    usual = by_option[usual_option].trial(usual_lot) if has_usual else _NO_TRIAL
    knowing = np.where((statuses == UNBOUNDED).any(axis=1), np.nan, np.fmax.reduce(profits, axis=1))
    regret = knowing[kept].mean() - robust.mean_profit
    facts = {
        "order_quantity": robust.lot,
        "expected_profit": robust.mean_profit,
        "value_of_information": 0.0 if regret <= NOISE * abs(robust.mean_profit) else regret,
        "option": labels[option],
        "share_allowed": robust.allowed / len(kept),
        "mean_inputs_lot": usual.lot,
        "mean_inputs_profit": usual.mean_profit,
        "mean_inputs_option": labels[usual_option] if has_usual else None,
        "mean_inputs_share_allowed": usual.allowed / len(kept),
        "draws": len(kept),
        "left_out": drawn - len(kept),
    }
    analysis.tables["robust"] = pd.DataFrame([facts])
    analysis.find("robust", **facts)


def _for_mean_inputs(study: Study, sample: SobolSample, options: int) -> tuple[int, float]:
    """The option and the lot that are best at the mean of the draws."""
    means = []
    for name, column in zip(sample.names, sample.axis.rows[: sample.draws].T, strict=True):
        if study.model.parameter_or_own(name).choices:
            means.append(np.bincount(column.astype(int)).argmax())
        else:
            means.append(column.mean())
    at_mean = Grid((Axis(sample.axis.names, np.array([means], float)),))
    parts = tuple(at_mean if part is sample else part for part in study.design.parts)
    rows = replace(study, design=replace(study.design, parts=parts)).rows(0, options)
    best = optima(study.model, rows)
    option = int(best_option(best["annual_profit"], options)[0])
    return option, float(best["order_quantity"][option])

"""What do a file's products come to, which matter most, and what does a grid change in all?"""

import numpy as np
import pandas as pd

from twowh.analysis.cube import axis_rows, rising_order
from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.frames import to_frame
from twowh.analysis.keys import figures_in
from twowh.analysis.marginals import everyday_step, marginal_columns
from twowh.analysis.reference import point_at, reference_rows, reference_setting
from twowh.analysis.row_names import row_names
from twowh.inventory.advice.decisions import decision_columns, dispatch_columns, is_worth_saying
from twowh.inventory.advice.rivals import best_dispatch
from twowh.inventory.advice.totals import product_figures, totals
from twowh.inventory.maths.terms import has_terms
from twowh.inventory.safety.solving import solve_columns
from twowh.inventory.studies import adds_up, is_of_costs
from twowh.models.columns import Array, Columns, take
from twowh.models.ranking import NOISE
from twowh.study.study import FLAT_ROWS, Study

MOST_NAMED = 3
MOST_VALUES_COMPARED = 4
MOST_FOR_MARGINAL_VALUES = 10_000


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """Make the totals of a file, and find the products that stand out."""
    study = evidence.study
    usual = reference_rows(study)
    point = point_at(study, usual)
    batches = [
        {name: column[points == point] for name, column in figures.items()}
        for _, points, figures in product_figures(evidence)
    ]
    at_point = {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
    profit = at_point["annual_profit"]
    setting = reference_setting(study)
    if adds_up(study) and study.scenarios.points <= FLAT_ROWS:
        table = totals(evidence, at_point)
        analysis.tables["totals"] = table.drop(columns="compared_profit", errors="ignore")
        if table["products"][point]:
            sums = figures_in(table).iloc[point]
            analysis.find("totals", setting=setting, in_file=len(profit), sums=sums.to_dict())
            _find_changes(study, analysis, table, usual)
    if np.isnan(profit).all():
        return
    _find_leaders(study, analysis, at_point, setting)
    _describe_largest(evidence, analysis, int(np.nanargmax(np.abs(profit))), point)
    if study.is_flat:
        _find_terms(evidence, analysis, point, setting, profit)
    is_simple = adds_up(study) and study.scenarios.points == 1 and not evidence.ranking
    if is_simple and study.size <= MOST_FOR_MARGINAL_VALUES:
        analysis.tables["total_marginal_values"] = _marginal_totals(study, ~np.isnan(profit))


def _find_terms(
    evidence: Evidence, analysis: Analysis, point: int, setting: dict[str, float], best: Array
) -> None:
    """What the order rules cost, and what another dispatch order would gain."""
    study = evidence.study
    if has_terms(study.sources):
        rows = evidence.rows.iloc[point :: study.scenarios.points]
        dispatch = rows[["best_dispatch", "dispatch_gain"]]
        held = rows["binding_rule"][rows["order_quantity"].notna()].str.split(", ").explode()
        if counts := held[held != "none"].value_counts().to_dict():
            cost = rows["rules_cost"].to_numpy()
            total = np.nansum(cost) if adds_up(study) else None
            top = _top(study, np.where(is_worth_saying(cost, best), cost, 0))
            analysis.find("rules", setting=setting, counts=counts, total=total, top=top)
    else:
        every = evidence.every_row
        profit = every.numbers("annual_profit")
        found = dispatch_columns(study.model.scenarios_in(every.inputs(0, len(profit))), profit)
        if evidence.ranking:
            found = best_dispatch(found, profit, evidence.ranking)
        analysis.tables["dispatch"] = to_frame(study.model, found)
        dispatch = analysis.tables["dispatch"].iloc[point :: study.scenarios.points]
    gain = dispatch["dispatch_gain"].to_numpy()
    gain = np.where(is_worth_saying(gain, best), gain, 0)
    if (gain > 0).any():
        analysis.find(
            "dispatch",
            setting=setting,
            counts=dispatch["best_dispatch"][gain > 0].value_counts().to_dict(),
            total=np.nansum(gain) if adds_up(study) else None,
            top=_top(study, gain),
        )


def _find_changes(study: Study, analysis: Analysis, table: pd.DataFrame, usual: list[int]) -> None:
    for at, axis in enumerate(study.scenarios.crossed):
        others = [row for row in rising_order(study, axis).tolist() if row != usual[at]]
        if not others:
            continue
        changes = []
        for row in others if len(others) <= MOST_VALUES_COMPARED else (others[0], others[-1]):
            there = table.iloc[point_at(study, [*usual[:at], row, *usual[at + 1 :]])]
            change, start = there["change_in_profit"], there["compared_profit"]
            changes.append(
                {
                    "value": axis_rows(study.model, axis)[row],
                    "change": change if abs(change) > NOISE * abs(start) else 0.0,
                    "start": start,
                    "left_out": study.scenarios.file_rows - int(there["compared"]),
                }
            )
        start = axis_rows(study.model, axis)[usual[at]]
        analysis.find("change_in_total", axis=", ".join(axis.varying), start=start, changes=changes)


def _top(study: Study, sizes: Array) -> list[tuple[str, float]]:
    rows = [row for row in np.argsort(-sizes, kind="stable")[:MOST_NAMED] if sizes[row] > 0]
    return list(zip(row_names(study, rows), sizes[rows], strict=True))


def _find_leaders(
    study: Study, analysis: Analysis, at_point: Columns, setting: dict[str, float]
) -> None:
    profit = at_point["annual_profit"]
    gain = at_point.get("switching_gain")
    if gain is not None and not np.isnan(gain).all():
        analysis.find(
            "switching",
            setting=setting,
            total=np.nansum(gain) if adds_up(study) else None,
            compared=np.count_nonzero(~np.isnan(gain)),
            top=_top(study, np.where(is_worth_saying(gain, profit), gain, 0)),
        )
    top = _top(study, -profit if is_of_costs(study) else profit)
    if len(profit) > 1 and top:
        analysis.find("largest", setting=setting, top=top)
    if not adds_up(study) and len(profit) == 1:
        analysis.find(
            "only_row", setting=setting, lot=at_point["order_quantity"][0], profit=profit[0]
        )


def _describe_largest(evidence: Evidence, analysis: Analysis, product: int, point: int) -> None:
    """Keep every figure of one product, for the plots of one scenario."""
    study = evidence.study
    row = product * study.scenarios.points + point
    scenario = study.model.scenarios_in(evidence.inputs(row, row + 1))
    best = solve_columns(scenario)
    columns = scenario | best | decision_columns(scenario, best, study.presentation.within)
    (name,) = row_names(study, [product])
    analysis.tables["largest"] = to_frame(study.model, columns).assign(name=name)


def _marginal_totals(study: Study, has_lot: np.ndarray) -> pd.DataFrame:
    given = study.rows(0, study.size)
    values = study.recipe.work_out(
        {
            name: given[name]
            for name in (*study.sources, *study.design.own_names)
            if given[name].dtype != object
        }
    )
    values = {name: np.broadcast_to(value, study.size) for name, value in values.items()}
    values = take(values, np.flatnonzero(has_lot))
    in_play = [
        name
        for name in study.sources
        if not study.model.parameters[name].choices
        and (np.isfinite(values[name]) & (values[name] > 0)).any()
    ]
    best = solve_columns(study.model.scenarios_in(values))
    slopes = marginal_columns(study.model, values, best, in_play, study.recipe)["marginal_profit"]
    rows = []
    for name, slope in zip(in_play, slopes.reshape(-1, len(in_play)).T, strict=True):
        words, size = everyday_step(study.model.parameters[name], values[name])
        rows.append((name, words, np.nansum(slope * size)))
    return pd.DataFrame(rows, columns=["parameter", "step", "profit_per_step"])

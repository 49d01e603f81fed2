"""Sums over a file's products, at each point of a crossed grid."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from twowh.analysis.evidence import Evidence, as_numbers
from twowh.analysis.winners import greatest
from twowh.inventory.advice.decisions import mean_stock
from twowh.inventory.maths.parameters import Array, Index, scenarios_in
from twowh.inventory.maths.results import profit_at
from twowh.inventory.spelling import CURRENT_LOT, HEADLINES, SUMMED
from twowh.study.axes import Axis, Columns, design_rows
from twowh.study.design import Study
from twowh.study.neutral import changes_nothing
from twowh.study.recipe import in_words


def reference_rows(study: Study) -> list[int]:
    """On each axis of the grid, the row that changes nothing if there is one, else the first."""
    return [_reference_row(study, axis) for axis in study.axes[1:]]


def _reference_row(study: Study, axis: Axis) -> int:
    is_usual = np.ones(len(axis), bool)
    for name in axis.names if len(axis) > 1 else ():
        if name in study.baseline:
            is_usual &= axis.column(name) == study.baseline[name]
        else:
            neutral = [value for value in (0, 1) if changes_nothing(study.recipe, name, value)]
            is_usual &= np.isin(axis.column(name), neutral)
    return int(is_usual.argmax())


def reference_setting(study: Study) -> dict[str, Any]:
    return {
        name: in_words(name, axis.column(name))[row]
        for axis, row in zip(study.axes[1:], reference_rows(study), strict=True)
        for name in axis.varying
    }


def point_at(study: Study, rows: list[int]) -> int:
    return (
        int(np.ravel_multi_index(tuple(rows), [len(axis) for axis in study.axes[1:]]))
        if rows
        else 0
    )


def product_figures(evidence: Evidence) -> Iterator[tuple[Index, Index, Columns]]:
    """In batches: each row's product, its point, and its figures."""
    study, start = evidence.study, 0
    stored = [name for name in study.subjects if name in SUMMED]
    stored += ["whole_lot_profit"] * study.has_decisions
    stored += ["rules_cost"] * (study.has_decisions and study.has_terms)
    for batch in evidence.batches(list(dict.fromkeys([*HEADLINES, *stored]))):
        lot, profit = batch["order_quantity"], batch["annual_profit"]
        rows = evidence.inputs(start, start + len(lot))
        scenarios = scenarios_in(rows)
        rented, owned = mean_stock(scenarios, lot)
        decayed = rented * rows["rented_decay_rate"] + owned * rows["owned_decay_rate"]
        figures = {
            "order_quantity": lot,
            "annual_profit": profit,
            "stock_value": (rented + owned) * rows["unit_cost"],
            "orders_per_year": 1 / batch["cycle_years"],
            "units_decayed_per_year": decayed,
            "decay_loss": decayed * rows["unit_cost"],
        }
        if CURRENT_LOT.name in rows:
            figures[CURRENT_LOT.name] = rows[CURRENT_LOT.name]
            figures["switching_gain"] = profit - _current_profit(evidence, start, start + len(lot))
        figures |= {name: as_numbers(name, batch[name]) for name in stored if name not in figures}
        yield *np.divmod(np.arange(start, start + len(lot)), study.points), figures
        start += len(lot)


def _current_profit(evidence: Evidence, start: int, stop: int) -> Array:
    """What these scenarios earn at their current lots, each under its best alternative."""
    if evidence.whole is None or evidence.ranking is None:
        rows = evidence.inputs(start, stop)
        return profit_at(scenarios_in(rows), rows[CURRENT_LOT.name])
    scenario = evidence.ranking.scenario
    offers = np.flatnonzero((start <= scenario) & (scenario < stop))
    rows = evidence.whole.study.rows_at(offers)
    return greatest(scenario[offers] - start, profit_at(scenarios_in(rows), rows[CURRENT_LOT.name]))


def totals(evidence: Evidence, reference: Columns) -> pd.DataFrame:
    """A change is over the products that have a best lot both there and in `reference`."""
    study = evidence.study
    sums: Columns = {}
    for product, point, figures in product_figures(evidence):
        figures.pop(CURRENT_LOT.name, None)
        start = reference["annual_profit"][product]
        change = figures["annual_profit"] - start
        summed = {"products": ~np.isnan(figures.pop("order_quantity")), **figures}
        if study.points > 1:
            summed |= {"compared": ~np.isnan(change), "change_in_profit": change}
            summed["compared_profit"] = np.where(np.isnan(change), 0, start)
        for name, values in summed.items():
            total = np.bincount(point, np.nan_to_num(values.astype(float)), study.points)
            sums[name] = sums.get(name, 0) + total
    grid = [axis for axis in study.axes[1:] if len(axis) > 1]
    settings = {n: in_words(n, column) for n, column in design_rows(grid, 0, study.points).items()}
    table = pd.DataFrame(settings | sums)
    return table.astype({name: int for name in ("products", "compared") if name in table})

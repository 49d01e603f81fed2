"""Sums over a file's products, at each point of a crossed grid."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from twowh.analysis.evidence import Evidence, as_numbers
from twowh.analysis.keys import keyed
from twowh.inventory.quantities import CURRENT_LOT
from twowh.inventory.safety.solving import mean_stock, profit_at
from twowh.models.columns import Array, Columns, Index
from twowh.models.ranking import greatest
from twowh.study.axes import design_rows


def product_figures(evidence: Evidence) -> Iterator[tuple[Index, Index, Columns]]:
    """The study's rows in batches: the product of each, its point of the grid, and its figures."""
    study, start = evidence.study, 0
    stored = [name for name in study.presentation.subjects if study.model.outputs[name].adds_up]
    if study.has_derived:
        stored += [name for name in ("whole_lot_profit", "rules_cost") if name in study.outputs]
    for batch in evidence.batches(list(dict.fromkeys([*study.model.headlines, *stored]))):
        lot, profit = batch["order_quantity"], batch["annual_profit"]
        rows = evidence.inputs(start, start + len(lot))
        scenarios = study.model.scenarios_in(rows)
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
        figures |= {
            name: as_numbers(study.model, name, batch[name])
            for name in stored
            if name not in figures
        }
        yield *np.divmod(np.arange(start, start + len(lot)), study.scenarios.points), figures
        start += len(lot)


def _current_profit(evidence: Evidence, start: int, stop: int) -> Array:
    """What these scenarios earn at their current lots, each under its best alternative."""
    model = evidence.study.model
    if evidence.ranking is None:
        rows = evidence.inputs(start, stop)
        return profit_at(model.scenarios_in(rows), rows[CURRENT_LOT.name])
    scenario = evidence.ranking.scenario
    offers = np.flatnonzero((start <= scenario) & (scenario < stop))
    rows = evidence.study.rows_at(offers)
    return greatest(
        scenario[offers] - start, profit_at(model.scenarios_in(rows), rows[CURRENT_LOT.name])
    )


def totals(evidence: Evidence, reference: Columns) -> pd.DataFrame:
    """A row of sums for each point. A change is over the products with a lot in `reference` too."""
    study = evidence.study
    sums: Columns = {}
    for product, point, figures in product_figures(evidence):
        figures.pop(CURRENT_LOT.name, None)
        start = reference["annual_profit"][product]
        change = figures["annual_profit"] - start
        summed = {"products": ~np.isnan(figures.pop("order_quantity")), **figures}
        if study.scenarios.points > 1:
            summed |= {"compared": ~np.isnan(change), "change_in_profit": change}
            summed["compared_profit"] = np.where(np.isnan(change), 0, start)
        for name, values in summed.items():
            total = np.bincount(point, np.nan_to_num(values.astype(float)), study.scenarios.points)
            sums[name] = sums.get(name, 0) + total
    grid = study.model.parameters_last(design_rows(study.scenarios.grid, 0, study.scenarios.points))
    settings = {name: study.model.in_words(name, column) for name, column in grid.items()}
    table = pd.DataFrame(keyed(settings) | sums)
    return table.astype({name: int for name in ("products", "compared") if name in table})

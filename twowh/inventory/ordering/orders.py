"""What is due now, when does the rest fall due, and what needs a buyer's attention?"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.keys import keyed
from twowh.analysis.reference import reference_setting
from twowh.inventory.advice.decisions import in_whole_lots
from twowh.inventory.advice.products import Products
from twowh.inventory.maths.terms import DAYS_PER_YEAR, term
from twowh.inventory.ordering.due import due_columns, position_of, units_due
from twowh.inventory.ordering.quantities import ON_HAND, ON_ORDER
from twowh.inventory.ordering.vocabulary import supplier_among
from twowh.inventory.safety.protection import by_the_textbook
from twowh.inventory.safety.solving import best_lots
from twowh.models.columns import Array, Columns, Mask

MOST_NAMED = 8
RUNS_OUT = "runs out before a delivery can come"
AWAITS = "runs out unless what is on order comes soon"
YEARS_OF_STOCK = "over a year of stock"
EXPIRES = "more stock than its shelf life sells"
SMALL_LOT = "lot below a review period's demand"
NO_STOCK_FIGURE = "no stock figure"
NO_LOT, NO_DEMAND = "no allowed lot", "no demand"
_OF_THE_MODEL = (
    *("order_quantity", "reorder_point", "order_up_to", ON_HAND.name, ON_ORDER.name),
    *("order_now", "order_value", "days_until_order", "days_of_cover", "safety_stock"),
)


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """Make the order list of a study's file."""
    describe(Products.of(evidence), analysis)


def describe(products: Products, analysis: Analysis) -> None:
    """Make the tables `orders` and `suppliers`, and their findings."""
    study, names = products.study, products.names
    rows = products.rows | due_columns(products.rows)
    with np.errstate(all="ignore"):
        textbook = by_the_textbook(study.model.scenarios_in(rows))
        figures, warnings = _for_a_buyer(products), dict(_warnings(rows))
    has_lot = ~np.isnan(rows["order_quantity"])
    table = analysis.tables["orders"] = pd.DataFrame(
        {
            **keyed(products.labels),
            **{name: rows[name] for name in _OF_THE_MODEL if name in rows},
            "textbook_safety_stock": np.where(has_lot, textbook[0], np.nan),
            "textbook_reorder_point": np.where(has_lot, textbook[1], np.nan),
            **figures,
            "warning": [
                "; ".join(text for text, holds in warnings.items() if holds[row])
                for row in range(len(names))
            ],
        }
    )
    if not has_lot.any():
        return
    if ON_HAND.name in rows:
        _find_due(products, table, analysis)
    else:
        analysis.find("no_stock")
    cover = rows.get("days_of_cover", rows["cycle_years"] * DAYS_PER_YEAR)
    for text, holds in warnings.items():
        # The report's part on products names those without a lot.
        if holds.any() and text not in (NO_LOT, NO_DEMAND):
            worst = np.flatnonzero(holds)
            worst = worst[np.argsort(cover[worst] * (1 if text in (RUNS_OUT, AWAITS) else -1))]
            named = [
                (names[at], cover[at], rows["lead_time_days"][at]) for at in worst[:MOST_NAMED]
            ]
            kind = "runs_out" if text == RUNS_OUT else "attention"
            analysis.find(kind, warning=text, count=holds.sum(), named=named)
    _find_safety_stock(rows, table, analysis)


def _for_a_buyer(products: Products) -> Columns:
    """The figures in whole units, as they are typed into an order or an ERP."""
    rows, scenarios = products.rows, products.study.model.scenarios_in(products.rows)
    whole = scenarios | in_whole_lots(scenarios)
    if products.study.joint:  # where a lot that is rounded up must not start to rent
        whole["rent_per_year"] = np.where(rows["rents"] == 1, 0, np.inf)
    exact, lot = rows["order_quantity"], best_lots(whole).lot
    lot = np.where(np.isnan(exact) | np.isnan(lot), exact, lot)
    # Up, which is the safe side, but not for the last digits' noise.
    least = np.ceil(np.round(rows["reorder_point"], 6))
    figures = {"whole_order_quantity": lot, "min_level": least, "max_level": least + lot}
    if ON_HAND.name not in rows:
        return figures
    units, case = units_due(rows, lot), term(scenarios, "order_multiple")
    return figures | {
        "units_to_order": units,
        "cases_to_order": np.where(case > 0, np.round(units / case), np.nan),
        "value_to_order": units * rows["unit_cost"],
    }


def _warnings(rows: Columns) -> Iterator[tuple[str, Mask]]:
    """Each warning, and the products that it is for."""
    daily, lead = rows["demand_rate"] / DAYS_PER_YEAR, rows["lead_time_days"]
    if ON_HAND.name in rows:
        cover, is_short = rows["days_of_cover"], (position_of(rows) < daily * lead) & (daily > 0)
        yield RUNS_OUT, is_short
        yield AWAITS, (cover < lead) & ~is_short
        yield YEARS_OF_STOCK, cover > DAYS_PER_YEAR
        yield EXPIRES, cover > term(rows, "shelf_life_days")
        yield NO_STOCK_FIGURE, np.isnan(rows[ON_HAND.name]) & (daily > 0)
    is_small = rows["order_quantity"] < daily * rows["review_days"]
    yield SMALL_LOT, is_small & (rows["service_level"] > 0)
    yield NO_LOT, np.isnan(rows["order_quantity"]) & (daily > 0)
    yield NO_DEMAND, daily == 0


def _find_due(products: Products, table: pd.DataFrame, analysis: Analysis) -> None:
    is_due, by_supplier = table["units_to_order"] > 0, pd.DataFrame()
    if supplier := supplier_among(list(products.labels)):
        groups = table["value_to_order"][is_due].groupby(products.labels[supplier][is_due])
        by_supplier = groups.agg(["size", "sum"]).sort_values("sum", ascending=False, kind="stable")
        analysis.tables["suppliers"] = pd.DataFrame(
            {
                **keyed({supplier: by_supplier.index}),
                "products_due": by_supplier["size"].to_numpy(),
                "value_to_order": by_supplier["sum"].to_numpy(),
            }
        )
    waiting = table["days_until_order"][~is_due].dropna()
    analysis.find(
        "due",
        setting=reference_setting(products.study),
        count=is_due.sum(),
        known=table["units_to_order"].count(),
        value=table["value_to_order"].sum(),
        suppliers=by_supplier.reset_index().to_numpy(object),
        named=[
            (products.names[at], table["units_to_order"][at])
            for at in table["value_to_order"][is_due].nlargest(3).index
        ],
        within_a_week=(waiting <= 7).sum(),
        soonest=[(products.names[at], days) for at, days in waiting.nsmallest(1).items()],
    )


def _find_safety_stock(rows: Columns, table: pd.DataFrame, analysis: Analysis) -> None:
    def in_all(units: Array) -> list[float]:
        return [np.nansum(units), np.nansum(units * rows["unit_cost"])]

    if np.nansum(rows["safety_stock"]):
        analysis.find(
            "safety_stock",
            ours=in_all(rows["safety_stock"]),
            textbook=in_all(table["textbook_safety_stock"].to_numpy()),
            cost=-np.nansum(rows["annual_safety_stock_cost"]),
            has_level=rows["service_level"].any(),
            is_reviewed=rows["review_days"].any(),
        )

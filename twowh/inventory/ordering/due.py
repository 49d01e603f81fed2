"""What is due, given the stock on hand and on order."""

import numpy as np

from twowh.inventory.maths.terms import DAYS_PER_YEAR
from twowh.inventory.ordering.quantities import ON_HAND, ON_ORDER
from twowh.models.columns import Array, Columns, Results


def position_of(rows: Columns) -> Array:
    """The stock on hand, plus the good units on order. An empty cell has none on order."""
    on_order = np.nan_to_num(rows.get(ON_ORDER.name, 0.0))
    return np.asarray(rows[ON_HAND.name] + (1 - rows["defect_fraction"]) * on_order)


def units_due(rows: Columns, lot: Array) -> Array:
    """The fewest of these lots that lift the position above the reorder point, in units."""
    missing = rows["reorder_point"] - position_of(rows)
    lots = np.floor(missing / ((1 - rows["defect_fraction"]) * lot)) + 1
    return np.asarray(np.maximum(lots, 0) * lot)


def due_columns(rows: Columns) -> Results:
    """What to order of solved rows, and when. There is nothing without the stock on hand."""
    if ON_HAND.name not in rows:
        return {}
    daily = np.where(rows["demand_rate"] > 0, rows["demand_rate"] / DAYS_PER_YEAR, np.nan)
    units = units_due(rows, rows["order_quantity"])
    return {
        "order_now": units,
        "order_value": units * rows["unit_cost"],
        "days_until_order": np.maximum(position_of(rows) - rows["reorder_point"], 0) / daily,
        "days_of_cover": rows[ON_HAND.name] / daily,
    }

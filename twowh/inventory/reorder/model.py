"""The model `reorder`: the two-warehouse model with lead times, reorder points and safety stock.

Start at `Reorder`, whose instance is `REORDER`. Its `QUANTITIES` are the paper's, with more inputs
and outputs. `due_columns` works out what to order now, from the stock on hand and on order. The
reorder point itself comes from `inventory.safety_stock`. None of this is in the paper.
"""

from functools import partial

import numpy as np

from twowh.inventory import quantities, safety_stock
from twowh.inventory.model import SAFETY_STOCK, SOLVER, TwoWarehouse, fingerprint_of
from twowh.inventory.solver.terms import DAYS_PER_YEAR
from twowh.models.columns import Array, Columns, Mask, Results, Scenarios
from twowh.models.quantities import PERCENT, Output, Parameter, Tolerance


class StockCount(Parameter):
    """A count of stock, which a system shows below 0 where customers are waiting."""

    @property
    def valid_range(self) -> str:
        """The valid values in words, for messages."""
        return "finite"

    def accepts(self, values: Array | float) -> Mask:
        """Say which values are valid: any finite one, even if it is negative."""
        return np.asarray(np.isfinite(values))


_due = partial(Output, symbol="", is_derived=True, needs="stock_on_hand", is_noun=False)

# fmt: off
ON_HAND = StockCount("stock_on_hand", "", "On hand", "units", "amount", is_reference=True)
ON_ORDER = Parameter("stock_on_order", "", "On order", "units", "amount", is_reference=True)
ADDED_INPUTS = {each.name: each for each in (
    Parameter("lead_time_days", "", "Lead time", "days", "days", default=0.0),
    Parameter("lead_time_sd_days", "", "Lead time deviation", "days", "days", default=0.0),
    Parameter("daily_demand_sd", "", "Daily demand deviation", "units", "amount",
              default=0.0, is_deviation=True),
    Parameter("review_days", "", "Review period", "days", "days", default=1.0, is_off_at_zero=True),
    Parameter("service_level", "", "Service level", "", "share", default=0.0, is_off_at_zero=True),
    Parameter("min_safety_stock", "", "Least safety stock", "units", "amount", default=0.0),
    ON_HAND,
    ON_ORDER,
)}
"""The inputs that this model has beyond the two-warehouse model's, by name."""
_ADDED_OUTPUTS = (
    Output("safety_stock", "", "Safety stock", "units"),
    Output("reorder_point", "", "Reorder point", "units"),
    Output("order_up_to", "", "Order up to", "units", is_noun=False),
    Output("fill_rate", "", "Fill rate", PERCENT, rounding="chance"),
    Output("annual_safety_stock_cost", "", "Safety stock cost", "$/year", adds_up=True, sign=-1),
)
_DUE_OUTPUTS = (
    _due("order_now", label="Order now", unit="units"),
    _due("order_value", label="Order value", unit="$", adds_up=True, is_noun=True),
    _due("days_until_order", label="Next order in", unit="days"),
    _due("days_of_cover", label="Stock lasts", unit="days"),
)
# fmt: on

_BEFORE: dict[str, tuple[Parameter | Output, ...]] = {
    quantities.CURRENT_LOT.name: tuple(ADDED_INPUTS.values()),
    "whole_order_quantity": _ADDED_OUTPUTS,
    "dispatch": _DUE_OUTPUTS,
}
"""The quantities to put before each of the paper's, so that each kind of column stays together."""

QUANTITIES: tuple[Parameter | Output, ...] = tuple(
    row for each in quantities.QUANTITIES for row in (*_BEFORE.get(each.name, ()), each)
)


def position_of(rows: Columns) -> Array:
    """Work out each row's inventory position in units: on hand + (1 − p) × on order.

    p is the defect fraction, so only good units count. A missing amount on order counts as 0.
    """
    on_order = np.nan_to_num(rows.get(ON_ORDER.name, 0.0))
    return np.asarray(rows[ON_HAND.name] + (1 - rows["defect_fraction"]) * on_order)


def units_due(rows: Columns, lot: Array) -> Array:
    """Work out the units to order now: the fewest lots that lift the position above r.

    With reorder point r, inventory position P, defect fraction p and lot y, that is y × max(⌊(r −
    P) / ((1 − p) y)⌋ + 1, 0). So an order is due when P is at or below r.

    Args:
        rows: Solved rows, with the stock on hand.
        lot: The lot y of each row, in units.
    """
    missing = rows["reorder_point"] - position_of(rows)
    lots = np.floor(missing / ((1 - rows["defect_fraction"]) * lot)) + 1
    return np.asarray(np.maximum(lots, 0) * lot)


def due_columns(rows: Columns) -> Results:
    """Work out what is due in solved rows, from their stock on hand and on order.

    Returns:
        `order_now` in units, and its `order_value` at cost; `days_until_order`, in which mean
            demand takes the inventory position to the reorder point; and `days_of_cover`, for which
            the stock on hand lasts. The result is empty if the rows have no stock on hand.
    """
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


class Reorder(TwoWarehouse):
    """The two-warehouse model with a lead time, a reorder point and safety stock.

    It wraps the paper's solver: safety stock is set first, and the lot is then the paper's for the
    space and the shelf life that are left.
    """

    name = extension = "reorder"
    other_main_outputs = ("safety_stock", "reorder_point")

    def solve(self, scenarios: Scenarios) -> Results:
        """Find each scenario's safety stock, best lot and reorder point, with their results."""
        return safety_stock.solve_columns(scenarios)

    def evaluate(self, scenarios: Scenarios, decisions: Columns) -> Results:
        """Work out each scenario's results and reorder point at `decisions["order_quantity"]`."""
        return safety_stock.evaluate_columns(scenarios, decisions["order_quantity"])

    def fingerprint(self) -> str:
        """Return the digest of the solver's and the safety stock's code, which names the cache."""
        return fingerprint_of(SOLVER, SAFETY_STOCK)

    def derive(self, rows: Columns, within: Tolerance) -> Results:
        """Work out the two-warehouse model's decision figures, and those of `due_columns`."""
        return self.in_table_order(super().derive(rows, within) | due_columns(rows))


REORDER = Reorder(QUANTITIES)

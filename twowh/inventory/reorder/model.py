"""The model `reorder`: the two-warehouse model with lead times, reorder points and safety stock.

Start at `Reorder`, whose instance is `REORDER`. Its `QUANTITIES` are the paper's, with more inputs
and outputs. The reorder point comes from `inventory.levels`, and what to order now from `due`.
None of this is in the paper.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np

from twowh.inventory import quantities
from twowh.inventory.levels import solving
from twowh.inventory.levels.exposure import FORECAST_ERROR, SAFETY_FACTOR
from twowh.inventory.model import LEVELS, SAFETY_STOCK, SOLVER, TwoWarehouse, fingerprint_of
from twowh.inventory.reorder.due import due_columns, with_rival_prices
from twowh.models.columns import Array, Columns, Mask, Ranking, Results, Scenarios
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
_LAST: tuple[Parameter | Output, ...] = (
    Parameter(FORECAST_ERROR, "", "Forecast error", "units", "amount", default=0.0,
              is_deviation=True, is_off_at_zero=True, group="forecast"),
    Parameter(SAFETY_FACTOR, "", "Safety factor", "", "amount", default=1.0, positive=True,
              group="forecast"),
    Output("cycle_service", "", "Cycles served", PERCENT, rounding="chance", goes_last=True,
           is_noun=False),
    Output("orders_per_year", "", "Orders a year", adds_up=True, goes_last=True, is_noun=False),
    Output("mean_stock", "", "Mean stock", "units", goes_last=True),
    Output("units_expired_per_year", "", "Lost to expiry", "units/year", adds_up=True,
           goes_last=True, is_noun=False),
)
# fmt: on

_BEFORE: dict[str, tuple[Parameter | Output, ...]] = {
    quantities.CURRENT_LOT.name: tuple(ADDED_INPUTS.values()),
    "whole_order_quantity": _ADDED_OUTPUTS,
    "dispatch": _DUE_OUTPUTS,
}
"""The quantities to put before each of the paper's, so that each kind of column stays together."""

QUANTITIES: tuple[Parameter | Output, ...] = (
    tuple(row for each in quantities.QUANTITIES for row in (*_BEFORE.get(each.name, ()), each))
    + _LAST
)


class Reorder(TwoWarehouse):
    """The two-warehouse model with a lead time, a reorder point and safety stock.

    It wraps the paper's solver, by way of `inventory.levels`.
    """

    name = extension = "reorder"
    other_main_outputs = ("safety_stock", "reorder_point")

    def solve(self, scenarios: Scenarios) -> Results:
        """Find each scenario's safety stock, best lot and reorder point, with their results."""
        return solving.solve_columns(scenarios)

    def evaluate(self, scenarios: Scenarios, decisions: Columns) -> Results:
        """Work out each scenario's results and reorder point at `decisions["order_quantity"]`."""
        return solving.evaluate_columns(scenarios, decisions["order_quantity"])

    def fingerprint(self) -> str:
        """Return the digest of the solver's and the levels' code, which names the cache."""
        return fingerprint_of(SOLVER, SAFETY_STOCK, LEVELS)

    def derive(self, rows: Columns, within: Tolerance) -> Results:
        """Work out the two-warehouse model's decision figures, and those of `due_columns`."""
        return self.in_table_order(super().derive(rows, within) | due_columns(rows))

    def against_rivals(self, rows: Columns, ranking: Ranking) -> Results:
        """Revise the winners' decision figures, and price what is due by all-units discounts."""
        return super().against_rivals(rows, ranking) | with_rival_prices(rows, ranking)

    def slope_steps(self, scenarios: Scenarios, parameter: Parameter) -> Array | float:
        """Take wide steps where lots are searched one by one, as their results move in jumps."""
        wide = 0.005 if parameter.name == "service_level" else 0.05
        return np.where(solving.is_searched(scenarios), wide, self.slope_step)

    def seconds_each(self, values: Mapping[str, Array]) -> float:
        """Estimate generously the seconds per scenario. Goods that may expire take far longer."""
        perishing = float(np.isfinite(values.get("shelf_life_days", np.inf)).mean())
        return super().seconds_each(values) + 3e-3 * perishing


REORDER = Reorder(QUANTITIES)

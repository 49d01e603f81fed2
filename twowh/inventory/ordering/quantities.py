"""The table of the model `reorder`: the two-warehouse model's, with more rows."""

from functools import partial

import numpy as np

from twowh.inventory import quantities
from twowh.models.columns import Array, Mask
from twowh.models.quantities import PERCENT, Output, Parameter


class Stock(Parameter):
    """A count of stock, which a system shows below 0 where customers are waiting."""

    @property
    def valid_range(self) -> str:
        return "finite"

    def accepts(self, values: Array | float) -> Mask:
        return np.asarray(np.isfinite(values))


_due = partial(Output, symbol="", is_derived=True, needs="stock_on_hand", is_noun=False)

# fmt: off
ON_HAND = Stock("stock_on_hand", "", "On hand", "units", "amount", is_reference=True)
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
"""The rows that go before each of these, so that every kind of column stays together."""

QUANTITIES: tuple[Parameter | Output, ...] = tuple(
    row for each in quantities.QUANTITIES for row in (*_BEFORE.get(each.name, ()), each)
)

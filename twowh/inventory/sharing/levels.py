"""The units in each warehouse over a cycle, with the mean defect fraction."""

from typing import NamedTuple

import numpy as np

from twowh.inventory.maths.growth import NO_DECAY, growth, positive
from twowh.inventory.maths.terms import ORDER_RULES, TERM_DEFAULTS
from twowh.inventory.safety.solving import (
    cycle_capacity,
    evaluate_columns,
    placed_safety_stock,
    with_safety_stock,
)
from twowh.models.columns import Array, Scenarios


class Store(NamedTuple):
    """One warehouse in each scenario's cycle. Times are in years from the delivery."""

    safety: Array
    delivered: Array
    decay: Array
    screened: Array
    serves_from: Array
    empty: Array
    """When it has only its safety stock left."""


class Levels:
    """The cycles of some scenarios, each at its own lot."""

    def __init__(self, scenarios: Scenarios, lot: Array) -> None:
        # Without the spread, the cycle is a little longer or shorter, and might break a rule.
        off = {name: TERM_DEFAULTS[name] for name in (*ORDER_RULES, "rent_per_year")}
        off["defect_spread"] = 0.0
        scenarios = with_safety_stock(scenarios) | {n: np.full(len(lot), v) for n, v in off.items()}
        cycle = evaluate_columns(scenarios, lot)
        rented_safety, owned_safety = placed_safety_stock(scenarios)
        self.scenarios, self.years = scenarios, cycle["cycle_years"]

        owned_empty, rented_empty = cycle["owned_empty_years"], cycle["rented_empty_years"]
        is_owned_first = owned_empty < rented_empty
        owned = np.minimum(lot, cycle_capacity(scenarios))
        self.owned = Store(
            owned_safety,
            owned,
            scenarios["owned_decay_rate"],
            cycle["owned_screening_years"],
            serves_from=np.where(is_owned_first, 0, rented_empty),
            empty=owned_empty,
        )
        self.rented = Store(
            rented_safety,
            lot - owned,
            scenarios["rented_decay_rate"],
            cycle["rented_screening_years"],
            serves_from=np.where(is_owned_first, owned_empty, 0),
            empty=rented_empty,
        )

    def units_in(self, store: Store, years: Array) -> Array:
        """The stock of one warehouse. `years` has a row for each time, a column for each scenario.

        It is counted back from empty: what will still be sold or decay, and unsold defectives.
        """
        decay = np.maximum(store.decay, NO_DECAY)
        to_sell = growth(decay, positive(store.empty - years))
        to_sell -= growth(decay, positive(store.serves_from - years))
        defective = self.scenarios["defect_fraction"] * store.delivered
        defective = defective * np.exp(np.minimum(decay * positive(store.screened - years), 700))
        unsold = np.where(years < store.screened, defective, 0)
        return np.asarray(store.safety + self.scenarios["demand_rate"] * to_sell + unsold)

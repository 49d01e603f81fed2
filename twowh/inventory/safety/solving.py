"""The solver's functions, for scenarios that may hold safety stock."""

from collections.abc import Sequence

import numpy as np

from twowh.inventory.maths import results, solver
from twowh.inventory.maths.order_rules import Optimum
from twowh.inventory.maths.terms import DAYS_PER_YEAR
from twowh.inventory.safety.protection import fill_rate, reorder_point, safety_stock_for
from twowh.models.columns import Array, Results, Scenarios, row_count

SAFETY = "safety_stock"
SAFETY_COST = "annual_safety_stock_cost"
SAFETY_OUTPUTS = (SAFETY, "reorder_point", "order_up_to", "fill_rate", SAFETY_COST)
_LEAD_TIME = "lead_time_days"


def with_safety_stock(scenarios: Scenarios) -> Scenarios:
    """The scenarios with a column for their safety stock, if their model has any.

    Its quantile is slow, so whoever tries many lots in one scenario should call this first.
    """
    if _LEAD_TIME not in scenarios or SAFETY in scenarios:
        return scenarios
    return scenarios | {SAFETY: safety_stock_for(scenarios)}


def safety_stock(scenarios: Scenarios) -> Array:
    """Each scenario's safety stock, which is 0 under the paper's model."""
    return with_safety_stock(scenarios).get(SAFETY, np.zeros(row_count(scenarios)))


def placed_safety_stock(scenarios: Scenarios) -> tuple[Array, Array]:
    """The safety stock in the rented warehouse, and that in the owned one, which fills first."""
    safety = safety_stock(scenarios)
    owned = np.minimum(safety, solver.usable_capacity(scenarios))
    return safety - owned, owned


def safety_cost(scenarios: Scenarios) -> Array:
    """What the safety stock costs a year, in holding, decay and interest."""
    rented, owned = placed_safety_stock(scenarios)
    cost = scenarios["unit_cost"]
    return np.asarray(
        owned * (scenarios["owned_holding_cost"] + scenarios["owned_decay_rate"] * cost)
        + rented * (scenarios["rented_holding_cost"] + scenarios["rented_decay_rate"] * cost)
        + (owned + rented) * cost * scenarios["interest_paid_rate"]
    )


def of_the_cycle(scenarios: Scenarios) -> Scenarios:
    """The paper's scenarios, with the space and the shelf life that safety stock leaves."""
    if _LEAD_TIME not in scenarios:
        return scenarios
    cycle = dict(with_safety_stock(scenarios))
    cycle["owned_capacity"] = cycle["owned_capacity"] - placed_safety_stock(cycle)[1]
    safety, demand = cycle.pop(SAFETY), cycle["demand_rate"]
    del cycle[_LEAD_TIME]
    if "shelf_life_days" in cycle:
        waiting = safety * DAYS_PER_YEAR / np.where(demand > 0, demand, np.inf)
        cycle["shelf_life_days"] = np.maximum(cycle["shelf_life_days"] - waiting, 0)
    return cycle


def cycle_capacity(scenarios: Scenarios) -> Array:
    """The largest lot that needs no rented space."""
    return solver.usable_capacity(of_the_cycle(scenarios))


def peak_stock(safety: Array, lot: Array) -> Array:
    """The stock just after a delivery. It is rounded up, so that a capacity of it holds the lot."""
    peak = safety + lot
    return np.where(peak - safety < lot, np.nextafter(peak, np.inf), peak)


def best_lots(scenarios: Scenarios) -> Optimum:
    """The most profitable lot of each scenario, NaN if there is none, and its status."""
    return solver.best_lots(of_the_cycle(scenarios))


def best_lots_under(scenarios: Scenarios, rules: Sequence[Scenarios]) -> list[Optimum]:
    """The best lots under each of these changes, which may lift a shelf life but not set one."""
    return solver.best_lots_under(of_the_cycle(scenarios), rules)


def profit_at(scenarios: Scenarios, lot: Array) -> Array:
    """The profit at these lots. It is NaN for one that runs short or breaks a rule."""
    scenarios = with_safety_stock(scenarios)
    profit = results.profit_at(of_the_cycle(scenarios), lot)
    return profit - safety_cost(scenarios) if SAFETY in scenarios else profit


def solve_columns(scenarios: Scenarios) -> Results:
    """The results at each scenario's best lot."""
    scenarios = with_safety_stock(scenarios)
    return _completed(scenarios, results.solve_columns(of_the_cycle(scenarios)))


def evaluate_columns(scenarios: Scenarios, lot: Array) -> Results:
    """Results at the given lots. One that runs short or breaks a rule has only its status."""
    scenarios = with_safety_stock(scenarios)
    return _completed(scenarios, results.evaluate_columns(of_the_cycle(scenarios), lot))


def outputs_for(scenarios: Scenarios) -> tuple[str, ...]:
    """The columns that these scenarios get."""
    return (*results.outputs_for(scenarios), *(SAFETY_OUTPUTS if _LEAD_TIME in scenarios else ()))


def mean_stock(scenarios: Scenarios, lot: Array) -> tuple[Array, Array]:
    """The mean units in the rented and in the owned warehouse, safety stock included."""
    scenarios, ones = with_safety_stock(scenarios), np.ones_like(lot)
    # At a price of 1 a unit, the holding cost is the stock.
    priced = of_the_cycle(scenarios) | {"rented_holding_cost": ones, "owned_holding_cost": ones}
    held = results.evaluate_columns(priced, lot)
    rented, owned = placed_safety_stock(scenarios)
    return rented - held["annual_rented_holding_cost"], owned - held["annual_owned_holding_cost"]


def _completed(scenarios: Scenarios, cycle: Results) -> Results:
    """The results of the cycle, with those of the safety stock beside them."""
    if SAFETY not in scenarios:
        return cycle
    safety, years = scenarios[SAFETY], cycle["cycle_years"]
    with np.errstate(all="ignore"):
        point = reorder_point(scenarios, safety, years)
        added = {
            SAFETY: safety,
            "reorder_point": point,
            "order_up_to": point + cycle["order_quantity"],
            "fill_rate": fill_rate(scenarios, safety, years),
            SAFETY_COST: 0 - safety_cost(scenarios),
        }
    added = {name: np.where(np.isnan(years), np.nan, column) for name, column in added.items()}
    return cycle | {"annual_profit": cycle["annual_profit"] + added[SAFETY_COST]} | added

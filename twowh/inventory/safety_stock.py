"""The paper's cycle on top of a given safety stock, which is not in the paper.

Safety stock takes owned space, costs money and uses up shelf life. `of_the_cycle` gives what is
left, which is the paper's problem, and the solver's entry points are wrapped here under their own
names. Scenarios without a lead time have no safety stock, and go straight to the solver. Those with
one must have the column `safety_stock`, which `twowh.inventory.levels` works out.

The symbols are those of `twowh.inventory.solver`. S is the safety stock in units, of which So is in
the owned warehouse and Sr in the rented one, and μ is a day's mean demand, D/365.
"""

from collections.abc import Sequence

import numpy as np

from twowh.inventory.solver import best_lot, results
from twowh.inventory.solver.best_lot import Optimum
from twowh.inventory.solver.terms import DAYS_PER_YEAR
from twowh.models.columns import Array, Results, Scenarios, row_count

SAFETY = "safety_stock"
SAFETY_COST = "annual_safety_stock_cost"
LEAD_TIME = "lead_time_days"


def safety_stock(scenarios: Scenarios) -> Array:
    """Each scenario's safety stock S, in units. It is 0 for scenarios without a lead time."""
    return scenarios[SAFETY] if LEAD_TIME in scenarios else np.zeros(row_count(scenarios))


def placed_safety_stock(scenarios: Scenarios) -> tuple[Array, Array]:
    """The safety stock in the rented and in the owned warehouse, (Sr, So), in units.

    The owned warehouse fills first: So = min(S, w), or 0 under `rented_only`, and Sr = S - So.
    """
    safety = safety_stock(scenarios)
    owned = np.minimum(safety, best_lot.usable_capacity(scenarios))
    return safety - owned, owned


def safety_cost(scenarios: Scenarios) -> Array:
    """What the safety stock costs a year in holding, decay and interest, as a positive amount.

    That is So (ho + α c) + Sr (hr + β c) + S c Ip.
    """
    rented, owned = placed_safety_stock(scenarios)
    cost = scenarios["unit_cost"]
    return np.asarray(
        owned * (scenarios["owned_holding_cost"] + scenarios["owned_decay_rate"] * cost)
        + rented * (scenarios["rented_holding_cost"] + scenarios["rented_decay_rate"] * cost)
        + (owned + rented) * cost * scenarios["interest_paid_rate"]
    )


def of_the_cycle(scenarios: Scenarios) -> Scenarios:
    """The scenarios that the solver sees: those of the cycle stock, without the safety stock.

    The owned capacity becomes w - So, and any shelf life is S/μ days shorter, but at least 0. The
    lead time and the safety stock are dropped, so a second call changes nothing. Scenarios without
    a lead time are returned as they are.
    """
    if LEAD_TIME not in scenarios:
        return scenarios
    cycle = dict(scenarios)
    cycle["owned_capacity"] = cycle["owned_capacity"] - placed_safety_stock(cycle)[1]
    safety, demand = cycle.pop(SAFETY), cycle["demand_rate"]
    del cycle[LEAD_TIME]
    if "shelf_life_days" in cycle:
        waiting = safety * DAYS_PER_YEAR / np.where(demand > 0, demand, np.inf)
        cycle["shelf_life_days"] = np.maximum(cycle["shelf_life_days"] - waiting, 0)
    return cycle


def cycle_capacity(scenarios: Scenarios) -> Array:
    """The largest lot that needs no rented space, in units: w - So, or 0 under `rented_only`."""
    return best_lot.usable_capacity(of_the_cycle(scenarios))


def peak_stock(safety: Array, lot: Array) -> Array:
    """The stock just after a delivery, in units: the safety stock plus the lot.

    Where rounding would lose a last digit, the sum is rounded up. A capacity of this size, less the
    safety stock, then still holds the whole lot.
    """
    peak = safety + lot
    return np.where(peak - safety < lot, np.nextafter(peak, np.inf), peak)


def best_lots(scenarios: Scenarios) -> Optimum:
    """Find each scenario's most profitable lot, in the space and shelf life left by safety stock.

    Returns:
        Each scenario's lot in units, or NaN if it has none; its status; and its binding
        constraints.
    """
    return best_lot.best_lots(of_the_cycle(scenarios))


def best_lots_under(scenarios: Scenarios, rules: Sequence[Scenarios]) -> list[Optimum]:
    """Find the best lots under several variants of the constraints, allowing for safety stock.

    Args:
        scenarios: The input columns.
        rules: For each variant, the order constraints or the `rent_per_year` that replace those of
            `scenarios`. A variant may lift a shelf life but not set one, since the days that the
            safety stock uses up would not be taken off it.

    Returns:
        One `Optimum` for each variant, in their order.
    """
    return best_lot.best_lots_under(of_the_cycle(scenarios), rules)


def profit_at(scenarios: Scenarios, lot: Array) -> Array:
    """The profit a year at a given lot for each scenario, less the cost of any safety stock.

    It is NaN for a lot that runs short or breaks a constraint.
    """
    profit = results.profit_at(of_the_cycle(scenarios), lot)
    return profit - safety_cost(scenarios) if SAFETY in scenarios else profit


def solve_columns(scenarios: Scenarios) -> Results:
    """Find the best lot of each scenario, and work out the solver's columns at that lot.

    The profit is net of the cost of any safety stock. A scenario with no best lot has its `status`,
    any `binding_rule`, and missing values elsewhere.
    """
    return _completed(scenarios, results.solve_columns(of_the_cycle(scenarios)))


def evaluate_columns(scenarios: Scenarios, lot: Array) -> Results:
    """Work out the solver's columns at a given lot for each scenario, in units.

    The profit is net of the cost of any safety stock. A lot that runs short or breaks a constraint
    has the status `INFEASIBLE`, its `order_quantity`, any `binding_rule`, and missing values
    elsewhere.
    """
    return _completed(scenarios, results.evaluate_columns(of_the_cycle(scenarios), lot))


def mean_stock(scenarios: Scenarios, lot: Array) -> tuple[Array, Array]:
    """The mean units in the rented and in the owned warehouse, at a given lot for each scenario.

    They include defectives and safety stock, and are NaN for a lot that is not allowed.
    """
    ones = np.ones_like(lot)
    # At a holding cost of 1 a unit, the yearly cost is the mean stock. Results hold it negated.
    priced = of_the_cycle(scenarios) | {"rented_holding_cost": ones, "owned_holding_cost": ones}
    held = results.evaluate_columns(priced, lot)
    rented, owned = placed_safety_stock(scenarios)
    return rented - held["annual_rented_holding_cost"], owned - held["annual_owned_holding_cost"]


def _completed(scenarios: Scenarios, cycle: Results) -> Results:
    """Add the cost of any safety stock to the solver's results, and take it off the profit."""
    if SAFETY not in scenarios:
        return cycle
    with np.errstate(all="ignore"):
        cost = np.where(np.isnan(cycle["cycle_years"]), np.nan, 0 - safety_cost(scenarios))
    return cycle | {"annual_profit": cycle["annual_profit"] + cost, SAFETY_COST: cost}

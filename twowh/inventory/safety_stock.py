"""Safety stock and reorder points, around the solver of the paper's model. Neither is in the paper.

Safety stock does not depend on the lot, so it is set first. The first half of this file does that,
starting from `exposure_of`, the demand that a reorder point must cover. The safety stock then takes
owned space and uses up shelf life, and `of_the_cycle` gives what is left, which is the paper's
problem. The second half wraps the solver's entry points in this way, under the same names.

Scenarios without the column `lead_time_days` have no safety stock, and the wrappers pass them
straight to the solver. So they serve both the paper's model and the model `reorder`.

The symbols are those of `twowh.inventory.solver`, and these, as in docs/reorder.md:

    μ, σ    the mean, D/365, and the standard deviation (`daily_demand_sd`) of a day's demand
    L, σL   the mean and the standard deviation of the lead time, in days
    R       the days between reviews of the stock, or 0 if it is watched all the time
    U       the undershoot: how far below the reorder point a review finds the stock, in units
    m, V    the mean and the variance of the demand to cover
    S       the safety stock, in units, of which So is in the owned warehouse and Sr in the rented
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twowh.inventory.solver import best_lot, results
from twowh.inventory.solver.best_lot import Optimum
from twowh.inventory.solver.cycle import NO_DECAY, growth, growth_integral
from twowh.inventory.solver.terms import DAYS_PER_YEAR, DISPATCHES, term
from twowh.models.columns import Array, Mask, Results, Scenarios, row_count


class Exposure(NamedTuple):
    """The distribution of the demand from when stock passes the reorder point until the delivery.

    Attributes:
        mean: Its mean m, in units, for each scenario.
        variance: Its variance V, in units squared.
        is_gamma: Whether it is a gamma distribution, as under periodic review. Under continuous
            review it is a normal one.
    """

    mean: Array
    variance: Array
    is_gamma: Mask

    def quantile(self, share: Array) -> Array:
        """The demand, in units, that is not exceeded with the probability `share`.

        A share of 0 stands for no service level, and gives the mean. So does a variance of 0.
        """
        from scipy import special  # which is slow to import

        found = self.mean.copy()
        varies = (self.variance > 0) & (share > 0)
        normal, gamma = varies & ~self.is_gamma, varies & self.is_gamma
        found[normal] += special.ndtri(share[normal]) * np.sqrt(self.variance[normal])
        scale = self.variance[gamma] / self.mean[gamma]
        found[gamma] = scale * special.gammaincinv(self.mean[gamma] / scale, share[gamma])
        return found

    def shortage(self, safety: Array) -> Array:
        """The expected units short in a cycle, E[(X - m - S)⁺], for demand X and safety stock S.

        This is the loss function of the normal or the gamma distribution. It is 0 where V is.
        """
        from scipy import special

        found, varies = np.zeros(len(safety)), self.variance > 0
        normal, gamma = varies & ~self.is_gamma, varies & self.is_gamma
        deviation = np.sqrt(self.variance[normal])
        z = safety[normal] / deviation
        density = np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
        found[normal] = deviation * (density - z * special.ndtr(-z))

        mean, level = self.mean[gamma], (self.mean + safety)[gamma]
        scale = self.variance[gamma] / mean
        found[gamma] = mean * special.gammaincc(mean / scale + 1, level / scale)
        found[gamma] -= level * special.gammaincc(mean / scale, level / scale)
        return np.maximum(found, 0)


def exposure_of(scenarios: Scenarios) -> Exposure:
    """The demand that each reorder point must cover: that of the lead time, plus the undershoot.

    The undershoot U has the mean and the variance of a renewal process's residual life, whose steps
    are the gamma demand between two reviews. That holds for a lot that is large beside such a step.
    With θ = σ²/μ, and U = 0 if R = 0:

        E[U] = (μR + θ) / 2         Var U = (μR + θ)(μR + 5θ) / 12
        m    = μL + E[U]            V     = Lσ² + μ²σL² + Var U
    """
    daily = scenarios["demand_rate"] / DAYS_PER_YEAR
    daily_variance, lead = scenarios["daily_demand_sd"] ** 2, scenarios["lead_time_days"]
    step = daily * scenarios["review_days"]
    is_reviewed = step > 0
    scale = np.divide(daily_variance, daily, out=np.zeros(len(daily)), where=is_reviewed)
    undershoot = (step + scale) / 2
    undershoot_variance = (step + scale) * (step + 5 * scale) / 12
    in_lead_time = lead * daily_variance + (daily * scenarios["lead_time_sd_days"]) ** 2
    return Exposure(daily * lead + undershoot, in_lead_time + undershoot_variance, is_reviewed)


def safety_stock_for(scenarios: Scenarios) -> Array:
    """Work out the safety stock S, in units, for scenarios that have a lead time.

    It is the quantile of the demand to cover at `service_level`, less its mean m, and at least
    `min_safety_stock`. The service level is the share of cycles that have no shortage.
    """
    exposure = exposure_of(scenarios)
    needed = exposure.quantile(scenarios["service_level"]) - exposure.mean
    return np.maximum(needed, scenarios["min_safety_stock"])


def decay_rate(scenarios: Scenarios) -> Array:
    """The yearly rate at which stock decays while an order is under way.

    It is the owned warehouse's α, or β where the dispatch order is `rented_only`.
    """
    is_rented_only = term(scenarios, "dispatch") == DISPATCHES.index("rented_only")
    return np.where(is_rented_only, scenarios["rented_decay_rate"], scenarios["owned_decay_rate"])


def reorder_point(scenarios: Scenarios, safety: Array, cycle_years: Array) -> Array:
    """The inventory position at which to order, in units: m + S + what decays in the lead time.

    With ℓ = L/365, t = min(ℓ, T) and the rate α of `decay_rate`, what decays is
    α ℓ (S + D H(α, t) / t).

    Args:
        scenarios: The input columns, with a lead time.
        safety: The safety stock S, in units.
        cycle_years: The length T of the cycle, in years.
    """
    decay = decay_rate(scenarios)
    lead = scenarios["lead_time_days"] / DAYS_PER_YEAR
    # Of a lead time that spans several cycles, only one cycle's demand is in stock at a time.
    held, rate = np.minimum(lead, cycle_years), np.maximum(decay, NO_DECAY)
    unit_years = growth_integral(rate, held, growth(rate, held))
    cycle_stock = scenarios["demand_rate"] * unit_years / np.where(held == 0, 1, held)
    return np.asarray(exposure_of(scenarios).mean + safety + decay * lead * (safety + cycle_stock))


def fill_rate(scenarios: Scenarios, safety: Array, cycle_years: Array) -> Array:
    """The share of demand that is met from stock: 1 - (units short in a cycle) / (D T), at least 0.

    Args:
        scenarios: The input columns, with a lead time.
        safety: The safety stock S, in units.
        cycle_years: The length T of the cycle, in years.
    """
    short = exposure_of(scenarios).shortage(safety)
    return np.maximum(1 - short / (scenarios["demand_rate"] * cycle_years), 0)


def by_the_textbook(scenarios: Scenarios) -> tuple[Array, Array]:
    """The textbook's safety stock and reorder point, in units, to compare with those used here.

    They are S = z √(Lσ² + μ²σL²) and μL + S, where z is the normal quantile of the service level,
    or 0 if that is negative. They leave out the undershoot, decay and `min_safety_stock`.
    """
    exposure = exposure_of(scenarios | {"review_days": np.zeros_like(scenarios["review_days"])})
    point = np.maximum(exposure.quantile(scenarios["service_level"]), exposure.mean)
    return point - exposure.mean, point


SAFETY = "safety_stock"
SAFETY_COST = "annual_safety_stock_cost"
SAFETY_OUTPUTS = (SAFETY, "reorder_point", "order_up_to", "fill_rate", SAFETY_COST)
"""The result columns that scenarios with a lead time get, beyond those of the solver."""
_LEAD_TIME = "lead_time_days"


def with_safety_stock(scenarios: Scenarios) -> Scenarios:
    """The scenarios with a column `safety_stock`; unchanged if they have one, or have no lead time.

    The quantile is slow, so call this once before trying many lots in the same scenarios. The
    column is not worked out again if you then change the demand, the lead time or the service.
    """
    if _LEAD_TIME not in scenarios or SAFETY in scenarios:
        return scenarios
    return scenarios | {SAFETY: safety_stock_for(scenarios)}


def safety_stock(scenarios: Scenarios) -> Array:
    """Each scenario's safety stock S, in units. It is 0 for scenarios without a lead time."""
    return with_safety_stock(scenarios).get(SAFETY, np.zeros(row_count(scenarios)))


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
    scenarios = with_safety_stock(scenarios)
    profit = results.profit_at(of_the_cycle(scenarios), lot)
    return profit - safety_cost(scenarios) if SAFETY in scenarios else profit


def solve_columns(scenarios: Scenarios) -> Results:
    """Find the best lot of each scenario, and work out the columns of `outputs_for` at that lot.

    The profit is net of the cost of any safety stock. A scenario with no best lot has its `status`,
    any `binding_rule`, and missing values elsewhere.
    """
    scenarios = with_safety_stock(scenarios)
    return _completed(scenarios, results.solve_columns(of_the_cycle(scenarios)))


def evaluate_columns(scenarios: Scenarios, lot: Array) -> Results:
    """Work out the columns of `outputs_for` at a given lot for each scenario, in units.

    The profit is net of the cost of any safety stock. A lot that runs short or breaks a constraint
    has the status `INFEASIBLE`, its `order_quantity`, any `binding_rule`, and missing values
    elsewhere.
    """
    scenarios = with_safety_stock(scenarios)
    return _completed(scenarios, results.evaluate_columns(of_the_cycle(scenarios), lot))


def outputs_for(scenarios: Scenarios) -> tuple[str, ...]:
    """The names of the result columns: the solver's, and `SAFETY_OUTPUTS` given a lead time."""
    return (*results.outputs_for(scenarios), *(SAFETY_OUTPUTS if _LEAD_TIME in scenarios else ()))


def mean_stock(scenarios: Scenarios, lot: Array) -> tuple[Array, Array]:
    """The mean units in the rented and in the owned warehouse, at a given lot for each scenario.

    They include defectives and safety stock, and are NaN for a lot that is not allowed.
    """
    scenarios, ones = with_safety_stock(scenarios), np.ones_like(lot)
    # At a holding cost of 1 a unit, the yearly cost is the mean stock. Results hold it negated.
    priced = of_the_cycle(scenarios) | {"rented_holding_cost": ones, "owned_holding_cost": ones}
    held = results.evaluate_columns(priced, lot)
    rented, owned = placed_safety_stock(scenarios)
    return rented - held["annual_rented_holding_cost"], owned - held["annual_owned_holding_cost"]


def _completed(scenarios: Scenarios, cycle: Results) -> Results:
    """Add the safety stock's columns to the solver's results, and take its cost off the profit."""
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

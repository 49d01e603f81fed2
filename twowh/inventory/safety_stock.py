"""Safety stock and reorder points, around the paper's solver. docs/reorder.md has the formulas.

Safety stock does not depend on the lot, so it is set first. It then takes owned space and uses up
shelf life, and what is left is the paper's problem. A scenario with no lead time has no safety
stock, so the functions here serve both models.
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
    """The demand from the moment that stock passes the reorder point until the delivery."""

    mean: Array
    variance: Array
    is_gamma: Mask
    """Whether it has a gamma distribution. Stock that is watched all the time has a normal one."""

    def quantile(self, share: Array) -> Array:
        """The demand that this share of all cycles stay within. It is the mean for a share of 0."""
        from scipy import special  # which is slow to import

        found = self.mean.copy()
        varies = (self.variance > 0) & (share > 0)
        normal, gamma = varies & ~self.is_gamma, varies & self.is_gamma
        found[normal] += special.ndtri(share[normal]) * np.sqrt(self.variance[normal])
        scale = self.variance[gamma] / self.mean[gamma]
        found[gamma] = scale * special.gammaincinv(self.mean[gamma] / scale, share[gamma])
        return found

    def shortage(self, safety: Array) -> Array:
        """The units by which it is expected to exceed its mean plus this safety stock."""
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
    """The demand of the lead time, plus the undershoot.

    A review finds stock some way below the reorder point. That undershoot has the mean and the
    variance of a renewal process's residual life, whose steps are the gamma demand of a review.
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
    """The units that the service level needs, or the least safety stock if that is more."""
    exposure = exposure_of(scenarios)
    needed = exposure.quantile(scenarios["service_level"]) - exposure.mean
    return np.maximum(needed, scenarios["min_safety_stock"])


def decay_rate(scenarios: Scenarios) -> Array:
    """The rate at which the last of the stock decays: the owned one, if that warehouse is used."""
    is_rented_only = term(scenarios, "dispatch") == DISPATCHES.index("rented_only")
    return np.where(is_rented_only, scenarios["rented_decay_rate"], scenarios["owned_decay_rate"])


def reorder_point(scenarios: Scenarios, safety: Array, cycle_years: Array) -> Array:
    """The demand to cover, the safety stock, and what decays while the order is under way."""
    decay = decay_rate(scenarios)
    lead = scenarios["lead_time_days"] / DAYS_PER_YEAR
    # Of a lead time that spans several cycles, only one cycle's demand is in stock at a time.
    held, rate = np.minimum(lead, cycle_years), np.maximum(decay, NO_DECAY)
    unit_years = growth_integral(rate, held, growth(rate, held))
    cycle_stock = scenarios["demand_rate"] * unit_years / np.where(held == 0, 1, held)
    return np.asarray(exposure_of(scenarios).mean + safety + decay * lead * (safety + cycle_stock))


def fill_rate(scenarios: Scenarios, safety: Array, cycle_years: Array) -> Array:
    """The share of demand that is met from stock."""
    short = exposure_of(scenarios).shortage(safety)
    return np.maximum(1 - short / (scenarios["demand_rate"] * cycle_years), 0)


def by_the_textbook(scenarios: Scenarios) -> tuple[Array, Array]:
    """The safety stock z·σ·√L and its reorder point, which count neither review nor decay."""
    exposure = exposure_of(scenarios | {"review_days": np.zeros_like(scenarios["review_days"])})
    point = np.maximum(exposure.quantile(scenarios["service_level"]), exposure.mean)
    return point - exposure.mean, point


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
    owned = np.minimum(safety, best_lot.usable_capacity(scenarios))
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
    return best_lot.usable_capacity(of_the_cycle(scenarios))


def peak_stock(safety: Array, lot: Array) -> Array:
    """The stock just after a delivery. It is rounded up, so that a capacity of it holds the lot."""
    peak = safety + lot
    return np.where(peak - safety < lot, np.nextafter(peak, np.inf), peak)


def best_lots(scenarios: Scenarios) -> Optimum:
    """The most profitable lot of each scenario, NaN if there is none, and its status."""
    return best_lot.best_lots(of_the_cycle(scenarios))


def best_lots_under(scenarios: Scenarios, rules: Sequence[Scenarios]) -> list[Optimum]:
    """The best lots under each of these changes, which may lift a shelf life but not set one."""
    return best_lot.best_lots_under(of_the_cycle(scenarios), rules)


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

"""The demand that a reorder point must cover, and the safety stock that covers it.

Times are in days here. docs/reorder.md has the formulas.
"""

from typing import NamedTuple

import numpy as np

from twowh.inventory.maths.growth import NO_DECAY, growth, growth_integral
from twowh.inventory.maths.terms import DAYS_PER_YEAR, DISPATCHES, term
from twowh.models.columns import Array, Mask, Scenarios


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

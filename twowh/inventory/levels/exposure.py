"""The demand that a reorder point must cover: that of the lead time, plus the undershoot.

Start at `exposure_of`. Demand between two reviews is taken to have a gamma distribution. A lot
that it hardly ever exceeds is a *large* one, and then nothing here depends on the lot. The
package's docstring lists the symbols.
"""

import math
from typing import NamedTuple

import numpy as np

from twowh.inventory.solver.cycle import NO_DECAY, growth, growth_integral
from twowh.inventory.solver.terms import DAYS_PER_YEAR, DISPATCHES, term
from twowh.models.columns import Array, Mask, Scenarios

FORECAST_ERROR, SAFETY_FACTOR = "forecast_error_sd", "safety_factor"
"""Two optional columns, which a smoothed history gives."""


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

    def beyond(self, level: Array) -> tuple[Array, Array, Array]:
        """For the demand X: P(X > level), E[(X - level)⁺] and E[((X - level)⁺)²].

        The last two are the loss functions of the first and the second order.
        """
        from scipy import special

        gap = self.mean - level
        # `edge` is the density at the level, times σ² for a normal and scale × level for a gamma.
        chance, edge, scale = (gap > 0).astype(float), np.zeros(len(gap)), np.zeros(len(gap))
        varies = self.variance > 0
        normal, gamma = varies & ~self.is_gamma, varies & self.is_gamma
        deviation = np.sqrt(self.variance[normal])
        z = gap[normal] / deviation
        chance[normal] = special.ndtr(z)
        edge[normal] = deviation * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)

        scale[gamma] = self.variance[gamma] / self.mean[gamma]
        shape, x = self.mean[gamma] / scale[gamma], np.maximum(level[gamma], 0) / scale[gamma]
        chance[gamma] = special.gammaincc(shape, x)
        edge[gamma] = self.mean[gamma] * (special.gammaincc(shape + 1, x) - chance[gamma])
        first = gap * chance + edge
        second = (gap**2 + self.variance) * chance + (gap + scale) * edge
        return chance, np.maximum(first, 0), np.maximum(second, 0)


def daily_demand(scenarios: Scenarios) -> Array:
    """A day's mean demand μ, in units."""
    return scenarios["demand_rate"] / DAYS_PER_YEAR


def dispersion(scenarios: Scenarios) -> Array:
    """θ = σ²/μ, in units. It is 1 for Poisson demand, and 0 where nothing is sold."""
    daily = daily_demand(scenarios)
    variance = scenarios["daily_demand_sd"] ** 2
    return np.asarray(np.divide(variance, daily, out=np.zeros(len(daily)), where=daily > 0))


def lead_time_variance(scenarios: Scenarios) -> Array:
    """The variance of the demand in a lead time: Lσ² + μ²σL². Any forecast error replaces σ."""
    deviation = scenarios["daily_demand_sd"]
    if FORECAST_ERROR in scenarios:
        deviation = np.where(scenarios[FORECAST_ERROR] > 0, scenarios[FORECAST_ERROR], deviation)
    of_lateness = daily_demand(scenarios) * scenarios["lead_time_sd_days"]
    return scenarios["lead_time_days"] * deviation**2 + of_lateness**2


def least_large_lot(scenarios: Scenarios) -> Array:
    """The good units from which a lot is large: under 1% of orders would need a second lot."""
    step, size = daily_demand(scenarios) * scenarios["review_days"], dispersion(scenarios)
    return np.where(step > 0, step + 1.2 * np.sqrt(step * size) + 3.5 * size, 0)


def capped_moments(step: Array, size: Array, decayed: Array, lot: Array) -> list[Array]:
    """Mₖ = E[Xᵏ] - E[((X - g)⁺)ᵏ] for k = 1, 2 and 3, where X is what goes between two reviews.

    Args:
        step: The mean demand between two reviews, in units.
        size: Its variance over its mean, θ.
        decayed: The units that decay between two reviews, which X has on top of the demand.
        lot: The good units g of a lot.
    """
    from scipy.special import gammainc

    def with_decay(moments: list[Array]) -> list[Array]:
        """Turn the demand's moments of order 0 to 3 into those of X."""
        return [
            np.sum([math.comb(k, j) * decayed ** (k - j) * moments[j] for j in range(k + 1)], 0)
            for k in range(4)
        ]

    size, room = np.maximum(size, 1e-9 * step), np.maximum(lot - decayed, 0)
    raw = [np.ones(len(step)), step, step * (step + size), step * (step + size) * (step + 2 * size)]
    # E[Xᵏ] in its parts up to g and above it. In these terms a tiny lot loses no digits.
    below = with_decay([raw[k] * gammainc(step / size + k, room / size) for k in range(4)])
    chance, first, second, _ = np.subtract(with_decay(raw), below)
    return [
        below[1] + lot * chance,
        below[2] + lot * (2 * first - lot * chance),
        below[3] + lot * (3 * second - 3 * lot * first + lot**2 * chance),
    ]


def exposure_of(scenarios: Scenarios, moments: list[Array] | None = None) -> Exposure:
    """The demand that each reorder point must cover: m = μL + E[U] and V = Lσ² + μ²σL² + Var U.

    With the `moments` of `capped_moments`, E[U] = M₂ / 2M₁ and E[U²] = M₃ / 3M₁. Without them the
    lot is large. U is then a renewal process's residual life, and 0 if R = 0:

        E[U] = (μR + θ) / 2         Var U = (μR + θ)(μR + 5θ) / 12
    """
    daily = daily_demand(scenarios)
    step = daily * scenarios["review_days"]
    if moments is None:
        size = np.where(step > 0, dispersion(scenarios), 0)
        mean, variance = (step + size) / 2, (step + size) * (step + 5 * size) / 12
    else:
        mean = moments[1] / (2 * moments[0])
        variance = np.maximum(moments[2] / (3 * moments[0]) - mean**2, 0)
    in_lead_time = daily * scenarios["lead_time_days"]
    return Exposure(in_lead_time + mean, lead_time_variance(scenarios) + variance, step > 0)


def safety_stock_for(scenarios: Scenarios, exposure: Exposure) -> Array:
    """The safety stock S in units: the exposure's quantile at `service_level`, less its mean.

    That is multiplied by any `safety_factor`, and is at least `min_safety_stock`.
    """
    needed = exposure.quantile(scenarios["service_level"]) - exposure.mean
    return np.maximum(needed * scenarios.get(SAFETY_FACTOR, 1.0), scenarios["min_safety_stock"])


def demand_since_review(scenarios: Scenarios) -> Exposure:
    """By how much the stock at a random moment is below the position at some earlier review.

    That is the demand of the lead time, and of a uniform part of the time between reviews.
    """
    daily, review = daily_demand(scenarios), scenarios["review_days"]
    variance = review / 2 * scenarios["daily_demand_sd"] ** 2 + (daily * review) ** 2 / 12
    mean = daily * (scenarios["lead_time_days"] + review / 2)
    return Exposure(mean, lead_time_variance(scenarios) + variance, mean > 0)


def decay_rate(scenarios: Scenarios) -> Array:
    """The yearly rate at which stock decays while an order is under way.

    It is the owned warehouse's α, or β where the dispatch order is `rented_only`.
    """
    is_rented_only = term(scenarios, "dispatch") == DISPATCHES.index("rented_only")
    return np.where(is_rented_only, scenarios["rented_decay_rate"], scenarios["owned_decay_rate"])


def decayed_in_lead_time(scenarios: Scenarios, safety: Array, cycle_years: Array) -> Array:
    """The units F that decay while an order is under way, which the reorder point must cover too.

    With ℓ = L/365, t = min(ℓ, T) and the rate α of `decay_rate`, F = α ℓ (S + D H(α, t) / t).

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
    return np.asarray(decay * lead * (safety + cycle_stock))


def by_the_textbook(scenarios: Scenarios) -> tuple[Array, Array]:
    """The textbook's safety stock and reorder point, in units, to compare with those used here.

    They are S = z √(Lσ² + μ²σL²) and μL + S, where z is the normal quantile of the service level,
    or 0 if that is negative. They leave out the undershoot, decay and `min_safety_stock`.
    """
    exposure = exposure_of(scenarios | {"review_days": np.zeros_like(scenarios["review_days"])})
    point = np.maximum(exposure.quantile(scenarios["service_level"]), exposure.mean)
    return point - exposure.mean, point

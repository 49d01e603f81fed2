"""A lot's reorder point and what the two achieve, for stock that keeps and orders of any size.

Start at `by_formula`, which gives a `Policy`. It leaves slow movers to `slow_movers`, and works out
the rest from their `exposure`. The package's docstring lists the symbols.
"""

from typing import NamedTuple

import numpy as np

from twowh.inventory.levels.exposure import (
    SAFETY_FACTOR,
    capped_moments,
    daily_demand,
    decay_rate,
    decayed_in_lead_time,
    demand_since_review,
    dispersion,
    exposure_of,
    least_large_lot,
    safety_stock_for,
)
from twowh.inventory.levels.slow_movers import is_slow, least_large_whole_lot, whole_levels
from twowh.inventory.solver.cycle import NO_DECAY, growth, lifetime
from twowh.inventory.solver.terms import DAYS_PER_YEAR
from twowh.models.columns import Array, Mask, Scenarios, row_count, take


class Policy(NamedTuple):
    """The reorder point that goes with a lot, and what the two achieve, for each scenario.

    Attributes:
        point: The reorder point r, in units.
        safety: The part of r that is safety stock, S.
        held: The units that are charged as safety stock. This is S, except where r is a whole
            number or stock expires. There it is the mean stock less half of a mean order.
        cycle_years: The mean time between two orders.
        stock: The mean good units on hand.
        expired: The units that expire, as a share of the demand.
        service: The share of cycles that are served.
        fill_rate: The share of demand that is met from stock.
    """

    point: Array
    safety: Array
    held: Array
    cycle_years: Array
    stock: Array
    expired: Array
    service: Array
    fill_rate: Array


def is_clockwork(scenarios: Scenarios) -> Mask:
    """Which scenarios are as in the paper: nothing varies, and no review holds up an order.

    These are the defaults of the model `reorder`. Every lot then counts as large, and none expires.
    """
    is_certain = (scenarios["daily_demand_sd"] == 0) & (scenarios["lead_time_sd_days"] == 0)
    is_prompt = (scenarios["review_days"] <= 1) & (scenarios["service_level"] == 0)
    return np.asarray(is_certain & (is_prompt | (scenarios["review_days"] == 0)))


def large_from(scenarios: Scenarios) -> Array:
    """The least good units of a large lot, which is one that a review hardly ever needs two of."""
    least = least_large_lot(scenarios)
    if len(slow := np.flatnonzero(is_slow(scenarios))):
        least[slow] = least_large_whole_lot(take(scenarios, slow))
    return np.where(is_clockwork(scenarios), 0, least)


def years_lasting(scenarios: Scenarios, units: Array) -> Array:
    """The years in which demand and decay use up these good units."""
    rate = np.maximum(decay_rate(scenarios), NO_DECAY)
    return lifetime(rate, units / scenarios["demand_rate"])


def units_lasting(scenarios: Scenarios, years: Array) -> Array:
    """The good units that demand and decay use up in these years."""
    rate = np.maximum(decay_rate(scenarios), NO_DECAY)
    return scenarios["demand_rate"] * growth(rate, years)


def held_with_large_lots(scenarios: Scenarios) -> Array:
    """The `Policy.held` that every large lot has, in units."""
    held = safety_stock_for(scenarios, exposure_of(scenarios))
    if len(slow := np.flatnonzero(is_slow(scenarios))):
        some = take(scenarios, slow)
        point = whole_levels(some, np.full(len(slow), np.inf)).point
        held[slow] = np.maximum(point + 0.5 - demand_since_review(some).mean, 0)
    return held


def by_formula(
    scenarios: Scenarios, lot: Array, in_full: bool = True, large_cycle: Array | None = None
) -> Policy:
    """Work out the policy for each scenario's lot, leaving out expiry and any maximum order.

    Args:
        scenarios: The input columns, with a lead time.
        lot: The good units g of each lot.
        in_full: Whether the stock, the service and the fill rate are wanted. If not, they may be
            rough or NaN, which saves much of the time.
        large_cycle: The years that each lot lasts, if they are known better than from one
            warehouse's decay.
    """
    found = np.empty((len(Policy._fields), row_count(scenarios)))
    years = years_lasting(scenarios, lot) if large_cycle is None else large_cycle
    slow, is_large = is_slow(scenarios), lot >= large_from(scenarios)
    if len(rows := np.flatnonzero(slow)):
        found[:, rows] = _of_slow_movers(take(scenarios, rows), lot[rows], years[rows])
    if len(rows := np.flatnonzero(~slow & is_large)):
        found[:, rows] = _of_others(take(scenarios, rows), lot[rows], years[rows], in_full)
    if len(rows := np.flatnonzero(~slow & ~is_large)):
        found[:, rows] = _of_others(take(scenarios, rows), lot[rows], None, in_full)
    return Policy(*found)


def _of_slow_movers(scenarios: Scenarios, lot: Array, years: Array) -> Policy:
    """The policies of slow movers, whose lots of these good units last for these years."""
    levels = whole_levels(scenarios, lot)
    order, years = lot * levels.lots_per_order, years * levels.lots_per_order
    safety = np.maximum(levels.point - levels.to_cover, 0)
    net_stock = levels.point + (lot + 1) / 2 - demand_since_review(scenarios).mean
    return Policy(
        point=levels.point + np.round(decayed_in_lead_time(scenarios, safety, years)),
        safety=safety,
        held=np.maximum(net_stock - order / 2, 0),
        cycle_years=years,
        stock=net_stock + levels.waiting,
        expired=np.zeros(len(lot)),
        service=levels.service,
        fill_rate=np.clip(1 - levels.short / order, 0, 1),
    )


def _of_others(scenarios: Scenarios, lot: Array, years: Array | None, in_full: bool) -> Policy:
    """The policies of goods that sell every day. `years` is the cycle of large lots, else None."""
    daily, review = daily_demand(scenarios), scenarios["review_days"]
    step, is_large = daily * review, years is not None
    if years is None:
        # What decays between two reviews is reordered as if it had been sold.
        exposure = exposure_of(scenarios)
        rough_stock = 1.5 * np.sqrt(exposure.variance) + np.maximum(lot, step) / 2
        decayed = decay_rate(scenarios) / DAYS_PER_YEAR * review * rough_stock
        moments = capped_moments(step, dispersion(scenarios), decayed, lot)
        exposure, step = exposure_of(scenarios, moments), step + decayed
        years = review / DAYS_PER_YEAR * lot / moments[0]
    else:
        exposure = exposure_of(scenarios)
    safety = safety_stock_for(scenarios, exposure)
    covered = exposure.mean + safety
    stock = covered + lot / 2 - daily * scenarios["lead_time_days"] - step / 2
    service = fill_rate = np.full(len(lot), np.nan)
    if in_full:
        since, wide = demand_since_review(scenarios), np.maximum(lot, 1e-4 * covered)
        stock = stock + (since.beyond(covered)[2] - since.beyond(covered + wide)[2]) / (2 * wide)
        # The factor makes up for a spread that is wider than it seems, and promises no more.
        worth, sold = exposure.mean + safety / scenarios.get(SAFETY_FACTOR, 1.0), years * daily
        sold *= DAYS_PER_YEAR
        chance, short, _ = exposure.beyond(worth)
        if not is_large:  # where some were short already before the last delivery
            short = short - exposure.beyond(worth + sold)[1]
        service, fill_rate = 1 - chance, np.maximum(1 - short / sold, 0)
    point = covered + decayed_in_lead_time(scenarios, safety, years)
    return Policy(point, safety, safety, years, stock, np.zeros(len(lot)), service, fill_rate)

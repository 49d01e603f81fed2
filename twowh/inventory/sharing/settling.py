"""From the shares of a search to a plan that can be ordered: whole cases, and no slivers."""

import numpy as np

from twowh.inventory.maths.terms import never_renting, term
from twowh.inventory.safety.solving import (
    best_lots,
    cycle_capacity,
    peak_stock,
    placed_safety_stock,
    profit_at,
    safety_stock,
)
from twowh.inventory.sharing.cases import ROUNDING
from twowh.inventory.sharing.knapsack import Points, filled, relax
from twowh.inventory.sharing.search import SLACK, Shares
from twowh.models.columns import Array, Mask, Scenarios, take

LEAST_RENTED = 1.0
"""Nobody sends less than a unit to another warehouse."""


def units_rented(scenarios: Scenarios, lot: Array) -> Array:
    """The units in the rented warehouse just after a delivery."""
    return np.maximum(lot - cycle_capacity(scenarios), 0) + placed_safety_stock(scenarios)[0]


def _rents_a_sliver(scenarios: Scenarios, lot: Array) -> Mask:
    rented = units_rented(scenarios, lot)
    return np.asarray((rented > 0) & (rented < LEAST_RENTED))


def as_ordered(scenarios: Scenarios, may_rent: bool) -> Scenarios:
    """Scenarios whose capacity is a share, with rules that keep their best lots off slivers.

    A product that would rent one either rents nothing or a whole unit, whichever earns more.
    """
    if not may_rent:
        return scenarios | never_renting(scenarios)
    rows = np.flatnonzero(_rents_a_sliver(scenarios, best_lots(scenarios).lot))
    if not len(rows):
        return scenarios
    some = take(scenarios, rows)
    enough = cycle_capacity(some) + LEAST_RENTED - placed_safety_stock(some)[0]
    least = np.maximum(term(some, "min_order_quantity"), enough * (1 + ROUNDING))
    changes = (never_renting(some), {"min_order_quantity": least})
    owning, renting = (profit_at(some | its, best_lots(some | its).lot) for its in changes)
    rules = {name: term(scenarios, name).copy() for its in changes for name in its}
    rules["rent_per_year"][rows[owning >= np.fmax(owning, renting)]] = np.inf
    rents = renting > np.nan_to_num(owning, nan=-np.inf)
    rules["min_order_quantity"][rows[rents]] = least[rents]
    return scenarios | rules


def settled(
    offers: Scenarios, size: Array, plan: Shares, lot: Array, capacity: float, may_rent: bool
) -> Shares | None:
    """The plan, with other shares where its lots are not whole cases or rent a sliver.

    `lot` is what the search had each product order. The result is None if no such plan fits.
    """
    scenarios = take(offers, plan.offer) | {"owned_capacity": plan.share}
    safety, step = safety_stock(scenarios), term(scenarios, "order_multiple")
    below = np.where(step > 0, step * np.floor(lot / step * (1 + 100 * ROUNDING)), lot)
    is_broken = below < lot * (1 - 100 * ROUNDING)
    loose = np.flatnonzero(is_broken | (_rents_a_sliver(scenarios, lot) & may_rent))
    if not len(loose):
        return plan

    # Each may keep its share, have a lot to either side fill it, or rent a unit of that lot.
    peaks = [
        peak_stock(safety, each)[loose]
        for each in (below, np.where(is_broken, below + step, below))
    ]
    less = (np.maximum(peak - LEAST_RENTED * (1 + 1e-9), 0) for peak in peaks)
    tried = np.concatenate([plan.share[loose], *peaks, *less])
    product = np.resize(loose, len(tried))
    trials = as_ordered(take(scenarios, product) | {"owned_capacity": tried}, may_rent)
    lots = best_lots(trials).lot
    tried = np.fmin(tried, peak_stock(safety[product], lots))
    # A fixed lot of less than a unit has no other way to be rented.
    is_barred = _rents_a_sliver(trials, lots) & (safety[product] + lots >= LEAST_RENTED)
    profit = np.where(is_barred, np.nan, profit_at(trials, lots))

    kept = np.setdiff1d(np.arange(len(lot)), loose)
    product, share = np.append(kept, product), np.append(plan.share[kept], tried)
    points = Points(
        product, share * size[plan.offer[product]], np.append(plan.profit[kept], profit)
    )
    if (relaxed := relax(points, len(lot), capacity * SLACK)) is None:
        return None
    chosen = filled(points, relaxed, capacity * SLACK)
    return Shares(plan.offer, share[chosen], points.profit[chosen])

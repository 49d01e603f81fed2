"""How far the best profit with renting may rise above an interval's chord.

The best profit is the greatest of many curves, one for each lot. So it can have a bulge between
three solved points that look straight. Each function here bounds one way in which that happens.
In all of them, `offers` has a scenario for each interval. They have no safety stock, so that an
interval's `peak` is its lot.
"""

import numpy as np

from twowh.inventory.maths.terms import ORDER_RULES, never_renting, term
from twowh.inventory.safety.solving import best_lots, profit_at
from twowh.inventory.sharing.intervals import HIGH, INNER, LOW, Intervals, rise_above_chord
from twowh.models.columns import Array, Scenarios, take

ALLOWANCE = 2
"""A change that is only seen at some points is allowed this many times over between them."""
NUDGE = 1e-3
"""The step of a numerical slope, as a fraction of the way to the next point."""


def headroom_with_renting(offers: Scenarios, intervals: Intervals) -> Array:
    """The largest of the bounds for each interval. Its own headroom is the least of them."""
    headroom = intervals.headroom
    for point in (LOW, INNER, HIGH):
        headroom = np.maximum(headroom, _for_keeping_a_lot(offers, intervals, point))
    headroom = np.maximum(headroom, _for_switching_to_renting(offers, intervals))
    return np.maximum(headroom, _for_a_minimum_that_fills_the_share(offers, intervals))


def headroom_of_fixed_lots(offers: Scenarios, intervals: Intervals) -> Array:
    """The bound for intervals with only one lot. It is their own, unless some point forbids it."""
    headroom = intervals.headroom.copy()
    if len(rows := np.flatnonzero(np.isnan(intervals.profit).any(axis=1))):
        at_edge = _for_keeping_a_lot(take(offers, rows), intervals.take(rows), INNER)
        headroom[rows] = np.maximum(headroom[rows], at_edge)
    return headroom


def _for_keeping_a_lot(offers: Scenarios, intervals: Intervals, point: int) -> Array:
    """The bulge of the curve that keeps one point's lot over the whole interval."""
    lot, share = intervals.peak[:, point], intervals.share
    without_rules = {name: column for name, column in offers.items() if name not in ORDER_RULES}
    curve = intervals.profit.copy()
    for other in {LOW, INNER, HIGH} - {point}:
        curve[:, other] = profit_at(without_rules | {"owned_capacity": share[:, other]}, lot)
    spread = np.nan_to_num(np.fmax.reduce(curve, axis=1) - np.fmin.reduce(curve, axis=1))
    rise = rise_above_chord(share, curve)

    # Where the lot comes to fit its share, its curve has a kink and goes flat. A lot that is free
    # to move would not stay behind, so that rise is no part of the best profit.
    rise_at_kink = np.where(lot >= share[:, HIGH], 0, rise)
    # Where some point has no lot there is no chord, and the curve may climb until it ends.
    has_edge = np.isnan(intervals.profit).any(axis=1)
    return np.where(has_edge, ALLOWANCE * spread, rise - rise_at_kink)


def _for_switching_to_renting(offers: Scenarios, intervals: Intervals) -> Array:
    """Near a point that does not rent, renting and not renting each have a curve that may win."""
    headroom = np.zeros(len(intervals.offer))
    rows = np.flatnonzero((intervals.peak <= intervals.share).any(axis=1))
    offers, share = take(offers, rows), intervals.share[rows]
    for rents in (True, False):
        curve = _best_profit_if(offers, share, rents)
        rise = rise_above_chord(share, curve)

        # A curve that ends inside the interval may climb, at its steepest slope, until it does.
        missing = np.isnan(curve).sum(axis=1)
        ending = np.flatnonzero((missing > 0) & (missing < 3))
        next_point = share[ending][:, [INNER, HIGH, INNER]]
        nudged = share[ending] + NUDGE * (next_point - share[ending])
        change = _best_profit_if(take(offers, ending), nudged, rents) - curve[ending]
        climb = np.fmax.reduce(np.abs(change) / NUDGE, axis=1)
        rise[ending] = np.fmax(ALLOWANCE * climb, 0)

        behind = np.fmax(np.fmin.reduce(intervals.profit[rows] - curve, axis=1), 0)
        headroom[rows] = np.maximum(headroom[rows], rise - behind)
    return headroom


def _best_profit_if(offers: Scenarios, share: Array, rents: bool) -> Array:
    """The best profit at each row's three shares, if the lot must rent or must not."""
    scenarios = _at_three_shares(offers, share)
    if rents:
        least = np.maximum(term(scenarios, "min_order_quantity"), share.ravel())
        scenarios |= {"min_order_quantity": least}
    else:
        scenarios |= never_renting(scenarios)
    return profit_at(scenarios, best_lots(scenarios).lot).reshape(-1, 3)


def _for_a_minimum_that_fills_the_share(offers: Scenarios, intervals: Intervals) -> Array:
    """The least lot that is allowed may just fill a share between the solved points."""
    headroom, least = np.zeros(len(intervals.offer)), term(offers, "min_order_quantity")
    low, high = intervals.share[:, LOW], intervals.share[:, HIGH]
    rows = np.flatnonzero((low < least) & (least < high))
    some, lot = intervals.take(rows), least[rows]
    profit = profit_at(take(offers, rows) | {"owned_capacity": lot}, lot)
    at_low, at_high = (some.ceiling - some.headroom[:, None]).T
    chord = at_low + (at_high - at_low) * (lot - low[rows]) / some.width
    headroom[rows] = np.fmax(profit - chord, 0)
    return headroom


def _at_three_shares(offers: Scenarios, share: Array) -> Scenarios:
    repeated = {name: column.repeat(3) for name, column in offers.items()}
    return repeated | {"owned_capacity": share.ravel()}

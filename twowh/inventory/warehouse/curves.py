"""Each offer's best profit over its share of the warehouse: solved at points, bounded between."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from twowh.inventory.safety_stock import (
    best_lots,
    of_the_cycle,
    peak_stock,
    profit_at,
    safety_cost,
    safety_stock,
)
from twowh.inventory.solver.feasible_lots import joined
from twowh.inventory.solver.local_optima import guess_lot
from twowh.inventory.solver.terms import ORDER_CONSTRAINTS, never_renting, term
from twowh.models.columns import Array, Index, Mask, Scenarios, take

LOW, INNER, HIGH = range(3)
"""The columns of an interval's three points."""
ENDS = slice(LOW, None, HIGH)
"""The columns LOW and HIGH."""
UNSEEN_BEND = 0.1
"""The headroom of every interval, as a fraction of the bend that a cost such as k/y has on it."""
NARROWEST = 1e-11
"""A relative width below which an interval's points differ by little more than rounding."""


class Intervals(NamedTuple):
    """A row for each interval. `share`, `peak` and `profit` have a column for each point."""

    offer: Index
    share: Array
    peak: Array
    """The stock just after a delivery: the lot and the safety stock."""
    profit: Array
    """It is NaN where no lot is allowed."""
    headroom: Array
    """How far above its chord the profit can be."""

    def take(self, rows: Index | Mask) -> "Intervals":
        """These rows of every field."""
        fields: tuple[Any, ...] = self
        return Intervals(*(field[rows] for field in fields))

    def with_a_lot(self) -> "Intervals":
        """The intervals that have a lot at one of their points at least."""
        return self.take(np.flatnonzero(~np.isnan(self.profit).all(axis=1)))

    @property
    def width(self) -> Array:
        """The distance between the ends, in units."""
        return np.asarray(self.share[:, HIGH] - self.share[:, LOW])

    @property
    def ceiling(self) -> Array:
        """A line above the profit, given at both ends. It is level if some point has no lot."""
        level = np.fmax.reduce(self.profit, axis=1)[:, None]
        is_whole = ~np.isnan(self.profit).any(axis=1, keepdims=True)
        return np.asarray(np.where(is_whole, self.profit[:, ENDS], level) + self.headroom[:, None])

    @property
    def can_split(self) -> Mask:
        """Which intervals are wide enough to halve."""
        return np.asarray(self.width > NARROWEST * self.share[:, HIGH])


def rise_above_chord(share: Array, profit: Array) -> Array:
    """The most that a concave or convex curve through each row's three points exceeds its chord."""
    way = (share[:, INNER] - share[:, LOW]) / (share[:, HIGH] - share[:, LOW])
    at_inner = profit[:, INNER] - (1 - way) * profit[:, LOW] - way * profit[:, HIGH]
    if_concave = np.fmax(at_inner / np.minimum(way, 1 - way), 0)
    change = np.abs(profit[:, HIGH] - profit[:, LOW])
    for_unseen_bend = UNSEEN_BEND * change * (1 - share[:, LOW] / share[:, HIGH])
    return np.asarray(if_concave + np.nan_to_num(for_unseen_bend))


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
    without_rules = {
        name: column for name, column in offers.items() if name not in ORDER_CONSTRAINTS
    }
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


FRACTIONS_OF_BEST_LOT = (0, 0.06, 0.15, 0.3, 0.5, 0.75, 1)
"""The first shares without renting. They crowd towards 0, where the cost of ordering bends most."""
FRACTIONS_WITH_RENTING = np.linspace(0, 1, 9)


class Curves(ABC):
    """The curves of some offers. An `offer` argument has a row number of these for each share."""

    def __init__(self, offers: Scenarios) -> None:
        self.offers, self.safety = offers, safety_stock(offers)
        self.least, self.most = (term(offers, f"{end}_order_quantity") for end in ("min", "max"))
        self.is_fixed = self.least == self.most

    def with_share(self, offer: Index, share: Array | float) -> Scenarios:
        """The scenarios of these offers, each with its share as its owned capacity."""
        return take(self.offers, offer) | {"owned_capacity": np.broadcast_to(share, len(offer))}

    @abstractmethod
    def at(self, offer: Index, share: Array) -> tuple[Array, Array]:
        """With each share: the stock just after a delivery of the best lot, and the profit."""

    @abstractmethod
    def first_shares(self, most: Array) -> Array:
        """A row of rising shares for each offer, up to `most` or until more space does not help."""

    def first_intervals(self, most: Array) -> Intervals:
        """The intervals between each offer's first shares, which may repeat."""
        by_offer = self.first_shares(most)
        is_new = np.diff(by_offer, prepend=-1) > 0
        # An offer with a single share keeps it twice, as an interval of one point.
        is_new[:, -1] |= is_new.sum(axis=1) == 1
        offer, share = np.nonzero(is_new)[0], by_offer[is_new]
        peak, profit = self.at(offer, share)
        low = np.flatnonzero(np.diff(offer, append=-1) == 0)
        ends = np.column_stack([low, low + 1])
        return self.between(offer[low], share[ends], peak[ends], profit[ends]).with_a_lot()

    def split(self, intervals: Intervals, chosen: Mask) -> Intervals:
        """The intervals, with each chosen one cut in two at its inner point."""
        old = intervals.take(chosen)
        halves = (
            np.concatenate([points[:, :2], points[:, 1:]])
            for points in (old.share, old.peak, old.profit)
        )
        new = self.between(np.tile(old.offer, 2), *halves).with_a_lot()
        return joined(intervals.take(~chosen), new)

    def between(self, offer: Index, share: Array, peak: Array, profit: Array) -> Intervals:
        """The intervals between pairs of solved points, which are given as two columns."""
        inner = share.mean(axis=1)
        solved = zip((share, peak, profit), (inner, *self.at(offer, inner)), strict=True)
        share, peak, profit = (np.insert(ends, 1, value, axis=1) for ends, value in solved)
        return Intervals(offer, share, peak, profit, rise_above_chord(share, profit))


class WithoutRenting(Curves):
    """Without a rented warehouse, the lot is all that the safety stock leaves of the share."""

    def at(self, offer: Index, share: Array) -> tuple[Array, Array]:
        # The limit is for rounding, which may leave a trace too much.
        lot = np.minimum(share - self.safety[offer], self.most[offer])
        scenarios = self.with_share(offer, np.inf)
        profit = profit_at(scenarios | never_renting(scenarios), lot)
        return np.minimum(share, peak_stock(self.safety[offer], lot)), profit

    def first_shares(self, most: Array) -> Array:
        free = np.flatnonzero(~self.is_fixed)
        scenarios, best = self.with_share(free, np.inf), self.least.copy()
        largest = np.minimum(self.most, np.maximum(most, self.least))[free]
        limits = {"max_order_quantity": np.maximum(largest, 1e-9)} | never_renting(scenarios)
        best[free] = best_lots(scenarios | limits).lot
        lots = np.maximum(np.outer(best, FRACTIONS_OF_BEST_LOT), self.least[:, None])
        return peak_stock(self.safety[:, None], np.minimum(lots, best[:, None]))


class WithRenting(Curves):
    """With a rented warehouse, the solver chooses each share's lot. The shared rent is left out."""

    def at(self, offer: Index, share: Array) -> tuple[Array, Array]:
        scenarios, lot = self.with_share(offer, share), self.least[offer]
        if len(free := np.flatnonzero(~self.is_fixed[offer])):
            lot[free] = best_lots(take(scenarios, free)).lot
        return peak_stock(self.safety[offer], lot), profit_at(scenarios, lot)

    def first_shares(self, most: Array) -> Array:
        free, top = np.flatnonzero(~self.is_fixed), self.least.copy()
        cycles = of_the_cycle(self.with_share(free, np.inf))
        all_rented = best_lots(cycles | {"owned_capacity": np.zeros(len(free))}).lot
        all_owned, guess = best_lots(cycles).lot, np.maximum(guess_lot(cycles), self.least[free])
        top[free] = 1.2 * np.fmax(all_rented, np.where(np.isnan(all_owned), guess, all_owned))
        # More space stops helping once the best lot leaves some of its share empty.
        growing = free
        for _ in range(4):
            share = self.safety[growing] + top[growing]
            growing = growing[(self.at(growing, share)[0] > share) & (share < most[growing])]
            top[growing] *= 2

        # The curve of a fixed lot is simple, and starts as two intervals.
        halves = np.ceil(2 * FRACTIONS_WITH_RENTING) / 2
        fractions = np.where(self.is_fixed[:, None], halves, FRACTIONS_WITH_RENTING)
        shares = peak_stock(self.safety[:, None], np.minimum(top, most)[:, None] * fractions)
        return np.column_stack([np.zeros(len(top)), shares])

    def between(self, offer: Index, share: Array, peak: Array, profit: Array) -> Intervals:
        intervals = super().between(offer, share, peak, profit)
        # While a share only takes over safety stock, the profit follows a straight line.
        headroom, holds_lot = np.zeros(len(offer)), share[:, LOW] >= self.safety[offer]
        for is_fixed, bound in ((True, headroom_of_fixed_lots), (False, headroom_with_renting)):
            if len(rows := np.flatnonzero(holds_lot & (self.is_fixed[offer] == is_fixed))):
                headroom[rows] = bound(*self._without_safety_stock(intervals.take(rows)))
        return intervals._replace(headroom=headroom)

    def _without_safety_stock(self, intervals: Intervals) -> tuple[Scenarios, Intervals]:
        """Intervals whose shares hold all safety stock, as those of the paper's model."""
        scenarios, safety = self.with_share(intervals.offer, np.inf), self.safety[intervals.offer]
        share, lot = intervals.share - safety[:, None], intervals.peak - safety[:, None]
        profit = intervals.profit + safety_cost(scenarios)[:, None]
        return of_the_cycle(scenarios), intervals._replace(share=share, peak=lot, profit=profit)

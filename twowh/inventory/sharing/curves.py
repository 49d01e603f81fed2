"""Each offer's best profit over its share of the warehouse, with renting and without.

A share holds the safety stock first, and then as much of the lot as fits. No offer here has an
order multiple: `cases` has made fixed lots of those.
"""

from abc import ABC, abstractmethod

import numpy as np

from twowh.inventory.maths.pieces import joined
from twowh.inventory.maths.shortcuts import guess_lot
from twowh.inventory.maths.terms import never_renting, term
from twowh.inventory.safety.solving import (
    best_lots,
    of_the_cycle,
    peak_stock,
    profit_at,
    safety_cost,
    safety_stock,
)
from twowh.inventory.sharing.headroom import headroom_of_fixed_lots, headroom_with_renting
from twowh.inventory.sharing.intervals import LOW, Intervals, rise_above_chord
from twowh.models.columns import Array, Index, Mask, Scenarios, take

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

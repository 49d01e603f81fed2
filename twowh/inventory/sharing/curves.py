"""Each offer's best profit over its share of the warehouse, with renting and without."""

from abc import ABC, abstractmethod

import numpy as np

from twowh.inventory.maths.pieces import joined
from twowh.inventory.maths.results import profit_at
from twowh.inventory.maths.shortcuts import guess_lot
from twowh.inventory.maths.solver import best_lots
from twowh.inventory.maths.terms import never_renting, term
from twowh.inventory.sharing.headroom import headroom_with_renting
from twowh.inventory.sharing.intervals import Intervals, rise_above_chord
from twowh.models.columns import Array, Index, Mask, Scenarios, row_count, take

FRACTIONS_OF_BEST_LOT = (0, 0.06, 0.15, 0.3, 0.5, 0.75, 1)
"""The first shares without renting. They crowd towards 0, where the cost of ordering bends most."""
ROUNDING = 1e-12
"""A share that is this close to a multiple, relatively, counts as that multiple."""


class Curves(ABC):
    """The curves of some offers. An `offer` argument has a row number of these for each share."""

    def __init__(self, offers: Scenarios) -> None:
        self.offers, self.multiple = offers, term(offers, "order_multiple")

    def with_share(self, offer: Index, share: Array) -> Scenarios:
        """The scenarios of these offers, each with its share as its owned capacity."""
        return take(self.offers, offer) | {"owned_capacity": share}

    @abstractmethod
    def at(self, offer: Index, share: Array) -> tuple[Array, Array]:
        """The lot to order with each share, and its profit."""

    @abstractmethod
    def first_shares(self, most: Array) -> Array:
        """A row of rising shares for each offer, up to `most` or until more space does not help."""

    @abstractmethod
    def between(self, offer: Index, share: Array, lot: Array, profit: Array) -> Intervals:
        """The intervals between pairs of solved points, which are given as two columns."""

    def first_intervals(self, most: Array) -> Intervals:
        """The intervals between each offer's first shares."""
        by_offer = self.first_shares(most)
        count, points = by_offer.shape
        offer, share = np.arange(count).repeat(points), by_offer.ravel()
        lot, profit = self.at(offer, share)
        low = np.flatnonzero(np.diff(offer, append=-1) == 0)
        # Shares may repeat. An offer keeps its first interval, even if that is a single point.
        low = low[(share[low + 1] > share[low]) | (low % points == 0)]
        ends = np.column_stack([low, low + 1])
        return self.between(offer[low], share[ends], lot[ends], profit[ends]).with_a_lot()

    def split(self, intervals: Intervals, chosen: Mask) -> Intervals:
        """The intervals, with each chosen one cut in two at its inner point."""
        old = intervals.take(chosen)
        halves = (
            np.concatenate([points[:, :2], points[:, 1:]])
            for points in (old.share, old.lot, old.profit)
        )
        new = self.between(np.tile(old.offer, 2), *halves).with_a_lot()
        return joined(intervals.take(~chosen), new)

    def _with_inner_point(self, offer: Index, inner: Array, *ends: Array) -> Intervals:
        """Intervals from the share, lot and profit at their ends, once solved at an inner share."""
        solved = zip(ends, (inner, *self.at(offer, inner)), strict=True)
        share, lot, profit = (np.insert(pair, 1, value, axis=1) for pair, value in solved)
        return Intervals(offer, share, lot, profit, rise_above_chord(share, profit))


class WithoutRenting(Curves):
    """Without a rented warehouse, the lot is the share, rounded down to an order multiple."""

    def at(self, offer: Index, share: Array) -> tuple[Array, Array]:
        lot = self._multiple_within(offer, share)
        scenarios = self.with_share(offer, np.full(len(offer), np.inf))
        return lot, profit_at(scenarios | never_renting(scenarios), lot)

    def _multiple_within(self, offer: Index, share: Array) -> Array:
        step = self.multiple[offer]
        lot = np.where(step > 0, step * np.floor(share / step * (1 + ROUNDING)), share)
        return np.minimum(lot, share)

    def first_shares(self, most: Array) -> Array:
        every = np.arange(len(most))
        least, step = term(self.offers, "min_order_quantity"), self.multiple
        fewest_steps = np.maximum(np.ceil(least / step * (1 - ROUNDING)), 1)
        least = np.maximum(least, np.where(step > 0, step * fewest_steps, 0))
        largest = np.minimum(term(self.offers, "max_order_quantity"), np.maximum(most, least))
        limits = {"max_order_quantity": np.maximum(largest, 1e-9)} | never_renting(self.offers)
        best = best_lots(self.with_share(every, np.full(len(most), np.inf)) | limits).lot
        shares = np.outer(best, FRACTIONS_OF_BEST_LOT)
        shares[:, :-1] = self._multiple_within(every[:, None], shares[:, :-1])
        return np.asarray(np.minimum(np.maximum(shares, least[:, None]), best[:, None]))

    def between(self, offer: Index, share: Array, lot: Array, profit: Array) -> Intervals:
        # No lot lies between neighbouring multiples, so each becomes an interval of one point.
        are_neighbours = share[:, 1] - share[:, 0] < 1.5 * self.multiple[offer]

        def as_points(ends: Array) -> Array:
            return ends[are_neighbours].reshape(-1, 1).repeat(3, axis=1)

        points = Intervals(
            offer[are_neighbours].repeat(2),
            as_points(share),
            as_points(lot),
            as_points(profit),
            headroom=np.zeros(2 * are_neighbours.sum()),
        )
        offer = offer[~are_neighbours]
        share, lot, profit = (ends[~are_neighbours] for ends in (share, lot, profit))
        # A quarter step more, so that rounding down cannot take the middle back to the low end.
        inner = self._multiple_within(offer, share.mean(axis=1) + 0.25 * self.multiple[offer])
        return joined(points, self._with_inner_point(offer, inner, share, lot, profit))


class WithRenting(Curves):
    """With a rented warehouse, the solver chooses each share's lot. The shared rent is left out."""

    def at(self, offer: Index, share: Array) -> tuple[Array, Array]:
        scenarios = self.with_share(offer, share)
        lot = best_lots(scenarios).lot
        return lot, profit_at(scenarios, lot)

    def first_shares(self, most: Array) -> Array:
        count = row_count(self.offers)
        every, unlimited = np.arange(count), np.full(count, np.inf)
        all_rented, all_owned = (self.at(every, share)[0] for share in (np.zeros(count), unlimited))
        least = np.maximum(term(self.offers, "min_order_quantity"), self.multiple)
        guess = np.maximum(guess_lot(self.with_share(every, unlimited)), least)
        top = 1.2 * np.fmax(all_rented, np.where(np.isnan(all_owned), guess, all_owned))
        # More space stops helping once the best lot leaves some of its share empty.
        growing = every
        for _ in range(4):
            overflows = self.at(growing, top[growing])[0] > top[growing]
            growing = growing[overflows & (top[growing] < most[growing])]
            top[growing] *= 2
        return np.outer(np.minimum(top, most), np.linspace(0, 1, 9))

    def between(self, offer: Index, share: Array, lot: Array, profit: Array) -> Intervals:
        intervals = self._with_inner_point(offer, share.mean(axis=1), share, lot, profit)
        headroom = headroom_with_renting(take(self.offers, offer), intervals)
        return intervals._replace(headroom=headroom)

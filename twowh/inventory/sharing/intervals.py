"""An offer's best profit against its share, as cells: solved at three points, and bounded between.

If a curve is concave on a cell, it rises above its chord by at most its rise at one inner point
over that point's distance from the nearer end. If it is convex, it stays below the chord.
That a curve is one or the other on each cell is tested and not proven, so some room is added.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from twowh.inventory.maths.parameters import (
    ORDER_RULES,
    Array,
    Index,
    Mask,
    Scenarios,
    never_renting,
    row_count,
    take,
    term,
)
from twowh.inventory.maths.pieces import joined
from twowh.inventory.maths.results import profit_at
from twowh.inventory.maths.shortcuts import guess_lot
from twowh.inventory.maths.solver import best_lots

UNSEEN_BEND = 0.1
"""Allowed for in every cell, as a share of the bend that a cost such as k/y has."""


class Cells(NamedTuple):
    offer: Index
    share: Array  # three columns: low end, inner point, high end
    lot: Array
    profit: Array  # NaN where no lot is allowed
    lift: Array  # how far above its chord the profit can be

    def take(self, rows: Index | Mask) -> "Cells":
        fields: tuple[Any, ...] = self
        return Cells(*(field[rows] for field in fields))

    @property
    def ceiling(self) -> Array:
        """At both ends, a line above the profit. It is level if some point has no lot."""
        level = np.fmax.reduce(self.profit, axis=1)[:, None]
        is_whole = ~np.isnan(self.profit).any(axis=1, keepdims=True)
        return np.asarray(np.where(is_whole, self.profit[:, ::2], level) + self.lift[:, None])

    @property
    def can_split(self) -> Mask:
        return np.asarray(self.share[:, 2] - self.share[:, 0] > 1e-11 * self.share[:, 2])


def _rise(share: Array, profit: Array) -> Array:
    """The most that a curve through these three points, concave or convex, exceeds its chord."""
    way = (share[:, 1] - share[:, 0]) / (share[:, 2] - share[:, 0])
    above = profit[:, 1] - (1 - way) * profit[:, 0] - way * profit[:, 2]
    unseen = UNSEEN_BEND * np.abs(profit[:, 2] - profit[:, 0]) * (1 - share[:, 0] / share[:, 2])
    return np.asarray(np.fmax(above / np.minimum(way, 1 - way), 0) + np.nan_to_num(unseen))


class Curves(ABC):
    def __init__(self, offers: Scenarios) -> None:
        self.offers, self.multiple = offers, term(offers, "order_multiple")

    def with_share(self, offer: Index, share: Array) -> Scenarios:
        return take(self.offers, offer) | {"owned_capacity": share}

    @abstractmethod
    def at(self, offer: Index, share: Array) -> tuple[Array, Array]:
        """The lot to order with this share, and its profit."""

    @abstractmethod
    def first_shares(self, most: Array) -> Array:
        """A row of rising shares for each offer, beyond which more space does not help."""

    @abstractmethod
    def between(self, offer: Index, share: Array, lot: Array, profit: Array) -> Cells:
        """The cells between these pairs of solved points."""

    def first_cells(self, most: Array) -> Cells:
        shares = self.first_shares(most)
        offer = np.arange(len(shares)).repeat(shares.shape[1])
        lot, profit = self.at(offer, shares.ravel())
        left = np.flatnonzero(np.diff(offer, append=-1) == 0)
        ends = np.column_stack([left, left + 1])
        is_new = (np.diff(shares.ravel()[ends])[:, 0] > 0) | (left % shares.shape[1] == 0)
        ends = ends[is_new]
        return self._sound(
            self.between(offer[ends[:, 0]], shares.ravel()[ends], lot[ends], profit[ends])
        )

    def split(self, cells: Cells, chosen: Mask) -> Cells:
        old = cells.take(chosen)
        halves = (np.concatenate([each[:, :2], each[:, 1:]]) for each in old[1:4])
        new = self._sound(self.between(np.tile(old.offer, 2), *halves))
        both: Cells = joined(cells.take(~chosen), new)
        return both

    def _with_inner(self, offer: Index, inner: Array, *ends: Array) -> Cells:
        solved = zip(ends, (inner, *self.at(offer, inner)), strict=True)
        share, lot, profit = (np.insert(pair, 1, value, axis=1) for pair, value in solved)
        return Cells(offer, share, lot, profit, _rise(share, profit))

    @staticmethod
    def _sound(cells: Cells) -> Cells:
        return cells.take(np.flatnonzero(~np.isnan(cells.profit).all(axis=1)))


class WithoutRenting(Curves):
    """The share is the lot."""

    def at(self, offer: Index, share: Array) -> tuple[Array, Array]:
        lot = self._multiple_within(offer, share)
        scenarios = self.with_share(offer, np.full(len(offer), np.inf))
        return lot, profit_at(scenarios | never_renting(scenarios), lot)

    def _multiple_within(self, offer: Index, share: Array) -> Array:
        step = self.multiple[offer]
        lot = np.where(step > 0, step * np.floor(share / step * (1 + 1e-12)), share)
        return np.minimum(lot, share)

    def first_shares(self, most: Array) -> Array:
        every = np.arange(len(most))
        least, step = term(self.offers, "min_order_quantity"), self.multiple
        least = np.maximum(
            least, np.where(step > 0, step * np.maximum(np.ceil(least / step * (1 - 1e-12)), 1), 0)
        )
        largest = np.minimum(term(self.offers, "max_order_quantity"), np.maximum(most, least))
        limits = {"max_order_quantity": np.maximum(largest, 1e-9)} | never_renting(self.offers)
        best = best_lots(self.with_share(every, np.full(len(most), np.inf)) | limits).lot
        shares = np.outer(best, [0, 0.06, 0.15, 0.3, 0.5, 0.75, 1])
        shares[:, :-1] = self._multiple_within(every[:, None], shares[:, :-1])
        return np.minimum(np.maximum(shares, least[:, None]), best[:, None])

    def between(self, offer: Index, share: Array, lot: Array, profit: Array) -> Cells:
        # Between neighbouring multiples there is nothing, so each is a cell of one point.
        is_gap = share[:, 1] - share[:, 0] < 1.5 * self.multiple[offer]
        points = (each[is_gap].reshape(-1, 1).repeat(3, axis=1) for each in (share, lot, profit))
        single = Cells(offer[is_gap].repeat(2), *points, np.zeros(2 * is_gap.sum()))  # type: ignore[call-arg]
        offer, (share, lot, profit) = offer[~is_gap], (e[~is_gap] for e in (share, lot, profit))
        inner = self._multiple_within(offer, share.mean(axis=1) + 0.25 * self.multiple[offer])
        cells: Cells = joined(single, self._with_inner(offer, inner, share, lot, profit))
        return cells


class WithRenting(Curves):
    """The solver chooses the lot for each share. The shared rent is left out."""

    def at(self, offer: Index, share: Array) -> tuple[Array, Array]:
        scenarios = self.with_share(offer, share)
        lot = best_lots(scenarios).lot
        return lot, profit_at(scenarios, lot)

    def first_shares(self, most: Array) -> Array:
        every = np.arange(row_count(self.offers))
        lots = [self.at(every, np.full(len(every), share))[0] for share in (0.0, np.inf)]
        guess = guess_lot(self.with_share(every, np.full(len(every), np.inf)))
        guess = np.maximum(
            guess, np.maximum(term(self.offers, "min_order_quantity"), self.multiple)
        )
        top = 1.2 * np.where(np.isnan(lots[1]), np.fmax(lots[0], guess), np.fmax(*lots))
        for _ in range(4):  # until the best lot leaves some of its share empty
            every = every[(self.at(every, top[every])[0] > top[every]) & (top[every] < most[every])]
            top[every] *= 2
        return np.outer(np.minimum(top, most), np.linspace(0, 1, 9))

    def between(self, offer: Index, share: Array, lot: Array, profit: Array) -> Cells:
        """The best profit is the greatest of one curve for each lot. Those may bulge unseen."""
        cells = self._with_inner(offer, share.mean(axis=1), share, lot, profit)
        step, width = self.multiple[offer], cells.share[:, 2] - cells.share[:, 0]
        ruled = take(self.offers, offer)
        free = {name: column for name, column in ruled.items() if name not in ORDER_RULES}
        has_edge = np.isnan(cells.profit).any(axis=1)
        lift, in_steps = cells.lift, np.flatnonzero(step)
        for at, its_lot in enumerate(cells.lot.T):
            curve = cells.profit.copy()
            for other in {0, 1, 2} - {at}:
                curve[:, other] = profit_at(
                    free | {"owned_capacity": cells.share[:, other]}, its_lot
                )
            swing = np.nan_to_num(np.fmax.reduce(curve, axis=1) - np.fmin.reduce(curve, axis=1))
            # A lot that comes to fit its share has a kink there, and so has one that a rule ends.
            # Either matters only as far as the next multiple would not take over.
            rise = _rise(cells.share, curve)
            kink = np.where(its_lot >= cells.share[:, 2], 0, rise)
            lift = np.maximum(lift, np.where(has_edge, 2 * swing, rise - kink))
            if len(in_steps):
                some, y = take(ruled, in_steps), its_lot[in_steps]
                ends = [
                    profit_at(some | {"owned_capacity": w}, y) for w in cells.share[in_steps, ::2].T
                ]
                is_ended = np.isnan(ends).any(axis=0)
                at_share = take(free, in_steps) | {"owned_capacity": cells.share[in_steps, at]}
                fewer = profit_at(at_share, y - step[in_steps]) - cells.profit[in_steps, at]
                one_step = np.abs(fewer) + (2 * swing * step / width)[in_steps]
                unseen = np.fmin(np.where(is_ended, 2 * swing[in_steps], kink[in_steps]), one_step)
                lift[in_steps] = np.maximum(lift[in_steps], cells.lift[in_steps] + unseen)
        hidden = np.maximum(self._hidden_choice(cells), self._hidden_multiples(cells))
        return cells._replace(lift=np.maximum(lift, hidden))

    def _hidden_choice(self, cells: Cells) -> Array:
        """Near a point that does not rent, renting and not renting each have a curve."""
        lift = np.zeros(len(cells.offer))
        rows = np.flatnonzero((cells.lot <= cells.share).any(axis=1))
        offer, share = cells.offer[rows], cells.share[rows]
        for rents in (True, False):
            curve = self._forced(offer, share, rents)
            rise = _rise(share, curve)
            # One that ends inside the cell may climb until it does.
            ends = np.flatnonzero(np.isnan(curve).sum(axis=1) % 3)
            nudged = share[ends] + 1e-3 * (share[ends][:, [1, 2, 1]] - share[ends])
            slope = np.abs(self._forced(offer[ends], nudged, rents) - curve[ends]) / 1e-3
            rise[ends] = np.fmax(2 * np.fmax.reduce(slope, axis=1), 0)
            below = np.fmax(np.fmin.reduce(cells.profit[rows] - curve, axis=1), 0)
            lift[rows] = np.maximum(lift[rows], rise - below)
        return lift

    def _forced(self, offer: Index, share: Array, rents: bool) -> Array:
        """The best profit with a lot of at least the share, or of at most."""
        given = self.with_share(offer.repeat(3), share.ravel())
        if rents:
            least = np.maximum(term(given, "min_order_quantity"), share.ravel())
            given |= {"min_order_quantity": least, "order_multiple": np.zeros(share.size)}
        else:
            given |= never_renting(given)
        return profit_at(given, best_lots(given).lot).reshape(-1, 3)

    def _hidden_multiples(self, cells: Cells) -> Array:
        """A lot that a rule fixes may just fill a share between the solved points."""
        lift, least = np.zeros(len(cells.offer)), term(self.offers, "min_order_quantity")
        rows = np.flatnonzero((self.multiple + least)[cells.offer])
        some = cells.take(rows)
        step, (low, _, high) = self.multiple[some.offer, None], np.hsplit(some.share, 3)
        share = np.maximum(some.share, least[some.offer, None])
        share = np.where(step > 0, step * np.ceil(share / step - [0, 0.5, 1]), share)
        given = self.with_share(some.offer.repeat(3), share.ravel())
        curve = profit_at(given, share.ravel()).reshape(-1, 3)
        ends = some.ceiling - some.lift[:, None]
        chord = ends[:, :1] + np.diff(ends) * (share - low) / (high - low)
        above = np.where((low <= share) & (share <= high), curve - chord, np.nan)
        lift[rows] = np.fmax(np.fmax.reduce(above, axis=1), 0)
        return lift

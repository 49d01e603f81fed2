"""Each offer's best profit as a curve over its share of a shared warehouse.

An offer is one way to buy a product, such as one price of an all-units quantity discount. Its share
is the part of the owned warehouse that it may use, in units, and takes the place of the paper's
capacity w. A share holds the safety stock first, and then as much of the lot as fits. Profits are
yearly. Sharing a warehouse extends the paper, which has one product.

Start at `Curves`, whose subclasses solve a curve without renting and with it. A curve is known only
where it is solved, so it is cut into `Intervals`. Each is solved at three points and has a straight
ceiling: its chord, which is the line between its ends, plus some headroom. `rise_above_chord` and
the two `headroom_` functions set the headroom. It is tested and not proven, and a peak much
narrower than its interval could be missed.

No offer here has an order multiple: `allocation.with_lots_listed` has made fixed lots of those.
"""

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
    """Pieces of the offers' profit curves, each solved at its two ends and its middle.

    Attributes:
        offer: The row of each interval's offer.
        share: The shares in units, of shape (intervals, 3). The columns are LOW, INNER and HIGH.
        peak: The lot plus the safety stock at each of those shares, in units.
        profit: The yearly profit at each of those shares, or NaN where no lot is allowed.
        headroom: How far above its chord each interval's profit can be.
    """

    offer: Index
    share: Array
    peak: Array
    profit: Array
    headroom: Array

    def take(self, rows: Index | Mask) -> "Intervals":
        """Select the intervals at these rows."""
        fields: tuple[Any, ...] = self
        return Intervals(*(field[rows] for field in fields))

    def with_a_lot(self) -> "Intervals":
        """Drop the intervals that have no allowed lot at any of their three points."""
        return self.take(np.flatnonzero(~np.isnan(self.profit).all(axis=1)))

    @property
    def width(self) -> Array:
        """The distance between each interval's lowest and highest share, in units."""
        return np.asarray(self.share[:, HIGH] - self.share[:, LOW])

    @property
    def ceiling(self) -> Array:
        """A line that the profit stays under, given at both ends, of shape (intervals, 2).

        It is the chord plus the headroom. If some point has no lot, a level line at the best solved
        profit takes the place of the chord.
        """
        level = np.fmax.reduce(self.profit, axis=1)[:, None]
        is_whole = ~np.isnan(self.profit).any(axis=1, keepdims=True)
        return np.asarray(np.where(is_whole, self.profit[:, ENDS], level) + self.headroom[:, None])

    @property
    def can_split(self) -> Mask:
        """Whether each interval is wide enough to halve."""
        return np.asarray(self.width > NARROWEST * self.share[:, HIGH])


def rise_above_chord(share: Array, profit: Array) -> Array:
    """Bound how far a curve through three points can rise above its chord.

    A convex curve stays below its chord. Let the inner point lie a fraction u of the way from the
    low share s0 to the high share s2, and a height d above the chord. A concave curve then rises by
    at most d / min(u, 1 - u). As a curve may be neither, the bound has a second term, in which P0
    and P2 are the profits at the ends:

        max(d, 0) / min(u, 1 - u) + UNSEEN_BEND |P2 - P0| (1 - s0 / s2)

    Args:
        share: Three rising shares for each curve, in units, of shape (curves, 3).
        profit: The yearly profits at those shares. A term that needs a NaN counts as 0.

    Returns:
        The bound for each curve, in money a year.
    """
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
    """Bound how far the best profit can rise above each chord, where the lot is free to change.

    The best profit is the greatest of many curves, one for each lot. So it can bulge between three
    solved points that look straight. Each `_for_` helper bounds one way in which that happens.

    Args:
        offers: A scenario for each interval, without safety stock.
        intervals: The intervals without safety stock, so that their `peak` is their lot.

    Returns:
        For each interval, the largest of those bounds and of its own headroom, in money a year.
    """
    headroom = intervals.headroom
    for point in (LOW, INNER, HIGH):
        headroom = np.maximum(headroom, _for_keeping_a_lot(offers, intervals, point))
    headroom = np.maximum(headroom, _for_switching_to_renting(offers, intervals))
    return np.maximum(headroom, _for_a_minimum_that_fills_the_share(offers, intervals))


def headroom_of_fixed_lots(offers: Scenarios, intervals: Intervals) -> Array:
    """Bound how far the profit can rise above each chord, for offers that allow only one lot.

    An interval keeps its own headroom unless the lot is forbidden at one of its points. It then
    gets at least enough for the profit to climb up to where the lot stops being allowed.

    Args:
        offers: A scenario for each interval, without safety stock.
        intervals: The intervals without safety stock, so that their `peak` is their lot.

    Returns:
        The headroom of each interval, in money a year.
    """
    headroom = intervals.headroom.copy()
    if len(rows := np.flatnonzero(np.isnan(intervals.profit).any(axis=1))):
        at_edge = _for_keeping_a_lot(take(offers, rows), intervals.take(rows), INNER)
        headroom[rows] = np.maximum(headroom[rows], at_edge)
    return headroom


def _for_keeping_a_lot(offers: Scenarios, intervals: Intervals, point: int) -> Array:
    """Find the headroom for the curve that keeps the lot of column `point` at every share."""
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
    """Find the headroom for intervals in which some point's lot fits its share.

    Near such a point, renting and not renting each have a curve, and either may be the best. Each
    needs its own rise above its chord, less the least by which it trails the best profit.
    """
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
    """Solve for the best profit at each row's three shares, if the lot must rent or must not."""
    scenarios = _at_three_shares(offers, share)
    if rents:
        least = np.maximum(term(scenarios, "min_order_quantity"), share.ravel())
        scenarios |= {"min_order_quantity": least}
    else:
        scenarios |= never_renting(scenarios)
    return profit_at(scenarios, best_lots(scenarios).lot).reshape(-1, 3)


def _for_a_minimum_that_fills_the_share(offers: Scenarios, intervals: Intervals) -> Array:
    """Find the headroom for a peak at the share that just holds the minimum order quantity."""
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
    """Repeat each offer three times, with its three shares as the owned capacity."""
    repeated = {name: column.repeat(3) for name, column in offers.items()}
    return repeated | {"owned_capacity": share.ravel()}


FRACTIONS_OF_BEST_LOT = (0, 0.06, 0.15, 0.3, 0.5, 0.75, 1)
"""The first shares without renting. They crowd towards 0, where the cost of ordering bends most."""
FRACTIONS_WITH_RENTING = np.linspace(0, 1, 9)
"""The first shares with renting, as fractions of the most space that could help a lot."""


class Curves(ABC):
    """The curves of best yearly profit over share for some offers, solved on demand.

    In every method, `offer` holds row numbers of `offers`, which may repeat, and `share` holds a
    share in units for each of them.

    Attributes:
        offers: A scenario for each offer.
        safety: Each offer's safety stock, in units.
        least: Each offer's minimum order quantity.
        most: Each offer's maximum order quantity.
        is_fixed: Whether those two are equal, so that the offer allows only one lot.
    """

    def __init__(self, offers: Scenarios) -> None:
        self.offers, self.safety = offers, safety_stock(offers)
        self.least, self.most = (term(offers, f"{end}_order_quantity") for end in ("min", "max"))
        self.is_fixed = self.least == self.most

    def with_share(self, offer: Index, share: Array | float) -> Scenarios:
        """Build the scenarios of the offers at these rows, with `share` as the owned capacity."""
        return take(self.offers, offer) | {"owned_capacity": np.broadcast_to(share, len(offer))}

    @abstractmethod
    def at(self, offer: Index, share: Array) -> tuple[Array, Array]:
        """Solve the offers at these rows, each with its share in units.

        Returns:
            The peak stock in units, which is the lot plus the safety stock; and the yearly profit,
            which is NaN where no lot is allowed.
        """

    @abstractmethod
    def first_shares(self, most: Array) -> Array:
        """Choose the shares at which each curve is first solved.

        Args:
            most: For each offer, the most units of a lot that are worth making room for. The shares
                stop sooner where more space does not help.

        Returns:
            A row of shares for each offer, in units. They never fall, but may repeat.
        """

    def first_intervals(self, most: Array) -> Intervals:
        """Solve the intervals between each offer's first shares, and keep those that have a lot.

        Args:
            most: For each offer, the most units of a lot that are worth making room for.
        """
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
        """Return the intervals with each chosen one cut in two at its inner point.

        The halves come after the intervals that were not chosen. A half with no lot is dropped.
        """
        old = intervals.take(chosen)
        halves = (
            np.concatenate([points[:, :2], points[:, 1:]])
            for points in (old.share, old.peak, old.profit)
        )
        new = self.between(np.tile(old.offer, 2), *halves).with_a_lot()
        return joined(intervals.take(~chosen), new)

    def between(self, offer: Index, share: Array, peak: Array, profit: Array) -> Intervals:
        """Make intervals from pairs of solved ends, by solving the point halfway between them.

        Args:
            offer: The row of each interval's offer.
            share: The low and the high share in units, of shape (intervals, 2).
            peak: The peak stock at those shares, in units.
            profit: The yearly profit at those shares.
        """
        inner = share.mean(axis=1)
        solved = zip((share, peak, profit), (inner, *self.at(offer, inner)), strict=True)
        share, peak, profit = (np.insert(ends, 1, value, axis=1) for ends, value in solved)
        return Intervals(offer, share, peak, profit, rise_above_chord(share, profit))


class WithoutRenting(Curves):
    """The curves when nothing may be rented. The lot is the share less the safety stock."""

    def at(self, offer: Index, share: Array) -> tuple[Array, Array]:
        """Return the peak stock and the yearly profit of the lot that fills each share."""
        # Rounding may leave the difference a trace above the maximum order quantity.
        lot = np.minimum(share - self.safety[offer], self.most[offer])
        scenarios = self.with_share(offer, np.inf)
        profit = profit_at(scenarios | never_renting(scenarios), lot)
        return np.minimum(share, peak_stock(self.safety[offer], lot)), profit

    def first_shares(self, most: Array) -> Array:
        """Spread each offer's shares from its least lot to its best lot of up to `most` units."""
        free = np.flatnonzero(~self.is_fixed)
        scenarios, best = self.with_share(free, np.inf), self.least.copy()
        largest = np.minimum(self.most, np.maximum(most, self.least))[free]
        limits = {"max_order_quantity": np.maximum(largest, 1e-9)} | never_renting(scenarios)
        best[free] = best_lots(scenarios | limits).lot
        lots = np.maximum(np.outer(best, FRACTIONS_OF_BEST_LOT), self.least[:, None])
        return peak_stock(self.safety[:, None], np.minimum(lots, best[:, None]))


class WithRenting(Curves):
    """The curves when a share's overflow may be rented. The solver chooses each share's lot.

    The profits leave out the yearly rent, which is paid once for all products.
    """

    def at(self, offer: Index, share: Array) -> tuple[Array, Array]:
        """Return the peak stock and the yearly profit of the best lot at each share."""
        scenarios, lot = self.with_share(offer, share), self.least[offer]
        if len(free := np.flatnonzero(~self.is_fixed[offer])):
            lot[free] = best_lots(take(scenarios, free)).lot
        return peak_stock(self.safety[offer], lot), profit_at(scenarios, lot)

    def first_shares(self, most: Array) -> Array:
        """Spread each offer's shares from 0 until more space stops helping, or holds `most`."""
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
        """Make intervals from pairs of solved ends, with the headroom that renting calls for."""
        intervals = super().between(offer, share, peak, profit)
        # While a share only takes over safety stock, the profit follows a straight line.
        headroom, holds_lot = np.zeros(len(offer)), share[:, LOW] >= self.safety[offer]
        for is_fixed, bound in ((True, headroom_of_fixed_lots), (False, headroom_with_renting)):
            if len(rows := np.flatnonzero(holds_lot & (self.is_fixed[offer] == is_fixed))):
                headroom[rows] = bound(*self._without_safety_stock(intervals.take(rows)))
        return intervals._replace(headroom=headroom)

    def _without_safety_stock(self, intervals: Intervals) -> tuple[Scenarios, Intervals]:
        """Take the safety stock and its cost out of intervals whose shares hold all of it."""
        scenarios, safety = self.with_share(intervals.offer, np.inf), self.safety[intervals.offer]
        share, lot = intervals.share - safety[:, None], intervals.peak - safety[:, None]
        profit = intervals.profit + safety_cost(scenarios)[:, None]
        return of_the_cycle(scenarios), intervals._replace(share=share, peak=lot, profit=profit)

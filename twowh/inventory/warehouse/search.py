"""The best shares, with renting or without. Intervals are halved until plan and bound meet."""

from typing import NamedTuple

import numpy as np

from twowh.inventory.warehouse.curves import ENDS, INNER, LOW, Curves, Intervals
from twowh.models.columns import Array, Index, cheapest


class Points(NamedTuple):
    """The choices, a row for each. A profit of NaN marks one that is not allowed."""

    product: Index
    space: Array
    profit: Array

    def best(self, count: int, price: float, among: Index) -> Index:
        """For each product that has points among these, its best at this price of space."""
        cost = price * self.space[among] - self.profit[among]
        return among[cheapest(count, self.product[among], cost)[1]]


class Relaxed(NamedTuple):
    """A price of space, and the two best choices at that price which lie around the capacity."""

    price: float
    fitting: Index
    """Each product's point. All are best at the price, and together they fit."""
    larger: Index
    """Points that are best at the price too, and that take too much space unless it is free."""


def relax(points: Points, count: int, capacity: float) -> Relaxed | None:
    """The price of space with the least Lagrangian bound, or None if no choice fits.

    One choice that fits and one that does not are kept. The price at which they earn the same is
    tried, and the best choice at that price replaces one of them, until it is no better.
    """
    every = np.flatnonzero(~np.isnan(points.profit))
    least = np.full(count, np.inf)
    np.minimum.at(least, points.product[every], points.space[every])
    if least.sum() > capacity:
        return None
    small = points.best(count, 0, every[points.space[every] == least[points.product[every]]])
    large, price = points.best(count, 0, every), 0.0
    if points.space[large].sum() <= capacity:
        return Relaxed(price, large, large)
    for _ in range(200):
        # A dearer price never takes more space, so only points between the two are still open.
        space, product = points.space[every], points.product[every]
        low, high = points.space[small], points.space[large]
        every = every[(low < high)[product] & (low[product] <= space) & (space <= high[product])]
        gain = (points.profit[large] - points.profit[small]).sum()
        price = gain / (high - low).sum()
        found = points.best(count, price, every)
        trial = small.copy()
        trial[points.product[found]] = found
        more = (
            points.profit[trial] - points.profit[small] - price * (points.space[trial] - low)
        ).sum()
        if more <= 1e-12 * gain:
            break
        if points.space[trial].sum() <= capacity:
            small = trial
        else:
            large = trial
    return Relaxed(price, small, large)


def filled(points: Points, relaxed: Relaxed, capacity: float) -> Index:
    """The fitting points, with what is left over given where it earns most."""
    chosen = relaxed.fitting.copy()
    more = points.space[relaxed.larger] - points.space[chosen]
    fits = np.cumsum(more) <= capacity - points.space[chosen].sum()
    chosen[fits] = relaxed.larger[fits]
    open_points = np.arange(len(points.space))
    for _ in range(20):
        now = chosen[points.product[open_points]]
        gain = points.profit[open_points] - points.profit[now]
        left = capacity - points.space[chosen].sum()
        is_open = (gain > 0) & (points.space[open_points] - points.space[now] <= left)
        if not is_open.any():
            break
        open_points = open_points[is_open]
        best = open_points[gain[is_open].argmax()]
        chosen[points.product[best]] = best
    return chosen


GAP = 2e-4
"""How far a plan may be from its bound, as a fraction of the ordering and holding cost."""
SMALL_GAP = 1e-7
"""The aim of the first branchings, which are cheap."""
FIRST_BRANCHINGS, MOST_BRANCHINGS = 24, 120
MOST_ROUNDS = 120
SLACK = 1 + 1e-13
"""The capacity is stretched by this, so that shares which fill it exactly are seen to fit."""


class Shares(NamedTuple):
    """A plan: for each product, its offer, its share in units, and its profit."""

    offer: Index
    share: Array
    profit: Array


class SearchResult(NamedTuple):
    """What a search found. It has no plan if the products cannot fit."""

    plan: Shares | None
    bound: float
    """No plan earns more than this."""
    price: float
    """What one more unit of space is worth."""
    least_space: float
    """The space that the smallest allowed shares take."""


class Node(NamedTuple):
    """Some of the intervals, refined at their own price of space."""

    intervals: Intervals
    relaxed: Relaxed
    """Its points are the ends of the intervals, two for each."""
    bound: float
    loss: Array
    """For each interval, how far below the bound any plan that uses it must stay."""


class Search:
    """One search, which keeps the best plan that it has seen."""

    def __init__(
        self, curves: Curves, product: Index, size: Array, scale: Array, capacity: float
    ) -> None:
        """`product` and `size` are by offer, and `scale` is each product's inventory cost."""
        self.curves, self.product, self.size, self.scale = curves, product, size, scale
        self.count, self.capacity = len(scale), capacity * SLACK
        self.plan: Shares | None = None
        self.precision = min(1e-10 * self.count**2, 5e-5)
        """The doubt that one product may keep, over its scale. Few lots get all their digits."""

    def run(self, intervals: Intervals, is_thorough: bool) -> tuple[SearchResult, Intervals]:
        """The outcome, and the intervals as far as they were refined before any branching."""
        least = np.full(self.count, np.inf)
        smallest = intervals.share[:, LOW] * self.size[intervals.offer]
        np.minimum.at(least, self.product[intervals.offer], smallest)
        if (root := self._refined(intervals)) is None:
            return SearchResult(None, -np.inf, np.nan, least.sum()), intervals
        bound, price = root.bound, root.relaxed.price
        if is_thorough:
            bound = self._branch_and_bound(root)
        if root.bound - self.profit > GAP * self.scale.sum():
            price = self._local_price() or price
        return SearchResult(self.plan, max(bound, self.profit), price, least.sum()), root.intervals

    def _refined(self, intervals: Intervals) -> Node | None:
        """Halve the intervals that could matter, and propose a plan. None if no plan fits."""
        most_intervals = len(intervals.offer) + 10_000 + 200 * self.count
        for rounds in range(MOST_ROUNDS + 1):
            owner, ceiling = self.product[intervals.offer], intervals.ceiling
            space = intervals.share[:, ENDS] * self.size[intervals.offer, None]
            ends = Points(owner.repeat(2), space.ravel(), ceiling.ravel())
            if (relaxed := relax(ends, self.count, self.capacity)) is None:
                return None
            price, last = relaxed.price, relaxed
            promised = (ceiling - price * space).max(axis=1)
            solved = np.fmax.reduce(intervals.profit - price * self._space(intervals), axis=1)
            doubt = promised - self._greatest(owner, solved)[owner]
            allowed = np.where(intervals.can_split, self.precision * self.scale[owner], np.inf)
            if not (doubt > allowed).any() or rounds == MOST_ROUNDS or len(owner) > most_intervals:
                break
            # Wide intervals that are nearly in play go too, or the price creeps up on them.
            width = space[:, 1] - space[:, 0]
            to_split = doubt + np.nan_to_num(price * width**2 / space[:, 1]) > allowed
            intervals = self.curves.split(intervals, to_split)
        self._plan_from(intervals)
        most_promised = self._greatest(owner, promised)
        bound = most_promised.sum() + (price * self.capacity if price else 0)
        return Node(intervals, last, bound, most_promised[owner] - promised)

    def _branch_and_bound(self, root: Node) -> float:
        """Improve the plan, always in the part with the highest bound. Returns the last such."""
        nodes = [root]
        for branchings in range(MOST_BRANCHINGS):
            aim = max(SMALL_GAP, self.precision) if branchings < FIRST_BRANCHINGS else GAP
            nodes.sort(key=lambda node: node.bound)
            if not nodes or nodes[-1].bound - self.profit <= aim * self.scale.sum():
                break
            if not (halves := self._halves(nodes[-1])):
                break
            nodes[-1:] = filter(None, map(self._refined, halves))
        return max((node.bound for node in nodes), default=-np.inf)

    def _halves(self, node: Node) -> list[Intervals]:
        """The node's intervals twice: with the torn product's small shares, and with its others.

        There are none if no product is torn. Intervals that no better plan can use are dropped.
        """
        intervals, relaxed = node.intervals, node.relaxed
        space = (intervals.share[:, ENDS] * self.size[intervals.offer, None]).ravel()
        torn = int(np.argmax(space[relaxed.larger] - space[relaxed.fitting]))
        small, large = relaxed.fitting[torn] // 2, relaxed.larger[torn] // 2
        is_open = node.loss <= node.bound - self.profit
        if small == large:  # the ends of one interval, on which the curve lies below its ceiling
            if not intervals.can_split[small] or not is_open[small]:
                return []
            is_torn = np.arange(len(is_open)) == small
            between = intervals.share[small, INNER] * self.size[intervals.offer[small]]
            intervals = self.curves.split(intervals.take(is_open), is_torn[is_open])
        else:
            between = space.reshape(-1, 2)[[small, large]].mean()
            intervals = intervals.take(is_open)
        is_its = self.product[intervals.offer] == torn
        is_small = intervals.share[:, INNER] * self.size[intervals.offer] <= between
        if not (is_its & is_small).any() or not (is_its & ~is_small).any():
            return []
        return [intervals.take(~is_its | side) for side in (is_small, ~is_small)]

    @property
    def profit(self) -> float:
        """The profit of the best plan so far."""
        return -np.inf if self.plan is None else float(self.plan.profit.sum())

    def _greatest(self, owner: Index, values: Array) -> Array:
        greatest = np.full(self.count, -np.inf)
        np.maximum.at(greatest, owner, values)
        return greatest

    def _space(self, intervals: Intervals) -> Array:
        """The space that each point takes. A peak below its share leaves the rest to others."""
        return np.fmin(intervals.share, intervals.peak) * self.size[intervals.offer, None]

    def _plan_from(self, intervals: Intervals) -> None:
        """Propose a plan that uses solved points only."""
        offer, space = intervals.offer.repeat(3), self._space(intervals).ravel()
        points = Points(self.product[offer], space, intervals.profit.ravel())
        if relaxed := relax(points, self.count, self.capacity):
            chosen = filled(points, relaxed, self.capacity)
            share = np.fmin(intervals.share, intervals.peak).ravel()[chosen]
            self._propose(Shares(offer[chosen], share, points.profit[chosen]))

    def _propose(self, plan: Shares) -> None:
        """Give any space left to the product that gains most, and keep the best plan so far."""
        left = self.capacity / SLACK - float(plan.share @ self.size[plan.offer])
        if 0 < left < np.inf:
            product, share, gain = self._best_use(plan, left)
            if gain > 0:
                plan.share[product], plan.profit[product] = share, plan.profit[product] + gain
        if left >= -1e-12 * self.capacity and plan.profit.sum() > self.profit:
            self.plan = plan

    def _best_use(self, plan: Shares, space: float) -> tuple[int, float, float]:
        """The product that gains most from this much more space, its new share, and its gain."""
        size = self.size[plan.offer]
        share = plan.share + np.where(size > 0, space / size, 0)
        peak, profit = self.curves.at(plan.offer, share)
        gain = np.nan_to_num(profit - plan.profit)
        product = int(gain.argmax())
        return product, min(share[product], peak[product]), gain[product]

    def _local_price(self) -> float:
        """What a little more space earns in the best plan, or 0 if that is lost in rounding.

        Where profit is not concave, the Lagrangian's price is only an average over a long way.
        """
        if self.plan is None:
            return 0.0
        space = 1e-6 * self.capacity
        gain = self._best_use(self.plan, space)[2]
        return gain / space if gain > 1e-13 * np.abs(self.plan.profit).max() else 0.0

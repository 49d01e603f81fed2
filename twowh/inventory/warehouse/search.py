"""The search for the shares of a warehouse that earn most, with a bound on all other plans.

Start at `Search.run`, which works on the intervals of `curves`, either with renting or without.
Each round puts a price on space, and halves the intervals whose ceilings promise more at that price
than any solved point gives. When none is left, a plan is made from the solved points. If it is
still short of the bound, the price leaves some product torn between a small share and a large one,
as at a quantity discount. The search then branches: once with only that product's small shares, and
once with the rest.

`relax` and `filled` choose a point for each product, for the most profit in a given space. That is
the multiple-choice knapsack problem, and they do not know where the points come from.

Shares are in units of a product, and space is in the unit of the warehouse's capacity. Profits are
yearly, and a price is money a year for one unit of space. None of this is in the paper.
"""

from typing import NamedTuple

import numpy as np

from twowh.inventory.warehouse.curves import ENDS, INNER, LOW, Curves, Intervals
from twowh.models.columns import Array, Index, cheapest


class Points(NamedTuple):
    """The items of a multiple-choice knapsack, of which each product must get exactly one.

    Attributes:
        product: The product that each point belongs to, counted from 0.
        space: The space that it takes.
        profit: Its yearly profit, or NaN if it is not allowed.
    """

    product: Index
    space: Array
    profit: Array

    def best(self, count: int, price: float, among: Index) -> Index:
        """Find each product's point with the greatest profit - price × space.

        Args:
            count: The number of products.
            price: The yearly price of one unit of space.
            among: The rows to choose from. A product with no allowed point there is left out.

        Returns:
            The chosen rows, in the order of the products.
        """
        cost = price * self.space[among] - self.profit[among]
        return among[cheapest(count, self.product[among], cost)[1]]


class Relaxed(NamedTuple):
    """A price of space, and two choices of points that are both best at that price.

    Attributes:
        price: The yearly price of one unit of space. It is 0 if every product's best point fits.
        fitting: A row of the points for each product. Together they fit the capacity.
        larger: A row for each product too. Together they exceed the capacity, except that they are
            the same as `fitting` if every product's best point fits.
    """

    price: float
    fitting: Index
    larger: Index


def relax(points: Points, count: int, capacity: float) -> Relaxed | None:
    """Find the price of space that gives the least Lagrangian bound.

    For the capacity C and any price λ ≥ 0, no choice that fits earns more than

        λ C + the sum over products of the greatest (profit - λ space) among their points.

    One choice that fits and one that does not are kept. The price at which they earn the same is
    tried, and the best choice at that price replaces one of them, until it is no better.

    Args:
        points: The points of all products.
        count: The number of products.
        capacity: The space that they share.

    Returns:
        The price and the two choices, or None if even the smallest allowed points do not fit.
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
    """Improve a relaxation's fitting choice with the space that it leaves over.

    Products move to their point of `relaxed.larger` in turn, for as long as that fits. Then the
    single change that fits and gains most is made, up to 20 times. This is a heuristic.

    Returns:
        A row of `points` for each product. Together they fit `capacity`.
    """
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
"""The smaller gap that the first branchings aim at, since they are cheap."""
FIRST_BRANCHINGS, MOST_BRANCHINGS = 24, 120
"""How many branchings aim at SMALL_GAP, and how many there may be in all."""
MOST_ROUNDS = 120
"""The most rounds of halving for one node of the branch and bound."""
SLACK = 1 + 1e-13
"""The capacity is stretched by this, so that shares which fill it exactly are seen to fit."""


class Shares(NamedTuple):
    """A plan. For each product it has the row of its offer, its share in units and its profit."""

    offer: Index
    share: Array
    profit: Array


class SearchResult(NamedTuple):
    """The best plan that a search found, and what is known of all other plans.

    Attributes:
        plan: The best plan, or None if no plan was found that fits.
        bound: A yearly profit that no plan exceeds, provided that the ceilings hold.
        price: What one more unit of space is worth a year.
        least_space: The space that the smallest allowed shares need.
    """

    plan: Shares | None
    bound: float
    price: float
    least_space: float


class Node(NamedTuple):
    """One part of the branch and bound: some intervals, refined at their own price of space.

    Attributes:
        intervals: The intervals that plans in this part may use.
        relaxed: The relaxation of their ceilings. Points 2i and 2i + 1 are the ends of interval i.
        bound: A yearly profit that no plan in this part exceeds.
        loss: For each interval, how far below the bound any plan that uses it must stay.
    """

    intervals: Intervals
    relaxed: Relaxed
    bound: float
    loss: Array


class Search:
    """A branch and bound over shares at one capacity. `plan` is the best plan seen so far."""

    def __init__(
        self, curves: Curves, product: Index, size: Array, scale: Array, capacity: float
    ) -> None:
        """Set up a search.

        Args:
            curves: The offers' curves, either with renting or without.
            product: The product of each offer, counted from 0.
            size: The space that one unit of each offer takes.
            scale: Each product's yearly ordering and holding cost. Tolerances are fractions of it.
            capacity: The space that the shares must fit in.
        """
        self.curves, self.product, self.size, self.scale = curves, product, size, scale
        self.count, self.capacity = len(scale), capacity * SLACK
        self.plan: Shares | None = None
        self.precision = min(1e-10 * self.count**2, 5e-5)
        """How far a product's ceilings may promise more than its solved points, over its scale.

        It is tighter for few products, so that their lots are found to more digits.
        """

    def run(self, intervals: Intervals, is_thorough: bool) -> tuple[SearchResult, Intervals]:
        """Search for the best plan.

        Args:
            intervals: The intervals to start from, which may come from an earlier search.
            is_thorough: Whether to branch if the first plan falls short of its bound.

        Returns:
            The result, and the intervals as they were refined before any branching. A search at
            another capacity can start from those.
        """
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
        """Halve the intervals that could matter and propose a plan. Return None if none fits."""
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
        """Improve the plan by splitting the node with the highest bound. Return the last bound.

        That is the highest bound among the nodes that are left, or -inf if there are none.
        """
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
        """Split a node in two: one with the torn product's small shares, and one with its others.

        The torn product is the one whose space differs most between the relaxation's two choices.
        The list is empty if there is nothing to split. Intervals that no better plan can use are
        dropped.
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
        """The yearly profit of the best plan so far, or -inf if there is none yet."""
        return -np.inf if self.plan is None else float(self.plan.profit.sum())

    def _greatest(self, owner: Index, values: Array) -> Array:
        """Find each product's greatest value, where `owner` has the product of each value."""
        greatest = np.full(self.count, -np.inf)
        np.maximum.at(greatest, owner, values)
        return greatest

    def _space(self, intervals: Intervals) -> Array:
        """Work out the space of each point. A peak below its share leaves the rest to others."""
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
        """Find the product that gains most from this much more space, its new share and gain."""
        size = self.size[plan.offer]
        share = plan.share + np.where(size > 0, space / size, 0)
        peak, profit = self.curves.at(plan.offer, share)
        gain = np.nan_to_num(profit - plan.profit)
        product = int(gain.argmax())
        return product, min(share[product], peak[product]), gain[product]

    def _local_price(self) -> float:
        """Measure the price of space by adding a little to the best plan, or 0 if that is noise.

        Where profit is not concave, the Lagrangian's price is only an average over a long way.
        """
        if self.plan is None:
            return 0.0
        space = 1e-6 * self.capacity
        gain = self._best_use(self.plan, space)[2]
        return gain / space if gain > 1e-13 * np.abs(self.plan.profit).max() else 0.0

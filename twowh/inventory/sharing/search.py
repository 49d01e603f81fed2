"""The best shares with renting or without. Intervals are halved until plan and bound meet.

Each round prices space, and halves the intervals whose ceilings promise more at that price than
any solved point gives. When none is left, a plan is made from the solved points. If it is still
short of the bound, some curve is not concave where it matters, and branch and bound goes on.
"""

from typing import NamedTuple

import numpy as np

from twowh.inventory.sharing.curves import Curves
from twowh.inventory.sharing.intervals import ENDS, INNER, LOW, Intervals
from twowh.inventory.sharing.knapsack import Points, best_segments, filled, relax
from twowh.models.columns import Array, Index, Mask, cheapest

GAP = 2e-4
"""How far a plan may be from its bound, as a fraction of the ordering and holding cost."""
SMALL_GAP = 1e-7
FEW_PRODUCTS = 10
"""Up to this many products are quick to solve, and so aim at the small gap."""
MOST_ROUNDS = 120
MOST_BRANCHINGS = 30
MOST_SEGMENTS = 3000
SLACK = 1 + 1e-13
"""The capacity is stretched by this, so that shares which fill it exactly are seen to fit."""
USED = 1e-9
"""The least weight of an interval that branch and bound has really chosen."""


class Shares(NamedTuple):
    """A plan: for each product, its offer, its share in units, and its profit."""

    offer: Index
    share: Array
    profit: Array


class Outcome(NamedTuple):
    """What a search found. It has no plan if the products cannot fit."""

    plan: Shares | None
    bound: float
    """No plan earns more than this."""
    price: float
    """What one more unit of space is worth."""
    least_space: float
    """The space that the smallest allowed shares take."""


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
        self.tolerance = scale.sum() * (GAP if self.count > FEW_PRODUCTS else SMALL_GAP)

    def run(self, intervals: Intervals) -> Outcome:
        """Refine these intervals, which must cover every product, as far as is needed."""
        least = np.full(self.count, np.inf)
        smallest = intervals.share[:, LOW] * self.size[intervals.offer]
        np.minimum.at(least, self.product[intervals.offer], smallest)
        bound, price, branchings = np.inf, np.nan, 0
        for _ in range(MOST_ROUNDS):
            owner, ceiling = self.product[intervals.offer], intervals.ceiling
            space = intervals.share[:, ENDS] * self.size[intervals.offer, None]
            ends = Points(owner.repeat(2), space.ravel(), ceiling.ravel())
            relaxed = relax(ends, self.count, self.capacity)
            if relaxed is None:
                return Outcome(None, -np.inf, np.nan, least.sum())
            price = relaxed.price
            promised = ceiling - price * space
            most_promised = self._greatest(owner, promised.max(axis=1))
            bound_at_price = most_promised.sum() + (price * self.capacity if price else 0)
            bound = min(bound, bound_at_price)

            solved = np.fmax.reduce(intervals.profit - price * self._space(intervals), axis=1)
            doubt = promised.max(axis=1) - self._greatest(owner, solved)[owner]
            allowed = np.where(intervals.can_split, self.precision * self.scale[owner], np.inf)
            if (doubt > allowed).any():
                # Wide intervals that are nearly in play go too, or the price creeps up on them.
                width = space[:, 1] - space[:, 0]
                to_split = doubt + np.nan_to_num(price * width**2 / space[:, 1]) > allowed
            else:
                self._plan_from(intervals)
                is_spent = branchings == MOST_BRANCHINGS or len(owner) > 10_000 + 200 * self.count
                if bound - self.profit <= self.tolerance or is_spent:
                    break
                loss = most_promised[owner, None] - promised
                tighter, to_split = self._branch(intervals, space, loss, price, bound_at_price)
                bound, branchings = min(bound, tighter), branchings + 1
                if branchings * self.count >= 16:  # the last digits are not worth more of these
                    self.tolerance = GAP * self.scale.sum()
                if bound - self.profit <= self.tolerance or not to_split.any():
                    break
            intervals = self.curves.split(intervals, to_split)
        else:
            self._plan_from(intervals)
        if branchings:
            price = self._local_price() or price
        return Outcome(self.plan, max(bound, self.profit), price, least.sum())

    @property
    def profit(self) -> float:
        """The profit of the best plan so far."""
        return -np.inf if self.plan is None else float(self.plan.profit.sum())

    def _greatest(self, owner: Index, values: Array) -> Array:
        greatest = np.full(self.count, -np.inf)
        np.maximum.at(greatest, owner, values)
        return greatest

    def _space(self, intervals: Intervals) -> Array:
        """The space that each point takes. A lot below its share leaves the rest to others."""
        return np.fmin(intervals.share, intervals.lot) * self.size[intervals.offer, None]

    def _plan_from(self, intervals: Intervals) -> None:
        """Propose a plan that uses solved points only."""
        offer, space = intervals.offer.repeat(3), self._space(intervals).ravel()
        points = Points(self.product[offer], space, intervals.profit.ravel())
        if relaxed := relax(points, self.count, self.capacity):
            chosen = filled(points, relaxed, self.capacity)
            share = np.fmin(intervals.share, intervals.lot).ravel()[chosen]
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
        lot, profit = self.curves.at(plan.offer, share)
        gain = np.nan_to_num(profit - plan.profit)
        product = int(gain.argmax())
        return product, min(share[product], lot[product]), gain[product]

    def _local_price(self) -> float:
        """What a little more space earns in the best plan, or 0 if that is lost in rounding.

        Where profit is not concave, the Lagrangian's price is only an average over a long way.
        """
        if self.plan is None:
            return 0.0
        space = 1e-6 * self.capacity
        gain = self._best_use(self.plan, space)[2]
        return gain / space if gain > 1e-13 * np.abs(self.plan.profit).max() else 0.0

    def _branch(
        self, intervals: Intervals, space: Array, loss: Array, price: float, bound_at_price: float
    ) -> tuple[float, Mask]:
        """Choose among the ceilings exactly. Returns a tighter bound, and the intervals to split.

        `loss` is how far each end falls short of its product's best at the price. No better plan
        can use an interval whose loss alone is more than the gap.
        """
        rows = np.flatnonzero(loss.min(axis=1) <= bound_at_price - self.profit)
        owner = self.product[intervals.offer[rows]]
        is_whole = np.ones(len(rows), bool)
        if len(rows) > MOST_SEGMENTS:  # the small products may mix intervals, which loses little
            order = np.argsort(-self.scale[owner], kind="stable")
            is_whole = self.scale[owner] > self.scale[owner[order[MOST_SEGMENTS // 4]]]
        least_loss, weights = best_segments(
            owner, space[rows], loss[rows], is_whole, price, self.capacity, self.tolerance
        )
        to_split = np.zeros(len(space), bool)
        if weights is not None:
            self._plan_at(intervals.take(rows), owner, weights)
            # The chosen intervals are refined, and so are the vaguest of their rivals.
            used = rows[weights.sum(axis=1) > USED]
            above_inner = intervals.ceiling.mean(axis=1) - intervals.profit[:, INNER]
            doubt = np.fmax(intervals.headroom, above_inner)
            to_split[rows] = doubt[rows] > 0.5 * max(doubt[used].max(), self.tolerance / self.count)
            to_split[used] |= doubt[used] > 0.1 * self.tolerance / self.count
            to_split[used] |= np.isnan(intervals.profit[used]).any(axis=1)
        return max(bound_at_price - least_loss, self.profit), to_split & intervals.can_split

    def _plan_at(self, intervals: Intervals, owner: Index, weights: Array) -> None:
        """Propose the plan that weights on the ends give. Of a mix, the smallest is taken."""
        weight = weights.sum(axis=1)
        share = (weights * intervals.share[:, ENDS]).sum(axis=1) / weight
        space = np.where(weight > USED, share * self.size[intervals.offer], np.inf)
        _, chosen = cheapest(self.count, owner, space)
        offer, share, low = intervals.offer[chosen], share[chosen], intervals.share[chosen, LOW]
        # The branching is exact only to its tolerance, and a plan must fit.
        size = self.size[offer]
        if (over := share @ size - self.capacity / SLACK) > 0:
            share = share - (share - low) * min(over / ((share - low) @ size), 1)
        lot, profit = self.curves.at(offer, share)
        if not np.isnan(profit).any():
            self._propose(Shares(offer, np.minimum(share, lot), profit))

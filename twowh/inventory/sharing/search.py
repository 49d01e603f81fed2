"""The best shares with renting or without: cells are refined until plan and bound meet."""

from typing import NamedTuple

import numpy as np

from twowh.inventory.maths.parameters import Array, Index, Mask
from twowh.inventory.maths.pieces import cheapest
from twowh.inventory.sharing.intervals import Cells, Curves
from twowh.inventory.sharing.knapsack import Points, best_segments, filled, relax

GAP = 2e-4
"""Of the ordering and holding cost."""
MOST_ROUNDS = 120
MOST_BRANCHINGS = 30
MOST_SEGMENTS = 3000


class Shares(NamedTuple):
    """For each product."""

    offer: Index
    share: Array
    profit: Array


class Outcome(NamedTuple):
    plan: Shares | None
    bound: float
    """No plan earns more."""
    price: float
    least_space: float
    """What the smallest allowed shares take."""


class Search:
    """`product` and `size` are by offer. `scale` is each product's ordering and holding cost."""

    def __init__(
        self, curves: Curves, product: Index, size: Array, scale: Array, capacity: float
    ) -> None:
        self.curves, self.product, self.size, self.scale = curves, product, size, scale
        self.count, self.capacity = len(scale), capacity * (1 + 1e-13)
        self.plan: Shares | None = None
        # Few products are quick to solve, and their lots should have all their digits.
        self.precision = min(1e-10 * self.count**2, 5e-5)
        self.tolerance = scale.sum() * (GAP if self.count > 10 else 1e-7)

    def run(self, cells: Cells) -> Outcome:
        least = np.full(self.count, np.inf)
        np.minimum.at(least, self.product[cells.offer], cells.share[:, 0] * self.size[cells.offer])
        bound, price, branchings = np.inf, np.nan, 0
        for _ in range(MOST_ROUNDS):
            owner, space = (
                self.product[cells.offer],
                cells.share[:, ::2] * self.size[cells.offer, None],
            )
            ceiling = cells.ceiling
            relaxed = relax(
                Points(owner.repeat(2), space.ravel(), ceiling.ravel()), self.count, self.capacity
            )
            if relaxed is None:
                return Outcome(None, -np.inf, np.nan, least.sum())
            price, worth = relaxed.price, ceiling - relaxed.price * space
            top = self._greatest(owner, worth.max(axis=1))
            at_price = top.sum() + (price * self.capacity if price else 0)
            bound = min(bound, at_price)

            solved = np.fmax.reduce(cells.profit - price * self._space(cells), axis=1)
            doubt = worth.max(axis=1) - self._greatest(owner, solved)[owner]
            allowed = np.where(cells.can_split, self.precision * self.scale[owner], np.inf)
            # Wide cells that are nearly in play are split too, or the price would creep up on them.
            width = space[:, 1] - space[:, 0]
            is_loose = doubt + np.nan_to_num(price * width**2 / space[:, 1]) > allowed
            if not (doubt > allowed).any():
                self._plan_from(cells)
                is_spent = branchings == MOST_BRANCHINGS or len(owner) > 10_000 + 200 * self.count
                if bound - self.profit <= self.tolerance or is_spent:
                    break
                exact, is_loose = self._branch(
                    cells, space, top[owner, None] - worth, price, at_price
                )
                bound, branchings = min(bound, exact), branchings + 1
                if branchings * self.count >= 16:  # the last digits are not worth more of these
                    self.tolerance = GAP * self.scale.sum()
                if bound - self.profit <= self.tolerance or not is_loose.any():
                    break
            cells = self.curves.split(cells, is_loose)
        else:
            self._plan_from(cells)
        price = (self._local_price() if branchings else 0) or price
        return Outcome(self.plan, max(bound, self.profit), price, least.sum())

    @property
    def profit(self) -> float:
        return -np.inf if self.plan is None else float(self.plan.profit.sum())

    def _greatest(self, owner: Index, values: Array) -> Array:
        greatest = np.full(self.count, -np.inf)
        np.maximum.at(greatest, owner, values)
        return greatest

    def _space(self, cells: Cells) -> Array:
        """A lot smaller than its share leaves the rest to others."""
        return np.fmin(cells.share, cells.lot) * self.size[cells.offer, None]

    def _plan_from(self, cells: Cells) -> None:
        offer = cells.offer.repeat(3)
        points = Points(self.product[offer], self._space(cells).ravel(), cells.profit.ravel())
        if relaxed := relax(points, self.count, self.capacity):
            chosen = filled(points, relaxed, self.capacity)
            share = np.fmin(cells.share, cells.lot).ravel()[chosen]
            self._propose(Shares(offer[chosen], share, points.profit[chosen]))

    def _propose(self, plan: Shares) -> None:
        """Any space left goes to the product that gains most by it. The best plan is kept."""
        left = self.capacity / (1 + 1e-13) - float(plan.share @ self.size[plan.offer])
        if 0 < left < np.inf:
            product, share, gain = self._best_use(plan, left)
            if gain > 0:
                plan.share[product], plan.profit[product] = share, plan.profit[product] + gain
        if left >= -1e-12 * self.capacity and plan.profit.sum() > self.profit:
            self.plan = plan

    def _best_use(self, plan: Shares, space: float) -> tuple[int, float, float]:
        size = self.size[plan.offer]
        share = plan.share + np.where(size > 0, space / size, 0)
        lot, profit = self.curves.at(plan.offer, share)
        gain = np.nan_to_num(profit - plan.profit)
        product = int(gain.argmax())
        return product, min(share[product], lot[product]), gain[product]

    def _local_price(self) -> float:
        """Where profit is not concave, the Lagrangian's price is an average over a long way."""
        if self.plan is None:
            return 0.0
        space = 1e-6 * self.capacity
        gain = self._best_use(self.plan, space)[2]
        return gain / space if gain > 1e-13 * np.abs(self.plan.profit).max() else 0.0

    def _branch(
        self, cells: Cells, space: Array, loss: Array, price: float, at_price: float
    ) -> tuple[float, Mask]:
        """A tighter bound and a plan, by choosing cells exactly; and the cells to refine next.

        `loss` is how far each end falls short of its product's best. No better plan can use a cell
        whose loss alone is more than the gap.
        """
        rows = np.flatnonzero(loss.min(axis=1) <= at_price - self.profit)
        owner = self.product[cells.offer[rows]]
        is_whole = np.ones(len(rows), bool)
        if len(rows) > MOST_SEGMENTS:  # the small products may mix their cells, which loses little
            order = np.argsort(-self.scale[owner], kind="stable")
            is_whole = self.scale[owner] > self.scale[owner[order[MOST_SEGMENTS // 4]]]
        least, weights = best_segments(
            owner, space[rows], loss[rows], is_whole, price, self.capacity, self.tolerance
        )
        is_loose = np.zeros(len(space), bool)
        if weights is not None:
            used = rows[weights.sum(axis=1) > 1e-9]
            self._realise(cells.take(rows), owner, weights)
            vague = np.fmax(cells.lift, cells.ceiling.mean(axis=1) - cells.profit[:, 1])
            is_loose[rows] = vague[rows] > 0.5 * max(vague[used].max(), self.tolerance / self.count)
            is_loose[used] |= vague[used] > 0.1 * self.tolerance / self.count
            is_loose[used] |= np.isnan(cells.profit[used]).any(axis=1)
        return max(at_price - least, self.profit), is_loose & cells.can_split

    def _realise(self, cells: Cells, owner: Index, weights: Array) -> None:
        """The plan at these places on the cells: each product's smallest, if it has mixed some."""
        weight = weights.sum(axis=1)
        share = (weights * cells.share[:, ::2]).sum(axis=1) / weight
        is_used = weight > 1e-9
        _, chosen = cheapest(
            self.count, owner, np.where(is_used, share * self.size[cells.offer], np.inf)
        )
        offer, share, low = cells.offer[chosen], share[chosen], cells.share[chosen, 0]
        # The branching is exact only to its tolerance, and a plan must fit.
        size = self.size[offer]
        if (over := share @ size - self.capacity / (1 + 1e-13)) > 0:
            share = share - (share - low) * min(over / ((share - low) @ size), 1)
        lot, profit = self.curves.at(offer, share)
        if not np.isnan(profit).any():
            self._propose(Shares(offer, np.minimum(share, lot), profit))

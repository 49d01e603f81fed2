"""Choosing a point for each product, for the most profit in a given space.

This is the multiple-choice knapsack problem. Nothing here knows where the points come from.
"""

from typing import NamedTuple

import numpy as np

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

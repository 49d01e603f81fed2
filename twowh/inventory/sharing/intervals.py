"""Intervals of a curve of profit over share: solved at three points, and bounded between them.

The chord of an interval is the line between its ends. A convex curve stays below its chord. A
concave one rises above it, but by no more than the rise at any inner point, divided by that
point's distance from the nearer end as a fraction of the width. That a curve is one or the other
on each interval is tested and not proven, so some headroom is added.
"""

from typing import Any, NamedTuple

import numpy as np

from twowh.models.columns import Array, Index, Mask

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

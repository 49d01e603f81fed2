"""What the parts of the search share: the cost, and the points that it has reached."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from twowh.models.columns import Array, Index, Mask

Cost = Callable[[Index, Array], Array]
"""Given some scenarios, and points of shape (decisions, tries, scenarios): the cost of each try.

It is never NaN. A point that is not allowed costs BARRED or more: the more, the further it is from
being allowed.
"""
BARRED = 1e150


class Starts(NamedTuple):
    """Points that are being refined. The last axis of every field has one entry for each."""

    scenario: Index
    point: Array
    """It has a row for each decision, and so have `low` and `high`."""
    cost: Array
    low: Array
    high: Array
    """With `low`, the box that it may move in. A decision whose ends are equal is held."""

    def take(self, some: Index | Mask | slice) -> "Starts":
        """The starts at these positions."""
        fields: tuple[Any, ...] = self
        return Starts(*(field[..., some] for field in fields))

    def joined(self, others: "Starts") -> "Starts":
        """These starts, and then the others."""
        pairs: Any = zip(self, others, strict=True)
        return Starts(*(np.concatenate(pair, axis=-1) for pair in pairs))

    def best(self) -> "Starts":
        """The cheapest of each scenario, in the scenarios' order. Of equal ones, the first.

        A scenario whose costs are all infinite keeps a start too, so that its box is not lost.
        """
        order = np.lexsort((self.cost, self.scenario))
        return self.take(order[np.diff(self.scenario[order], prepend=-1) != 0])


def picked(points: Array, tries: Index) -> Array:
    """From points of shape (decisions, tries, starts), one try for each start."""
    return points[:, tries, np.arange(len(tries))]


def fourth_roots(values: Array) -> Array:
    """Signed fourth roots. Even steps in these crowd towards 0, as a box that is too wide needs."""
    return np.asarray(np.sign(values) * np.sqrt(np.sqrt(np.abs(values))))


def fourth_powers(roots: Array) -> Array:
    """The values that have these signed fourth roots."""
    return np.asarray(np.copysign(np.square(np.square(roots)), roots))

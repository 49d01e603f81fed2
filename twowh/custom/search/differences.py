"""Slopes and curvatures from the costs at a few points around each of many centres."""

from collections.abc import Callable
from functools import cache
from itertools import combinations

import numpy as np

from twowh.models.columns import Array, Index


def slopes_and_curvatures(cost: Callable[[Array], Array], values: Array) -> tuple[Array, Array]:
    """The gradient and the Hessian at each centre, in units of one step.

    `values` has the shape (decisions, 3, centres): a step below the centre, the centre itself,
    and a step above. `cost` is given points of the shape (decisions, tries, centres).
    """
    count = len(values)
    costs = cost(values[np.arange(count)[:, None], _stencil(count)])
    rises = costs[1:] - costs[0]
    below, above, diagonal = rises[:count], rises[count : 2 * count], rises[2 * count :]
    hessian = np.empty((count, count, values.shape[2]))
    hessian[range(count), range(count)] = above + below
    for at, (one, other) in enumerate(combinations(range(count), 2)):
        both_ways = diagonal[2 * at] + diagonal[2 * at + 1]
        mixed = (both_ways - hessian[one, one] - hessian[other, other]) / 2
        hessian[one, other] = hessian[other, one] = mixed
    return (above - below) / 2, hessian


@cache
def _stencil(count: int) -> Index:
    """For each decision and try, which of its three values is taken."""
    steps = np.eye(count, dtype=int)
    diagonals = [way * (one + other) for one, other in combinations(steps, 2) for way in (-1, 1)]
    return np.asarray(1 + np.array([np.zeros(count, int), *-steps, *steps, *diagonals]).T)

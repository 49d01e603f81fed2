"""The owned space in use, if each product is at an independent, random moment of its cycle.

A few large products make the sum far from normal. So the distributions of the largest are
convolved on a fine grid, and only the many small ones together are taken as normal.
"""

from typing import NamedTuple

import numpy as np

from twowh.inventory.safety.solving import mean_stock
from twowh.inventory.sharing.levels import Levels
from twowh.models.columns import Array, Scenarios, chunks, take

MOST_CONVOLVED = 48
MOMENTS_FOR_VARIANCE, MOMENTS_FOR_SHAPE = 32, 512
CELLS = 8192
NORMAL_REACH = 6
"""The standard deviations to each side that the normal part is followed for."""


class Occupancy(NamedTuple):
    """How full the owned warehouse is."""

    mean: float
    usual_peak: float
    """What it stays within for a given share of the time."""


def occupancy(scenarios: Scenarios, lot: Array, size: Array, confidence: float) -> Occupancy:
    """The space that these lots use. Each scenario's owned capacity is its share."""
    mean = mean_stock(scenarios, lot)[1] * size
    middles = (np.arange(MOMENTS_FOR_VARIANCE) + 0.5) / MOMENTS_FOR_VARIANCE
    variance, most = np.empty(len(lot)), np.empty(len(lot))
    for part in chunks(len(lot)):
        space = _space(take(scenarios, part), lot[part], size[part], np.append(0, middles))
        variance[part], most[part] = space[1:].var(axis=0), space[0]
    if confidence == 1 or not variance.any():
        return Occupancy(mean.sum(), most.sum())

    large, small = np.split(np.argsort(-variance, kind="stable"), [MOST_CONVOLVED])
    fractions = np.linspace(0, 1, MOMENTS_FOR_SHAPE + 1)
    shapes = _space(take(scenarios, large), lot[large], size[large], fractions).T
    above_small = _quantile_of_sum(shapes, np.sqrt(variance[small].sum()), confidence)
    return Occupancy(mean.sum(), min(mean[small].sum() + above_small, most.sum()))


def _space(scenarios: Scenarios, lot: Array, size: Array, fractions: Array) -> Array:
    """The owned space in use, with a row for each fraction of the cycle."""
    levels = Levels(scenarios, lot)
    return levels.units_in(levels.owned, np.outer(fractions, levels.years)) * size


def _quantile_of_sum(shapes: Array, deviation: float, share: float) -> float:
    """A quantile of the sum of a random value from each falling row, and a normal with mean 0."""
    from scipy.special import ndtr

    lowest = shapes[:, -1].sum() - NORMAL_REACH * deviation
    width = (shapes[:, 0].sum() + NORMAL_REACH * deviation - lowest) / (CELLS - 2 * MOST_CONVOLVED)
    # Each value goes to the nearest cell, above its own least.
    tops = (np.arange(CELLS) + 0.5) * width
    fractions = np.linspace(0, 1, shapes.shape[1])
    below = [np.interp(tops, shape[::-1] - shape[-1], fractions) for shape in shapes]
    if deviation:
        below.append(ndtr(tops / deviation - NORMAL_REACH))
    chances = np.fft.irfft(np.prod(np.fft.rfft(np.diff(below, prepend=0)), axis=0))
    return float(lowest + np.interp(share, np.maximum.accumulate(chances.cumsum()), tops))

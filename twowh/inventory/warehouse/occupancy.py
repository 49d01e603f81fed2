"""The stock in each warehouse over a cycle, and the space in use at a random moment."""

from typing import NamedTuple

import numpy as np

from twowh.inventory.safety_stock import (
    cycle_capacity,
    evaluate_columns,
    mean_stock,
    placed_safety_stock,
    with_safety_stock,
)
from twowh.inventory.solver.cycle import NO_DECAY, growth, positive
from twowh.inventory.solver.terms import ORDER_CONSTRAINTS, TERM_DEFAULTS
from twowh.models.columns import Array, Scenarios, chunks, take


class Store(NamedTuple):
    """One warehouse in each scenario's cycle. Times are in years from the delivery."""

    safety: Array
    delivered: Array
    decay: Array
    screened: Array
    serves_from: Array
    empty: Array
    """When it has only its safety stock left."""


class Levels:
    """The cycles of some scenarios, each at its own lot."""

    def __init__(self, scenarios: Scenarios, lot: Array) -> None:
        # Without the spread, the cycle is a little longer or shorter, and might break a rule.
        off = {name: TERM_DEFAULTS[name] for name in (*ORDER_CONSTRAINTS, "rent_per_year")}
        off["defect_spread"] = 0.0
        scenarios = with_safety_stock(scenarios) | {n: np.full(len(lot), v) for n, v in off.items()}
        cycle = evaluate_columns(scenarios, lot)
        rented_safety, owned_safety = placed_safety_stock(scenarios)
        self.scenarios, self.years = scenarios, cycle["cycle_years"]

        owned_empty, rented_empty = cycle["owned_empty_years"], cycle["rented_empty_years"]
        is_owned_first = owned_empty < rented_empty
        owned = np.minimum(lot, cycle_capacity(scenarios))
        self.owned = Store(
            owned_safety,
            owned,
            scenarios["owned_decay_rate"],
            cycle["owned_screening_years"],
            serves_from=np.where(is_owned_first, 0, rented_empty),
            empty=owned_empty,
        )
        self.rented = Store(
            rented_safety,
            lot - owned,
            scenarios["rented_decay_rate"],
            cycle["rented_screening_years"],
            serves_from=np.where(is_owned_first, owned_empty, 0),
            empty=rented_empty,
        )

    def units_in(self, store: Store, years: Array) -> Array:
        """The stock of one warehouse. `years` has a row for each time, a column for each scenario.

        It is counted back from empty: what will still be sold or decay, and unsold defectives.
        """
        decay = np.maximum(store.decay, NO_DECAY)
        to_sell = growth(decay, positive(store.empty - years))
        to_sell -= growth(decay, positive(store.serves_from - years))
        defective = self.scenarios["defect_fraction"] * store.delivered
        defective = defective * np.exp(np.minimum(decay * positive(store.screened - years), 700))
        unsold = np.where(years < store.screened, defective, 0)
        return np.asarray(store.safety + self.scenarios["demand_rate"] * to_sell + unsold)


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

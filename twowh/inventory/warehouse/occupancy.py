"""The stock in each warehouse over a cycle, and the owned space in use at a random moment.

`Levels` gives the paper's inventory levels Io(t) and Ir(t), at the mean defect fraction.
`occupancy` extends the paper to staggered deliveries: it adds up the owned stock of many products,
each at an independent, random moment of its own cycle. A few large products make that sum far from
normal. So the distributions of those that vary most are convolved on a fine grid, and only the sum
of the rest is taken as normal. It also has the swings that uncertain demand and reviews add, which
skew it.
"""

from typing import NamedTuple

import numpy as np

from twowh.inventory.safety_stock import (
    cycle_capacity,
    evaluate_columns,
    mean_stock,
    placed_safety_stock,
)
from twowh.inventory.solver.cycle import NO_DECAY, growth, positive
from twowh.inventory.solver.terms import ORDER_CONSTRAINTS, TERM_DEFAULTS
from twowh.models.columns import Array, Scenarios, chunks, take


class Store(NamedTuple):
    """One warehouse over a cycle, with a value for each scenario. Times are years from delivery.

    Attributes:
        safety: The units of safety stock that it holds throughout.
        delivered: The units of the lot that it receives.
        decay: Its yearly deterioration rate: α if it is owned, and β if it is rented.
        screened: When its screening ends and its defective units are sold: tw or ts.
        serves_from: When it starts to serve demand.
        empty: When it has only its safety stock left.
    """

    safety: Array
    delivered: Array
    decay: Array
    screened: Array
    serves_from: Array
    empty: Array


class Levels:
    """The stock over one cycle in some scenarios, each at its own lot.

    Order constraints, the rent and any spread of the defect fraction are ignored.

    Attributes:
        scenarios: The scenarios with those terms turned off, and with any safety stock.
        years: The length T of each cycle.
        owned: The owned warehouse, to pass to `units_in`.
        rented: The rented warehouse, to pass to `units_in`.
    """

    def __init__(self, scenarios: Scenarios, lot: Array) -> None:
        # Without the spread of defects the cycle's length changes a little, and might break an
        # order constraint. So the constraints are turned off too.
        off = {name: TERM_DEFAULTS[name] for name in (*ORDER_CONSTRAINTS, "rent_per_year")}
        off["defect_spread"] = 0.0
        scenarios = scenarios | {n: np.full(len(lot), v) for n, v in off.items()}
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
        """Work out the units in one warehouse at some times of the cycle.

        The stock is counted back from empty: what will still be sold or decay, and the defective
        units that are not yet sold. With G(r, t) = (e^{rt} - 1) / r and z⁺ = max(z, 0), it is

            safety + D [G(decay, (empty - t)⁺) - G(decay, (serves_from - t)⁺)]

        plus p × delivered × e^{decay (screened - t)} while t < screened. D is the yearly demand, p
        is the defect fraction, and the other names are fields of `store`. This is the paper's Eqs.
        4-8 and 13-15 in one formula, extended by safety stock and by either order of dispatch.

        Args:
            store: Either `self.owned` or `self.rented`.
            years: The times t since the delivery, of shape (times, scenarios).

        Returns:
            The units in stock, of shape (times, scenarios).
        """
        decay = np.maximum(store.decay, NO_DECAY)
        to_sell = growth(decay, positive(store.empty - years))
        to_sell -= growth(decay, positive(store.serves_from - years))
        defective = self.scenarios["defect_fraction"] * store.delivered
        defective = defective * np.exp(np.minimum(decay * positive(store.screened - years), 700))
        unsold = np.where(years < store.screened, defective, 0)
        return np.asarray(store.safety + self.scenarios["demand_rate"] * to_sell + unsold)


EXTRA_STOCK, SWING, LEAN = "extra_stock", "swing_variance", "swing_lean"
"""Optional columns, for stock that swings with demand: what that adds to its mean, in units, and to
its variance, and what it takes off its third cumulant."""
MOST_CONVOLVED = 48
"""The number of products, of those that vary most, whose distributions are convolved."""
MOMENTS_FOR_VARIANCE, MOMENTS_FOR_SHAPE = 32, 512
"""The time steps in a cycle: for every product's variance, and for a convolved distribution."""
CELLS = 8192
"""The number of cells in the grid of space on which distributions are convolved."""
NORMAL_REACH = 6
"""The standard deviations to each side that the normal part is followed for."""


class Occupancy(NamedTuple):
    """How full the owned warehouse is, in the unit of its capacity."""

    mean: float
    """The space in use, on average over time."""
    usual_peak: float
    """The space that the stock stays within for a given fraction of the time."""


def occupancy(scenarios: Scenarios, lot: Array, size: Array, confidence: float) -> Occupancy:
    """Work out the owned space in use, with each product at a random moment of its cycle.

    Args:
        scenarios: A scenario for each product, with its share as its owned capacity.
        lot: Each product's order quantity, in units.
        size: The space that one unit of each product takes.
        confidence: The fraction of the time for which the usual peak must hold. At 1, the peak is
            that of all deliveries arriving together.

    Returns:
        The mean of the total space, and its quantile at `confidence`.
    """
    rented, owned = mean_stock(scenarios, lot)
    mean = owned * size
    extra = swing = lean = 0.0
    if SWING in scenarios:
        # While a product has stock in the rented warehouse, its swings are there.
        weight = size * np.minimum(cycle_capacity(scenarios) / lot, 1)
        extra, swing, lean = (
            float(scenarios[name] @ weight**power)
            for power, name in enumerate((EXTRA_STOCK, SWING, LEAN), start=1)
        )
    middles = (np.arange(MOMENTS_FOR_VARIANCE) + 0.5) / MOMENTS_FOR_VARIANCE
    variance, most = np.empty(len(lot)), np.empty(len(lot))
    for part in chunks(len(lot)):
        space = _space(take(scenarios, part), lot[part], size[part], np.append(0, middles))
        variance[part], most[part] = space[1:].var(axis=0), space[0]
    if confidence == 1 or not variance.any():
        return Occupancy(mean.sum() + extra, most.sum() + extra)

    large, small = np.split(np.argsort(-variance, kind="stable"), [MOST_CONVOLVED])
    fractions = np.linspace(0, 1, MOMENTS_FOR_SHAPE + 1)
    shapes = _space(take(scenarios, large), lot[large], size[large], fractions).T
    above_small = _quantile_of_sum(shapes, np.sqrt(variance[small].sum() + swing), lean, confidence)
    # Only swings take stock beyond its shares, and only if there is no rented space to go to.
    is_capped = not swing or rented.any()
    peak = min(mean[small].sum() + above_small, most.sum() if is_capped else np.inf)
    return Occupancy(mean.sum() + extra, peak + extra)


def _space(scenarios: Scenarios, lot: Array, size: Array, fractions: Array) -> Array:
    """Work out the owned space in use, of shape (fractions of the cycle, scenarios)."""
    levels = Levels(scenarios, lot)
    return levels.units_in(levels.owned, np.outer(fractions, levels.years)) * size


def _quantile_of_sum(shapes: Array, deviation: float, lean: float, share: float) -> float:
    """Find a quantile of a sum of independent terms, by convolving them with the FFT.

    Args:
        shapes: A falling row for each product: its space at even steps through its cycle. Each row
            gives one term, which is its value at a uniformly random time.
        deviation: The standard deviation of one more term, which has the mean 0.
        lean: Minus that term's third cumulant. At 0 it is normal, and else a gamma turned round.
        share: The probability that the sum stays within the result.
    """
    from scipy.special import gammaincc, ndtr

    lowest = shapes[:, -1].sum() - NORMAL_REACH * deviation
    width = (shapes[:, 0].sum() + NORMAL_REACH * deviation - lowest) / (CELLS - 2 * MOST_CONVOLVED)
    # Each value goes to the nearest cell, above its own least.
    tops = (np.arange(CELLS) + 0.5) * width
    fractions = np.linspace(0, 1, shapes.shape[1])
    below = [np.interp(tops, shape[::-1] - shape[-1], fractions) for shape in shapes]
    if lean > 1e-3 * deviation**3:
        scale = lean / (2 * deviation**2)
        shape = (deviation / scale) ** 2
        below_mean = (NORMAL_REACH * deviation - tops) / scale
        below.append(gammaincc(shape, np.maximum(shape + below_mean, 0)))
    elif deviation:
        below.append(ndtr(tops / deviation - NORMAL_REACH))
    chances = np.fft.irfft(np.prod(np.fft.rfft(np.diff(below, prepend=0)), axis=0))
    return float(lowest + np.interp(share, np.maximum.accumulate(chances.cumsum()), tops))

"""Offers with order levels, put in the terms that the search for a plan knows.

The search takes each offer to be the paper's cycle on top of a fixed safety stock. That is true of
an offer's plain lots (see `twowh.inventory.levels.policy`), which stay one offer. Of its other lots
a ladder is listed, each as an offer that allows only its own mean order. Start at
`allocate_levels`.
"""

import numpy as np

from twowh.inventory.levels.formulas import is_clockwork
from twowh.inventory.levels.policy import (
    as_cycle,
    is_special,
    plain_lots,
    policy_at,
    stock_beyond_cycle,
    swings,
    with_safety_stock,
)
from twowh.inventory.levels.simulation import RUNG
from twowh.inventory.levels.solving import (
    best_lots,
    first_guess,
    in_whole_units,
    lots_allowed,
    nearest_lot,
)
from twowh.inventory.safety_stock import LEAD_TIME
from twowh.inventory.solver.terms import term
from twowh.inventory.warehouse.allocation import Allocation, SharingProblem, allocate
from twowh.inventory.warehouse.occupancy import EXTRA_STOCK, LEAN, SWING
from twowh.models.columns import Array, Index, Scenarios, take

AROUND_THE_BEST = RUNG ** np.arange(-6, 2)
"""The lots that are listed, as multiples of the best lot with all the space that it wants."""
BELOW_LARGE = np.array([0, 0.5, 0.75])
"""Those that are listed too, as multiples of the least large lot."""


def allocate_levels(problem: SharingProblem) -> Allocation:
    """Share out the owned warehouse as `allocate` does, among offers that may have a lead time."""
    if LEAD_TIME not in problem.offers:
        return allocate(problem)
    offers, count = with_safety_stock(problem.offers), len(problem.product)
    with np.errstate(all="ignore"):
        listed, lots = _special_lots(offers)
        origin, lot = np.append(np.arange(count), listed), np.append(np.full(count, np.nan), lots)
        cycles = as_searched(take(offers, origin), lot)
    kept = np.flatnonzero(~np.isnan(cycles["max_order_quantity"]))
    origin, lot = origin[kept], lot[kept]
    product, size = problem.product[origin], problem.size[origin]
    plan = allocate(problem._replace(offers=take(cycles, kept), product=product, size=size))
    return plan._replace(offer=origin[plan.offer], lot=lot[plan.offer])


def _special_lots(offers: Scenarios) -> tuple[Index, Array]:
    """List lots that are not plain, with the row of each one's offer."""
    least, most, step = lots_allowed(offers)
    best = best_lots(offers).lot
    best = np.where(np.isnan(best), first_guess(offers).lot, best)
    wanted = [np.outer(AROUND_THE_BEST, best), np.outer(BELOW_LARGE, plain_lots(offers)[0])]
    lots = np.sort(nearest_lot(np.vstack(wanted), least, most, step), axis=0)
    is_new = (np.diff(lots, axis=0, prepend=0) > 0) & (least <= most) & ~np.isnan(best)
    offer, lots = np.nonzero(is_new)[1], lots[is_new]
    is_kept = is_special(take(offers, offer), lots)
    return offer[is_kept], lots[is_kept]


def as_searched(offers: Scenarios, lot: Array) -> Scenarios:
    """Turn offers into the paper's cycles, with the columns that `occupancy` reads.

    Args:
        offers: Scenarios with a lead time.
        lot: Each one's listed lot, or NaN for one that stands for all its plain lots.

    Returns:
        The cycles. The maximum order is NaN for a listed lot that no reorder point serves.
    """
    offers, is_listed = with_safety_stock(offers), ~np.isnan(lot)
    cycles, order = as_cycle(offers, lot)
    large, fresh = plain_lots(offers)
    least = np.maximum(term(offers, "min_order_quantity"), large)
    most = np.minimum(term(offers, "max_order_quantity"), np.maximum(fresh, 1e-9))
    least = np.where(fresh > 0, least, np.maximum(least, 1))
    cycles = cycles | {
        "min_order_quantity": np.where(is_listed, order, least),
        "max_order_quantity": np.where(is_listed, order, most),
        "order_multiple": np.where(is_listed, 0, term(in_whole_units(offers), "order_multiple")),
    }

    # The swings are the same for all plain lots, so any of them will do.
    any_plain = np.clip(first_guess(offers).lot, least, most)
    lot, order = np.where(is_listed, lot, any_plain), np.where(is_listed, order, any_plain)
    rows = np.flatnonzero(~np.isnan(order) & (is_listed | (least <= most)) & ~is_clockwork(offers))
    some, (extra, swing, lean) = take(offers, rows), np.zeros((3, len(lot)))
    extra[rows] = stock_beyond_cycle(take(cycles, rows), order[rows], policy_at(some, lot[rows]))
    swing[rows], lean[rows] = swings(some, lot[rows], order[rows])
    return cycles | {EXTRA_STOCK: np.nan_to_num(extra), SWING: swing, LEAN: lean}

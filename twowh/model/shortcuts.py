"""What lets most scenarios skip most of the search. docs/model.md has the argument."""

import numpy as np

from twowh.model.cycle import Regime, run_cycle
from twowh.model.parameters import DAYS_PER_YEAR, Array, Mask, Scenarios
from twowh.model.profit import cycle_slopes


def guess_lot(scenarios: Scenarios) -> Array:
    """The best lot if decay were a holding cost: the closed forms of Chung et al. and of Goyal."""
    demand, p = scenarios["demand_rate"], scenarios["defect_fraction"]
    order_cost, unit_cost = scenarios["order_cost"], scenarios["unit_cost"]
    deadline = scenarios["credit_days"] / DAYS_PER_YEAR
    good = 1 - p
    worth = np.abs(unit_cost + scenarios["screening_cost"] - scenarios["salvage_price"] * p) / good
    owned = scenarios["owned_holding_cost"] + scenarios["owned_decay_rate"] * worth
    rented = scenarios["rented_holding_cost"] + scenarios["rented_decay_rate"] * worth
    earning = scenarios["selling_price"] * scenarios["interest_earned_rate"]
    paying = unit_cost * scenarios["interest_paid_rate"]
    selling, screening = good * good / (2 * demand), p / scenarios["screening_rate"]

    # Interest is earned for the whole cycle if a cycle of length M is already too long.
    credit_cover = 0.5 * demand * deadline * deadline
    short = (owned + earning) * credit_cover > order_cost
    interest = np.where(short, earning, paying) * selling
    fixed = np.where(short, order_cost, order_cost + (paying - earning) * credit_cover)

    alone = fixed / (owned * (selling + screening) + interest)
    capacity = scenarios["owned_capacity"] * scenarios["owned_capacity"]
    fixed += capacity * ((rented - owned) * selling + (rented + owned) * screening)
    shared = np.maximum(fixed / (rented * (selling + screening) + interest), capacity)
    return np.fmax(np.sqrt(np.where(alone > capacity, shared, alone)), 1e-9 * demand)


def single_peaked(r: Regime, average_cost: Array) -> Mask:
    """True only if the marginal cost dC/dT rises on each smooth piece wherever it is below this."""
    outlay = r.c + r.d - r.v * r.p * (1 + r.Ie * r.M)
    decaying = r.alpha * r.reserve_good / r.D
    relief = decaying / (1 + decaying)
    dearest = average_cost / r.D + r.s * r.Ie * r.M
    return np.asarray(
        (outlay >= 0)
        & (r.holding >= relief * r.ho)
        & (r.holding + r.decay * dearest >= relief * (r.ho + r.alpha * dearest))
    )


def leads_lower(r: Regime, late: Mask, q: Array, upwards: Mask, average_cost: Array) -> Mask:
    """Whether a piece may hold a lower average cost, seen from its end q nearest the best lot."""
    slopes = cycle_slopes(r, run_cycle(r, q), late)
    dearer = slopes.cost - average_cost * slopes.length
    return np.where(upwards, (dearer < 0) & (slopes.good_share > 0), ~(dearer <= 0))

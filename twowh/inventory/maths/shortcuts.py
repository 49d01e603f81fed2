"""What lets most scenarios skip most of the search. docs/model.md has the argument."""

import numpy as np

from twowh.inventory.maths.cycle import Regime, regime_of, run_cycle
from twowh.inventory.maths.descent import descend
from twowh.inventory.maths.limits import surely_feasible
from twowh.inventory.maths.slopes import cycle_slopes
from twowh.inventory.maths.terms import DAYS_PER_YEAR, earning_price
from twowh.models.columns import Array, Mask, Scenarios

ORDINARY_YEARS = 1e4
"""Beyond lots of this many years' demand, only a scan tells a peak from an endless rise."""


def guess_lot(scenarios: Scenarios) -> Array:
    """The best lot if decay were a holding cost: the closed forms of Chung et al. and of Goyal."""
    demand, p = scenarios["demand_rate"], scenarios["defect_fraction"]
    order_cost, unit_cost = scenarios["order_cost"], scenarios["unit_cost"]
    deadline = scenarios["credit_days"] / DAYS_PER_YEAR
    good = 1 - p
    worth = np.abs(unit_cost + scenarios["screening_cost"] - scenarios["salvage_price"] * p) / good
    owned = scenarios["owned_holding_cost"] + scenarios["owned_decay_rate"] * worth
    rented = scenarios["rented_holding_cost"] + scenarios["rented_decay_rate"] * worth
    earning = earning_price(scenarios) * scenarios["interest_earned_rate"]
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


def likeliest_piece(scenarios: Scenarios) -> tuple[Array, Mask]:
    """Descend in the piece that a closed form points to, and rule out the others by slope.

    For scenarios with no spread and no real terms. Returns the lots, and which are proven best.
    """
    capacity, guess = scenarios["owned_capacity"], guess_lot(scenarios)
    renting = guess > capacity
    r = regime_of(scenarios, renting)
    deadline_lot = r.x * r.M
    late = guess - r.full > deadline_lot
    safe = np.minimum(surely_feasible(r, r.decay), ORDINARY_YEARS * r.D)
    room = np.where(renting, np.inf, capacity)
    low = np.where(late, deadline_lot, 0.0)
    high = np.minimum(np.minimum(room, safe), np.where(late, np.inf, deadline_lot))
    suits = (low < high) & (r.full <= surely_feasible(r, r.alpha))
    suits &= _single_peaked(r, r.D * least_outlay(r))

    # Rows that do not suit get an empty stretch, on which the descent ends at once.
    q, cost = descend(
        r,
        late,
        low,
        np.where(suits, high, low),
        guess - r.full,
    )
    settled = suits & (q < safe) & _single_peaked(r, cost)

    def rule_out(rows_wanted: Mask, regime: Regime, side: Mask, end: Array, up: Mask) -> None:
        rows = np.flatnonzero(rows_wanted & settled)
        settled[rows] &= ~_leads_lower(
            regime.take(rows), side[rows], end[rows], up[rows], cost[rows]
        )

    other = regime_of(scenarios, ~renting)
    has_other = np.where(renting, capacity > 0, other.full_good >= 0)
    settled &= ~has_other | _single_peaked(other, cost)
    # The other side of the deadline, then the near and the far piece of the other regime.
    rule_out((deadline_lot > 0) & (deadline_lot < room), r, ~late, deadline_lot, ~late)
    near_late = np.where(renting, capacity > deadline_lot, deadline_lot == 0)
    rule_out(has_other, other, near_late, r.full, ~renting)
    has_far = has_other & (deadline_lot > 0) & (~renting | near_late)
    rule_out(has_far, other, ~renting, deadline_lot, ~renting)
    return r.full + q, settled


def least_outlay(r: Regime) -> Array:
    """What one more unit bought costs at least, net of salvage. The argument needs it positive."""
    return r.c + r.d + r.handling - r.v * r.p * (1 + r.Ie * r.M)


def _single_peaked(r: Regime, average_cost: Array) -> Mask:
    """True only if the marginal cost dC/dT rises on each smooth piece wherever it is below this."""
    decaying = r.alpha * r.full_good / r.D
    relief = decaying / (1 + decaying)
    dearest = average_cost / r.D + r.banked * r.Ie * r.M
    return np.asarray(
        (least_outlay(r) >= 0)
        & (r.holding >= relief * r.ho)
        & (r.holding + r.decay * dearest >= relief * (r.ho + r.alpha * dearest))
    )


def _leads_lower(r: Regime, late: Mask, q: Array, upwards: Mask, average_cost: Array) -> Mask:
    """Whether a piece may hold a lower average cost, seen from its end q nearest the best lot."""
    slopes = cycle_slopes(r, run_cycle(r, q), late)
    dearer = slopes.cost - average_cost * slopes.length
    return np.where(upwards, (dearer < 0) & (slopes.good_share > 0), ~(dearer <= 0))

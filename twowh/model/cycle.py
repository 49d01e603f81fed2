"""One inventory cycle: when each warehouse is screened and runs out, and the stock it holds.

A lot that fits the owned warehouse behaves like the rented part of a larger one. So one formula
serves both: `q` units go to the *front* warehouse, which serves demand first, and a *reserve*
waits behind it. When renting, the front is rented and the reserve is the full owned warehouse.
Otherwise the front is the owned warehouse and there is no reserve.
"""

from typing import NamedTuple

import numpy as np

from twowh.model.growth import NO_DECAY, growth, growth_integral, lifetime, positive
from twowh.model.parameters import DAYS_PER_YEAR, Array, Index, Mask, Scenarios

INSTANT = 1e25
"""Screening this many times faster than demand stands in for any faster, to the last digit."""


class Regime(NamedTuple):
    """Scenarios with the choice to rent or not already made, in the paper's symbols."""

    D: Array
    x: Array
    p: Array
    spread: Array
    k: Array
    c: Array
    s: Array
    v: Array
    d: Array
    M: Array  # in years
    Ie: Array
    Ip: Array
    alpha: Array
    ho: Array
    decay: Array  # of the front: β or α
    holding: Array  # of the front: hr or ho
    reserve: Array  # w or 0
    # What the reserve's defectives would come to at p = 1, which no lot size changes.
    reserve_screening_stock: Array
    reserve_late_screening_stock: Array
    reserve_salvage_wait: Array

    def take(self, rows: Index) -> "Regime":
        return Regime(*(column.take(rows) for column in self))

    @property
    def reserve_good(self) -> Array:
        """go: the reserve, less its defectives and what they lose while being screened."""
        return self.reserve - self.p * (self.reserve + self.alpha * self.reserve_screening_stock)


def regime_of(scenarios: Scenarios, renting: Mask) -> Regime:
    x = np.minimum(scenarios["screening_rate"], INSTANT * scenarios["demand_rate"])
    ho = scenarios["owned_holding_cost"]
    alpha = np.maximum(scenarios["owned_decay_rate"], NO_DECAY)
    beta = np.maximum(scenarios["rented_decay_rate"], NO_DECAY)
    deadline = scenarios["credit_days"] / DAYS_PER_YEAR
    reserve = np.where(renting, scenarios["owned_capacity"], 0.0)
    screened = reserve / x
    return Regime(
        D=scenarios["demand_rate"],
        x=x,
        p=scenarios["defect_fraction"],
        spread=scenarios["defect_spread"],
        k=scenarios["order_cost"],
        c=scenarios["unit_cost"],
        s=scenarios["selling_price"],
        v=scenarios["salvage_price"],
        d=scenarios["screening_cost"],
        M=deadline,
        Ie=scenarios["interest_earned_rate"],
        Ip=scenarios["interest_paid_rate"],
        alpha=alpha,
        ho=ho,
        decay=np.where(renting, beta, alpha),
        holding=np.where(renting, scenarios["rented_holding_cost"], ho),
        reserve=reserve,
        # The cap keeps 0 · ∞ out of p = 0, where screening may take any time.
        reserve_screening_stock=reserve * growth(alpha, np.minimum(screened, 500 / alpha)),
        reserve_late_screening_stock=reserve
        * growth(alpha, np.clip(screened - deadline, 0.0, 500 / alpha)),
        reserve_salvage_wait=reserve * positive(deadline - screened),
    )


class Cycle(NamedTuple):
    """Times in years. A `_cover` is G(rate, time); `late` is the part after the credit period."""

    q: Array
    screened: Array  # ts, or tw without renting
    screened_cover: Array
    late_screened_cover: Array
    empty: Array  # tr (Eq. 9), or T without renting
    empty_cover: Array
    late_empty: Array
    late_empty_cover: Array
    reserve_good: Array
    idle: Array  # unit-years that a reserve unit waits, decaying, until the front is empty
    drawdown: Array  # T - tr: the reserve serves demand
    drawdown_cover: Array
    late_drawdown: Array
    late_drawdown_cover: Array
    length: Array  # T (Eq. 10)


def run_cycle(r: Regime, q: Array) -> Cycle:
    screened = q / r.x
    screened_cover = growth(r.decay, screened)
    empty_cover = q * (1 - r.p * (1 + r.decay * screened_cover)) / r.D
    empty = lifetime(r.decay, empty_cover)
    late_empty = positive(empty - r.M)
    reserve_good = r.reserve_good
    idle = growth(-r.alpha, empty)
    drawdown_cover = reserve_good * (1 - r.alpha * idle) / r.D
    drawdown = lifetime(r.alpha, drawdown_cover)
    length = empty + drawdown
    late_drawdown = np.minimum(drawdown, positive(length - r.M))
    return Cycle(
        q=q,
        screened=screened,
        screened_cover=screened_cover,
        late_screened_cover=growth(r.decay, positive(screened - r.M)),
        empty=empty,
        empty_cover=empty_cover,
        late_empty=late_empty,
        late_empty_cover=growth(r.decay, late_empty),
        reserve_good=reserve_good,
        idle=idle,
        drawdown=drawdown,
        drawdown_cover=drawdown_cover,
        late_drawdown=late_drawdown,
        late_drawdown_cover=growth(r.alpha, late_drawdown),
        length=length,
    )


class StockYears(NamedTuple):
    front: Array
    reserve: Array
    late: Array  # both warehouses, after the credit period: Ar(M) + Ao(M)


def stock_years(r: Regime, cycle: Cycle) -> StockYears:
    """Unit-years of stock held in a cycle (Eqs. 26-28)."""
    defectives = r.p * cycle.q
    front = (
        r.D * growth_integral(r.decay, cycle.empty, cycle.empty_cover)
        + defectives * cycle.screened_cover
    )
    reserve = (
        cycle.reserve_good * cycle.idle
        + r.D * growth_integral(r.alpha, cycle.drawdown, cycle.drawdown_cover)
        + r.p * r.reserve_screening_stock
    )
    late_serving = growth_integral(r.decay, cycle.late_empty, cycle.late_empty_cover)
    late_serving += growth_integral(r.alpha, cycle.late_drawdown, cycle.late_drawdown_cover)
    late = (
        r.D * late_serving
        + defectives * cycle.late_screened_cover
        + cycle.reserve_good * positive(cycle.idle - growth(-r.alpha, r.M))
        + r.p * r.reserve_late_screening_stock
    )
    return StockYears(front, reserve, late)

"""One inventory cycle: when each warehouse is screened and runs out, and the stock it holds."""

from typing import Any, NamedTuple

import numpy as np

from twowh.inventory.solver.terms import DAYS_PER_YEAR, earning_price
from twowh.models.columns import Array, Index, Mask, Scenarios

NO_DECAY = 1e-100
"""Stands in for a rate of 0: the functions below then return their limits to the last digit."""

SERIES_BELOW = 0.01


def growth(rate: Array, time: Array) -> Array:
    """G(r, t) = (e^{rt} - 1) / r: the years of demand to hold now so that stock lasts for t."""
    return np.expm1(rate * time) / rate


def lifetime(rate: Array, cover: Array) -> Array:
    """L(r, u) = ln(1 + ru) / r: how long u years of demand last. The inverse of `growth`."""
    return np.log1p(rate * cover) / rate


def growth_integral(rate: Array, time: Array, grown: Array) -> Array:
    """H(r, t) = (e^{rt} - 1 - rt) / r², given G(r, t), which every caller has at hand."""
    z = rate * time
    series = time * time * (1 / 2 + z * (1 / 6 + z * (1 / 24 + z * (1 / 120 + z * (1 / 720)))))
    return np.where(z < SERIES_BELOW, series, (grown - time) / rate)


def positive(value: Array) -> Array:
    """The value, or 0 where it is negative."""
    return np.maximum(value, 0.0)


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
    banked: Array  # for each unit sold, what earns interest: s or c
    v: Array
    d: Array
    M: Array  # in years
    Ie: Array
    Ip: Array
    alpha: Array
    ho: Array
    decay: Array  # of the open warehouse: β or α
    holding: Array  # of the open warehouse: hr or ho
    handling: Array | float  # for each unit put in the open warehouse
    full: Array  # w or 0
    # What the full warehouse's defectives would come to at p = 1, which no lot size changes.
    full_screening_stock: Array
    full_late_screening_stock: Array
    full_salvage_wait: Array
    owned_first: bool  # for all rows

    def take(self, rows: Index) -> "Regime":
        """These rows of every field."""
        fields: tuple[Any, ...] = self
        return Regime(*(f.take(rows) if isinstance(f, np.ndarray) else f for f in fields))  # type: ignore[arg-type]

    @property
    def full_good(self) -> Array:
        """The good units of the full warehouse, after what its defectives lose in screening."""
        return self.full - self.p * (self.full + self.alpha * self.full_screening_stock)

    def good(self, q: Array) -> Array:
        """The good units of the open warehouse, if it is given q."""
        return np.asarray(q * (1 - self.p * np.exp(np.minimum(self.decay * q / self.x, 700))))


def regime_of(scenarios: Scenarios, renting: Mask, owned_first: bool = False) -> Regime:
    """These scenarios in the paper's symbols, each of them renting or not."""
    x = np.minimum(scenarios["screening_rate"], INSTANT * scenarios["demand_rate"])
    ho, handling = scenarios["owned_holding_cost"], scenarios.get("rented_handling_cost")
    alpha = np.maximum(scenarios["owned_decay_rate"], NO_DECAY)
    beta = np.maximum(scenarios["rented_decay_rate"], NO_DECAY)
    deadline = scenarios["credit_days"] / DAYS_PER_YEAR
    full = np.where(renting, scenarios["owned_capacity"], 0.0)
    screened = full / x
    return Regime(
        D=scenarios["demand_rate"],
        x=x,
        p=scenarios["defect_fraction"],
        spread=scenarios["defect_spread"],
        k=scenarios["order_cost"],
        c=scenarios["unit_cost"],
        s=scenarios["selling_price"],
        banked=earning_price(scenarios),
        v=scenarios["salvage_price"],
        d=scenarios["screening_cost"],
        M=deadline,
        Ie=scenarios["interest_earned_rate"],
        Ip=scenarios["interest_paid_rate"],
        alpha=alpha,
        ho=ho,
        decay=np.where(renting, beta, alpha),
        holding=np.where(renting, scenarios["rented_holding_cost"], ho),
        handling=0.0 if handling is None else np.where(renting, handling, 0),
        full=full,
        # The cap keeps 0 · ∞ out of p = 0, where screening may take any time.
        full_screening_stock=full * growth(alpha, np.minimum(screened, 500 / alpha)),
        full_late_screening_stock=full
        * growth(alpha, np.clip(screened - deadline, 0, 500 / alpha)),
        full_salvage_wait=full * positive(deadline - screened),
        owned_first=owned_first,
    )


class Warehouse(NamedTuple):
    """One warehouse's rate of decay, and the good units that it starts with."""

    decay: Array
    good: Array


class Cycle(NamedTuple):
    """The times of one cycle, in years.

    A `_cover` is G(rate, time), the years of demand that last for that time. A `late_` time is the
    part after the credit period.
    """

    q: Array
    screened: Array  # of the open warehouse: ts, or tw without renting
    screened_cover: Array
    late_screened_cover: Array
    front: Warehouse
    back: Warehouse
    empty: Array  # of the front: tr (Eq. 9)
    empty_cover: Array
    late_empty: Array
    late_empty_cover: Array
    idle: Array  # unit-years that a unit waits at the back, decaying, until the front is empty
    drawdown: Array  # T - tr: the back serves demand
    drawdown_cover: Array
    late_drawdown: Array
    late_drawdown_cover: Array
    length: Array  # T (Eq. 10)


def run_cycle(r: Regime, q: Array) -> Cycle:
    """The cycle that follows from putting q units in the open warehouse."""
    screened = q / r.x
    screened_cover = growth(r.decay, screened)
    opened = Warehouse(r.decay, q * (1 - r.p * (1 + r.decay * screened_cover)))
    full = Warehouse(r.alpha, r.full_good)
    front, back = (full, opened) if r.owned_first else (opened, full)

    empty_cover = front.good / r.D
    empty = lifetime(front.decay, empty_cover)
    late_empty = positive(empty - r.M)
    idle = growth(-back.decay, empty)
    drawdown_cover = back.good * (1 - back.decay * idle) / r.D
    drawdown = lifetime(back.decay, drawdown_cover)
    length = empty + drawdown
    late_drawdown = np.minimum(drawdown, positive(length - r.M))
    return Cycle(
        q=q,
        screened=screened,
        screened_cover=screened_cover,
        late_screened_cover=growth(r.decay, positive(screened - r.M)),
        front=front,
        back=back,
        empty=empty,
        empty_cover=empty_cover,
        late_empty=late_empty,
        late_empty_cover=growth(front.decay, late_empty),
        idle=idle,
        drawdown=drawdown,
        drawdown_cover=drawdown_cover,
        late_drawdown=late_drawdown,
        late_drawdown_cover=growth(back.decay, late_drawdown),
        length=length,
    )


class StockYears(NamedTuple):
    """The stock held in a cycle, in unit-years."""

    opened: Array
    full: Array
    late: Array  # both warehouses, after the credit period: Ar(M) + Ao(M)


def stock_years(r: Regime, cycle: Cycle) -> StockYears:
    """Unit-years of stock held in a cycle (Eqs. 26-28): good units, and then defectives."""
    front, back = cycle.front, cycle.back
    in_front = r.D * growth_integral(front.decay, cycle.empty, cycle.empty_cover)
    at_back = r.D * growth_integral(back.decay, cycle.drawdown, cycle.drawdown_cover)
    at_back += back.good * cycle.idle
    late = growth_integral(front.decay, cycle.late_empty, cycle.late_empty_cover)
    late += growth_integral(back.decay, cycle.late_drawdown, cycle.late_drawdown_cover)
    late = r.D * late + back.good * positive(cycle.idle - growth(-back.decay, r.M))

    opened, full = (at_back, in_front) if r.owned_first else (in_front, at_back)
    return StockYears(
        opened + r.p * cycle.q * cycle.screened_cover,
        full + r.p * r.full_screening_stock,
        late + r.p * (cycle.q * cycle.late_screened_cover + r.full_late_screening_stock),
    )

"""One inventory cycle: when each warehouse is screened and runs out, and the stock it holds.

`regime_of` puts scenarios into the paper's symbols, `run_cycle` finds the times of a cycle, and
`stock_years` integrates its stock. They are written with three functions G, H and L, which come
first, and which lose no digits at small rates of decay. The package's docstring lists the symbols.

A lot puts q units in the *open* warehouse. When renting, that is the rented one, and the owned one
is *full*, with w units. Otherwise the owned one is open, and the full one holds nothing. Demand
empties the *front* warehouse and then the *back* one. In the paper the open warehouse is in front;
the dispatch order `owned_first` only exchanges the two.
"""

from typing import Any, NamedTuple

import numpy as np

from twowh.inventory.solver.terms import DAYS_PER_YEAR, earning_price
from twowh.models.columns import Array, Index, Mask, Scenarios

NO_DECAY = 1e-100
"""Stands in for a decay rate of 0, so that G, H and L return their limits to the last digit."""

SERIES_BELOW = 0.01
"""Below this value of rt, H is summed as a series, since its closed form would lose digits."""


def growth(rate: Array, time: Array) -> Array:
    """G(r, t) = (e^{rt} - 1) / r: the years of demand to hold now so that stock lasts for t years.

    The rate r is per year and must not be 0; G tends to t as r does to 0. With the rate negated,
    G(-r, t) is the unit-years that one unit adds up to while it decays, untouched, for t years.
    """
    return np.expm1(rate * time) / rate


def lifetime(rate: Array, cover: Array) -> Array:
    """L(r, u) = ln(1 + ru) / r: the years that a decaying stock of u years' demand lasts.

    It is the inverse of `growth`. The rate r is per year and must not be 0; L tends to u there.
    """
    return np.log1p(rate * cover) / rate


def growth_integral(rate: Array, time: Array, grown: Array) -> Array:
    """H(r, t) = (e^{rt} - 1 - rt) / r², the integral of G(r, ·) from 0 to t, in years squared.

    D H(r, t) is the unit-years held by a stock that demand and decay use up in exactly t years.

    Args:
        rate: The decay rate r, per year, above 0.
        time: The time t, in years, at least 0.
        grown: G(r, t), which every caller has at hand.
    """
    z = rate * time
    series = time * time * (1 / 2 + z * (1 / 6 + z * (1 / 24 + z * (1 / 120 + z * (1 / 720)))))
    return np.where(z < SERIES_BELOW, series, (grown - time) / rate)


def positive(value: Array) -> Array:
    """The positive part, max(value, 0), which the formulas write as value⁺."""
    return np.maximum(value, 0.0)


INSTANT = 1e25
"""The cap on x/D. It keeps x finite, and gives instant screening's results to the last digit."""


class Regime(NamedTuple):
    """Scenarios with the choice to rent or not already made, in the paper's symbols.

    Build one with `regime_of`. Each array has one element for each scenario.

    Attributes:
        D: The demand, in units a year.
        x: The screening rate, in units a year. It is always finite.
        p: The defect fraction.
        spread: δ, half the width of the defect fraction's uniform distribution.
        k: The cost of an order.
        c: The cost of a unit.
        s: The selling price of a good unit.
        banked: The money that earns interest for each good unit sold: s, or c.
        v: The salvage price of a defective unit.
        d: The cost of screening a unit.
        M: The credit period, in years.
        Ie: The yearly rate of interest earned.
        Ip: The yearly rate of interest paid.
        alpha: The owned warehouse's decay rate α, per year. It is at least `NO_DECAY`.
        ho: The owned warehouse's holding cost, per unit per year.
        decay: The open warehouse's decay rate r: β if renting, else α.
        holding: The open warehouse's holding cost h: hr if renting, else ho.
        handling: The cost of putting a unit in the open warehouse. It is 0 unless renting.
        full: The units in the full warehouse: w if renting, else 0.
        full_screening_stock: w G(α, tw). Times p, it is the unit-years of the full warehouse's
            defectives. This field and the next two depend on neither q nor p.
        full_late_screening_stock: w G(α, (tw - M)⁺), the part of that which comes after M.
        full_salvage_wait: w (M - tw)⁺. Times p v Ie, it is the interest that their sale earns.
        owned_first: Whether demand empties the full warehouse first. It holds for all rows.
    """

    D: Array
    x: Array
    p: Array
    spread: Array
    k: Array
    c: Array
    s: Array
    banked: Array
    v: Array
    d: Array
    M: Array
    Ie: Array
    Ip: Array
    alpha: Array
    ho: Array
    decay: Array
    holding: Array
    handling: Array | float
    full: Array
    full_screening_stock: Array
    full_late_screening_stock: Array
    full_salvage_wait: Array
    owned_first: bool

    def take(self, rows: Index) -> "Regime":
        """The regime of the scenarios at these positions, which may repeat."""
        fields: tuple[Any, ...] = self
        return Regime(*(f.take(rows) if isinstance(f, np.ndarray) else f for f in fields))  # type: ignore[arg-type]

    @property
    def full_good(self) -> Array:
        """The good units of the full warehouse: w (1 - p e^{α tw}) if renting, else 0.

        The p w defectives leave at tw. Allowing for decay, that takes p w e^{α tw} of the stock
        at time 0, and the rest is what can serve demand (Eq. 7).
        """
        return self.full - self.p * (self.full + self.alpha * self.full_screening_stock)

    def good(self, q: Array) -> Array:
        """The good units g = q (1 - p e^{rq/x}) of the open warehouse, if it is given q units."""
        return np.asarray(q * (1 - self.p * np.exp(np.minimum(self.decay * q / self.x, 700))))


def regime_of(scenarios: Scenarios, renting: Mask, owned_first: bool = False) -> Regime:
    """Put scenarios into the paper's symbols, with the choice to rent or not made for each.

    Args:
        scenarios: The input columns. `dispatch` is not read: see `best_lot.by_dispatch`.
        renting: For each scenario, whether its lot exceeds the owned capacity w.
        owned_first: Whether demand draws on the owned stock first, in all the scenarios.
    """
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
    """One warehouse's decay rate, per year, and the good units that it starts a cycle with."""

    decay: Array
    good: Array


class Cycle(NamedTuple):
    """The times of one cycle, in years, as `run_cycle` finds them.

    A field that ends in `_cover` is G(rate, time) for the time of that name and its warehouse's
    decay rate: the years of demand that last for that time. A field that starts with `late_` is
    for the part of that time which comes after the deadline M.

    Attributes:
        q: The units put in the open warehouse.
        screened: When the open warehouse is screened, q/x. It is ts if renting, else tw.
        front: The warehouse that demand empties first.
        back: The warehouse that waits until then.
        empty: When the front is empty. In the paper's model this is tr (Eq. 9).
        idle: The unit-years that one unit adds up to as it waits at the back, decaying, until the
            front is empty: G(-α, tr) in the paper's model.
        drawdown: For how long the back serves demand, T - tr.
        length: The length T of the cycle (Eq. 10).
    """

    q: Array
    screened: Array
    screened_cover: Array
    late_screened_cover: Array
    front: Warehouse
    back: Warehouse
    empty: Array
    empty_cover: Array
    late_empty: Array
    late_empty_cover: Array
    idle: Array
    drawdown: Array
    drawdown_cover: Array
    late_drawdown: Array
    late_drawdown_cover: Array
    length: Array


def run_cycle(r: Regime, q: Array) -> Cycle:
    """The cycle that follows from putting q units in the open warehouse.

    With the rented warehouse in front, as in the paper, the times in years are

        tr = L(β, gr / D)                       (Eq. 9)
        T  = tr + L(α, go e^{-α tr} / D)        (Eq. 10)

    Under `owned_first` the two warehouses change places. Without renting, T = L(α, go / D).
    The defect fraction is `r.p`, with no spread. The lot is not checked for a shortage: see
    `feasible_lots.avoids_shortage`.
    """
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
    """The stock held in one cycle, good and defective together, in unit-years.

    Attributes:
        opened: The stock in the open warehouse: Ar(0) if renting, else Ao(0).
        full: The stock in the full warehouse: Ao(0) if renting, else 0.
        late: The stock in both after the deadline, Ar(M) + Ao(M), on which interest is paid.
    """

    opened: Array
    full: Array
    late: Array


def stock_years(r: Regime, cycle: Cycle) -> StockYears:
    """Integrate the stock of each warehouse over a cycle, in unit-years.

    With the rented warehouse in front, the stock held from time t on is

        Ar(t) = D H(β, (tr - t)⁺) + p qr G(β, (ts - t)⁺)
        Ao(t) = go e^{-αt} G(-α, (tr - t)⁺) + D H(α, (T - max(tr, t))⁺) + p qo G(α, (tw - t)⁺)

    The last term of each is the defectives, which stay until screening ends. The holding costs are
    hr Ar(0) (Eq. 26) and ho Ao(0) (Eqs. 27 and 28). The paper works out Ar(M) and Ao(M) for each
    sub-case, as in Eqs. 30 and 31; here the positive parts cover them all.
    """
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

"""The money of one cycle, and how it changes with the lot."""

from typing import NamedTuple

import numpy as np

from twowh.model.cycle import Cycle, Regime, stock_years
from twowh.model.growth import positive
from twowh.model.parameters import Array, Mask


class Money(NamedTuple):
    """Per cycle, all positive. Good units are left out: they bring s·D a year for any lot."""

    salvage: Array
    interest_earned: Array
    ordering: Array
    purchasing: Array
    screening: Array
    front_holding: Array
    reserve_holding: Array
    interest_paid: Array

    @property
    def net_cost(self) -> Array:
        """C. Profit a year is s·D - C/T, so the best lot has the least average cost C/T."""
        buying = self.ordering + self.purchasing + self.screening
        keeping = self.front_holding + self.reserve_holding + self.interest_paid
        return buying + keeping - self.salvage - self.interest_earned


def cycle_money(r: Regime, cycle: Cycle) -> Money:
    lot = r.reserve + cycle.q
    stock = stock_years(r, cycle)
    selling = np.minimum(r.M, cycle.length)
    salvage_wait = cycle.q * positive(r.M - cycle.screened) + r.reserve_salvage_wait
    salvage_per_unit = r.v * r.p
    banked = r.s * r.D * selling * (r.M - 0.5 * selling) + salvage_per_unit * salvage_wait
    return Money(
        salvage=salvage_per_unit * lot,
        interest_earned=r.Ie * banked,
        ordering=r.k,
        purchasing=r.c * lot,
        screening=r.d * lot,
        front_holding=r.holding * stock.front,
        reserve_holding=r.ho * stock.reserve,
        interest_paid=r.c * r.Ip * stock.late,
    )


class Slopes(NamedTuple):
    """Derivatives with respect to q, and the parts of them that `bend` uses again."""

    cost: Array
    length: Array
    front_marginal: Array  # R of docs/model.md: the cost of one more unit sold from the front
    outlay: Array  # u: the cost of one more unit bought, apart from making the cycle longer
    good_share: Array  # d(gr)/dq


def cycle_slopes(r: Regime, cycle: Cycle, late: Mask) -> Slopes:
    """`late` says whether screening outlasts the credit period: it picks a side of that kink."""
    financing = r.c * r.Ip
    wear = 1 + r.decay * cycle.screened_cover
    good_share = 1 - r.p * wear * (1 + r.decay * cycle.screened)
    defect_interest = np.where(
        late,
        financing
        * (cycle.late_screened_cover + cycle.screened * (1 + r.decay * cycle.late_screened_cover)),
        r.v * r.Ie * (2 * cycle.screened - r.M),
    )
    defect_holding = r.holding * (cycle.screened_cover + cycle.screened * wear)
    outlay = r.c + r.d + r.p * (defect_holding + defect_interest - r.v)

    sold = good_share / (1 + r.decay * cycle.empty_cover)  # D · d(tr)/dq
    longer = sold / (1 + r.alpha * cycle.drawdown_cover)  # D · dT/dq
    front_keeping = r.holding * cycle.empty_cover + financing * cycle.late_empty_cover
    reserve_keeping = r.ho * cycle.drawdown_cover + financing * cycle.late_drawdown_cover
    earning = r.s * r.Ie * positive(r.M - cycle.length)
    return Slopes(
        cost=outlay + sold * front_keeping + longer * (reserve_keeping - earning),
        length=longer / r.D,
        front_marginal=front_keeping + outlay / sold,
        outlay=outlay,
        good_share=good_share,
    )


def bend(r: Regime, cycle: Cycle, slopes: Slopes, late: Mask) -> Array:
    """d²C/dT². It sets the size of a Newton step; where the search ends does not depend on it."""
    financing = r.c * r.Ip
    selling_interest = r.s * r.Ie
    z = r.decay * cycle.screened
    defect_rate = r.p * (2 + z) * (1 + r.decay * cycle.screened_cover) / r.x
    screening_bend = defect_rate * (
        r.holding
        + np.where(late, financing, r.v * r.Ie)
        + r.decay * slopes.outlay / slopes.good_share
    )
    bought_per_sold = (1 + r.decay * cycle.empty_cover) / slopes.good_share
    front_late = cycle.late_empty > 0
    front_bend = (
        r.holding
        + financing * front_late
        + r.decay * slopes.front_marginal
        + r.D * bought_per_sold * bought_per_sold * screening_bend
    )
    stretch = 1 + r.alpha * cycle.drawdown_cover  # d(tr)/dT
    relief = r.alpha * slopes.front_marginal + r.ho + financing * front_late
    interest = np.where(
        cycle.length < r.M,
        selling_interest,
        financing * (1 + r.alpha * cycle.late_drawdown_cover) * ~front_late,
    )
    return np.asarray(r.D * (stretch * (stretch * front_bend - (stretch - 1) * relief) + interest))

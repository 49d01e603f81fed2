"""The money of one cycle."""

from typing import NamedTuple

import numpy as np

from twowh.inventory.maths.cycle import Cycle, Regime, stock_years
from twowh.inventory.maths.growth import positive
from twowh.models.columns import Array


class Money(NamedTuple):
    """The amounts of one cycle, all positive.

    The revenue of good units is left out, since that is s·D a year for any lot.
    """

    salvage: Array
    interest_earned: Array
    ordering: Array
    purchasing: Array
    screening: Array
    handling: Array
    open_holding: Array
    full_holding: Array
    interest_paid: Array

    @property
    def net_cost(self) -> Array:
        """A cycle's net cost C.

        Profit a year is s·D - C/T less any rent, so the best lot has the least C/T.
        """
        buying = self.ordering + self.purchasing + self.screening + self.handling
        keeping = self.open_holding + self.full_holding + self.interest_paid
        return buying + keeping - self.salvage - self.interest_earned


def cycle_money(r: Regime, cycle: Cycle) -> Money:
    """What one cycle costs, and what it earns in salvage and interest."""
    lot = r.full + cycle.q
    stock = stock_years(r, cycle)
    selling = np.minimum(r.M, cycle.length)
    salvage_wait = cycle.q * positive(r.M - cycle.screened) + r.full_salvage_wait
    salvage_per_unit = r.v * r.p
    waiting = r.banked * r.D * selling * (r.M - 0.5 * selling) + salvage_per_unit * salvage_wait
    return Money(
        salvage=salvage_per_unit * lot,
        interest_earned=r.Ie * waiting,
        ordering=r.k,
        purchasing=r.c * lot,
        screening=r.d * lot,
        handling=r.handling * cycle.q,
        open_holding=r.holding * stock.opened,
        full_holding=r.ho * stock.full,
        interest_paid=r.c * r.Ip * stock.late,
    )

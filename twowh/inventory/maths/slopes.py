"""How a cycle's cost and length change with q.

One more unit in the open warehouse is sold when that runs empty, and makes whatever stands behind
it wait longer. So one derivation serves both dispatch orders: owned first, nothing stands behind.
"""

from typing import NamedTuple

import numpy as np

from twowh.inventory.maths.cycle import Cycle, Regime
from twowh.inventory.maths.growth import growth, positive
from twowh.models.columns import Array, Mask


class Slopes(NamedTuple):
    """Derivatives with respect to q, and the parts of them that `bend` uses again."""

    cost: Array
    length: Array
    marginal: Array  # R of docs/model.md: the cost of one more unit sold from the open warehouse
    outlay: Array  # u: the cost of one more unit bought, apart from making the cycle longer
    good_share: Array  # d(gr)/dq
    decayed: Array  # e^{βt}: the good units to buy for each that is sold at the time t of emptying
    is_late: Mask  # that time is after the credit period
    behind: Array  # z: d(tr)/dT - 1, from the decay of the stock behind


def cycle_slopes(r: Regime, cycle: Cycle, late: Mask) -> Slopes:
    """The slopes of a cycle. `late` picks a side of the kink where screening ends at M."""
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
    outlay = r.c + r.d + r.handling + r.p * (defect_holding + defect_interest - r.v)

    cover, late_cover = cycle.empty_cover, cycle.late_empty_cover
    behind_cover, late_behind_cover = cycle.drawdown_cover, cycle.late_drawdown_cover
    if r.owned_first:
        empty = np.minimum(cycle.length, 200 / r.decay)  # beyond which nothing is left to sell
        cover, late_cover = growth(r.decay, empty), growth(r.decay, positive(empty - r.M))
        behind_cover = late_behind_cover = np.zeros_like(cover)

    decayed, behind = 1 + r.decay * cover, r.alpha * behind_cover
    sold = good_share / decayed  # D · d(tr)/dq
    longer = sold / (1 + behind)  # D · dT/dq
    keeping = r.holding * cover + financing * late_cover
    behind_keeping = r.ho * behind_cover + financing * late_behind_cover
    earning = r.banked * r.Ie * positive(r.M - cycle.length)
    return Slopes(
        cost=outlay + sold * keeping + longer * (behind_keeping - earning),
        length=longer / r.D,
        marginal=keeping + outlay / sold,
        outlay=outlay,
        good_share=good_share,
        decayed=decayed,
        is_late=late_cover > 0,
        behind=behind,
    )


def bend(r: Regime, cycle: Cycle, slopes: Slopes, late: Mask) -> Array:
    """The second derivative of a cycle's cost by its length, d²C/dT²."""
    financing = r.c * r.Ip
    z = r.decay * cycle.screened
    defect_rate = r.p * (2 + z) * (1 + r.decay * cycle.screened_cover) / r.x
    screening_bend = defect_rate * (
        r.holding
        + np.where(late, financing, r.v * r.Ie)
        + r.decay * slopes.outlay / slopes.good_share
    )
    bought_per_sold = slopes.decayed / slopes.good_share
    late_financing = np.where(slopes.is_late, financing, 0)
    marginal_rise = (
        r.holding
        + late_financing
        + r.decay * slopes.marginal
        + r.D * bought_per_sold * bought_per_sold * screening_bend
    )
    relief = r.alpha * slopes.marginal + r.ho + late_financing
    interest = np.where(
        cycle.length < r.M,
        r.banked * r.Ie,
        (financing - late_financing) * (1 + r.alpha * cycle.late_drawdown_cover),
    )
    stretch = 1 + slopes.behind
    return np.asarray(
        r.D * (stretch * (stretch * marginal_rise - slopes.behind * relief) + interest)
    )

"""The money of one cycle, its expectation over the defect fraction, and its slopes."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from twowh.inventory.solver.cycle import (
    Cycle,
    Regime,
    growth,
    lifetime,
    positive,
    run_cycle,
    stock_years,
)
from twowh.models.columns import CHUNK, Array, Index, Mask, chunks


class CashFlows(NamedTuple):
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


def cycle_money(r: Regime, cycle: Cycle) -> CashFlows:
    """What one cycle costs, and what it earns in salvage and interest."""
    lot = r.full + cycle.q
    stock = stock_years(r, cycle)
    selling = np.minimum(r.M, cycle.length)
    salvage_wait = cycle.q * positive(r.M - cycle.screened) + r.full_salvage_wait
    salvage_per_unit = r.v * r.p
    waiting = r.banked * r.D * selling * (r.M - 0.5 * selling) + salvage_per_unit * salvage_wait
    return CashFlows(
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


NODES = ((0.01, 3), (0.1, 5), (0.5, 9), (np.inf, 16))
"""Gauss-Legendre points, by how far a cycle's figures are from polynomials in the fraction."""

PerCycle = Callable[[Regime, Array, Mask], Sequence[Array]]


def expected(per_cycle: PerCycle, r: Regime, q: Array, late: Mask) -> list[Array]:
    """The means of `per_cycle`'s values. Rows without a spread cost one evaluation."""
    if not r.spread.any():
        return list(per_cycle(r, q, late))
    row, low, width, share, bow = _parts(r, q)
    nodes_for = np.where(width > 0, np.searchsorted([most for most, _ in NODES], bow), len(NODES))
    means: Array | None = None
    for at, count in enumerate((*(count for _, count in NODES), 1)):
        nodes, weights = _unit_rule(count)
        its = np.flatnonzero(nodes_for == at)
        for some in (its[part] for part in chunks(len(its), CHUNK // count)):
            rows = row[some]
            at_nodes = r.take(rows)._replace(p=low[some] + width[some] * nodes)
            values = per_cycle(at_nodes, q[rows], late[rows])
            means = np.zeros((len(values), len(row))) if means is None else means
            for mean, value in zip(means, values, strict=True):
                # Python's sum adds in one order for any number of rows; NumPy's does not.
                mean[some] = sum(weights * value)
    assert means is not None
    return [np.asarray(np.bincount(row, share * mean, len(q)), float) for mean in means]


def _parts(r: Regime, q: Array) -> tuple[Index, Array, Array, Array, Array]:
    """Stretches of the fraction, cut where a warehouse runs empty at M and interest changes form.

    For each: its row, its low end, its width, its share of the whole, and how bowed the row is.
    """
    lowest, highest = r.p - r.spread, r.p + r.spread
    # Each warehouse's units, the good ones that it would lose at p = 1, and its rate of decay.
    opened = q, q * (1 + r.decay * growth(r.decay, q / r.x)), r.decay
    full = r.full, r.full + r.alpha * r.full_screening_stock, r.alpha
    front, back = (full, opened) if r.owned_first else (opened, full)
    (units, front_lost, front_decay), (back_units, back_lost, back_decay) = front, back
    # The front's good units fall along a line with the fraction, and e^{αT} very nearly does.
    first = np.fmin(np.fmax((units - r.D * growth(front_decay, r.M)) / front_lost, lowest), highest)

    def times(p: Array) -> tuple[Array, Array]:
        empty = lifetime(front_decay, (units - p * front_lost) / r.D)
        left = (back_units - p * back_lost) * np.exp(-back_decay * empty)
        return empty, empty + lifetime(back_decay, left / r.D)

    (late_empty, longest), (early_empty, shortest) = times(lowest), times(highest)
    second = np.where(longest > r.M, highest, lowest)
    if len(rows := np.flatnonzero((shortest < r.M) & (longest > r.M))):
        second[rows] = _ends_at_deadline(r.take(rows), q[rows], first[rows], highest[rows])
    bow = np.maximum(front_decay, back_decay) * np.maximum(
        late_empty - early_empty, longest - shortest
    )

    edges = np.array([lowest, first, np.maximum(first, second), highest])
    widths = np.diff(edges, axis=0)
    is_fixed = ~(highest > lowest)
    part, row = np.nonzero((widths > 0) | (is_fixed & [[True], [False], [False]]))
    share = np.where(is_fixed[row], 1.0, widths[part, row] / (highest - lowest)[row])
    return row, edges[part, row], widths[part, row], share, np.nan_to_num(bow[row] / 2, nan=1.0)


def _ends_at_deadline(r: Regime, q: Array, low: Array, high: Array) -> Array:
    """The fraction in [low, high] at which T = M, by false position."""

    def excess(p: Array) -> Array:
        return run_cycle(r._replace(p=p), q).length - r.M

    cut, at_high = low, excess(high)
    for _ in range(4):
        at_cut = excess(cut)
        secant = cut + (high - cut) * at_cut / (at_cut - at_high)
        cut = np.where(np.isfinite(secant), np.clip(secant, low, high), cut)
    return cut


@cache
def _unit_rule(count: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes[:, None] + 1) / 2, weights[:, None] / 2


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

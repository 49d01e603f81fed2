"""The money of one cycle, its mean over a random defect fraction, and its derivatives.

Start at `cycle_money`, which is the paper's profit function. Profit a year is s D - C/T, less any
rent, where C is a cycle's net cost. So the best lot has the least *average cost* C/T.

`expected` averages any figure of a cycle over the defect fraction. `cycle_slopes` and `bend` give
the search the first and second derivatives of C. They are derived by hand, and must change whenever
`cycle_money` does. The package's docstring lists the symbols.
"""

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
    """The amounts of money of one cycle. Income and costs alike are at least 0.

    The revenue from good units is left out, since it is s D a year for any lot. So is rent, which
    is charged by the year. `cycle_money` has the formula of each field.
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
        """The net cost C of the cycle: all its costs, less the salvage and the interest earned.

        The paper's profit of a cycle (Eq. 24) is s D T - C.
        """
        buying = self.ordering + self.purchasing + self.screening + self.handling
        keeping = self.open_holding + self.full_holding + self.interest_paid
        return buying + keeping - self.salvage - self.interest_earned


def cycle_money(r: Regime, cycle: Cycle) -> CashFlows:
    """What one cycle costs, and what it earns in salvage and interest: the terms of Eq. 24.

    With n = min(M, T), and the unit-years Ar and Ao of `cycle.stock_years`:

        salvage           v p y                                             (in Eq. 25)
        interest earned   s Ie D n (M - n/2) + v Ie p [qo (M - tw)⁺ + qr (M - ts)⁺]
        ordering          k
        purchasing        c y
        screening         d y
        handling          qr times the rented handling cost                 (not in the paper)
        holding           hr Ar(0) and ho Ao(0)                             (Eqs. 26-28)
        interest paid     c Ip [Ar(M) + Ao(M)]

    These cover all fifteen sub-cases of the paper's Table 1. The interest earned, for instance, is
    Eq. 29 in sub-case 1.1 and Eq. 44 in sub-case 1.5. Its s is `r.banked`, and so may be c.
    """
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
"""Pairs of the greatest bow (see `_parts`) and the number of Gauss-Legendre points for it."""

PerCycle = Callable[[Regime, Array, Mask], Sequence[Array]]
"""A function of a regime, q and `late` that gives some figures of a cycle, element by element."""


def expected(per_cycle: PerCycle, r: Regime, q: Array, late: Mask) -> list[Array]:
    """Average some figures of a cycle over a defect fraction that is uniform on p ± δ.

    This extends the paper, which puts the mean of p into its formulas. The range is cut at the
    kinks of the interest, and each stretch is integrated by Gauss-Legendre quadrature. A row with
    δ = 0 costs one evaluation.

    Args:
        per_cycle: The function that gives the figures. It may be called with a regime whose `p`
            has the shape (points, rows), and must then broadcast against it.
        r: The regime, whose `p` and `spread` give the distribution.
        q: The units in the open warehouse.
        late: Whether screening ends after M. It is only handed on to `per_cycle`.

    Returns:
        The mean of each figure, in the order of `per_cycle`, with one element for each row.
    """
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
    """Cut each row's range p ± δ into at most three stretches on which a cycle's money is smooth.

    The cuts are where the front warehouse, and then the back one, is empty exactly at M. A row with
    no spread gets one stretch of width 0.

    Returns:
        For each stretch: its row, its lowest defect fraction, its width, its probability, and its
        row's *bow*. The bow is the faster decay rate times half the most that tr or T changes
        across p ± δ. The greater it is, the further the figures are from polynomials in p.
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
    """The defect fraction in [low, high] at which T = M, by four steps of false position."""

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
    """The Gauss-Legendre nodes and weights for [0, 1], each of shape (count, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes[:, None] + 1) / 2, weights[:, None] / 2


class Slopes(NamedTuple):
    """The derivatives of a cycle with respect to q, and the parts of them that `bend` uses again.

    Here t is the time at which the open warehouse is empty, and r is its decay rate.

    Attributes:
        cost: dC/dq, in money per unit.
        length: dT/dq, in years per unit.
        marginal: R, the cost of one more unit sold from the open warehouse. It is not the
            marginal cost m = dC/dT, which is `cost / length`.
        outlay: u, the cost of one more unit bought, apart from making the cycle longer.
        good_share: dg/dq, the good units that one more unit bought adds.
        decayed: e^{rt}, the good units to start with for each unit that is sold at t.
        is_late: Whether t is after the deadline M.
        behind: z = dt/dT - 1 = α go e^{-αt} / D, which measures the decay of the stock that waits
            behind the open warehouse. It is 0 if there is none.
    """

    cost: Array
    length: Array
    marginal: Array
    outlay: Array
    good_share: Array
    decayed: Array
    is_late: Mask
    behind: Array


def cycle_slopes(r: Regime, cycle: Cycle, late: Mask) -> Slopes:
    """The derivatives of a cycle's net cost C and length T with respect to q.

    One more unit in the open warehouse is sold at the time t when that runs empty, and makes any
    stock behind it wait longer. So one derivation serves both dispatch orders: under `owned_first`
    nothing stands behind, and t = T. With τ = q/x, and the symbols of `Slopes`:

        dg/dq = 1 - p e^{rτ} (1 + rτ)
        u     = c + d + handling + p [h (G(r, τ) + τ e^{rτ}) + i - v]
        R     = h G(r, t) + c Ip G(r, (t - M)⁺) + u e^{rt} / (dg/dq)
        dT/dq = (dg/dq) e^{-rt} / (D (1 + z))
        dC/dT = D [(1 + z) R + ho G(α, T - t) + c Ip G(α, (T - max(t, M))⁺) - s Ie (M - T)⁺]

    The interest on defectives, i, is v Ie (2τ - M) if screening ends before M. If it ends after M,
    i is c Ip [G(r, τ - M) + τ e^{r(τ - M)}].

    Args:
        r: The regime.
        cycle: Its cycle at the q in question, from `run_cycle`.
        late: Whether the open warehouse's screening ends after M. At the kink q = x M, this picks
            the side from which the derivative is taken.
    """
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
    """The second derivative d²C/dT² of a cycle's net cost, in money per year squared.

    It is the slope of the marginal cost m = dC/dT. With t, R and z as in `Slopes`, R′ = dR/dt,
    and f = c Ip if t > M, else 0:

        d²C/dT² = D [(1 + z) ((1 + z) R′ - z (α R + ho + f)) + j]

    The interest term j is s Ie if T < M, and otherwise (c Ip - f) e^{α (T - max(t, M))}.

    Args:
        r: The regime.
        cycle: Its cycle at the q in question, from `run_cycle`.
        slopes: The first derivatives there, from `cycle_slopes`.
        late: Whether the open warehouse's screening ends after M, as given to `cycle_slopes`.
    """
    financing = r.c * r.Ip
    z = r.decay * cycle.screened  # not the z of the docstring, which is `slopes.behind`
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

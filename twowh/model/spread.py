"""Expectations over a defect fraction that is uniform on p ± δ."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from twowh.model.cycle import Regime, run_cycle
from twowh.model.growth import growth
from twowh.model.parameters import Array, Mask

NODES_PER_PART = 16
ROWS_AT_ONCE = 512

PerCycle = Callable[[Regime, Array, Mask], Sequence[Array]]


def expected(per_cycle: PerCycle, r: Regime, q: Array, late: Mask) -> list[Array]:
    """The means of `per_cycle`'s values. Rows without a spread cost one evaluation."""
    values = list(per_cycle(r, q, late))
    if not r.spread.any():
        return values
    values = [value.copy() for value in values]
    random_rows = np.flatnonzero(r.spread)
    for start in range(0, len(random_rows), ROWS_AT_ONCE):
        rows = random_rows[start : start + ROWS_AT_ONCE]
        some = r.take(rows)
        fractions, weights = _quadrature(some, q[rows])
        at_nodes = per_cycle(some._replace(p=fractions), q[rows], late[rows])
        for value, at_node in zip(values, at_nodes, strict=True):
            # Python's sum adds in one order for any number of rows; NumPy's does not.
            value[rows] = sum(weights * at_node)
    return values


def _quadrature(r: Regime, q: Array) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights, a column a row, split where T and tr pass M.

    Interest switches formula at those two fractions, and the rule is exact only between them.
    Both e^{αT} and G(β, tr) fall with p, the second along a line and the first very nearly so.
    """
    lowest, highest = r.p - r.spread, r.p + r.spread
    wear = 1 + r.decay * growth(r.decay, q / r.x)
    empty_at_deadline = (1 - r.D * growth(r.decay, r.M) / q) / wear
    first = np.fmin(np.fmax(empty_at_deadline, lowest), highest)
    second = _ends_at_deadline(r, q, first, highest)

    edges = [np.zeros_like(q), *((cut - lowest) / (2 * r.spread) for cut in (first, second))]
    starts = np.minimum(edges, 1.0)[:, None, :]
    widths = np.diff(starts, axis=0, append=1.0)
    nodes, weights = _unit_rule()
    shares = (starts + widths * nodes).reshape(-1, len(q))
    return lowest + 2 * r.spread * shares, (widths * weights).reshape(-1, len(q))


def _ends_at_deadline(r: Regime, q: Array, low: Array, high: Array) -> Array:
    """The fraction in [low, high] at which T = M, by false position; an end if there is none."""

    def excess(p: Array) -> Array:
        return run_cycle(r._replace(p=p), q).length - r.M

    cut, at_high = low, excess(high)
    for _ in range(4):
        at_cut = excess(cut)
        secant = cut + (high - cut) * at_cut / (at_cut - at_high)
        cut = np.where(np.isfinite(secant), np.clip(secant, low, high), cut)
    return cut


@cache
def _unit_rule() -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(NODES_PER_PART)
    return (nodes[:, None] + 1) / 2, weights[:, None] / 2

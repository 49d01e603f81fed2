"""Expectations over a defect fraction that is uniform on p ± δ."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from twowh.inventory.maths.cycle import Regime, run_cycle
from twowh.inventory.maths.growth import growth, lifetime
from twowh.models.columns import CHUNK, Array, Index, Mask, chunks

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

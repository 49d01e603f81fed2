"""The one lot to order before the inputs are known.

First come the lots that are allowed in the most draws, found exactly from each draw's ranges of
allowed lots. Among those, the mean profit is scanned, and its peaks are climbed.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import numpy as np

from twowh.model.parameters import Array, Scenarios, row_count, term
from twowh.model.pieces import feasible_spans
from twowh.model.results import profit_at
from twowh.model.rules import allowed_ranges
from twowh.model.solver import by_dispatch, usable_capacity

MOST_MULTIPLES = 6
MOST_STRETCHES = 100
MOST_KINKS = 64
SCAN_POINTS = 32
_ON_A_MULTIPLE = 1e-11


class Trial(NamedTuple):
    """Ordered from worse to better."""

    allowed: int
    """In how many draws the lot avoids a shortage and keeps to the order rules."""
    mean_profit: float
    """Over those."""
    lot: float


NO_TRIAL = Trial(0, -math.inf, math.nan)


class Stretch(NamedTuple):
    """Lots from low to high that are allowed in the same draws."""

    allowed: int
    low: float
    high: float
    multiple: float


def trial_of(draws: Scenarios, lot: float) -> Trial:
    profit = profit_at(draws, np.full(row_count(draws), lot))
    allowed = profit[~np.isnan(profit)]
    return Trial(len(allowed), float(allowed.mean()), float(lot)) if len(allowed) else NO_TRIAL


def has_few_multiples(draws: Scenarios) -> bool:
    return len(np.unique(term(draws, "order_multiple"))) <= MOST_MULTIPLES


def robust_lot(draws: Scenarios, best_lots: Array) -> Trial:
    """`best_lots` are those of the draws, each by itself, and only say where to look."""
    if np.isnan(best_lots).all():
        return NO_TRIAL
    *ends, multiple = _allowed_lots(draws)
    # Rent starts, and profit has a kink, at the capacity. Many different ones even out.
    capacities = np.unique(usable_capacity(draws))
    kinks = capacities if len(capacities) <= MOST_KINKS else capacities[:0]
    stretches = []
    for step in _common_multiples(multiple):
        times = step / np.where(multiple > 0, multiple, step or 1)
        keeps = (multiple == 0) | ((step > 0) & (np.abs(times - times.round()) < _ON_A_MULTIPLE))
        stretches += _most_allowed(np.array(ends)[:, keeps], kinks, step)
    most = max((stretch.allowed for stretch in stretches), default=0)
    likely = np.nanmin(best_lots) / 4, np.nanmax(best_lots) * 4
    widest = sorted(stretches, key=lambda stretch: stretch.low - stretch.high)
    chosen = [stretch for stretch in widest if stretch.allowed == most > 0][:MOST_STRETCHES]
    trials = (trial for stretch in chosen for trial in _peaks(draws, stretch, *likely))
    return max(trials, default=NO_TRIAL)


def _allowed_lots(draws: Scenarios) -> Array:
    """Rows of each allowed range's ends, of what its lots must exceed, and of its multiple."""
    parts = []
    with np.errstate(all="ignore"):
        for _, some, owned_first in by_dispatch(draws):
            spans = feasible_spans(some, owned_first)
            ranges = allowed_ranges(some, spans)
            row, is_renting = spans.row[ranges.span], spans.renting[ranges.span]
            # A lot of exactly w is in the range that does not rent, and must count once.
            above = np.where(is_renting, some["owned_capacity"][row], 0)
            part = np.array([ranges.low, ranges.high, above, term(some, "order_multiple")[row]])
            parts.append(part[:, (ranges.low <= ranges.high) & (above < ranges.high)])
    return np.hstack(parts)


def _common_multiples(multiple: Array) -> set[float]:
    """The steps that suit some of the draws' order multiples at once. 0 is any lot."""
    distinct = [Fraction(repr(step)) for step in np.unique(multiple).tolist()]
    groups = (g for size in range(len(distinct)) for g in combinations(distinct, size + 1))
    return {
        math.lcm(*(step.numerator for step in group))
        / math.gcd(*(step.denominator for step in group))
        for group in groups
    }


def _most_allowed(ranges: Array, kinks: Array, step: float) -> list[Stretch]:
    """Sweeps over the ranges, each from its first lot to the first beyond it."""

    def beyond(lots: Array) -> Array:
        if step:
            return np.floor(lots / step * (1 + _ON_A_MULTIPLE)) + 1
        return np.nextafter(lots, np.inf)

    low, high, above = ranges
    first = np.ceil(low / step * (1 - _ON_A_MULTIPLE)) if step else low
    starts = np.sort(np.maximum(first, beyond(above)))
    stops = np.sort(beyond(high))
    edges = np.unique(np.concatenate([starts, stops, beyond(kinks[np.isfinite(kinks)])]))
    counts = np.searchsorted(starts, edges, "right") - np.searchsorted(stops, edges, "right")
    lasts = (edges[1:] - 1) * step if step else np.nextafter(edges[1:], 0)
    return [
        Stretch(int(counts[at]), edges[at] * (step or 1), lasts[at], step)
        for at in np.flatnonzero(counts[:-1] == counts.max(initial=0))
    ]


def _peaks(draws: Scenarios, stretch: Stretch, least: float, most: float) -> Iterator[Trial]:
    from scipy.optimize import minimize_scalar

    _, low, high, step = stretch
    any_size = {name: column for name, column in draws.items() if name != "order_multiple"}
    ends = np.clip([min(least, high / 2), max(most, 2 * low)], low, high)
    count = 2 + math.ceil(SCAN_POINTS * min(math.log(ends[1] / ends[0]) / 4, 1))
    lots = np.geomspace(ends[0], ends[1], count).clip(low, high)
    means = np.array([trial_of(any_size, lot).mean_profit for lot in lots])
    padded = np.pad(means, 1, constant_values=-np.inf)
    tops = np.flatnonzero((means >= padded[:-2]) & (means >= padded[2:]) & np.isfinite(means))
    for top in tops[np.argsort(-means[tops])][:3]:
        climbed = minimize_scalar(
            lambda lot: -trial_of(any_size, lot).mean_profit,
            bounds=(lots[max(top - 1, 0)], lots[min(top + 1, count - 1)]),
            options={"xatol": 1e-7 * lots[top]},
        )
        found = np.array([lots[top], climbed.x])
        if step:
            found = np.append(np.floor(found / step), np.ceil(found / step)) * step
            found = np.array([float(f"{lot:.13g}") for lot in found.clip(low, high)])
        yield from (trial_of(draws, lot) for lot in np.unique(found))

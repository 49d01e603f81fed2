"""The one lot to order before the inputs are known.

It must be allowed in enough of the draws. In each of the others it is replaced by the nearest lot
that is allowed there, so that every lot's mean profit is over the same draws. The stretches of
lots that are allowed often enough are found exactly. On those the mean profit is scanned, and its
peaks are climbed.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import numpy as np

from twowh.inventory.advice.allowed_lots import ROUNDING, AllowedLots
from twowh.inventory.safety.solving import cycle_capacity, profit_at
from twowh.models.columns import Array, Index, Mask, Scenarios, cheapest, row_count, take

MOST_MULTIPLES = 6
MOST_STRETCHES = 100
MOST_KINKS = 64
SCAN_POINTS = 32
PEAKS_CLIMBED = 3


class Trial(NamedTuple):
    """How one lot fares over the draws."""

    mean_profit: float
    allowed: int
    """The number of draws in which the lot need not be replaced."""
    lot: float


class Stretch(NamedTuple):
    """The lots from low to high, or the multiples of `step` among them if that is above 0."""

    low: float
    high: float
    step: float


class Draws:
    """A sample under one option. Its draws are those that allow some lot under some option."""

    def __init__(self, rows: Scenarios, allowed: AllowedLots, options: int, option: int) -> None:
        """`rows` has each draw under every option in turn, and `allowed` has their ranges."""
        draw, is_own = allowed.row // options, allowed.row % options == option
        # Where this option allows no lot at all, the nearest is one of another option.
        is_used = is_own | ~np.isin(draw, draw[is_own])
        self.rows, self.ranges = rows, allowed.take(is_used)
        self.draw: Index = draw[is_used]
        self.is_own: Mask = is_own[is_used]
        self.own = allowed.take(is_own)

    def trial(self, lot: float) -> Trial:
        """Order this lot in every draw that allows it, and the nearest allowed one elsewhere."""
        nearest = self.ranges.nearest(lot)
        _, chosen = cheapest(row_count(self.rows), self.draw, np.abs(nearest - lot))
        profit = profit_at(take(self.rows, self.ranges.row[chosen]), nearest[chosen])
        allowed = np.count_nonzero((nearest[chosen] == lot) & self.is_own[chosen])
        return Trial(float(profit.mean()), int(allowed), float(lot))

    def most_allowed(self) -> int:
        """The most draws that any one lot is allowed in."""
        return max((int(counts.max(initial=0)) for _, _, counts in self._sweeps()), default=0)

    def robust_lot(self, needed: int, best_lots: Array) -> Trial | None:
        """The best lot that is allowed in `needed` draws. `best_lots` only say where to look."""
        widest = sorted(self._stretches(needed), key=lambda stretch: stretch.low - stretch.high)
        likely = np.nanmin(best_lots) / 4, np.nanmax(best_lots) * 4
        trials = (
            self.trial(lot)
            for stretch in widest[:MOST_STRETCHES]
            for lot in self._peaks(stretch, *likely)
        )
        return max((trial for trial in trials if trial.allowed >= needed), default=None)

    def _sweeps(self) -> Iterator[tuple[float, Array, Index]]:
        """For each step: the places where ranges start or stop, and the ranges open from each."""
        own = self.own
        for step in _common_multiples(own.multiple):
            times = step / np.where(own.multiple > 0, own.multiple, step or 1)
            divides = (step > 0) & (np.abs(times - times.round()) < ROUNDING)
            kept = own.take((own.multiple == 0) | divides)
            starts = np.sort(np.ceil(kept.first / step * (1 - ROUNDING)) if step else kept.first)
            stops = np.sort(_place_after(kept.last, step))
            places = np.unique(np.concatenate([starts, stops]))
            begun, ended = (np.searchsorted(each, places, "right") for each in (starts, stops))
            yield step, places, begun - ended

    def _stretches(self, needed: int) -> Iterator[Stretch]:
        # Rent starts, and profit has a kink, at the capacity. Many different ones even out.
        kinks = np.unique(cycle_capacity(self.rows)[self.own.row])
        if len(kinks) > MOST_KINKS:
            kinks = kinks[:0]
        for step, places, counts in self._sweeps():
            turns = np.flatnonzero(np.diff(counts >= needed, prepend=False))
            cuts = _place_after(kinks, step)
            for start, stop in places[turns].reshape(-1, 2):
                edges = np.unique([start, *cuts[(start < cuts) & (cuts < stop)], stop])
                lasts = (edges[1:] - 1) * step if step else np.nextafter(edges[1:], 0)
                for first, last in zip(edges[:-1] * (step or 1), lasts, strict=True):
                    yield Stretch(first, last, step)

    def _peaks(self, stretch: Stretch, least: float, most: float) -> Iterator[float]:
        """Lots of a stretch, among which is its best. It is scanned from `least` to `most`."""
        from scipy.optimize import minimize_scalar

        low, high, step = stretch
        ends = np.clip([min(least, high / 2), max(most, 2 * low)], low, high)
        count = 2 + math.ceil(SCAN_POINTS * min(math.log(ends[1] / ends[0]) / 4, 1))
        lots = np.geomspace(ends[0], ends[1], count).clip(low, high)

        def neighbours(lot: float) -> list[float]:
            if not step:
                return [lot]
            multiples = np.clip(
                [math.floor(lot / step) * step, math.ceil(lot / step) * step], low, high
            )
            return [float(f"{multiple:.13g}") for multiple in multiples]

        def mean_profit(lot: float) -> float:
            """Between two multiples it is interpolated, so that there is a slope to climb."""
            around = neighbours(lot)
            return float(np.interp(lot, around, [self.trial(each).mean_profit for each in around]))

        means = np.array([mean_profit(lot) for lot in lots])
        padded = np.pad(means, 1, constant_values=-np.inf)
        tops = np.flatnonzero((means >= padded[:-2]) & (means >= padded[2:]))
        for top in tops[np.argsort(-means[tops])][:PEAKS_CLIMBED]:
            climbed = minimize_scalar(
                lambda lot: -mean_profit(lot),
                bounds=(lots[max(top - 1, 0)], lots[min(top + 1, count - 1)]),
                options={"xatol": max(1e-7 * lots[top], step / 10)},
            )
            yield from {*neighbours(lots[top]), *neighbours(climbed.x)}


def _place_after(lots: Array, step: float) -> Array:
    """The first place beyond each lot. Places count steps if there is a step, and else units."""
    if step:
        return np.floor(lots / step * (1 + ROUNDING)) + 1
    return np.nextafter(lots, np.inf)


def _common_multiples(multiple: Array) -> set[float]:
    """The steps that suit some of the draws' order multiples at once. 0 is any lot."""
    distinct = [Fraction(repr(step)) for step in np.unique(multiple).tolist()]
    groups = (g for size in range(len(distinct)) for g in combinations(distinct, size + 1))
    return {
        math.lcm(*(step.numerator for step in group))
        / math.gcd(*(step.denominator for step in group))
        for group in groups
    }

"""Every local optimum of profit, whatever the order rules. docs/model.md has the argument."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from twowh.inventory.maths.codes import UNBOUNDED
from twowh.inventory.maths.cycle import Regime
from twowh.inventory.maths.descent import descend, probe
from twowh.inventory.maths.growth import growth
from twowh.inventory.maths.limits import (
    good_units_lasting,
    longest_lasting,
    with_good_units,
    worst_case,
)
from twowh.inventory.maths.pieces import Pieces, Spans, joined, smooth_pieces
from twowh.inventory.maths.shortcuts import ORDINARY_YEARS, least_outlay
from twowh.models.columns import Array, Index, chunks

WHOLE_SCAN, SHORT_SCAN = 48, 12
"""The points that crowd towards a scan's low end. A third as many are evenly spaced."""


class Peaks(NamedTuple):
    """Local minima of the average cost, the ends of pieces included, and perhaps other points."""

    span: Index
    q: Array
    cost: Array


def find_peaks(spans: Spans, guess: Array, reach: Array) -> Peaks:
    """Every local optimum in these spans.

    For each span, `guess` is a lot near its best, and `reach` the least that rules may force.
    """
    search, r, pieces = _Search(spans, guess), spans.regime, smooth_pieces(spans)
    # The argument covers q up to here, if a unit bought has a net cost.
    covered = np.minimum(longest_lasting(worst_case(r)), ORDINARY_YEARS * r.D)
    is_odd = (least_outlay(worst_case(r)) < 0) | (2 * reach > covered) | (spans.least >= covered)
    usual = pieces.take(~is_odd[pieces.span])
    usual, _ = usual.cut(covered[usual.span])
    is_backed = (r.full[usual.span] > 0) & (not r.owned_first)
    at_start, valleys = search.backed(usual.take(is_backed))
    peaks = search.descend(joined(usual.take(~is_backed), *valleys))
    is_odd[peaks.span[peaks.q >= covered[peaks.span]]] = True
    scanned = joined(
        pieces.take(np.arange(0)), *search.scan(pieces.take(is_odd[pieces.span]), WHOLE_SCAN)
    )
    found: Peaks = joined(peaks, at_start, search.descend(scanned))
    return found


class _Search:
    """The search for peaks. A *valley* is a stretch whose average cost falls and then rises.

    It may also do just one of the two.
    """

    def __init__(self, spans: Spans, guess: Array) -> None:
        self.spans, self.guess = spans, guess

    def regime(self, pieces: Pieces) -> Regime:
        """The regime of each piece."""
        return self.spans.regime.take(pieces.span)

    def descend(self, valleys: Pieces) -> Peaks:
        """The least average cost in each valley."""
        r = self.regime(valleys)
        return Peaks(valleys.span, *descend(r, *valleys[1:], self.guess[valleys.span] - r.full))

    def backed(self, pieces: Pieces) -> tuple[Peaks, list[Pieces]]:
        """The peaks at the low ends of pieces with stock behind, and their valleys.

        Here the marginal cost may fall at first, as waiting spoils the stock behind.
        """
        r = self.regime(pieces)
        here = probe(r, pieces.low, pieces.late)
        z, marginal, is_rising = here.behind, here.marginal, here.rise > 0
        rises = (r.holding + r.decay * marginal) * (1 + z) >= z * (r.ho + r.alpha * marginal)
        is_convex = rises & ((z <= 1) | (r.decay * (1 + z) >= z * r.alpha))
        at_start = Peaks(pieces.span[is_rising], pieces.low[is_rising], here.cost[is_rising])

        # Until z is down to 1 we know no shape. From there the marginal cost falls and then rises,
        # on each side of T = M.
        bowed = pieces.take(~is_convex)
        r = worst_case(self.regime(bowed))
        halved = np.log(np.maximum(r.alpha * r.full_good / r.D, 1)) / r.alpha
        unknown, bowed = bowed.cut(with_good_units(r, r.D * growth(r.decay, halved), bowed.high)[0])
        r = worst_case(self.regime(bowed))
        due = np.where(r.banked * r.Ie > r.c * r.Ip, good_units_lasting(r, r.M * (1 + 1e-9)), 0)
        bowed = joined(*bowed.cut(with_good_units(r, due, bowed.high)[0]))
        convex = pieces.take(is_convex & ~is_rising)
        return at_start, [convex, *self.scan(unknown, SHORT_SCAN), *self.from_first_fall(bowed)]

    def from_first_fall(self, pieces: Pieces) -> Iterator[Pieces]:
        """Each piece from where its average cost falls, if it does anywhere.

        While the marginal cost falls it does so ever more slowly, so a tangent never skips a dip.
        """
        while len(pieces.span):
            r = self.regime(pieces)
            here = probe(r, pieces.low, pieces.late)
            yield pieces.take(here.rise <= 0)
            low = pieces.low + here.step / (1 + here.behind) + 0.01 * r.D / r.alpha
            is_going = (here.rise > 0) & ~here.is_convex & (pieces.low < pieces.high)
            pieces = pieces._replace(low=np.fmin(low, pieces.high)).take(is_going)

    def scan(self, pieces: Pieces, count: int) -> Iterator[Pieces]:
        """Valleys between points. It assumes nothing about the shape, and proves nothing."""
        for part in chunks(len(pieces.span), 12_000 // count):
            some = pieces.take(np.arange(len(pieces.span))[part])
            points = self.scan_points(some, count)
            at_points = some.take(np.arange(len(points)).repeat(points.shape[1]))
            rise = probe(self.regime(at_points), points.ravel(), at_points.late).rise

            # A minimum lies wherever the cost turns from falling to rising, or would beyond an end.
            ends = ((False, False), (False, True))
            rising = np.pad(rise.reshape(points.shape) > 0, ((0, 0), (1, 1)), constant_values=ends)
            points = np.pad(points, ((0, 0), (1, 1)), mode="edge")
            piece, cell = np.nonzero(~rising[:, :-1] & rising[:, 1:])
            cells = some.take(piece)._replace(low=points[piece, cell], high=points[piece, cell + 1])
            # An endless rise is so flat that its slope is rounding noise: always try its far end.
            endless = some.take(self.spans.status_at(some.span, some.high) == UNBOUNDED)
            yield joined(cells, endless._replace(low=endless.high))

    def scan_points(self, pieces: Pieces, count: int) -> Array:
        """A row of values of q for each piece. Most crowd towards its low end."""
        r = self.spans.regime
        low, width = pieces.low[:, None], (pieces.high - pieces.low)[:, None]
        scale = np.minimum(self.guess, r.D / r.alpha)[pieces.span, None]
        finest = np.minimum(scale, width) / count
        crowded = finest * (width / finest) ** (np.arange(count) / count)
        even = width * (np.arange(count // 3) / (count // 3))
        return np.hstack([low + np.sort(np.hstack([even, crowded])), pieces.high[:, None]])

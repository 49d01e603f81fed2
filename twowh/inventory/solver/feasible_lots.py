"""Which lots avoid a shortage, and the stretches of them on which profit is smooth.

A lot is feasible if neither warehouse runs out before it has been screened: ts ≤ tr, which is the
paper's Eq. 21, and tw ≤ T. The paper's Eq. 22 asks for more, T - tr ≥ tw, although the owned
warehouse serves no demand before tr. Results report that as `meets_eq_22`, and nothing enforces it.
With a spread, a lot must be feasible at the highest defect fraction, p + δ.

`avoids_shortage` tests a given lot, and `feasible_range` solves the same conditions for q. The
search starts from `feasible_spans`, which gives each scenario a range without renting and one with,
and `smooth_pieces`, which cuts those at the kink of the profit. `good_units_lasting` and
`with_good_units` together find the q for a cycle of a given length. The package's docstring lists
the symbols.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from twowh.inventory.solver.cycle import Cycle, Regime, growth, growth_integral, lifetime, regime_of
from twowh.inventory.solver.terms import LIMITED, OPTIMAL, UNBOUNDED
from twowh.models.columns import Array, Index, Mask, Scenarios, take

PRECISION = 1e-13
"""The relative precision to which `last_inside` finds a root."""
MOST_STEPS = 200


def last_inside(excess: Callable[[Index, Array], Array], inside: Array, outside: Array) -> Array:
    """Find for each row the last value, from `inside` towards `outside`, where `excess` is ≥ 0.

    The method is false position with the Illinois modification. It falls back on geometric
    bisection at every sixth step, and wherever the bracket is wide or a value is NaN.

    Args:
        excess: A function of the positions of the rows that are still being searched, and of a
            trial value for each of them. A result of NaN counts as below 0.
        inside: Positive values at which `excess` is at least 0.
        outside: Positive values at the other end of the search, above or below `inside`.

    Returns:
        A value just on the inner side of a change of sign, or `outside` itself where `excess` is
        at least 0 there.
    """
    rows = np.arange(len(inside))
    above, below = excess(rows, inside), excess(rows, outside)
    found = inside = np.where(below >= 0, outside, inside)
    came_in = np.zeros(len(rows), np.int8)
    for step in range(MOST_STEPS):
        going = np.flatnonzero(np.abs(outside - inside) > 2 * PRECISION * inside)
        if not len(going):
            break
        rows, came_in = rows[going], came_in[going]
        inside, outside, above, below = (each[going] for each in (inside, outside, above, below))
        least = PRECISION * inside / np.abs(outside - inside)
        share = np.clip(above / (above - below), least, 1 - least)
        is_sound = (share == share) & (np.abs(np.log(outside / inside)) < 2) & (step % 6 != 5)
        trial = np.where(is_sound, inside + share * (outside - inside), np.sqrt(inside * outside))
        value = excess(rows, trial)
        is_in = value >= 0
        above = np.where(is_in, value, np.where(came_in < 0, above / 2, above))
        below = np.where(is_in, np.where(came_in > 0, below / 2, below), value)
        inside, outside = np.where(is_in, trial, inside), np.where(is_in, outside, trial)
        came_in, found[rows] = np.where(is_in, 1, -1), inside
    return found


HORIZON_YEARS = 1e9
"""A profit that still rises at a lot of this many years' demand is unbounded."""

ROUNDING = 1e-15
"""A relative difference below this is put down to floating-point rounding."""
MARGIN = 1e-12
"""Limits are drawn inwards by this share, so that a lot on one passes a strict check too."""
LEEWAY = 1 + 100 * MARGIN
"""The factor by which a time may exceed its limit in the solver's own checks of a lot."""


def worst_case(r: Regime) -> Regime:
    """The regime at its highest defect fraction, p + δ, where a shortage comes soonest."""
    return r._replace(p=r.p + r.spread)


def best_case(r: Regime) -> Regime:
    """The regime at its lowest defect fraction, p - δ, where a cycle lasts longest."""
    return r._replace(p=r.p - r.spread)


def screening_slack(r: Regime) -> Array:
    """1 - p - D/x: by how much screening yields good units faster than demand, as a share of x.

    Below 0, no lot is feasible. A value within rounding of 0 is returned as 0.
    """
    slack = 1 - r.p - r.D / r.x
    return np.where(np.abs(slack) < ROUNDING, 0.0, slack)


def avoids_shortage(r: Regime, cycle: Cycle) -> Mask:
    """Whether each cycle is free of shortage at the defect fraction `r.p`.

    That needs x (1 - p) ≥ D, go ≥ 0, gr ≥ 0, ts ≤ tr (Eq. 21) and tw ≤ T (in place of Eq. 22).
    Under `owned_first` the last two are tw ≤ t1 and ts ≤ T.
    """
    ends = (cycle.empty, cycle.length)
    open_end, full_end = ends[::-1] if r.owned_first else ends
    return np.asarray(
        (screening_slack(r) >= 0)
        & (np.minimum(cycle.front.good, cycle.back.good) >= 0)
        & (cycle.screened <= open_end * LEEWAY)
        & (r.full / r.x <= full_end * LEEWAY)
    )


def horizon(r: Regime) -> Array:
    """The greatest q that is searched, in units: `HORIZON_YEARS` of demand."""
    return HORIZON_YEARS * r.D


def surely_feasible(r: Regime, decay: Array) -> Array:
    """A cheap and cautious bound on the units in a warehouse: (1 - p - D/x) x / (2 decay).

    Up to it, a warehouse with this decay rate outlasts its own screening, and more units last
    longer. It is at most the horizon.
    """
    return np.minimum(0.5 * (1 - r.p - r.D / r.x) * r.x / decay, horizon(r))


def longest_lasting(r: Regime) -> Array:
    """The q at which the open warehouse has the most good units, or the horizon if that is less.

    Beyond it, longer screening loses more good units than a larger lot adds. It is the root of
    dg/dq = 0, that is of p e^z (1 + z) = 1 with z = rq/x, by Newton's method on the logarithm.
    """
    target = -np.log(np.maximum(r.p, 1e-300))
    z = target / 2
    for _ in range(4):
        z = z - (z + np.log1p(z) - target) / (1 + 1 / (1 + z))
    return np.minimum(z * r.x / r.decay, horizon(r))


def feasible_range(r: Regime) -> tuple[Array, Array]:
    """The least and the greatest q that avoid a shortage at the defect fraction `r.p`.

    The greatest is where the open warehouse is screened just as it runs out. The least is 0, unless
    the full warehouse would run out before its own screening ends. The stock in front must then
    last long enough that tw ≤ T, which is G(α, tr) ≥ G(α, tw) - go/D.

    Returns:
        The two limits, in units. The greatest is at most the horizon, and NaN where no q is
        feasible. The owned capacity is not applied to it: `feasible_spans` does that.
    """
    least, greatest = np.zeros_like(r.D), _outlasts_screening(r)
    full_good, screened = r.full_good, r.full / r.x
    cover_needed = growth(r.alpha, screened)
    cover_missing = cover_needed - full_good / r.D
    # A full warehouse may be too large to outlast its own screening.
    is_needy = (cover_missing >= ROUNDING * cover_needed) & (screened > 0) & (full_good >= 0)
    if r.owned_first:
        greatest[is_needy] = np.nan
        rows = np.flatnonzero((r.full > 0) & (full_good >= 0) & (greatest < horizon(r)))
        greatest[rows] = _outlasts_screening_behind(r.take(rows), greatest[rows])
    elif len(rows := np.flatnonzero(is_needy)):
        # The front must then buy it time: at most the screening, even if e^{α tw} overflows.
        time = np.minimum(lifetime(r.alpha, cover_missing + MARGIN * cover_needed), screened)[rows]
        needy = r.take(rows)
        good_needed = needy.D * growth(needy.decay, time) * (1 + MARGIN)
        least[rows], last = with_good_units(needy, good_needed, greatest[rows])
        greatest[rows] = np.where(least[rows] <= greatest[rows], last, np.nan)
    # Rounding moves q by this much when it is added to the full warehouse and taken off again.
    blur = np.where(greatest < horizon(r), ROUNDING * r.full, 0)
    least = np.where(least > 0, least + blur, least)
    return least, np.where(full_good >= 0, greatest - blur, np.nan)


def _outlasts_screening(r: Regime) -> Array:
    """The greatest q at which the open warehouse, serving demand from time 0, outlasts screening.

    This is ts ≤ tr (Eq. 21) as an equality: (D/x) (e^z - 1)/z + p e^z = 1, with z = rq/x. The
    result is NaN where no q is feasible.
    """
    slack, load, one = screening_slack(r), r.D / r.x, np.ones_like(r.D)
    # The logarithm of the left side is convex and nearly straight: Newton falls to its root.
    usable = slack - ROUNDING / 2
    z = -2 * np.log1p(-usable)
    for _ in range(7):
        grown = np.expm1(z)
        bow = growth_integral(one, z, grown) / z
        excess = load * bow + r.p * grown - usable
        slope = load * (grown - bow) / z + r.p * (1 + grown)
        z = z - np.log1p(excess) * (1 + excess) / slope
    greatest = np.minimum(z * r.x / r.decay * (1 - MARGIN), horizon(r))
    # Screening that exactly keeps pace with demand works only for stock that does not decay.
    keeps_pace = (slack == 0) & (r.decay * HORIZON_YEARS < ROUNDING)
    is_alone = r.full == 0 if r.owned_first else True
    none = np.where(is_alone | (slack < 0), np.nan, MARGIN * r.full)
    return np.where(slack > 0, greatest, np.where(keeps_pace, horizon(r), none))


def _outlasts_screening_behind(r: Regime, alone: Array) -> Array:
    """The greatest q with ts ≤ T under `owned_first`, where the rented stock waits until t1.

    It is the root of t1 + L(β, gr e^{-β t1} / D) = q/x. Waiting only adds time, so the search
    starts from `alone`, the limit that `_outlasts_screening` gives.
    """
    waiting = lifetime(r.alpha, r.full_good / r.D)
    all_defective = -np.log(np.maximum(r.p, 1e-300)) * r.x / r.decay

    def time_to_spare(rows: Index, q: Array) -> Array:
        decay, screened = r.decay[rows], q / r.x[rows]
        good = q * (1 - r.p[rows] * np.exp(decay * screened))
        left = lifetime(decay, good * np.exp(-decay * waiting[rows]) / r.D[rows])
        return np.asarray(waiting[rows] + left - screened)

    farthest = np.minimum(all_defective * (1 - MARGIN), horizon(r))
    found = last_inside(time_to_spare, alone, farthest)
    return np.where(found < horizon(r), found * (1 - MARGIN), found)


def good_units_lasting(r: Regime, years: Array) -> Array:
    """The good units g that the open warehouse needs for a cycle of T = `years`.

    This inverts Eqs. 9 and 10: tr = T + L(α, -go e^{-αT} / D), and g = D G(r, tr). Under
    `owned_first`, g = D e^{r t1} G(r, T - t1). The result is negative where the full warehouse
    alone lasts longer than T.
    """
    if r.owned_first:
        waiting = lifetime(r.alpha, r.full_good / r.D)
        return r.D * np.exp(np.minimum(r.decay * waiting, 700)) * growth(r.decay, years - waiting)
    empty = years + lifetime(r.alpha, -r.full_good * np.exp(-r.alpha * years) / r.D)
    return np.where(empty >= 0, r.D * growth(r.decay, empty), -1.0)


def with_good_units(r: Regime, needed: Array, most: Array) -> tuple[Array, Array]:
    """The range of q over which the open warehouse has at least `needed` good units.

    The good units g = q (1 - p e^{rq/x}) rise with q and then fall, so the range has two ends.

    Args:
        r: The regime.
        needed: The good units that are wanted.
        most: The greatest q to consider.

    Returns:
        The first and the last such q. The first is inf where no q up to `most` has enough, and is
        negative where `needed` is. The last is `most`, unless g falls below `needed` before it.
    """
    top = np.minimum(longest_lasting(r), most)
    is_reached = r.good(top) >= needed
    first, last = np.where(is_reached, needed / (1 - r.p), np.inf), most.copy()
    # Good units are concave in q, so Newton's method climbs to the first root from below.
    rows = np.flatnonzero(is_reached & (needed > 0) & (r.p > 0))
    for _ in range(100):
        q, rate = first[rows], r.decay[rows] / r.x[rows]
        lost = r.p[rows] * np.exp(rate * q)
        step = (needed[rows] - q * (1 - lost)) / (1 - lost * (1 + rate * q))
        first[rows] = np.minimum(q + np.fmax(step, 0), top[rows])
        if not len(rows := rows[(step > 1e-9 * q) & (first[rows] < top[rows])]):
            break
    if len(rows := np.flatnonzero(is_reached & (r.good(most) < needed))):
        falling, wanted = r.take(rows), needed[rows]
        last[rows] = last_inside(
            lambda at, q: falling.take(at).good(q) - wanted[at], top[rows], most[rows]
        )
    return first, last


Rows = TypeVar("Rows", bound=tuple[Any, ...])


class Spans(NamedTuple):
    """Feasible ranges of q. A scenario has up to two spans: one without renting, and one with.

    Each array has one element for each span. A span's lot is `regime.full + q`.

    Attributes:
        row: The position of the span's scenario.
        renting: Whether the span's lots exceed the owned capacity.
        regime: The span's scenario, with that choice made.
        least: The least feasible q.
        most: The greatest feasible q. It is NaN where the span has none.
        end_status: The status of a best lot at `most`: `OPTIMAL` if that is the owned capacity,
            `LIMITED` if it is the no-shortage limit, and `UNBOUNDED` if it is the horizon.
    """

    row: Index
    renting: Mask
    regime: Regime
    least: Array
    most: Array
    end_status: Index

    def status_at(self, span: Index, q: Array) -> Index:
        """The status that a best lot would have at each q, in the spans at the positions `span`.

        It is `OPTIMAL` inside a span, `LIMITED` at a lower limit above 0, and the span's
        `end_status` at its upper end.
        """
        is_at_least = (q <= self.least[span]) & (q > 0)
        inside = np.where(is_at_least, LIMITED, OPTIMAL)
        return np.where(q >= self.most[span], self.end_status[span], inside)


class Pieces(NamedTuple):
    """Stretches of q on which the average cost is smooth, with one element for each stretch.

    Attributes:
        span: The position in `Spans` of the span that the piece is part of.
        late: Whether the open warehouse's screening ends after the deadline M on this piece.
        low: The least q of the piece.
        high: The greatest q of the piece.
    """

    span: Index
    late: Mask
    low: Array
    high: Array

    def take(self, rows: Index | Mask) -> "Pieces":
        """The pieces at these positions, or those where this mask is true."""
        fields: tuple[Any, ...] = self
        return Pieces(*(field[rows] for field in fields))

    def cut(self, at: Array) -> tuple["Pieces", "Pieces"]:
        """Split each piece at its value of q in `at`, into the parts below and the parts above.

        Empty parts are dropped, so the two results need not line up with each other.
        """
        at = np.clip(at, self.low, self.high)
        return self._replace(high=at).take(self.low < at), self._replace(low=at).take(
            at < self.high
        )


def joined(*parts: Rows) -> Rows:
    """Concatenate named tuples of one type, field by field. Every field must be an array."""
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


def feasible_spans(scenarios: Scenarios, owned_first: bool) -> Spans:
    """The ranges of q that avoid a shortage in each scenario, whatever the order constraints.

    A scenario has a span without renting if w > 0, and one with renting if w is finite. All those
    without renting come first. The paper considers only the lots that rent.

    Args:
        scenarios: The input columns, for one dispatch order.
        owned_first: Whether that order draws on the owned stock first.
    """
    capacity = scenarios["owned_capacity"]
    owning = np.flatnonzero(capacity > 0)
    row = np.concatenate([owning, np.flatnonzero(np.isfinite(capacity))])
    renting = np.arange(len(row)) >= len(owning)
    regime = regime_of(take(scenarios, row), renting, owned_first)
    least, greatest = feasible_range(worst_case(regime))
    most = np.minimum(np.where(renting, np.inf, capacity[row]), greatest)
    end_status = np.where(greatest < horizon(regime), LIMITED, UNBOUNDED)
    return Spans(row, renting, regime, least, most, np.where(most < greatest, OPTIMAL, end_status))


def smooth_pieces(spans: Spans) -> Pieces:
    """Cut the spans at the kink q = x M, where screening ends just at the deadline.

    Empty spans are dropped. A scenario is left with at most four pieces, which meet at the lots
    x M, w and w + x M.
    """
    count = len(spans.row)
    whole = Pieces(np.arange(count), np.zeros(count, bool), spans.least, spans.most)
    early, late = whole.take(whole.low < whole.high).cut(
        (spans.regime.x * spans.regime.M)[whole.low < whole.high]
    )
    return joined(early, late._replace(late=~late.late))

"""Which lots avoid a shortage, and the stretches of them on which profit is smooth."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from twowh.inventory.solver.cycle import Cycle, Regime, growth, growth_integral, lifetime, regime_of
from twowh.inventory.solver.terms import LIMITED, OPTIMAL, UNBOUNDED
from twowh.models.columns import Array, Index, Mask, Scenarios, take

PRECISION = 1e-13
MOST_STEPS = 200


def last_inside(excess: Callable[[Index, Array], Array], inside: Array, outside: Array) -> Array:
    """The last value, from `inside` on the way to `outside`, where `excess` is still at least 0.

    Both are positive. `excess` takes the rows that are still open, and NaN counts as below 0.
    This is false position, with Illinois' halving, and bisection wherever that cannot be trusted.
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
MARGIN = 1e-12
"""Limits are drawn this much inside, so that a lot on one passes a strict check too."""
LEEWAY = 1 + 100 * MARGIN
"""Our own checks allow a lot to be this much outside a limit."""


def worst_case(r: Regime) -> Regime:
    """The regime at its highest defect fraction, where a shortage comes soonest."""
    return r._replace(p=r.p + r.spread)


def best_case(r: Regime) -> Regime:
    """The regime at its lowest defect fraction, where a cycle lasts longest."""
    return r._replace(p=r.p - r.spread)


def screening_slack(r: Regime) -> Array:
    """1 - p - D/x: how far the flow of good units exceeds demand. Below 0, nothing is feasible."""
    slack = 1 - r.p - r.D / r.x
    return np.where(np.abs(slack) < ROUNDING, 0.0, slack)


def avoids_shortage(r: Regime, cycle: Cycle) -> Mask:
    """Where each warehouse has good units, and is screened before it is empty."""
    ends = (cycle.empty, cycle.length)
    open_end, full_end = ends[::-1] if r.owned_first else ends
    return np.asarray(
        (screening_slack(r) >= 0)
        & (np.minimum(cycle.front.good, cycle.back.good) >= 0)
        & (cycle.screened <= open_end * LEEWAY)
        & (r.full / r.x <= full_end * LEEWAY)
    )


def horizon(r: Regime) -> Array:
    """The greatest q that is searched."""
    return HORIZON_YEARS * r.D


def surely_feasible(r: Regime, decay: Array) -> Array:
    """A cheap bound: up to here a warehouse outlasts its screening, and more units last longer."""
    return np.minimum(0.5 * (1 - r.p - r.D / r.x) * r.x / decay, horizon(r))


def longest_lasting(r: Regime) -> Array:
    """The q beyond which slower screening costs more good units than it adds: p e^z (1 + z) = 1."""
    target = -np.log(np.maximum(r.p, 1e-300))
    z = target / 2
    for _ in range(4):
        z = z - (z + np.log1p(z) - target) / (1 + 1 / (1 + z))
    return np.minimum(z * r.x / r.decay, horizon(r))


def feasible_range(r: Regime) -> tuple[Array, Array]:
    """The least and the greatest feasible q, the second NaN where there is none."""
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
    """The greatest q with ts ≤ tr, a root in z = decay · q/x of (D/x) G(1, z)/z + p e^z = 1."""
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
    """The greatest q with ts ≤ T. Waiting behind the owned stock only adds to `alone`."""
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
    """What the open warehouse needs for a cycle this long; below 0 if it is longer already."""
    if r.owned_first:
        waiting = lifetime(r.alpha, r.full_good / r.D)
        return r.D * np.exp(np.minimum(r.decay * waiting, 700)) * growth(r.decay, years - waiting)
    empty = years + lifetime(r.alpha, -r.full_good * np.exp(-r.alpha * years) / r.D)
    return np.where(empty >= 0, r.D * growth(r.decay, empty), -1.0)


def with_good_units(r: Regime, needed: Array, most: Array) -> tuple[Array, Array]:
    """The range of q up to `most` with this many good units or more; from inf if none."""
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
    """The feasible range of q, for each scenario without renting and with."""

    row: Index
    renting: Mask
    regime: Regime
    least: Array
    most: Array
    end_status: Index  # of a best lot at `most`

    def status_at(self, span: Index, q: Array) -> Index:
        """The status that a best lot would have, at this q of each of these spans."""
        is_at_least = (q <= self.least[span]) & (q > 0)
        inside = np.where(is_at_least, LIMITED, OPTIMAL)
        return np.where(q >= self.most[span], self.end_status[span], inside)


class Pieces(NamedTuple):
    """Stretches of q on which the cost is smooth. `late` ones are screened after the deadline."""

    span: Index
    late: Mask
    low: Array
    high: Array

    def take(self, rows: Index | Mask) -> "Pieces":
        """These rows of every field."""
        fields: tuple[Any, ...] = self
        return Pieces(*(field[rows] for field in fields))

    def cut(self, at: Array) -> tuple["Pieces", "Pieces"]:
        """The parts of the pieces before these values of q and after them, where there are any."""
        at = np.clip(at, self.low, self.high)
        return self._replace(high=at).take(self.low < at), self._replace(low=at).take(
            at < self.high
        )


def joined(*parts: Rows) -> Rows:
    """Named tuples of columns, one below the other."""
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


def feasible_spans(scenarios: Scenarios, owned_first: bool) -> Spans:
    """A span without renting wherever there is owned space, and one with wherever it ends."""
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
    """The spans, cut where screening ends just at the deadline."""
    count = len(spans.row)
    whole = Pieces(np.arange(count), np.zeros(count, bool), spans.least, spans.most)
    early, late = whole.take(whole.low < whole.high).cut(
        (spans.regime.x * spans.regime.M)[whole.low < whole.high]
    )
    return joined(early, late._replace(late=~late.late))

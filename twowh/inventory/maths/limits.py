"""Which lots avoid a shortage, and which last a given time. With a spread, p + δ is the worst."""

import numpy as np

from twowh.inventory.maths.cycle import Cycle, Regime
from twowh.inventory.maths.growth import growth, growth_integral, lifetime
from twowh.inventory.maths.roots import last_inside
from twowh.models.columns import Array, Index, Mask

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

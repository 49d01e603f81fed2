"""Which lots avoid a shortage. With a defect spread, the worst fraction p + δ decides."""

from collections.abc import Callable

import numpy as np

from twowh.model.cycle import Cycle, Regime
from twowh.model.growth import growth, growth_integral, lifetime
from twowh.model.parameters import Array, Mask

HORIZON_YEARS = 1e9
"""A profit that still rises at a lot of this many years' demand is unbounded."""

ROUNDING = 1e-15
MARGIN = 1e-12
"""Limits are drawn this much inside, so that a lot on one passes a strict check too."""


def worst_case(r: Regime) -> Regime:
    return r._replace(p=r.p + r.spread)


def screening_slack(r: Regime) -> Array:
    """1 - p - D/x: how far the flow of good units exceeds demand. Below 0, nothing is feasible."""
    slack = 1 - r.p - r.D / r.x
    return np.where(np.abs(slack) < ROUNDING, 0.0, slack)


def avoids_shortage(r: Regime, cycle: Cycle) -> Mask:
    """go ≥ 0, ts ≤ tr and tw ≤ T, up to rounding."""
    leeway = 1 + 100 * MARGIN
    return np.asarray(
        (screening_slack(r) >= 0)
        & (cycle.reserve_good >= 0)
        & (cycle.screened <= cycle.empty * leeway)
        & (r.reserve / r.x <= cycle.length * leeway)
    )


def horizon(r: Regime) -> Array:
    return HORIZON_YEARS * r.D


def surely_feasible(r: Regime, decay: Array) -> Array:
    """A cheap bound: up to here a warehouse outlasts its screening, and more units last longer."""
    return np.minimum(0.5 * (1 - r.p - r.D / r.x) * r.x / decay, horizon(r))


def longest_lasting(r: Regime) -> Array:
    """The q beyond which slower screening costs more good units than it adds: p e^z (1 + z) = 1."""
    target = -np.log(np.maximum(r.p, 1e-300))
    z = target / 2
    for _ in range(6):
        z = z - (z + np.log1p(z) - target) / (1 + 1 / (1 + z))
    return z * r.x / r.decay


def feasible_range(r: Regime) -> tuple[Array, Array]:
    """The least and the greatest feasible q, the second NaN where there is none."""
    least, greatest = np.zeros_like(r.D), _outlasts_screening(r)
    reserve_good = r.reserve_good
    # A reserve too large to outlast its own screening needs the front to buy it time.
    screened = r.reserve / r.x
    cover_needed = growth(r.alpha, screened)
    cover_missing = cover_needed - reserve_good / r.D
    needy = np.flatnonzero(
        (cover_missing >= ROUNDING * cover_needed) & (screened > 0) & (reserve_good >= 0)
    )
    if len(needy):
        # The front need never outlast the screening itself, even where e^{α tw} overflows.
        time_needed = np.minimum(
            lifetime(r.alpha, cover_missing + MARGIN * cover_needed), screened
        )[needy]
        least[needy], greatest[needy] = _lasting(r.take(needy), time_needed, greatest[needy])
    # Rounding moves q by this much when it is added to the reserve and taken off again.
    blur = ROUNDING * r.reserve * (greatest < horizon(r))
    return least + blur * (least > 0), np.where(reserve_good >= 0, greatest - blur, np.nan)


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
    return np.where(slack > 0, greatest, np.where(keeps_pace, horizon(r), np.nan))


def _lasting(r: Regime, years: Array, greatest: Array) -> tuple[Array, Array]:
    """The range of q up to `greatest` in which the front lasts for `years` at least."""
    good_needed = r.D * growth(r.decay, years) * (1 + MARGIN)

    def lasts(q: Array) -> Mask:
        return np.asarray(q * (1 - r.p * np.exp(r.decay * q / r.x)) >= good_needed)

    best = np.minimum(longest_lasting(r), greatest)
    least = last_true(lasts, best, good_needed / 2)
    return least, np.where(lasts(best), last_true(lasts, best, greatest), np.nan)


def last_true(holds: Callable[[Array], Mask], inside: Array, outside: Array) -> Array:
    """Where `holds` stops being true on the way from one positive value to another."""
    inside = np.where(holds(outside), outside, inside)
    for _ in range(60):
        middle = np.sqrt(inside * outside)
        true = holds(middle)
        inside, outside = np.where(true, middle, inside), np.where(true, outside, middle)
    return inside

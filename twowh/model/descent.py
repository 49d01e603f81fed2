"""Newton's method for the least average cost on a smooth stretch of lot sizes."""

import numpy as np

from twowh.model.cycle import Regime, run_cycle
from twowh.model.growth import positive
from twowh.model.parameters import Array, Mask
from twowh.model.profit import bend, cycle_money, cycle_slopes
from twowh.model.spread import expected

LAST_STEP = 1e-6
"""Newton squares the error, so a step this small, relative to q, leaves about 1e-12."""

LAST_STEP_WITH_SPREAD = 1e-10
"""The mean of the curvatures is not quite the curvature of the mean: convergence is linear."""

NARROWEST_BRACKET = 1e-13
TRUSTED_STEPS = 8
MOST_STEPS = 400


def probe(r: Regime, q: Array, late: Mask) -> tuple[Array, Array, Array]:
    """At q: the average cost, a number with the sign of its slope, and Newton's step."""
    cost, length, cost_slope, length_slope, curvature = expected(_local_shape, r, q, late)
    rise = cost_slope * length - cost * length_slope
    # In a plain EOQ the rise is a straight line in T², so the step is taken in T².
    target = np.sqrt(positive(length * length - 2 * rise / (length_slope * curvature)))
    step = np.where((curvature > 0) & (length_slope > 0), (target - length) / length_slope, np.nan)
    return cost / length, rise, step


def _local_shape(r: Regime, q: Array, late: Mask) -> tuple[Array, ...]:
    cycle = run_cycle(r, q)
    slopes = cycle_slopes(r, cycle, late)
    cost = cycle_money(r, cycle).net_cost
    return cost, cycle.length, slopes.cost, slopes.length, bend(r, cycle, slopes, late)


def descend(r: Regime, late: Mask, low: Array, high: Array, start: Array) -> tuple[Array, Array]:
    """A local minimum in [low, high], which may be an end, and its average cost.

    Each row stops by itself, so that its result does not depend on the other rows.
    """
    best, best_cost = np.full_like(start, np.nan), np.full_like(start, np.nan)
    rows = np.arange(len(start))
    q = np.clip(start, low, high)
    falling_at, rising_at = np.full_like(q, -np.inf), np.full_like(q, np.inf)
    for steps in range(MOST_STEPS):
        cost, rise, step = probe(r, q, late)
        rising = rise > 0
        falling_at, rising_at = np.where(rising, falling_at, q), np.where(rising, q, rising_at)
        proposal = np.clip(q + step, low, high)
        done = np.abs(step) <= np.where(r.spread > 0, LAST_STEP_WITH_SPREAD, LAST_STEP) * (
            q + 0.01 * r.reserve
        )
        astray = ~(done | (falling_at < proposal) & (proposal < rising_at))
        if steps >= TRUSTED_STEPS and steps % 2:
            astray = ~done
        if astray.any():
            left, right = np.maximum(falling_at, low), np.minimum(rising_at, high)
            proposal = np.where(astray, 0.5 * (left + right), proposal)
            untried_end = np.isinf(np.where(rising, falling_at, rising_at))
            proposal = np.where(astray & untried_end, np.where(rising, low, high), proposal)
            done |= astray & ~(right - left > NARROWEST_BRACKET * (r.reserve + right))
        best[rows], best_cost[rows] = proposal, cost
        q = proposal
        if done.all():
            break
        if done.any():
            going = np.flatnonzero(~done)
            r, late, rows = r.take(going), late[going], rows[going]
            q, low, high, falling_at, rising_at = (
                column[going] for column in (q, low, high, falling_at, rising_at)
            )
    return best, best_cost

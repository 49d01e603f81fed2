"""Newton's method for the least average cost on a smooth stretch of lot sizes."""

from typing import NamedTuple

import numpy as np

from twowh.inventory.maths.cycle import Regime, run_cycle
from twowh.inventory.maths.growth import positive
from twowh.inventory.maths.profit import cycle_money
from twowh.inventory.maths.slopes import bend, cycle_slopes
from twowh.inventory.maths.spread import expected
from twowh.models.columns import Array, Mask

LAST_STEP = 1e-6
"""Newton squares the error, so a step this small, relative to q, leaves about 1e-12."""

LAST_STEP_WITH_SPREAD = 1e-8
"""The mean of the curvatures is not quite the curvature of the mean: convergence is linear."""

LEAST_GOOD_SHARE = 1e-3
NARROWEST_BRACKET = 1e-10
TRUSTED_STEPS = 8
MOST_STEPS = 400


class Probe(NamedTuple):
    """The shape of the average cost at one lot of each row."""

    cost: Array  # C/T
    rise: Array  # with the sign of its slope
    step: Array  # to where the tangent of `rise` is 0
    is_convex: Mask  # the marginal cost dC/dT rises
    marginal: Array  # R
    behind: Array  # z


def probe(r: Regime, q: Array, late: Mask) -> Probe:
    """The average cost at q, its slope, and Newton's step towards its least."""
    cost, length, cost_slope, length_slope, curvature, good_share, *rest = expected(
        _local_shape, r, q, late
    )
    rise = cost_slope * length - cost * length_slope
    # In a plain EOQ the rise is a straight line in T², so the step is taken in T².
    squared = np.maximum(-2 * rise / (length_slope * curvature), -length * length)
    step = squared / ((np.sqrt(positive(length * length + squared)) + length) * length_slope)
    # Where more units hardly add good ones, a step in T says nothing of the step in q.
    step = np.where(good_share > LEAST_GOOD_SHARE, step, np.nan)
    return Probe(cost / length, rise, step, (curvature > 0) & (length_slope > 0), *rest)


def _local_shape(r: Regime, q: Array, late: Mask) -> tuple[Array, ...]:
    cycle = run_cycle(r, q)
    slopes = cycle_slopes(r, cycle, late)
    cost, curvature = cycle_money(r, cycle).net_cost, bend(r, cycle, slopes, late)
    return (
        cost,
        cycle.length,
        slopes.cost,
        slopes.length,
        curvature,
        slopes.good_share,
        slopes.marginal,
        slopes.behind,
    )


def average_cost(r: Regime, q: Array) -> Array:
    """The expected net cost of a cycle over its expected length, C/T, in money a year."""
    cost, length = expected(_cost_and_length, r, q, q > 0)
    return cost / length


def _cost_and_length(r: Regime, q: Array, _late: Mask) -> tuple[Array, Array]:
    cycle = run_cycle(r, q)
    return cycle_money(r, cycle).net_cost, cycle.length


def descend(r: Regime, late: Mask, low: Array, high: Array, start: Array) -> tuple[Array, Array]:
    """A local minimum in [low, high], which may be an end, and its average cost.

    Each row stops by itself, so that its result does not depend on the other rows.
    """
    best, best_cost = np.full_like(start, np.nan), np.full_like(start, np.nan)
    rows = np.arange(len(start))
    q = np.clip(start, low, high)
    falling_at, rising_at = np.full_like(q, -np.inf), np.full_like(q, np.inf)
    for steps in range(MOST_STEPS if len(q) else 0):
        here = probe(r, q, late)
        step, rising = np.where(here.is_convex, here.step, np.nan), here.rise > 0
        falling_at, rising_at = np.where(rising, falling_at, q), np.where(rising, q, rising_at)
        proposal = np.clip(q + step, low, high)
        last_step = np.where(r.spread > 0, LAST_STEP_WITH_SPREAD, LAST_STEP)
        done = np.abs(step) <= last_step * (q + 0.01 * r.full)
        astray = ~(done | (falling_at < proposal) & (proposal < rising_at))
        if steps >= TRUSTED_STEPS and steps % 2:
            astray = ~done
        if astray.any():
            left, right = np.maximum(falling_at, low), np.minimum(rising_at, high)
            outwards = np.where(rising, low, np.minimum(high, (2 << min(steps, 20)) * q + r.full))
            is_untried = np.isinf(np.where(rising, falling_at, rising_at))
            proposal = np.where(
                astray, np.where(is_untried, outwards, 0.5 * (left + right)), proposal
            )
            done |= astray & ~(right - left > NARROWEST_BRACKET * (r.full + right))
        best[rows], best_cost[rows] = proposal, here.cost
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

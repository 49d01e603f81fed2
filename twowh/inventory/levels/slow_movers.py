"""Reorder points in whole units, for goods that sell at most one unit a day, such as spare parts.

One sale takes their position to the reorder point exactly, so a gamma's undershoot would be a unit
or two too many. Here demand is a Poisson count, or a negative binomial one if it is lumpier. The
position after a review is equally likely to be any of r + 1 to r + g, and all else follows by
adding up chances. Start at `whole_levels`. The package's docstring lists the symbols.
"""

from typing import NamedTuple

import numpy as np

from twowh.inventory.levels.exposure import (
    SAFETY_FACTOR,
    daily_demand,
    demand_since_review,
    dispersion,
    lead_time_variance,
)
from twowh.models.columns import Array, Mask, Scenarios, chunks, take

LEAST_DISPERSION = 0.5
"""Demand that is steadier than this θ is not sold in single units at random, as with tonnes."""
LONGEST_TABLE = 2048
"""If the chances reach beyond this many units, a unit more or less makes no difference."""


def is_slow(scenarios: Scenarios) -> Mask:
    """Which scenarios have a service level, and sell whole units at up to one a day."""
    daily, size = daily_demand(scenarios), dispersion(scenarios)
    slow = (scenarios["service_level"] > 0) & (daily <= 1) & (size >= LEAST_DISPERSION)
    rows = np.flatnonzero(slow)
    slow[rows] = _reach(take(scenarios, rows)) <= LONGEST_TABLE
    return np.asarray(slow)


def _reach(scenarios: Scenarios) -> Array:
    """A number of units that the demand to cover all but never exceeds."""
    daily, size = daily_demand(scenarios), np.maximum(dispersion(scenarios), 1)
    mean = daily * (scenarios["lead_time_days"] + scenarios["review_days"])
    variance = lead_time_variance(scenarios) + mean * size
    tail = np.maximum(size, variance / np.maximum(mean, 1))
    return np.asarray(mean + 5 * np.sqrt(variance) + 10 * tail)


def least_large_whole_lot(scenarios: Scenarios) -> Array:
    """The good units from which a lot is large: about 1% of orders would need a second lot."""
    step = daily_demand(scenarios) * scenarios["review_days"]
    size = np.maximum(dispersion(scenarios), 1)
    return np.asarray((step > 0.02) + step + 1.5 * np.sqrt(step * size) + 4.5 * (size - 1))


def count_chances(mean: Array, variance: Array, length: int) -> Array:
    """The chances of 0, 1, 2… units for a negative binomial count, of shape (scenarios, length).

    A variance that is not above the mean gives the Poisson distribution.
    """
    mean = np.maximum(mean, 1e-12)[:, None]
    extra, count = np.maximum(variance[:, None] / mean - 1, 1e-9), np.arange(length - 1)
    of_none = -mean * np.log1p(extra) / extra
    ratios = np.log((mean + extra * count) / ((1 + extra) * (count + 1)))
    return np.asarray(np.exp(np.cumsum(np.hstack([of_none, ratios]), axis=1)))


def _tail_sums(table: Array) -> Array:
    """For each column of a table, the sum of those after it."""
    sums = np.zeros_like(table)
    sums[:, :-1] = np.cumsum(table[:, :0:-1], axis=1)[:, ::-1]
    return sums


def _at(table: Array, units: Array) -> Array:
    """Look up each row of a table at some units. Beyond its end, that gives its last column."""
    columns = np.clip(units, 0, table.shape[1] - 1).astype(int).reshape(len(table), -1)
    return np.take_along_axis(table, columns, axis=1).reshape(units.shape)


class WholeLevels(NamedTuple):
    """A slow mover's reorder point at one lot, and what the two achieve."""

    point: Array
    """The least whole reorder point that serves the service level."""
    to_cover: Array
    """The mean demand to cover, m."""
    lots_per_order: Array
    service: Array
    """The share of cycles that are served."""
    short: Array
    """The mean units that come late in a cycle."""
    waiting: Array
    """The mean units that customers are waiting for."""


def whole_levels(scenarios: Scenarios, lot: Array) -> WholeLevels:
    """Work out slow movers' levels for lots of these good units, which may be infinite."""
    found = np.empty((len(WholeLevels._fields), len(lot)))
    # Tables come in a few lengths, so that a row's result does not depend on the other rows.
    lengths = 2 ** np.ceil(np.log2(_reach(scenarios)))
    for length in np.unique(lengths).astype(int).tolist():
        its = np.flatnonzero(lengths == length)
        for part in chunks(len(its), 2**17 // length):
            rows = its[part]
            found[:, rows] = _from_tables(take(scenarios, rows), lot[rows], length)
    return WholeLevels(*found)


def _from_tables(scenarios: Scenarios, lot: Array, length: int) -> WholeLevels:
    """Work out the levels from tables of chances that have this length."""
    daily, units = daily_demand(scenarios), np.arange(length)
    lot = np.maximum(np.round(lot), 1)
    step = np.maximum(daily * scenarios["review_days"], 1e-9)
    exceeds = _tail_sums(count_chances(step, step * dispersion(scenarios), length))
    # A review is u below r if its demand is above u, by at most a lot.
    undershoot = exceeds - _at(exceeds, units + lot[:, None])
    ordering = undershoot.sum(axis=1)
    undershoot /= ordering[:, None]

    in_lead_time = daily * scenarios["lead_time_days"]
    lead = count_chances(in_lead_time, lead_time_variance(scenarios), length)
    spectrum = np.fft.rfft(undershoot, 2 * length) * np.fft.rfft(lead, 2 * length)
    runs_short = _tail_sums(np.fft.irfft(spectrum)[:, :length])
    to_cover = in_lead_time + undershoot @ units
    least = (runs_short > 1 - scenarios["service_level"][:, None] + 1e-12).sum(axis=1)

    factor = scenarios.get(SAFETY_FACTOR, 1.0)
    scaled = np.round(least + (factor - 1) * np.maximum(least - to_cover, 0))
    floor = scenarios["min_safety_stock"]
    point = np.maximum(scaled, np.where(floor > 0, np.ceil(to_cover + floor - 1e-6), 0))
    # The factor makes up for a spread that is wider than it seems, and so promises no more service.
    worth = least + point - scaled

    lots_per_order = exceeds.sum(axis=1) / ordering
    loss = _tail_sums(runs_short) + runs_short
    since = demand_since_review(scenarios)
    above = _tail_sums(count_chances(since.mean, since.variance, length))
    backlog = _tail_sums(_tail_sums(above) + above)
    return WholeLevels(
        point,
        to_cover,
        lots_per_order,
        service=1 - np.clip(_at(runs_short, worth), 0, 1),
        short=_at(loss, worth) - _at(loss, worth + np.round(lot * lots_per_order)),
        waiting=(_at(backlog, point) - _at(backlog, point + lot)) / lot,
    )

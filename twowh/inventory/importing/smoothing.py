"""Demand that drifts: its exponentially smoothed mean, and the errors of that as a forecast.

Both are revised at the end of each *step*, which is a week, or a period if that is longer. The last
step ends with the history. Each figure uses only the sales before its step's end, except that both
start from the first half of a product's history. A backtest reads them only after that half.
"""

import numpy as np

from twowh.inventory.importing.sales import Sales
from twowh.inventory.solver.terms import DAYS_PER_YEAR
from twowh.models.columns import Array, Index, chunks

DEMAND_WEIGHT, ERROR_WEIGHT = 0.2, 0.05
"""The weight of the latest week in the mean demand, and in the mean squared error."""
PRODUCTS_AT_ONCE = 5000


def step_ends(sales: Sales) -> Index:
    """The period after each step, in rising order. The first is 0, before any step."""
    length = max(round(7 / sales.days), 1)
    return np.append(0, np.arange(sales.periods, 0, -length)[::-1])


def _weight(weekly: float, days: Array) -> Array:
    """The weight of a step of these days that forgets the past as fast as this weekly weight."""
    return np.asarray(1 - (1 - weekly) ** (days / 7))


def smoothed_rates(sales: Sales) -> Array:
    """The smoothed demand in units a year, of shape (`step_ends`, products). It is at least 0."""
    ends = step_ends(sales)
    rates = np.empty((len(ends), sales.products))
    rates[0] = sales.demand(sales.start, sales.middle).rate
    for step in range(1, len(ends)):
        sold = sum(map(sales.in_period, range(ends[step - 1], ends[step])))
        days = np.maximum(ends[step] - np.maximum(ends[step - 1], sales.start), 0) * sales.days
        surprise = sold * DAYS_PER_YEAR / np.maximum(days, 1) - rates[step - 1]
        rates[step] = rates[step - 1] + _weight(DEMAND_WEIGHT, days) * surprise
    return np.maximum(rates, 0)


def forecast_errors(sales: Sales, rates: Array, product: Index, lead_days: Array) -> Array:
    """The smoothed error of forecasting a whole lead time's demand, as a daily standard deviation.

    That is √(mean squared error / days), so it compares with `daily_demand_sd`. Drift makes it the
    greater, and closed days the smaller.

    Args:
        sales: The history.
        rates: Its `smoothed_rates`.
        product: The history's product for each of some rows.
        lead_days: Each row's lead time. It is rounded to whole periods, and at least one.

    Returns:
        The errors, of shape (`step_ends`, rows).
    """
    ends = step_ends(sales)
    variance = np.empty((len(ends), len(product)))
    variance[0] = sales.demand(sales.start, sales.middle).daily_sd[product] ** 2
    spans = np.maximum(np.round(lead_days / sales.days), 1).astype(int)
    for part in chunks(len(product), PRODUCTS_AT_ONCE):
        its, span = product[part], spans[part]
        every, days = np.arange(len(its)), span * sales.days
        sold = np.cumsum([sales.in_period(period)[its] for period in range(sales.periods)], axis=0)
        sold_before = np.vstack([np.zeros(len(its)), sold])
        for step in range(1, len(ends)):
            # A lead time ends in each of the step's periods, so that no weekday is favoured.
            stop = np.arange(ends[step - 1], ends[step])[:, None] + 1
            is_seen, start = stop - span >= sales.start[its], np.maximum(stop - span, 0)
            known = rates[np.searchsorted(ends, start, "right") - 1, its] / DAYS_PER_YEAR
            error = sold_before[stop, every] - sold_before[start, every] - known * days
            seen = is_seen.sum(axis=0)
            latest = (is_seen * error**2).sum(axis=0) / np.maximum(seen, 1) / days
            before = variance[step - 1, part]
            weight = _weight(ERROR_WEIGHT, seen * sales.days)
            variance[step, part] = before + weight * (latest - before)
    return np.sqrt(variance)

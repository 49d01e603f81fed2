"""The patterns of demand for which a mean and a deviation promise too much."""

import numpy as np

from twowh.inventory.history.sales import Sales
from twowh.inventory.maths.terms import DAYS_PER_YEAR
from twowh.models.columns import Mask

INTERMITTENT, DRIFTING, TOO_SHORT = "intermittent", "drifting", "too_short"
FEWEST_PERIODS = 8
"""A half with fewer periods than this says little of a deviation."""
INTERVAL = 1.32
"""From this mean count of periods between sales, demand is intermittent (Syntetos et al. 2005)."""
LEAST_DRIFT, STANDARD_ERRORS = 0.15, 3


def is_intermittent(sales: Sales) -> Mask:
    """Which products often sell nothing. A weekday on which nothing ever sells does not count."""
    is_sold, is_open = sales.units > 0, np.ones(sales.periods, bool)
    if sales.days == 1:
        is_open = np.isin(np.arange(sales.periods) % 7, np.unique(sales.period[is_sold] % 7))
    open_from = np.cumsum(is_open[::-1])[::-1]
    with_sales = np.bincount(sales.product[is_sold], minlength=sales.products)
    return np.asarray(open_from[sales.start] >= INTERVAL * with_sales)


def is_drifting(sales: Sales) -> Mask:
    """Which products' halves differ in their mean by enough to matter, and by more than chance."""
    spans = (sales.start, sales.middle), (sales.middle, sales.end)
    first, second = (sales.demand(*span) for span in spans)
    error = sum(
        (DAYS_PER_YEAR * half.daily_sd) ** 2 / (np.maximum(stop - start, 1) * sales.days)
        for half, (start, stop) in zip((first, second), spans, strict=True)
    )
    change = np.abs(second.rate - first.rate)
    is_long = sales.end - sales.middle >= FEWEST_PERIODS / 2
    return np.asarray(
        is_long & (change > LEAST_DRIFT * first.rate) & (change > STANDARD_ERRORS * np.sqrt(error))
    )

"""A reorder point and a lot, run day by day through a demand.

Each day, stock decays and demand is met. Then a review may order, and what is due arrives. So an
order placed tonight with a lead time of two days must last through two more days. Demand that
finds no stock waits for the next delivery.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from twowh.inventory.maths.terms import DAYS_PER_YEAR
from twowh.inventory.safety.protection import decay_rate
from twowh.models.columns import Array, Columns, Index


class Service(NamedTuple):
    """What each product achieved."""

    cycles: Index
    """Its deliveries, and one more if it ended short."""
    short_cycles: Index
    demanded: Array
    served: Array
    stock: Array
    """If it was asked for, the stock by day, before and after its delivery, and by product."""


def simulate(
    rows: Columns, demands: Iterable[Array], first_day: Index, days: int, keeps_stock: bool = False
) -> Service:
    """Run solved rows through `days` days of demand. Each starts full on its own first day."""
    point, count = rows["reorder_point"], len(first_day)
    good_lot = rows["order_quantity"] * (1 - rows["defect_fraction"])
    lead = np.minimum(np.ceil(rows["lead_time_days"]), days).astype(int)
    review, kept = np.maximum(rows["review_days"], 1), np.exp(-decay_rate(rows) / DAYS_PER_YEAR)

    stock, on_order, every = point + good_lot, np.zeros(count), np.arange(count)
    arriving = np.zeros((lead.max(initial=0) + 1, count))  # by day, in a ring
    cycles, short_cycles = np.zeros((2, count), int)
    demanded, served = np.zeros((2, count))
    is_short, levels = np.zeros(count, bool), []
    for day, of_the_day in zip(range(days), demands, strict=False):
        age = day + 1 - first_day
        demand = np.where(age > 0, of_the_day, 0)
        stock = np.where((stock > 0) & (age > 0), stock * kept, stock)
        # The margin keeps stock that just lasts from counting as short by its rounding.
        is_short |= (demand > 0) & (demand > stock + 1e-9 * good_lot)
        demanded += np.maximum(demand, 0)
        served += np.clip(demand, 0, np.maximum(stock, 0))
        stock = stock - demand

        missing = point - stock - on_order
        is_due = (missing >= 0) & (age // review > (age - 1) // review)
        order = np.where(is_due, (np.floor(missing / good_lot) + 1) * good_lot, 0)
        arriving[(day + lead) % len(arriving), every] += order
        delivered = arriving[day % len(arriving)].copy()
        arriving[day % len(arriving)] = 0
        if keeps_stock:
            levels.append([stock, stock + delivered])
        stock, on_order = stock + delivered, on_order + order - delivered
        cycles += delivered > 0
        short_cycles += (delivered > 0) & is_short
        is_short &= delivered == 0
    return Service(cycles + is_short, short_cycles + is_short, demanded, served, np.array(levels))

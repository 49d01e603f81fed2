"""The business of the model `reorder`, day by day, with no formula and no code of twowh's.

Each day, stock decays, demand is met from the oldest stock, expired stock is thrown away, a review
may order, and what is due arrives. A delivery can be sold on the `shelf_life_days` days after it
arrives. Demand that finds no stock waits. A review orders the fewest lots that lift the position
above the reorder point, up to the maximum order. A cycle runs from one delivery to the next, and is
short if it ends with a customer waiting.
"""

import math
from collections import deque
from types import SimpleNamespace

import numpy as np

DEFAULTS = {
    "shelf_life_days": math.inf,
    "max_order_quantity": math.inf,
    "min_order_quantity": 0,
    "order_multiple": 0,
    "rent_per_year": 0,
}


def demands(random, mean, deviation, days, in_whole_units):
    if not deviation:
        return np.full(days, mean)
    ratio = deviation**2 / mean
    if not in_whole_units:
        return random.gamma(mean / ratio, ratio, days)
    if ratio < 1.01:
        return random.poisson(mean, days)
    return random.negative_binomial(mean / (ratio - 1), 1 / ratio, days)


def lead_times(random, mean, deviation, days):
    if not deviation:
        return np.full(days, math.ceil(mean))
    return random.gamma((mean / deviation) ** 2, deviation**2 / mean, days).round().astype(int)


def simulate(row, days=20_000, seed=0, in_whole_units=False, erp=None):
    """What a row of results achieves, by the names of its columns.

    With `erp`, a minimum and a maximum level, a review orders up to the maximum in whole cases, and
    counts all units on order. `daily_stock` is each day's mean stock on hand. The profit has
    no screening time, interest or credit.
    """
    it = SimpleNamespace(**DEFAULTS | dict(row))
    random = np.random.default_rng(seed)
    erp = None if erp is None else tuple(erp)
    life, review = it.shelf_life_days, max(round(it.review_days), 1)
    warm_up = int(200 + 5 * it.lead_time_days + 3 * 365 * it.order_quantity / it.demand_rate)
    total = warm_up + days
    asked = demands(random, it.demand_rate / 365, it.daily_demand_sd, total, in_whole_units)
    leads = lead_times(random, it.lead_time_days, it.lead_time_sd_days, total).tolist()
    good, kept = 1 - it.defect_fraction, math.exp(-it.owned_decay_rate / 365)
    case, largest = it.order_multiple, it.max_order_quantity
    if case and largest < math.inf:
        largest = case * (largest // case)

    shelf, due = deque(), {}  # of [last day of sale, units], oldest first; and of units, by day
    on_hand = waiting = on_order = 0.0
    for day, demand in enumerate(asked.tolist()):
        if day in (0, warm_up):
            orders = cycles = short_cycles = bought = expired = late = overflow = 0
            daily_stock = []
        if kept < 1:
            on_hand *= kept
            for batch in shelf:
                batch[1] *= kept

        at_dawn, unmet = on_hand, demand
        while unmet > 0 and shelf:
            taken = min(unmet, shelf[0][1])
            unmet, on_hand, shelf[0][1] = unmet - taken, on_hand - taken, shelf[0][1] - taken
            if shelf[0][1] <= 0:
                shelf.popleft()
        waiting, late = waiting + unmet, late + unmet
        daily_stock.append((at_dawn + on_hand) / 2)
        if at_dawn > it.owned_capacity:
            overflow += (at_dawn + max(on_hand, it.owned_capacity)) / 2 - it.owned_capacity

        while shelf and shelf[0][0] <= day:
            units = shelf.popleft()[1]
            on_hand, expired = on_hand - units, expired + units

        if day % review == 0:
            order, position = 0, on_hand - waiting + on_order * (1 if erp else good)
            if erp and position <= erp[0]:
                order = max(erp[1] - position, it.min_order_quantity)
                order = case * math.ceil(order / case - 1e-9) if case else order
            elif not erp and position <= it.reorder_point:
                lots = (it.reorder_point - position) // (good * it.order_quantity) + 1
                order = lots * it.order_quantity
            if order := min(order, largest):
                due[day + leads[day]] = due.get(day + leads[day], 0) + order
                orders, bought, on_order = orders + 1, bought + order, on_order + order

        if day in due:
            units = due.pop(day)
            cycles, short_cycles = cycles + 1, short_cycles + (waiting > 1e-9)
            handed_over = min(waiting, good * units)
            on_order, waiting = on_order - units, waiting - handed_over
            if (left := good * units - handed_over) > 0:
                shelf.append([day + life, left])
                on_hand += left

    held = sum(daily_stock)
    years, sold = days / 365, asked[warm_up:].sum()
    trade = it.selling_price * sold + it.salvage_price * it.defect_fraction * bought
    trade -= (it.unit_cost + it.screening_cost) * bought
    holding = it.owned_holding_cost * (held - overflow) + it.rented_holding_cost * overflow
    # Money is scaled to the mean demand, so that the luck of the draw does not pass for an error.
    luck = sold / (years * it.demand_rate)
    return SimpleNamespace(
        cycle_service=1 - short_cycles / cycles,
        fill_rate=1 - late / sold,
        orders_per_year=orders / years,
        mean_stock=held / days,
        units_expired_per_year=expired / years,
        annual_profit=(trade / luck - it.order_cost * orders) / years - holding / days,
        daily_stock=np.array(daily_stock),
    )

"""One scenario's stock over a cycle, and its profit against the lot."""

from typing import NamedTuple

import numpy as np

from twowh.analysis.scenario import Answer
from twowh.inventory.advice.decisions import (
    without_rules,
)
from twowh.inventory.advice.order import repeated
from twowh.inventory.maths.growth import NO_DECAY, growth, positive
from twowh.inventory.maths.results import evaluate_columns, profit_at
from twowh.inventory.maths.solver import usable_capacity
from twowh.inventory.maths.terms import DAYS_PER_YEAR
from twowh.inventory.model import TWO_WAREHOUSE
from twowh.models.columns import Array


class Stock(NamedTuple):
    """The units in each warehouse, at many times of one cycle."""

    days: Array
    owned: Array
    rented: Array
    events: dict[str, float]
    """ts, tw, tr, T and M in days, by symbol."""


def stock_over_cycle(best: Answer) -> Stock:
    """Both warehouses' stock at the best lot, in a cycle with the mean defect fraction."""
    scenario = repeated(best | {"defect_spread": 0.0}, 1)
    scenario |= without_rules(scenario)
    lot = best["order_quantity"]
    (cycle,) = TWO_WAREHOUSE.plain_rows(evaluate_columns(scenario, np.array([lot])))
    ts, tw = cycle["rented_screening_years"], cycle["owned_screening_years"]
    tr, t1, end = cycle["rented_empty_years"], cycle["owned_empty_years"], cycle["cycle_years"]
    # Each serves demand from when the other is empty, unless it goes first.
    owned_serves, rented_serves = ((0.0, t1), (t1, tr)) if 0 < t1 < tr else ((tr, end), (0.0, tr))
    # Just before each screening ends as well, so that the sale of defectives is a vertical drop.
    corners = np.minimum([ts, tw, tr, t1, ts * (1 - 1e-9), tw * (1 - 1e-9)], end)
    t = np.unique([*np.linspace(0, end, 200), *corners])

    def level(units: float, rate: float, screened: float, serving: tuple[float, float]) -> Array:
        decay = np.array(max(rate, NO_DECAY))
        # Counted back from empty: what will still be sold or decay, and defectives not yet sold.
        first, last = serving
        to_sell = growth(decay, positive(last - t)) - growth(decay, positive(first - t))
        defective = best["defect_fraction"] * units * np.exp(decay * positive(screened - t))
        return np.asarray(best["demand_rate"] * to_sell + np.where(t < screened, defective, 0))

    owned_units = min(lot, usable_capacity(scenario).item())
    events = {"ts": ts, "tr": tr} if best["rents"] else {}
    events |= {"tw": tw} if owned_units else {}
    events |= {"t1": t1} if 0 < t1 < tr else {}
    return Stock(
        days=t * DAYS_PER_YEAR,
        owned=level(owned_units, best["owned_decay_rate"], tw, owned_serves),
        rented=level(lot - owned_units, best["rented_decay_rate"], ts, rented_serves),
        events={name: years * DAYS_PER_YEAR for name, years in (events | {"T": end}).items()}
        | {"M": best["credit_days"]},
    )


def profit_curve(best: Answer) -> tuple[Array, Array, dict[str, float]]:
    """Lots around the best one, their profits, and the kinks among them by name."""
    lot, capacity = best["order_quantity"], usable_capacity(repeated(best, 1)).item()
    screened_in_time = best["screening_rate"] * best["credit_days"] / DAYS_PER_YEAR
    kinks = {"w": capacity}
    if screened_in_time > 0 and best["defect_fraction"] > 0:
        kinks |= {"w + xM": capacity + screened_in_time}
        kinks |= {"xM": screened_in_time} if screened_in_time < capacity else {}
    kinks = {name: at for name, at in kinks.items() if 0.2 * lot <= at <= 3.5 * lot}
    ends = (
        min([0.4 * lot, *(0.85 * at for at in kinks.values())]),
        max([2.2 * lot, *(1.1 * at for at in kinks.values())]),
    )
    any_size = {"order_multiple": 0.0} if "order_multiple" in best else {}
    lots = np.unique([*np.linspace(*ends, 300), lot, *kinks.values()])
    return lots, profit_at(repeated(best | any_size, len(lots)), lots), kinks

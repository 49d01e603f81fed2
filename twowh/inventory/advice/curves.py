"""One scenario's stock over a cycle, and its profit against the lot."""

from typing import NamedTuple

import numpy as np

from twowh.analysis.scenario import Answer
from twowh.inventory.advice.order import repeated
from twowh.inventory.maths.terms import DAYS_PER_YEAR
from twowh.inventory.safety.solving import cycle_capacity, profit_at
from twowh.inventory.sharing.levels import Levels
from twowh.models.columns import Array
from twowh.models.protocol import Model


class Stock(NamedTuple):
    """The units in each warehouse, at many times of one cycle."""

    days: Array
    owned: Array
    rented: Array
    events: dict[str, float]
    """ts, tw, tr, T and M in days, by symbol."""


def stock_over_cycle(model: Model, best: Answer) -> Stock:
    """Both warehouses' stock at the best lot, in a cycle with the mean defect fraction."""
    levels = Levels(repeated(model, best, 1), np.array([best["order_quantity"]]))
    owned, rented, end = levels.owned, levels.rented, levels.years.item()
    tw, t1, ts, tr = (
        t.item() for t in (owned.screened, owned.empty, rented.screened, rented.empty)
    )
    # Just before each screening ends as well, so that the sale of defectives is a vertical drop.
    corners = np.minimum([ts, tw, tr, t1, ts * (1 - 1e-9), tw * (1 - 1e-9)], end)
    t = np.unique([*np.linspace(0, end, 200), *corners])

    events = {"ts": ts, "tr": tr} if best["rents"] else {}
    events |= {"tw": tw} if owned.delivered.item() else {}
    events |= {"t1": t1} if 0 < t1 < tr else {}
    return Stock(
        days=t * DAYS_PER_YEAR,
        owned=levels.units_in(owned, t[:, None]).ravel(),
        rented=levels.units_in(rented, t[:, None]).ravel(),
        events={name: years * DAYS_PER_YEAR for name, years in (events | {"T": end}).items()}
        | {"M": best["credit_days"]},
    )


def profit_curve(model: Model, best: Answer) -> tuple[Array, Array, dict[str, float]]:
    """Lots around the best one, their profits, and the kinks among them by name."""
    lot, capacity = best["order_quantity"], cycle_capacity(repeated(model, best, 1)).item()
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
    return lots, profit_at(repeated(model, best | any_size, len(lots)), lots), kinks

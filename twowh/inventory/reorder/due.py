"""What to order now, from the stock on hand and on order: how many units, and at what price.

Start at `due_columns`. `units_needed` lifts the position above the reorder point, and `best_order`
cuts that to the maximum order and finds the price that its size earns.
"""

from typing import NamedTuple

import numpy as np

from twowh.inventory.importing.labels import supplier_among
from twowh.inventory.levels.exposure import daily_demand
from twowh.inventory.levels.formulas import large_from
from twowh.inventory.levels.simulation import largest_order
from twowh.inventory.solver.terms import term
from twowh.models.columns import Array, Columns, Index, Ranking, Results, cheapest, greatest, take

ON_HAND, ON_ORDER = "stock_on_hand", "stock_on_order"


def usable_stock(rows: Columns) -> Array:
    """The units on hand that can sell within the shelf life, if they are all fresh."""
    life = term(rows, "shelf_life_days")
    sells = np.where(np.isinf(life), np.inf, np.nan_to_num(life, posinf=0) * daily_demand(rows))
    return np.minimum(rows[ON_HAND], sells)


def position_of(rows: Columns) -> Array:
    """Work out each row's inventory position in units: `usable_stock` + (1 − p) × on order.

    p is the defect fraction, so only good units count. A missing amount on order counts as 0.
    """
    on_order = np.nan_to_num(rows.get(ON_ORDER, 0.0))
    return np.asarray(usable_stock(rows) + (1 - rows["defect_fraction"]) * on_order)


def min_level(point: Array) -> Array:
    """A reorder point in whole units: rounded up, but not for the last digits' noise."""
    return np.ceil(np.round(point, 6))


def units_needed(rows: Columns, lot: Array, point: Array) -> Array:
    """The units that lift the position above the reorder point, or 0 if it is above it already.

    That is the fewest lots that do so. Where a lot is only as large as it is because of the minimum
    order, the fewest cases are enough, if they come to more than one lot. That does not go for a
    lot which reviews often need several of, since its reorder point counts on whole lots.

    Args:
        rows: The inputs, with the stock on hand.
        lot: The lot of each row, in units.
        point: Its reorder point.
    """
    good, case = 1 - rows["defect_fraction"], term(rows, "order_multiple")
    missing, case = (point - position_of(rows)) / good, np.where(case > 0, case, 1)
    # The minimum level is the reorder point rounded up, and stock at that level is due too.
    is_at_level = position_of(rows) == min_level(point)
    least = term(rows, "min_order_quantity")
    is_held = (least > 0) & (lot - case < least) & (good * lot >= large_from(rows))
    step = np.where(is_held, np.minimum(case, lot), lot)
    units = np.maximum((np.floor(missing / step) + 1) * step, lot)
    return np.where((missing >= 0) | np.isnan(missing) | is_at_level, units, 0)


class Order(NamedTuple):
    """What to order of each product now."""

    units: Array
    value: Array
    """What that costs, at the price that its size earns."""


_OF_A_DEAL = (
    *("demand_rate", "lead_time_days", "lead_time_sd_days", "order_cost", "credit_days"),
    *("defect_fraction", "screening_cost", "owned_decay_rate", "shelf_life_days"),
)
"""Offers that agree in these and in their supplier are the tiers of one quantity discount."""


def best_order(chosen: Columns, needed: Array, offers: Columns, product: Index) -> Order:
    """Order as much of what is needed as some tier of the discount allows, at the best price.

    Args:
        chosen: The inputs of each product's chosen offer.
        needed: The units that each product needs.
        offers: The inputs of all offers, the chosen ones among them.
        product: The product of each offer, from 0.
    """
    supplier = supplier_among([name for name in offers if offers[name].dtype == object])
    units, case = np.minimum(needed[product], largest_order(offers)), term(offers, "order_multiple")
    in_cases = case * np.round(units / np.where(case > 0, case, 1))
    is_open = units >= term(offers, "min_order_quantity") * (1 - 1e-9)
    is_open &= (case == 0) | np.isclose(units, in_cases, rtol=1e-9)
    for name in (*_OF_A_DEAL, supplier):
        if name in offers and name in chosen:
            is_open &= offers[name] == chosen[name][product]

    own = np.minimum(needed, largest_order(chosen))
    most = np.fmax(greatest(product, np.where(is_open, units, np.nan)), own)
    is_open &= units == most[product]
    found, offer = cheapest(len(needed), product, np.where(is_open, offers["unit_cost"], np.inf))
    price = chosen["unit_cost"].copy()
    price[found] = offers["unit_cost"][offer]
    return Order(most, most * price)


def due_columns(
    rows: Columns, offers: Columns | None = None, product: Index | None = None
) -> Results:
    """Work out what is due in solved rows, from their stock on hand and on order.

    `offers` and `product` are as for `best_order`. Without them, each row is its only offer.

    Returns:
        `order_now` in units, and its `order_value` at cost; `days_until_order`, in which mean
            demand takes the inventory position to the reorder point; and `days_of_cover`, for which
            the stock on hand lasts. The result is empty if the rows have no stock on hand.
    """
    if ON_HAND not in rows:
        return {}
    daily, point = (
        np.where(rows["demand_rate"] > 0, daily_demand(rows), np.nan),
        rows["reorder_point"],
    )
    if offers is None or product is None:
        offers, product = rows, np.arange(len(daily))
    with np.errstate(all="ignore"):
        order = best_order(rows, units_needed(rows, rows["order_quantity"], point), offers, product)
    return {
        "order_now": order.units,
        "order_value": order.value,
        "days_until_order": np.where(order.units > 0, 0, np.maximum(position_of(rows) - point, 0))
        / daily,
        "days_of_cover": usable_stock(rows) / daily,
    }


def with_rival_prices(rows: Columns, ranking: Ranking) -> Results:
    """The columns of `due_columns` for all alternatives, with each winner free to take any tier."""
    of_winners = due_columns(take(rows, ranking.winner), rows, ranking.scenario)
    changed = {name: rows[name].copy() for name in of_winners}
    for name, column in of_winners.items():
        changed[name][ranking.winner] = column
    return changed

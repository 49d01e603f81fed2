"""The order list's warnings: on the stock, on typing levels into an ERP, and on rough figures.

`cautions` yields each `Caution` with the products that it is for. The sheet shows its short text
beside each of them, and the report has its sentence once.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from twowh.inventory.levels.exposure import daily_demand, dispersion
from twowh.inventory.levels.policy import is_simulated, plain_lots, with_safety_stock
from twowh.inventory.levels.simulation import largest_order
from twowh.inventory.levels.slow_movers import is_slow
from twowh.inventory.reorder.due import ON_HAND, position_of
from twowh.inventory.solver.terms import DAYS_PER_YEAR, term
from twowh.models.columns import Array, Columns, Mask
from twowh.report.wording import as_given, counted, percent, rounded


class Caution(NamedTuple):
    """One kind of warning, and the products that have it."""

    text: str
    """For the sheet. A {} in it stands for the product's figure."""
    sentence: str
    """For the report, which adds the products' names."""
    holds: Mask
    size: Array
    """For each product, a figure by which the worst are named first."""
    figures: Sequence[str] | None = None
    """For each product that it `holds` for, in their order, that figure in words."""


RUNS_OUT = "runs out before a delivery can come"
MUCH_WASTE = 0.2
"""Where a greater share of the demand expires, the simulation's figures are rough."""


def in_days(days: float) -> str:
    """Write a time as a buyer would: 'under a day', '12 days' or '2.5 years'."""
    if days >= 730:
        return f"{rounded(days / 365, 2)} years"
    return "under a day" if days < 1 else counted(int(days), "day")


def cautions(rows: Columns, still_needed: Array | None) -> Iterator[Caution]:
    """Yield the warnings that may apply to solved products.

    Args:
        rows: The inputs and results of each product.
        still_needed: The units that the maximum order keeps out of today's order, or None if the
            stock on hand is not given.
    """
    if still_needed is not None:
        yield from _on_stock(rows, still_needed)
    yield from _on_levels(with_safety_stock({n: c for n, c in rows.items() if n != "safety_stock"}))


def _on_stock(rows: Columns, still_needed: Array) -> Iterator[Caution]:
    daily, lead = daily_demand(rows), rows["lead_time_days"]
    cover = rows[ON_HAND] / np.where(daily > 0, daily, np.nan)

    def on_cover(text: str, sentence: str, holds: Mask, size: Array) -> Caution:
        return Caution(text, sentence, holds, size, [in_days(days) for days in cover[holds]])

    is_short = (
        (position_of(rows) < daily * lead) & (rows[ON_HAND] <= position_of(rows)) & (daily > 0)
    )
    times = [
        f"{f'stock for {in_days(days)}' if days > 0 else 'no stock'}, lead time {in_days(wait)}"
        for days, wait in zip(cover[is_short], lead[is_short], strict=True)
    ]
    yield Caution(RUNS_OUT, "", is_short, -cover, times)
    yield on_cover(
        "runs out unless what is on order comes soon",
        "Stock on hand lasts less than the lead time, so an open order must come soon",
        (cover < lead) & ~is_short,
        -cover,
    )
    yield on_cover(
        "over a year of stock", "There is over a year of stock", cover > DAYS_PER_YEAR, cover
    )
    yield on_cover(
        "more stock than its shelf life sells",
        "There is more stock than sells within the shelf life, and the excess is not counted",
        cover > term(rows, "shelf_life_days"),
        cover,
    )
    yield Caution(
        "no stock figure",
        "The stock on hand is not given, so nothing is known to be due",
        np.isnan(rows[ON_HAND]) & (daily > 0),
        daily,
    )
    yield Caution(
        "held to the maximum order: {} to order next",
        "The maximum order is less than is needed now, so order the rest as soon as you may",
        still_needed > 0,
        still_needed * rows["unit_cost"],
        [f"{as_given(units)} more units" for units in still_needed[still_needed > 0]],
    )


def _on_levels(rows: Columns) -> Iterator[Caution]:
    daily, lot, defective = daily_demand(rows), rows["order_quantity"], rows["defect_fraction"]
    has_lot, (large, fresh) = ~np.isnan(lot), plain_lots(rows)
    order = rows["demand_rate"] / rows["orders_per_year"]

    # An ERP's position has the defective units on order too, and so has its maximum level.
    uncounted = np.ceil(defective / (1 - defective) * (daily * rows["lead_time_days"] + order))
    is_misled = uncounted > 0.1 * np.maximum(
        rows["reorder_point"] - daily * rows["lead_time_days"], 1
    )
    yield Caution(
        "an ERP counts defective units on order too: add {} to both levels there",
        "The levels count only the good units on order. An ERP counts the defective ones too, so "
        "raise both levels there",
        is_misled,
        uncounted * rows["unit_cost"],
        [f"{as_given(units)} units" for units in uncounted[is_misled]],
    )
    # Filling up to one level makes every cycle alike if demand is steady, and each review may
    # then come at the worst moment. Whole lots spread those moments evenly.
    step, deviation = daily * rows["review_days"], rows["daily_demand_sd"]
    is_in_step = (deviation * np.sqrt(lot / daily) < 0.35 * step) & (rows["service_level"] > 0)
    is_in_step &= deviation * np.sqrt(rows["lead_time_days"]) < step
    yield Caution(
        "in an ERP, order whole lots and not up to the maximum level",
        "Filling up to the maximum level may serve less or waste more, so have an ERP order whole "
        "lots",
        ((lot > fresh) | is_in_step) & (lot > large / 4),
        daily * rows["unit_cost"],
    )
    yield Caution(
        "give an ERP the maximum order too",
        "Filling up to the maximum level can exceed the maximum order, so give an ERP that too",
        largest_order(rows) < lot + large,
        daily * rows["unit_cost"],
    )

    wasted = rows["units_expired_per_year"] / rows["demand_rate"]
    yield Caution(
        "much expires ({}), so the figures are rough",
        "The service level takes so much waste that the figures are rough. Try a lower level, a "
        "smaller case or more reviews",
        wasted > MUCH_WASTE,
        wasted,
        [f"{percent(share)} of demand" for share in wasted[wasted > MUCH_WASTE]],
    )
    yield Caution(
        "deliveries may overtake each other, so the levels err on the safe side",
        "The lead time varies by more than half the time between orders. If deliveries overtake "
        "each other, less safety stock would do",
        rows["lead_time_sd_days"] * daily > order / 2,
        rows["lead_time_sd_days"] * daily / order,
    )
    yield Caution(
        "rare and lumpy sales, so the figures are rough",
        "Sales are rare and lumpy beside the shelf life or the maximum order, so the figures are "
        "rough",
        has_lot & is_slow(rows) & (dispersion(rows) > 1.5) & is_simulated(rows, lot),
        dispersion(rows),
    )

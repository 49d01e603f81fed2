"""Warnings for a file that was read without a fault, but makes no sense as a business."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from twowh.inventory.maths.terms import term
from twowh.models.columns import Mask, Scenarios
from twowh.study.definitions import Definitions
from twowh.study.recipe import reached
from twowh.study.scenario_file import ScenarioFile
from twowh.study.study import Study

MOST_ROWS = 5000


class Oddity(NamedTuple):
    """A relation between parameters that few real products have."""

    text: str
    names: tuple[str, ...]
    """The parameters that it compares."""
    holds: Callable[[Scenarios], Mask]


def _upkeep(rows: Scenarios) -> np.ndarray:
    """What a unit in stock costs a year, with interest and decay."""
    rates = rows["interest_paid_rate"] + rows["owned_decay_rate"]
    return rows["owned_holding_cost"] + rates * rows["unit_cost"]


_COST, _PRICE, _HOLDING = "unit_cost", "selling_price", "owned_holding_cost"
_PRICES = ("demand_rate", _COST, _PRICE, "salvage_price")
ODDITIES = (
    Oddity(
        "the unit cost is above the selling price",
        (_COST, _PRICE),
        lambda rows: (rows[_PRICE] > 0) & (rows[_COST] > rows[_PRICE]),
    ),
    Oddity(
        "the selling price is over 25 times the unit cost",
        (_COST, _PRICE),
        lambda rows: (rows[_COST] > 0) & (rows[_PRICE] > 25 * rows[_COST]),
    ),
    Oddity(
        "holding a unit for a year costs more than buying it",
        (_HOLDING, _COST),
        lambda rows: (rows[_COST] > 0) & (rows[_HOLDING] > rows[_COST]),
    ),
    Oddity(
        "holding a unit for a year costs under 1% of its cost",
        (_HOLDING, _COST),
        lambda rows: _upkeep(rows) < 0.01 * rows[_COST],
    ),
    Oddity(
        "placing one order costs more than a year's purchases",
        ("order_cost", _COST, "demand_rate"),
        lambda rows: (rows[_COST] > 0) & (rows["order_cost"] > rows[_COST] * rows["demand_rate"]),
    ),
    Oddity(
        "the minimum order is over two years' demand",
        ("min_order_quantity", "demand_rate"),
        lambda rows: term(rows, "min_order_quantity") > 2 * rows["demand_rate"],
    ),
    Oddity(
        "over half of each lot is defective",
        ("defect_fraction",),
        lambda rows: rows["defect_fraction"] > 0.5,
    ),
)


def implausible(study: Study) -> Iterator[str]:
    """A warning for each oddity that holds on most rows of a study's file."""
    count = study.design.file_rows
    picked = np.unique(np.linspace(0, count - 1, min(count, MOST_ROWS)).astype(int))
    rows = study.model.scenarios_in(study.rows_at(picked * study.design.points))
    is_sold = rows["demand_rate"] > 0
    for oddity in ODDITIES:
        sources = {name: study.sources.get(name, "") for name in oddity.names}
        is_usual = np.count_nonzero(oddity.holds(rows) & is_sold) > is_sold.sum() / 2
        if is_usual and any("column" in s or "formula" in s for s in sources.values()):
            read = "; ".join(f"{name} from {source}" for name, source in sources.items())
            yield f"On most rows, {oddity.text}. Check the columns and their units: {read}."
    if (
        study.design.has_alternatives
        and (costs := study.distinct(_COST))[0] == 0
        and len(costs) > 1
    ):
        yield (
            "Some alternatives have a unit cost of 0, and so would win. If a 0 means that there is "
            "no such offer, delete its row, or empty the cell that its option reads."
        )


def borrowed_figures(found: ScenarioFile, definitions: Definitions) -> Iterator[str]:
    """The warning for a file's own costs that meet a named baseline's demand or prices."""
    money = [
        name for name, parameter in definitions.model.core.items() if parameter.kind == "money"
    ]
    from_file = set(map(definitions.key, found.sources))
    own = [name for name in money if from_file & set(reached(definitions.of, [name]))]
    borrowed = {}
    for name in ("demand_rate", *money):
        value, origin = (
            of.get(definitions.key(name)) for of in (definitions.of, definitions.origins)
        )
        if isinstance(value, float) and value and str(origin).startswith("baseline "):
            borrowed[name], lender = f"{name} = {value:,.12g}", origin
    if own and set(borrowed) & set(_PRICES):
        yield (
            f"The file has its own {', '.join(own)}, but these come from the {lender}: "
            f"{', '.join(borrowed.values())}. If they are not yours, add columns or set them, "
            "or start from the baseline plain."
        )

"""Checks on whether a scenario file that was read without a fault makes sense as a business.

`implausible` warns of figures that suggest a wrong column or unit. `borrowed_figures` warns when a
file's own costs are mixed with a baseline's demand or prices. `rows_add_up` decides whether the
rows are different products, whose results may be summed.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from twowh.inventory.importing.labels import (
    OF_KINDS,
    OF_PLACES,
    OF_PRODUCTS,
    OF_SCENARIOS,
    OUTLOOKS,
)
from twowh.inventory.quantities import CURRENT_LOT
from twowh.inventory.solver.terms import term
from twowh.models.columns import Mask, Scenarios
from twowh.models.protocol import Model
from twowh.models.quantities import GIVEN
from twowh.reading.units import words_of
from twowh.reading.yaml_file import Document
from twowh.study.axes import Axis
from twowh.study.baseline import Definitions
from twowh.study.recipe import reached
from twowh.study.scenario_file import ScenarioFile
from twowh.study.study import Study

MOST_ROWS = 5000
"""How many of a file's rows, evenly spaced, are checked for oddities."""


class Oddity(NamedTuple):
    """A relation between parameters that few real products have."""

    text: str
    names: tuple[str, ...]
    """The parameters that it compares."""
    holds: Callable[[Scenarios], Mask]
    """Gives a mask of the scenarios in which the relation holds."""


def _upkeep(rows: Scenarios) -> np.ndarray:
    """The yearly cost of keeping one unit in the owned warehouse, roughly: ho + (Ip + α) c.

    Here ho is the holding cost, c the unit cost, Ip the yearly interest paid, and α the yearly
    decay rate. This is only a check on inputs, and is not an equation of the paper.
    """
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
    """Yield a warning for each of ODDITIES that holds on most of a file's rows with demand.

    An oddity counts only if a column or a formula gives one of its parameters. There is also a
    warning if some alternatives have a unit cost of 0 and others do not.
    """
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
    """Yield a warning if a file has costs or prices of its own, but borrows from a baseline.

    Borrowing means that a named baseline gives a demand, unit cost, selling price or salvage price
    other than 0. Such figures are unlikely to be the user's.

    Args:
        found: The scenario file as it was read.
        definitions: The study's values and formulas, with the origin of each.
    """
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


NO_TOTALS = "There are no totals"
"""How the note starts that says why a file's results are not summed."""
_OF_ANY_LABEL = {"id", "code", "name", "no", "nr", "number", "label", "key", "description", "input"}


def rows_add_up(document: Document, study: Study, is_grouped: bool, site: str) -> bool:
    """Decide whether a file's rows are different products, so that their results have totals.

    They are not if the labels mark them as scenarios, or if a product is on several rows of one
    place. A joint problem, such as a shared warehouse, skips the first test.

    Args:
        document: The study file. A repeated product adds a note to it, or a problem if the study is
            a joint problem.
        study: A study that has a scenario file.
        is_grouped: Whether the study has `alternatives_by`, which allows a product to repeat.
        site: The header of the column that was matched to a history's sites, or ''.
    """
    axis = study.scenarios.file_axis
    if not study.joint and not _are_products(study.model, axis):
        return False
    doubt = "" if is_grouped else _repeated_product(axis, site)
    if doubt and study.joint:
        document.complain(("scenarios",), doubt)
    elif doubt:
        document.notes.append(f"{NO_TOTALS}, because {doubt}")
    return not doubt


def _are_products(model: Model, axis: Axis) -> bool:
    """Whether the rows are products: neither named scenarios nor a study's results read back."""
    labels = {name: set(words_of(name)) for name in axis.own if name != CURRENT_LOT.name}
    if not labels:
        return not set(axis.names) >= model.core.keys() - model.defaults.keys()
    if any(words & OF_PRODUCTS - _OF_ANY_LABEL for words in labels.values()):
        # Beside a product, 'Case' and 'Variant' are of the product.
        scenarios = [name for name, words in labels.items() if "scenario" in words]
        return all(len(set(axis.own[name].tolist())) == 1 for name in scenarios)
    first = next(iter(labels))
    if labels[first] & OF_SCENARIOS:
        return False
    for name, words in labels.items():
        is_so_called = words & OF_SCENARIOS and words <= OF_SCENARIOS | _OF_ANY_LABEL
        is_a_name = name == first or words <= _OF_ANY_LABEL
        if is_so_called or (is_a_name and _are_outlooks(set(axis.own[name].tolist()))):
            return False
    return True


def _are_outlooks(values: set[object]) -> bool:
    """Whether most values are names of scenarios, such as 'base', 'worst case' or 'Scenario 2'."""
    worded = [set(words_of(str(value))) for value in values]
    return sum(bool(words & OUTLOOKS) and len(words) < 4 for words in worded) > len(values) / 2


def _repeated_product(axis: Axis, site: str) -> str:
    """A message about a product that is on several rows of one place, or '' if none is.

    `site` is the header of a column that is known to hold sites, or ''.
    """
    words = {name: set(words_of(name)) for name in axis.own}
    naming = [name for name, its in words.items() if its & OF_PRODUCTS and not its & OF_KINDS]
    places = [name for name, its in words.items() if its & OF_PLACES or name == site]
    if not naming:
        return ""
    rows_of = defaultdict(list)
    for row, key in enumerate(
        zip(*(axis.own[n].tolist() for n in (*naming, *places)), strict=True)
    ):
        rows_of[key].append(row)
    repeated = {key: rows for key, rows in rows_of.items() if len(rows) > 1 and key[0] != ""}
    if not repeated:
        return ""
    found = f"{naming[0]} {str(next(iter(repeated))[0])!r} is on several rows"
    demands = axis.only(["demand_rate", GIVEN + "demand_rate"]).rows
    if all((demands[rows] == demands[rows[0]]).all() for rows in repeated.values()):
        return (
            f"{found}. If those are offers for one product, add 'alternatives_by: {naming[0]}'; "
            "if not, 'alternatives_by: none'."
        )
    return (
        f"{found}, with different demands. Give each product one row, or a column such as Store "
        "that tells its rows apart."
    )

"""The `warehouse` section of a study file, and the problems that it stands for."""

import math
import re
from typing import Any

import numpy as np

from twowh.errors import Doubt, UnreadableError
from twowh.inventory.schema import InventoryStudyFile, WarehouseSection
from twowh.inventory.warehouse.plans import (
    ADDED_COLUMNS,
    CAPACITY,
    RENT,
    SPACE,
    SPACE_PER_UNIT,
    SharedWarehouse,
    is_staggered,
    read_confidence,
    space_of,
    warehouse_of,
)
from twowh.models.quantities import Parameter
from twowh.reading.formulas import Formula, parse
from twowh.reading.table import Table
from twowh.reading.units import SCALES, words_of
from twowh.reading.yaml_file import Document
from twowh.study.baseline import Definitions
from twowh.study.grid import axis_columns
from twowh.study.options import MOST_WITH_CHOICES
from twowh.study.recipe import Definition
from twowh.study.schema import section
from twowh.study.study import Study
from twowh.study.values import Names, read_one, read_values

_WITH_UNIT = re.compile(r"([\d.,' ]*\d(?:[eE][-+]?\d+)?+) ?((?!to\b)[^\W\d_][\w .^]{0,24})")
_IN_HEADERS = {
    r"\b(lit(re|er)s?|l)\W*$": "litres",
    r"\b(lit(re|er)s?|l)\W*/ ?1000$": "m³",
    r"\b(m3|m³|cbm|cubic met(re|er)s?)\W*$": "m³",
    r"\b(m2|m²|sqm)\W*$": "m²",
    r"\b(cu\.? ?ft|cubic feet|ft3)\W*$": "cubic feet",
    r"^pallets?( per unit)?$": "pallets",
}
UNKNOWN = "units of space"


def without_units(capacity: Any, units: set[str]) -> Any:
    """A capacity, or a list or range of them, as bare numbers. Their units go into `units`."""
    if isinstance(capacity, dict):
        return {key: without_units(value, units) for key, value in capacity.items()}
    if isinstance(capacity, list):
        return [without_units(value, units) for value in capacity]
    match = _WITH_UNIT.fullmatch(str(capacity).strip())
    # As a label, the k of 120k would be lost. Left in place, it is refused.
    if not match or SCALES.fullmatch(match[2].split()[0].casefold()):
        return capacity
    units.add({"m3": "m³", "m2": "m²"}.get(match[2], match[2]))
    return match[1]


def unit_shown_by(space_per_unit: str) -> str:
    """The unit of a space that is one column as it stands, or litres over 1000. Else nothing."""
    text = space_per_unit.replace("_", " ").strip().casefold()
    if text == "1":
        return "units"
    if re.search(r"[*+^]|/(?! ?1000$)", text):
        return ""
    return next((unit for words, unit in _IN_HEADERS.items() if re.search(words, text)), "")


SHARED = SharedWarehouse.key
MOST_PLANS = 500


def read_warehouse(
    document: Document, spec: InventoryStudyFile, names: Names, definitions: Definitions
) -> SharedWarehouse | None:
    """The study's warehouse, or None after a complaint.

    The space of a unit goes among the definitions, so that a file's columns can give it.
    """
    given = section(WarehouseSection, spec.warehouse, document, (SHARED,))
    if spec.scenarios is None and spec.history is None:
        document.complain((SHARED,), "a warehouse is shared by a file's products. Add 'scenarios'.")
    for key in ("tables", "published"):
        if getattr(spec, key):
            cure = "Remove it: allocation.csv and scenarios.parquet have the plan's rows."
            document.complain((key,), f"{key} cannot be combined with 'warehouse'. {cure}")
    if definitions.origins.get("owned_capacity", "baseline").startswith("baseline"):
        definitions.add({"owned_capacity": math.inf}, SHARED)
    if given is None:
        return None
    if "space_per_unit" not in given.model_fields_set:
        document.notes.append(
            "Every unit is taken to need the same space, so the capacity counts units. "
            "If not, give 'space_per_unit' under 'warehouse'."
        )
    with document.reading(SHARED, "space_per_unit"):
        place = document.place((SHARED, "space_per_unit"))
        definitions.wanted.append(SPACE)
        definitions.add({SPACE: _space(given.space_per_unit, place, names)}, SHARED)
    named: list[tuple[str, Parameter]] = [(CAPACITY.name, CAPACITY)]
    units: set[str] = set()
    numbers = without_units(given.capacity, units)
    if len(units) > 1:
        found = f"the capacities are in {' and '.join(sorted(units))}, and nothing is converted"
        document.complain((SHARED, CAPACITY.name), f"{found}. Give them all in one unit.")
    capacities = axis_columns(document, (SHARED, CAPACITY.name), named, numbers)
    staggers, confidence = False, 1.0
    with document.reading(SHARED, "deliveries"):
        staggers = is_staggered(given.deliveries)
    with document.reading(SHARED, "confidence"):
        confidence = read_confidence(given.confidence)
    rent = read_values(document, RENT, RENT.name, [((SHARED, RENT.name), given.rent_per_year)])
    if not capacities or not rent:
        return None
    distinct = tuple(dict.fromkeys(capacities[0].tolist()))
    shown = unit_shown_by(given.space_per_unit)
    unit = next(iter(units), shown or UNKNOWN)
    if {unit, shown} == {"m³", "litres"}:
        found = f"The capacity is in {unit}, and the space of a unit seems to be in {shown}."
        document.notes.append(Doubt(f"{found} Nothing is converted: correct 'space_per_unit'."))
    return SharedWarehouse(
        distinct, float(rent[0].value), given.space_per_unit, staggers, confidence, unit
    )


def _space(text: str, place: str, names: Names) -> Definition:
    """The space of a unit, from a number, a formula, or a header as it stands."""
    try:
        formula = parse(text, place)
    except UnreadableError:
        if text[:1].isdigit():
            return float(read_one(SPACE_PER_UNIT, text).value)
        return Formula(text, (text,), place)
    if not formula.names and len(formula.steps) == 1:
        return float(read_one(SPACE_PER_UNIT, text).value)
    meanings = {word: names.meaning(word) for word in formula.names}
    return formula.substituted({word: (name,) for word, name in meanings.items() if name})


def check_sharing(document: Document, study: Study, table: Table) -> None:
    """Complain of what only the whole study shows: its size, and the space of its units."""
    warehouse = warehouse_of(study)
    plans = len(warehouse.capacities) * study.scenarios.points
    rows = len(warehouse.capacities) * study.size
    if plans > MOST_PLANS or rows > MOST_WITH_CHOICES:
        limits = f"{MOST_PLANS:,} plans and {MOST_WITH_CHOICES:,} rows"
        found = f"{plans:,} plans with {rows:,} rows in all are over the limit of {limits}"
        document.complain((SHARED,), f"{found}. Give fewer capacities, or a smaller grid.")
        return
    for name in set(ADDED_COLUMNS).intersection(study.design.own_names):
        document.complain((SHARED,), f"the plan's results use the name {name!r}. Choose another.")
    for header in study.unused_columns if warehouse.space == "1" else ():
        if words_of(header) == words_of(SPACE_PER_UNIT.name):
            document.complain(
                (SHARED,), f"nothing reads {header!r}. Add 'space_per_unit: {header}'."
            )
    space = space_of(study, np.arange(study.size))
    if len(faulty := np.flatnonzero(~SPACE_PER_UNIT.accepts(space))):
        row = table.place(faulty[0] // study.design.points)
        document.complain(
            (SHARED, "space_per_unit"),
            f"space_per_unit is {space[faulty[0]]:g} for {row}, "
            f"but must be {SPACE_PER_UNIT.valid_range}. Change the formula or its inputs.",
        )
    if np.isfinite(warehouse.rent) and "plain" in study.sources["rented_holding_cost"]:
        document.notes.append(
            "Stock in the rented warehouse is taken to cost the same to hold as in the owned one. "
            "If it does not, set hr."
        )

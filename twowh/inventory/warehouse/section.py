"""The `warehouse` section of a study file: one owned warehouse that a file's products share.

Start at `read_warehouse`, which checks the keys of `WarehouseSection` and makes a
`SharedWarehouse`. `check_sharing` runs later, once the scenario file has been read. A unit of
space, such as m³, is only a label, and nothing is converted. `plans` turns the section into
problems to solve.
"""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field, SkipValidation

from twowh.errors import Doubt, UnreadableError
from twowh.inventory.importing.history_columns import HISTORY
from twowh.inventory.quantities import PARAMETERS
from twowh.models.columns import Array, Index
from twowh.models.quantities import Parameter
from twowh.reading.formulas import Formula, parse
from twowh.reading.numbers import read_share, read_value
from twowh.reading.table import Table
from twowh.reading.units import SCALES, words_of
from twowh.reading.yaml_file import Document
from twowh.study.axes import columns_at
from twowh.study.baseline import Definitions
from twowh.study.grid import axis_columns
from twowh.study.options import MOST_WITH_CHOICES
from twowh.study.recipe import Definition
from twowh.study.schema import Number, Range, Section, StudyFile, section
from twowh.study.study import Joint, Study
from twowh.study.values import Names, read_one, read_values

CAPACITY = Parameter("capacity", "", "Capacity", "", "amount", may_be_infinite=True)
SPACE_PER_UNIT = Parameter("space_per_unit", "", "Space of a unit", "", "amount")
DELIVERIES = Parameter(
    "deliveries", "", "Deliveries", "", "choice", choices=("together", "staggered")
)
LEAST_CONFIDENCE = 0.5
RENT = PARAMETERS["rent_per_year"]
SPACE = "warehouse: space_per_unit"
"""The name under which a unit's space is worked out like a parameter. No user has that name."""
PER_PRODUCT = {
    "owned_capacity": "each product's share of the warehouse's capacity is what the plan finds",
    "rent_per_year": "the warehouse's one rent_per_year is paid for all products together",
}
"""The parameters that a product may not have under a shared warehouse, each with the reason."""
ADDED_COLUMNS = ("capacity", "owned_space", "rented_space")


class WarehouseSection(Section):
    """One owned warehouse for all the products of the scenario file."""

    capacity: SkipValidation[Number | list[Number] | Range] = Field(
        description="The owned space: one value, a list or a range. A unit, as in 120 m3, is only "
        "a label."
    )
    space_per_unit: Number = Field(
        default="1",
        description="The space that one unit takes: a number, a column's header or a formula.",
    )
    rent_per_year: Number = Field(
        default="0",
        description="The fixed yearly rent, paid once for all products. Write inf to forbid "
        "renting.",
    )
    deliveries: str = Field(
        default="together",
        description="With 'together', all deliveries may come on one day. With 'staggered', each "
        "product comes at its own time.",
    )
    confidence: Number = Field(
        default="99%", description="The share of the time in which staggered stock must fit."
    )


@dataclass(frozen=True)
class SharedWarehouse(Joint):
    """One owned warehouse that a file's products share, at each of some capacities.

    Attributes:
        capacities: The distinct amounts of space to plan for, in the order given.
        rent: What is paid once a year if any product rents. Infinity forbids renting.
        is_staggered: Whether each product is delivered at its own time, and not all on one day.
        confidence: The fraction of the time in which staggered stock must fit.
    """

    key = "warehouse"
    added_columns = ADDED_COLUMNS
    takes_over = PER_PRODUCT

    capacities: tuple[float, ...]
    rent: float
    space: str
    """The space of a unit as it was written. The study's recipe works it out, as SPACE."""
    is_staggered: bool
    confidence: float
    unit: str
    """What space is measured in."""

    def amount(self, number: str) -> str:
        """Put the unit of space after a number that is already formatted."""
        return f"{number} {self.unit}"


def warehouse_of(study: Study) -> SharedWarehouse:
    """Return the shared warehouse of a study that is known to have one."""
    assert isinstance(study.joint, SharedWarehouse)
    return study.joint


def space_of(study: Study, rows: Index) -> Array:
    """Work out the space that one unit takes, for the study's rows at these positions."""
    axes = study.design.axes
    given = columns_at(axes, np.unravel_index(rows, [len(axis) for axis in axes]))
    return np.broadcast_to(study.recipe.work_out(given)[SPACE], len(rows)).astype(float)


def is_staggered(deliveries: str) -> bool:
    """Say whether a value of `deliveries` is 'staggered', and not 'together'.

    Raises:
        UnreadableError: If it is neither.
    """
    return DELIVERIES.choices[int(read_value(DELIVERIES, deliveries).value)] == "staggered"


def read_confidence(text: str) -> float:
    """Read the share of the time in which stock must fit, such as '99%', as a fraction.

    Raises:
        UnreadableError: If it is no share, or is below 50%. So low a figure is more likely meant as
            the chance of overflow.
    """
    if (confidence := read_share(text)) < LEAST_CONFIDENCE:
        raise UnreadableError(
            f"{text!r} is how often the stock fits. Write 50% or more, as in 99%."
        )
    return confidence


_WITH_UNIT = re.compile(r"([\d.,' ]*\d(?:[eE][-+]?\d+)?+) ?((?!to\b)[^\W\d_][\w .^]{0,24})")
_IN_HEADERS = {
    r"\b(lit(re|er)s?|l)\W*$": "litres",
    r"\b(lit(re|er)s?|l)\W*/ ?1000$": "m³",
    r"\b(m3|m³|cbm|cubic met(re|er)s?)\W*$": "m³",
    r"\b(m2|m²|sqm)\W*$": "m²",
    r"\b(cu\.? ?ft|cubic feet|ft3)\W*$": "cubic feet",
    r"^pallets?( per unit)?$": "pallets",
}
"""Patterns for `space_per_unit`, each with the unit of space that it shows."""
UNKNOWN = "units of space"


def without_units(capacity: Any, units: set[str]) -> Any:
    """Strip the unit from a capacity such as '120 m3', or from each in a list or a range.

    The result has the shape of `capacity`. The units that were found are added to the set `units`.
    """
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
    """Infer the unit of space from the text of `space_per_unit`, or return '' if it shows none.

    A header such as 'Volume (m3)' shows it, and litres over 1000 are m³. Other arithmetic hides it.
    """
    text = space_per_unit.replace("_", " ").strip().casefold()
    if text == "1":
        return "units"
    if re.search(r"[*+^]|/(?! ?1000$)", text):
        return ""
    return next((unit for words, unit in _IN_HEADERS.items() if re.search(words, text)), "")


SHARED = SharedWarehouse.key
MOST_PLANS = 500


def read_warehouse(
    document: Document, spec: StudyFile, names: Names, definitions: Definitions
) -> SharedWarehouse | None:
    """Read a study's `warehouse` section.

    Args:
        document: The study file, to which problems and notes are added.
        spec: Its keys.
        names: The names that a formula for the space of a unit may use.
        definitions: The study's definitions. The space of a unit is added to them, so that a file's
            columns can give it. A baseline's owned capacity is replaced by infinity.

    Returns:
        The warehouse, or None if the section, its capacity or its rent cannot be read. Other faults
            are only added to `document`.
    """
    given = section(WarehouseSection, getattr(spec, SHARED), document, (SHARED,))
    if spec.scenarios is None and getattr(spec, HISTORY) is None:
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
    space, one_rent = given.space_per_unit, float(rent[0].value)
    settings: dict[str, Any] = {
        "capacity": distinct,
        "space_per_unit": space,
        "rent_per_year": one_rent,
    }
    if staggers:
        settings |= {"deliveries": "staggered", "confidence": confidence}
    return SharedWarehouse(
        settings=settings,
        repeats=len(distinct),
        capacities=distinct,
        rent=one_rent,
        space=space,
        is_staggered=staggers,
        confidence=confidence,
        unit=unit,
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
    return names.resolved(formula)


def check_sharing(document: Document, study: Study, table: Table) -> None:
    """Check what only the whole study shows: its size, clashing names and each unit's space.

    Problems and notes are added to `document`. `table` is the scenario file, to name a faulty row.
    """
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

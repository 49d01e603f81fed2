"""The `warehouse` section: one owned warehouse that a file's products share."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from twowh.inventory.maths.parameters import Parameter
from twowh.inventory.warehouse.inputs import CAPACITY, PER_PRODUCT, RENT, SPACE_PER_UNIT
from twowh.reading.formulas import Formula, parse
from twowh.reading.units import UnreadableError
from twowh.reading.yaml_file import Document
from twowh.study.definitions import Definitions
from twowh.study.names import Names
from twowh.study.recipe import SPACE, Definition, reached
from twowh.study.schema import SharedWarehouse, StudyFile, section
from twowh.study.values import axis_columns, read_one, read_values

SHARED = "warehouse"
"""The source of what no product has for itself."""


@dataclass(frozen=True)
class Warehouse:
    capacities: tuple[float, ...]
    rent: float
    space: str
    """As written. The study's recipe works it out, under the name SPACE."""


def read_warehouse(
    document: Document, spec: StudyFile, names: Names, definitions: Definitions
) -> Warehouse | None:
    """It puts the space of a unit among the definitions, so that a file's columns can give it."""
    given = section(SharedWarehouse, spec.warehouse, document, (SHARED,))
    if spec.scenarios is None:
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
        definitions.add({SPACE: _space(given.space_per_unit, place, names)}, SHARED)
    named: list[tuple[str, Parameter]] = [(CAPACITY.name, CAPACITY)]
    capacities = axis_columns(document, (SHARED, CAPACITY.name), named, given.capacity)
    rent = read_values(document, RENT, RENT.name, [((SHARED, RENT.name), given.rent_per_year)])
    if not capacities or not rent:
        return None
    distinct = tuple(dict.fromkeys(capacities[0].tolist()))
    return Warehouse(distinct, float(rent[0].value), given.space_per_unit)


def _space(text: str, place: str, names: Names) -> Definition:
    """A number, a formula, or a header as it stands."""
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


def clashes(definitions: Definitions) -> Iterator[str]:
    """With what would give each product a warehouse or a rent of its own."""
    for name, reason in PER_PRODUCT.items():
        origin, value = definitions.origins.get(name, SHARED), definitions.of.get(name)
        is_idle = origin.startswith(("baseline", "default")) and value == 0
        if origin != SHARED and not is_idle:
            yield f"{name} is given by {origin}, but {reason}. Remove it."
        for reader in reached(definitions.of, [*definitions.origins]):
            if isinstance(formula := definitions.of.get(reader), Formula) and name in formula.names:
                yield f"the formula {formula.text} reads {name}, but {reason}. Change it."

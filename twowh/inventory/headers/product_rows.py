"""Whether a file's rows are different products, whose figures may be added up."""

from collections import defaultdict

from twowh.inventory.headers.vocabulary import (
    OF_KINDS,
    OF_PLACES,
    OF_PRODUCTS,
    OF_SCENARIOS,
    OUTLOOKS,
)
from twowh.inventory.quantities import CURRENT_LOT
from twowh.models.protocol import Model
from twowh.models.table import GIVEN
from twowh.reading.units import words_of
from twowh.reading.yaml_file import Document
from twowh.study.axes import Axis
from twowh.study.study import Study

NO_TOTALS = "There are no totals"
_OF_ANY_LABEL = {"id", "code", "name", "no", "nr", "number", "label", "key", "description", "input"}


def rows_add_up(document: Document, study: Study, is_grouped: bool) -> bool:
    """Whether the file gets totals. `is_grouped` says that the study has `alternatives_by`."""
    axis = study.scenarios.file_axis
    if not study.joint and not _are_products(study.model, axis):
        return False
    doubt = "" if is_grouped else _repeated_product(axis)
    if doubt and study.joint:
        document.complain(("scenarios",), doubt)
    elif doubt:
        document.notes.append(f"{NO_TOTALS}, because {doubt}")
    return not doubt


def _are_products(model: Model, axis: Axis) -> bool:
    """Whether the rows are not told apart as scenarios, nor a study's own rows fed back in."""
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
    """Whether most are such as 'base', 'worst case' or 'Scenario 2'."""
    worded = [set(words_of(str(value))) for value in values]
    return sum(bool(words & OUTLOOKS) and len(words) < 4 for words in worded) > len(values) / 2


def _repeated_product(axis: Axis) -> str:
    """What to say of a product that stands on several rows of one place. Empty if none does."""
    words = {name: set(words_of(name)) for name in axis.own}
    naming = [name for name, its in words.items() if its & OF_PRODUCTS and not its & OF_KINDS]
    places = [name for name, its in words.items() if its & OF_PLACES]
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

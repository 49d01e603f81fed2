"""Whether a file's rows are different products, whose figures may be added up."""

from collections import Counter

from twowh.model.parameters import DEFAULTS, PARAMETERS
from twowh.reading.columns import CURRENT_LOT
from twowh.reading.units import words_of
from twowh.study.axes import Axis

_OF_PRODUCTS = {"sku", "code", "item", "product", "article", "artikel", "part", "material", "id"}
_OF_KINDS = {"group", "category", "class", "type", "family", "line", "supplier", "vendor", "weight"}
_OF_PLACES = {
    "store",
    "site",
    "shop",
    "warehouse",
    "location",
    "branch",
    "region",
    "plant",
    "depot",
}
_OF_SCENARIOS = {"scenario", "example", "case", "run", "experiment", "variant", "moved"}


def are_products(axis: Axis) -> bool:
    """Not if they are named as scenarios, or are a study's own rows fed back in."""
    labels = [set(words_of(name)) for name in axis.own if name != CURRENT_LOT.name]
    if not labels:
        return not set(axis.names) >= set(PARAMETERS) - set(DEFAULTS)
    return bool(labels[0] & _OF_PRODUCTS) or not labels[0] & _OF_SCENARIOS


def repeated_product(axis: Axis) -> tuple[str, str] | None:
    """The column that names products, and a name that stands on several rows of one place."""
    words = {name: set(words_of(name)) for name in axis.own}
    naming = [name for name, its in words.items() if its & _OF_PRODUCTS and not its & _OF_KINDS]
    places = [name for name, its in words.items() if its & _OF_PLACES]
    if not naming:
        return None
    keys = zip(*(axis.own[name].tolist() for name in (*naming, *places)), strict=True)
    counts = Counter(key for key in keys if key[0] != "")
    return next(((naming[0], str(key[0])) for key, count in counts.items() if count > 1), None)

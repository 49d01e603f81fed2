"""The columns that only label a table's rows: a product's key and name, its site and its supplier.

The sets of words say what a header is over. `naming_labels` picks the columns that a buyer knows a
product by, and `supplier_among` the column of suppliers.
"""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from twowh.reading.units import words_of


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


OF_PRODUCTS = _words("sku code item product article artikel part material id")
OF_CODES = _words("sku code id no nr number key ean upc gtin")
OF_GOODS = OF_PRODUCTS - {"id", "code"} | _words("ean upc gtin produkt artikelnummer")
OF_NAMES = _words(
    "name description desc title designation bezeichnung nombre descripcion libelle nom nome naam"
)
OF_KINDS = _words("group category class type family line supplier vendor weight")
OF_PLACES = _words(
    """store site shop warehouse location branch region plant depot outlet facility hub dc whse
    filiale standort werk lager lagerort niederlassung almacen tienda sucursal bodega
    magasin entrepot magazzino loja"""
)
OF_SCENARIOS = _words("scenario example case run experiment variant moved outlook")
OUTLOOKS = _words(
    """scenario base baseline pessimistic optimistic realistic conservative expected likely best
    worst low mid medium high upside downside bear bull"""
)
"""Words that are typical of the names of scenarios, such as 'worst' in 'worst case'."""


def names_places(header: str) -> bool:
    """Whether a header is over places, as 'Store' or 'Store id' is."""
    words = set(words_of(header))
    return bool(words & OF_PLACES) and words <= OF_PLACES | OF_NAMES | OF_CODES - {"sku"} | {"nbr"}


def names_goods(header: str) -> bool:
    """Whether a header is such as 'SKU' or 'Item no', and not 'Item price' or 'Invoice no'."""
    words = set(words_of(header))
    is_goods = bool(words & OF_GOODS) or words in ({"stock", "code"}, {"code"})
    beside = {"stock", "variant", "ref", "nbr", "num"}
    return is_goods and words <= OF_GOODS | OF_CODES | OF_NAMES | beside


_SUPPLIER = re.compile(r"(preferred |primary |main )?(supplier|vendor|lieferant)( \w+)?")
_OF_A_SUPPLIER = ("name", "", "id", "code", "no", "number")
"""What may follow the word, the best for a reader first."""


def supplier_among(headers: Sequence[str]) -> str | None:
    """Return the header of the column of suppliers, or None. A name is preferred to a code."""
    ranked = []
    for header in headers:
        match = _SUPPLIER.fullmatch(" ".join(words_of(header)))
        if match and (last := (match[3] or "").strip()) in _OF_A_SUPPLIER:
            ranked.append((_OF_A_SUPPLIER.index(last), header))
    return min(ranked)[1] if ranked else None


def naming_labels(labels: Mapping[str, np.ndarray], known: Sequence[str] = ()) -> tuple[str, ...]:
    """Pick the columns of a product's key, its name and its site, as far as a table has them.

    Args:
        labels: The cells of the table's own columns, by header.
        known: The headers of the key and of any site, if a sales history has shown them.

    >>> cells = {"Depot": [1, 2], "Stocked": ["yes", "yes"], "SKU": ["A", "A"]}
    >>> naming_labels({header: np.array(its, object) for header, its in cells.items()})
    ('SKU', 'Depot')
    """
    variety = {header: len(set(cells.tolist()) - {""}) for header, cells in labels.items()}
    words = {header: set(words_of(header)) for header in labels if variety[header]}
    goods = [header for header in words if names_goods(header) or words[header] == {"id"}]
    # The key is a code before it is a name, and a barcode only for want of another code.
    goods.sort(
        key=lambda header: (
            "sku" not in words[header],
            bool(words[header] & OF_NAMES),
            words[header] <= {"id", "ean", "upc", "gtin"},
            not words[header] & OF_CODES,
        )
    )
    key = [*known[:1]] or goods[:1]
    sites = [*known[1:]] or [h for h in words if names_places(h) and variety[h] > 1][:1]

    texts = [h for h in words if labels[h].dtype == object and h not in (*key, *sites)]
    names = [h for h in texts if words[h] & OF_NAMES and (h in goods or words[h] <= OF_NAMES)]
    names += [header for header in texts if header in goods and not words[header] & OF_CODES]
    if key and not names:
        # In any language, a name is a text that differs from product to product.
        others, products = OF_KINDS | OF_PLACES | OF_CODES | {"date"}, max(variety[key[0]], 2)
        names = [h for h in texts if variety[h] >= products and not words[h] & others]
    return (*key, *names[:1], *sites) if key or names else ()

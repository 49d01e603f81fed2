"""Which columns of a history hold the product, the date and the quantity."""

import re
from collections.abc import Callable
from typing import NamedTuple

from twowh.errors import InputError, did_you_mean
from twowh.inventory.headers.vocabulary import OF_KINDS, OF_PLACES, OF_PRODUCTS, header_words
from twowh.inventory.history.dates import looks_like_date
from twowh.inventory.schema import HistorySection
from twowh.reading import glance
from twowh.reading.glance import each_with_values
from twowh.reading.header_rows import header_key
from twowh.reading.header_words import HeaderWords
from twowh.reading.table import Table
from twowh.reading.units import CURRENCY, unit_in, words_of

_OF_DATES = {"date", "datum", "fecha", "data", "timestamp", "datetime", "ds"}
_PARTS_OF_DATES = {
    **dict.fromkeys(("year", "yr", "jahr"), "year"),
    **dict.fromkeys(("quarter", "qtr"), "quarter"),
    **dict.fromkeys(("month", "monat"), "month"),
    **dict.fromkeys(("week", "wk", "kw", "woche"), "week"),
    **dict.fromkeys(("day", "tag"), "day"),
}
_BESIDE_A_PART = {"no", "nr", "num", "number", "id", "iso", "calendar", "fiscal", "sales", "order"}
_OF_CODES = {"sku", "code", "id", "no", "nr", "number", "key", "ean", "upc", "gtin"}
_OF_GOODS = OF_PRODUCTS - {"id", "code"} | {"ean", "upc", "gtin", "produkt", "artikelnummer"}
_OF_SELLING = {"sold", "demand", "sales"}
_BESIDE_A_QUANTITY = {"order", "ordered", "shipped", "invoiced", "delivered", "billed", "issued"}
_BESIDE_A_QUANTITY |= {"total", "net", "of", "no", "num", "number", "count", "line", "product"}


class Roles(NamedTuple):
    """The headers of the columns that matter."""

    product: str | None
    """None in the history of a single product."""
    date: dict[str, str]
    """Under 'date' the whole date; or its parts, under 'year', 'month' and so on."""
    quantity: str


class HistoryHeaders(HeaderWords):
    """The words by which a history's header row is known."""

    example = "date,product,quantity"

    def is_spelled(self, header: str) -> bool:
        return False  # or a workbook's sheet of products would be taken for its history

    def points(self, header: str) -> int:
        words = set(words_of(header))
        is_known = words & (_OF_DATES | _OF_GOODS) or part_of_date(header) or _quantity_rank(header)
        return 2 if is_known else 0


def part_of_date(header: str) -> str:
    """What a header such as 'Week no' counts, or nothing."""
    words = [word for word in words_of(header) if word not in _BESIDE_A_PART]
    return _PARTS_OF_DATES.get(words[0], "") if len(words) == 1 else ""


def _quantity_rank(header: str) -> int:
    """3 for units that were sold, 2 for any units, 1 for sales that may be money, and else 0."""
    unit = unit_in(header_words(header)[0])
    rest = set(unit.rest)
    if unit.currency or unit.percent or rest - _OF_SELLING - _BESIDE_A_QUANTITY:
        return 0
    if "per" in words_of(header) and not unit.days:  # as in 'Units per case'
        return 0
    if rest & {"sold", "demand"} or (unit.measure and "sales" in rest):
        return 3
    # 'Item' and 'Item no' name a product, and 'Sales order' is a document.
    is_label = header.casefold() in ("item", "unit") or (rest & _OF_CODES and "of" not in rest)
    if unit.measure and not is_label:
        return 2
    return 1 if "sales" in rest and not is_label and "order" not in rest else 0


class RoleFinder:
    """Finds each column by its header and cells, unless the study names it."""

    def __init__(self, table: Table, given: HistorySection, how_to_say: Callable[..., str]) -> None:
        """`how_to_say` turns a key and its value into the words that would put it in the study."""
        self.table, self.given, self.how_to_say = table, given, how_to_say
        self.notes: list[str] = []

    def roles(self) -> Roles:
        """The three columns. This raises InputError for one that is missing or in doubt."""
        date = self._date()
        quantity = self._named("quantity") or self._quantity([*date.values()])
        product = self._named("product") or self._product([*date.values(), quantity])
        chosen = [*date.values(), quantity, *([product] if product else [])]
        for header in chosen:
            if self.table.headers.count(header) > 1 or chosen.count(header) > 1:
                raise InputError(f"{self.table.place()}: {header!r} is used twice. Rename one.")
        return Roles(product, date, quantity)

    def _named(self, role: str) -> str | None:
        if (header := getattr(self.given, role)) is None:
            return None
        same = [each for each in self.table.headers if header_key(each) == header_key(header)]
        if not same:
            cure = did_you_mean(header, self.table.headers)
            raise InputError(f"{self.table.place()}: there is no column {header!r}. {cure}")
        return header if header in same else same[0]

    def _others(self, taken: list[str]) -> list[int]:
        taken = [*taken, *filter(None, map(self._named, ("product", "date", "quantity")))]
        return [at for at, header in enumerate(self.table.headers) if header not in taken]

    def _only(self, role: str, candidates: list[int], others: list[int], more: str = "") -> str:
        """The header of the one candidate. With none or with several, the user is asked."""
        if len(candidates) == 1:
            return self.table.headers[candidates[0]]
        found = f"the {role} may be any of {each_with_values(self.table, candidates)}"
        if not candidates:
            columns = each_with_values(self.table, others)
            found = f"no header names the {role}. The columns are {columns}"
        cure = self.how_to_say(role, "<header>")
        raise InputError(f"{self.table.place()}: {found}. Say which, with {cure}{more}")

    def _date(self) -> dict[str, str]:
        headers = self.table.headers
        parts = {part_of_date(header): header for header in headers if part_of_date(header)}
        named, others = self._named("date"), self._others([])
        whole = [at for at in others if self._holds_dates(at)]
        if named and (not part_of_date(named) or self._holds_dates(headers.index(named))):
            return {"date": named}
        if whole and not named:
            # Beside the date itself, a column such as 'Month' only repeats it.
            finest = [at for at in whole if part_of_date(headers[at]) in ("", "day")] or whole
            return {"date": self._only("date", finest, others)}
        unit = part_of_date(named) if named else ""
        units = [unit] if unit else [u for u in ("day", "week", "month", "quarter") if u in parts]
        if units[:1] == ["day"] and "month" in parts:
            wanted = ["year", "month", "day"]
        elif units:
            # A day beside a week is the day of the week.
            wanted = ["year", "week" if "week" in units else units[0]]
        else:
            wide = ". A table with a column for each period goes under 'scenarios' instead."
            return {"date": self._only("date", [], others, wide)}
        return {part: parts[part] for part in wanted if part in parts}

    def _holds_dates(self, at: int) -> bool:
        cells = [text for cell in self.table.columns[at][:50] if (text := str(cell).strip())]
        words = set(words_of(self.table.headers[at]))
        if words & _OF_DATES or words == {"period"}:
            return any(re.search(r"\d", cell) for cell in cells)
        if words & (_OF_GOODS | _OF_CODES) and not part_of_date(self.table.headers[at]):
            return False
        return sum(map(looks_like_date, cells)) > len(cells) / 2

    def _quantity(self, taken: list[str]) -> str:
        table, others = self.table, self._others(taken)
        ranks = {
            at: _quantity_rank(table.headers[at])
            for at in others
            if glance.is_numeric(table, at) and not glance.has_text(table, at, CURRENCY)
        }
        best = max(ranks.values(), default=0)
        likeliest = [at for at, rank in ranks.items() if rank == best > 0]
        if best == 1 and len(likeliest) == 1:
            (at,) = likeliest
            if (glance.numbers_in(table, at) % 1 > 0).any():
                cure = self.how_to_say("quantity", table.headers[at])
                raise InputError(
                    f"{table.place()}: {glance.with_values(table, at)} may be money, and demand is "
                    f"in units. Add a column of units; or if these are units, say so with {cure}"
                )
            self.notes.append(f"{table.headers[at]!r} was taken as units sold, and not as money.")
        return self._only("quantity", likeliest, others)

    def _product(self, taken: list[str]) -> str | None:
        table, others = self.table, self._others(taken)
        words = {at: set(header_words(table.headers[at])[0]) for at in others}
        goods = [at for at in others if _names_goods(words[at])]
        coded = [at for at in goods if words[at] & _OF_CODES]
        plain = [at for at in goods if len(words[at]) == 1]
        if candidates := coded or plain or goods:
            return self._only("product", candidates, others)
        # Where nothing tells lines apart but their date, they are all of one product.
        if all(len(set(table.columns[at])) == 1 for at in others):
            return None
        return self._only("product", [], others)


def _names_goods(words: set[str]) -> bool:
    """Whether a header is such as 'SKU' or 'Item no', and not 'Item price' or 'Invoice no'."""
    is_goods = bool(words & _OF_GOODS) or words in ({"stock", "code"}, {"code"})
    known = _OF_GOODS | _OF_CODES | {"stock", "name", "description", "ref", "nbr", "num"}
    return is_goods and words <= known and not words & (OF_KINDS | OF_PLACES)

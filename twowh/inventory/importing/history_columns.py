"""The `history` section of a study, and which columns of its file hold what.

`RoleFinder` finds the columns of the product, the date, the quantity and the site by the words of
their headers and by their cells. Where there is a doubt it asks, and `HowToSay` words the answer
for the study file or the command line.
"""

import json
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from pydantic import Field

from twowh.errors import Doubt, InputError, did_you_mean
from twowh.inventory.importing.dates import looks_like_date, period_in
from twowh.inventory.importing.labels import OF_CODES, OF_GOODS, names_goods, names_places
from twowh.inventory.importing.vocabulary import header_words
from twowh.models.protocol import Model
from twowh.reading.header_row import Vocabulary, header_key, plain_vocabulary
from twowh.reading.table import (
    Table,
    each_with_values,
    has_text,
    is_numeric,
    numbers_in,
    with_values,
)
from twowh.reading.units import CURRENCY, unit_in, words_of
from twowh.study.schema import Section

HISTORY = "history"
MEAN, SMOOTHED = "mean", "smoothed"
"""The ways in which a history may give the demand."""
ONE_A_LINE = "1"
"""The `quantity` of a till roll, in which each line is one unit."""


class HistorySection(Section):
    """A sales history. Whatever is left out is found by the words of its headers."""

    file: str = Field(description="A CSV, TSV, xlsx or Parquet file.")
    product: str | None = Field(default=None, description="The header over each line's product.")
    date: str | None = Field(default=None, description="The header over each line's date.")
    quantity: str | Literal[1] | None = Field(
        default=None, description="The header over the units sold; or 1, if each line is one unit."
    )
    site: str | None = Field(
        default=None, description="The header over each line's site, for demand by site."
    )
    date_order: str | None = Field(
        default=None, description="day-first or month-first, for dates such as 03/04/2025."
    )
    sheet: str | None = Field(default=None, description="The file's sheet, if in doubt.")
    encoding: str | None = Field(default=None, description="Of the file, such as cp1251.")
    demand: str | None = Field(
        default=None, description="mean, the default; or smoothed, for demand that drifts."
    )

    def headers(self) -> dict[str, str]:
        """Return the headers that it names, by their roles: product, date, quantity and site."""
        written = self.model_dump(include={"product", "date", "quantity", "site"})
        return {role: str(header) for role, header in written.items() if header is not None}


@dataclass(frozen=True)
class HowToSay:
    """Words that a user can paste to add one key to the `history` of a study.

    `given` is the study file's section as it stands, or None for the command line.
    """

    given: HistorySection | None = None

    def __call__(self, key: str, value: str) -> str:
        """Return the option, or the whole line of the study file, that sets `key` to `value`."""
        if self.given is None:
            return shlex.join([f"--{HISTORY}", f"{key}={value}"])
        entries = self.given.model_dump(exclude_none=True) | {key: value}
        pairs = (f"{name}: {_in_braces(str(text))}" for name, text in entries.items())
        return f"'{HISTORY}: {{{', '.join(pairs)}}}'"


def _in_braces(text: str) -> str:
    """A text as it must be written between the braces of a YAML mapping."""
    is_plain = re.fullmatch(r"[\w./<][\w ./()<>-]*", text)
    return text if is_plain else json.dumps(text, ensure_ascii=False)


class Roles(NamedTuple):
    """The headers over a history's product, date, quantity and site."""

    product: str | None
    """None in the history of a single product."""
    date: dict[str, str]
    """Under 'date' the whole date; or its parts, under 'year', 'month' and so on."""
    quantity: str
    """`ONE_A_LINE` if the lines are counted."""
    site: str | None = None
    across: str = ""
    """What the headers of a wide file stand for, 'date' or 'product'. Empty for a long file."""

    @property
    def headers(self) -> list[str]:
        """All the headers that have a role."""
        return [*filter(None, (self.product, *self.date.values(), self.quantity, self.site))]


_OF_DATES = {"date", "datum", "fecha", "data", "timestamp", "datetime", "ds"}
_PARTS_OF_DATES = {
    **dict.fromkeys(("year", "yr", "jahr"), "year"),
    **dict.fromkeys(("quarter", "qtr"), "quarter"),
    **dict.fromkeys(("month", "monat"), "month"),
    **dict.fromkeys(("week", "wk", "kw", "woche"), "week"),
    **dict.fromkeys(("day", "tag"), "day"),
}
_BESIDE_A_PART = {"no", "nr", "num", "number", "id", "iso", "calendar", "fiscal", "sales", "order"}
_OF_SELLING = {"sold", "demand"}
_BESIDE_A_QUANTITY = {"order", "ordered", "shipped", "invoiced", "delivered", "billed", "issued"}
_BESIDE_A_QUANTITY |= {"used", "consumed"}
_BESIDE_A_QUANTITY |= {"total", "net", "of", "no", "num", "number", "count", "line", "product"}


def history_vocabulary(model: Model) -> Vocabulary:
    """Tell the general reader of tables how to recognise the header row of a sales history."""

    def points(header: str) -> int:
        is_date = _OF_DATES & set(words_of(header)) or part_of_date(header)
        return 2 if is_date or names_goods(header) or quantity_rank(header) else 0

    # No input counts as spelled, or a workbook's sheet of products would be taken for its history.
    return plain_vocabulary(model)._replace(
        example="date,product,quantity",
        points=points,
        spelled=lambda _: None,
        is_period=lambda header: period_in(header) is not None,
    )


def part_of_date(header: str) -> str:
    """Name the part of a date that a header stands for: 'week' for 'Week no', and '' for none."""
    words = [word for word in words_of(header) if word not in _BESIDE_A_PART]
    return _PARTS_OF_DATES.get(words[0], "") if len(words) == 1 else ""


def holds_dates(table: Table, at: int) -> bool:
    """Whether the column at this position holds whole dates, by its header or its first cells."""
    cells = [text for cell in table.columns[at][:50] if (text := str(cell).strip())]
    words = set(words_of(table.headers[at]))
    if words & _OF_DATES or words == {"period"}:
        return any(re.search(r"\d", cell) for cell in cells)
    if words & (OF_GOODS | OF_CODES) and not part_of_date(table.headers[at]):
        return False
    return sum(map(looks_like_date, cells)) > len(cells) / 2


def quantity_rank(header: str) -> int:
    """Rank a header: 3 for units sold, 2 for any units, 1 for sales that may be money, else 0."""
    unit = unit_in(header_words(header)[0])
    rest = set(unit.rest)
    if unit.currency or unit.percent or rest - {"sales"} - _OF_SELLING - _BESIDE_A_QUANTITY:
        return 0
    if "per" in words_of(header) and not unit.days:  # as in 'Units per case'
        return 0
    if words_of(header)[:1] == ["a"] or words_of(header)[-1:] == ["a"]:  # a product's name
        return 0
    if rest & _OF_SELLING or (unit.measure and "sales" in rest):
        return 3
    # 'Item' and 'Item no' name a product, and 'Sales order' is a document.
    is_label = header.casefold() in ("item", "unit") or (rest & OF_CODES and "of" not in rest)
    if unit.measure and not is_label:
        return 2
    return 1 if "sales" in rest and not is_label and "order" not in rest else 0


_HOW_TO_HEAD_PERIODS = (
    ". If each period has a column, head it with its date, month or week, as in 2025-03-31, "
    "Mar 2025 or Week 14."
)


class RoleFinder:
    """Finds the columns of a history's roles, by their headers and cells.

    A column that the study names is taken as it is. The methods that find one raise InputError if
    it is missing or in doubt. What had to be assumed is added to the table's notes.

    Args:
        table: The first part of the file.
        given: The study's `history` section, which may name any of the columns.
        how_to_say: Words the answer to a question.
    """

    def __init__(self, table: Table, given: HistorySection, how_to_say: HowToSay) -> None:
        self.table, self.how_to_say, self.given = table, how_to_say, given.headers()
        self.counts_lines = self.given.get("quantity") == ONE_A_LINE
        if self.counts_lines:
            del self.given["quantity"]

    def roles(self) -> Roles:
        """Find the roles in a long history, which has a line for each sale or period."""
        date = self.date()
        quantity = self._quantity_of_lines(self.others([*date.values()]))
        product = self.product(self.others([*date.values(), quantity]))
        return self.checked(Roles(product, date, quantity, self.named("site")))

    def checked(self, roles: Roles) -> Roles:
        """Return the roles, or raise InputError if a header stands twice or has two of them."""
        for header in roles.headers:
            if self.table.headers.count(header) > 1 or roles.headers.count(header) > 1:
                raise InputError(f"{self.table.place()}: {header!r} is used twice. Rename one.")
        return roles

    def named(self, role: str) -> str | None:
        """Return the header that the study names for a role, as the file spells it, or None."""
        if (header := self.given.get(role)) is None:
            return None
        same = [each for each in self.table.headers if header_key(each) == header_key(header)]
        same = same or [each for each in self.table.headers if words_of(each) == words_of(header)]
        if not same:
            cure = did_you_mean(header, self.table.headers)
            raise InputError(f"{self.table.place()}: there is no column {header!r}. {cure}")
        return header if header in same else same[0]

    def others(self, taken: Sequence[str]) -> list[int]:
        """List the positions of the columns that are neither `taken` nor named by the study."""
        used = {*taken, *map(self.named, self.given)}
        return [at for at, header in enumerate(self.table.headers) if header not in used]

    def _only(self, role: str, candidates: list[int], others: list[int], more: str = "") -> str:
        """Return the one candidate's header. With none or several, raise InputError to ask."""
        if len(candidates) == 1:
            return self.table.headers[candidates[0]]
        found = f"no header names the {role}"
        if candidates:
            found = f"the {role} may be any of {each_with_values(self.table, candidates)}"
        elif others:
            found += f". The columns are {each_with_values(self.table, others)}"
        cure = self.how_to_say(role, "<header>")
        raise InputError(f"{self.table.place()}: {found}. Say which, with {cure}{more}")

    def date(self) -> dict[str, str]:
        """Find the header over whole dates, or else those over their parts, as in `Roles.date`."""
        headers = self.table.headers
        parts = {part_of_date(header): header for header in headers if part_of_date(header)}
        named, others = self.named("date"), self.others([])
        whole = [at for at in others if holds_dates(self.table, at)]
        if named and (not part_of_date(named) or holds_dates(self.table, headers.index(named))):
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
            return {"date": self._only("date", [], others, _HOW_TO_HEAD_PERIODS)}
        return {part: parts[part] for part in wanted if part in parts}

    def _quantity_of_lines(self, others: list[int]) -> str:
        """Find the quantity of a long history, whose lines may also be counted."""
        if not self.counts_lines:
            count = self.how_to_say("quantity", ONE_A_LINE)
            return self.quantity(others, f". If each line is one unit sold, say so with {count}")
        if unread := [at for at in others if quantity_rank(self.table.headers[at]) > 1]:
            columns = each_with_values(self.table, unread)
            self.table.notes.append(Doubt(f"Each line counts as one unit, whatever {columns} is."))
        return ONE_A_LINE

    def quantity(self, among: list[int], or_else: str = "") -> str:
        """Find the header over the units sold. Bare 'Sales' with decimals may be money: ask.

        Args:
            among: The positions of the columns that may have it.
            or_else: Another cure to offer if none of them is plainly a count of units.
        """
        if named := self.named("quantity"):
            return named
        table = self.table
        ranks = {
            at: quantity_rank(table.headers[at])
            for at in among
            if is_numeric(table, at) and not has_text(table, at, CURRENCY)
        }
        best = max(ranks.values(), default=0)
        likeliest = [at for at, rank in ranks.items() if rank == best > 0]
        if best == 1 and len(likeliest) == 1:
            (at,) = likeliest
            if (numbers_in(table, at) % 1 > 0).any():
                cure = self.how_to_say("quantity", table.headers[at])
                raise InputError(
                    f"{table.place()}: {with_values(table, at)} may be money, and demand is in "
                    f"units. Add a column of units; or if these are units, say so with {cure}"
                    + or_else
                )
            table.notes.append(f"{table.headers[at]!r} was taken as units sold, and not as money.")
        return self._only("quantity", likeliest, among, or_else if best < 2 else "")

    def product(self, among: list[int], is_wide: bool = False) -> str | None:
        """Find the header over the products, preferring a code, or None for a single product.

        Args:
            among: The positions of the columns that may have it.
            is_wide: Whether each row is a product's, so that a lone label names it, even under a
                blank corner or a pivot table's 'Row Labels'.
        """
        if named := self.named("product"):
            return named
        table = self.table
        words = {at: set(header_words(table.headers[at])[0]) for at in among}
        goods = [at for at in among if names_goods(" ".join(words[at]))]
        coded = [at for at in goods if words[at] & OF_CODES]
        plain = [at for at in goods if len(words[at]) == 1]
        if candidates := coded or plain or goods:
            return self._only("product", candidates, among)
        labels = [at for at in among if at == 0 or not is_numeric(table, at)]
        labels = [at for at in labels if not names_places(table.headers[at])]
        if is_wide and len(labels) == 1:
            return table.headers[labels[0]]
        # Where nothing tells lines apart but their date, they are all of one product.
        if all(len(set(table.columns[at])) == 1 for at in among):
            return None
        wide = "" if is_wide else ". If each product has a column, delete all others but the date."
        return self._only("product", [], among, wide)

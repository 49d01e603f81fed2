"""Reading a sales history's file: its columns, its lines, and their totals by period.

There are three steps, which `history.read_history` runs. `RoleFinder` finds the columns of the
product, the date and the quantity. `Lines` gathers them a part of the file at a time, and keeps
each different text once, so that millions of lines fit in memory. `Totalling` sums them by period
and product, with a note on the lines that it leaves out.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from twowh.errors import InputError, did_you_mean
from twowh.inventory.importing.dates import (
    DAY_FIRST,
    MONTH_FIRST,
    TIME_OF_DAY,
    DateError,
    looks_like_date,
    read_dates,
)
from twowh.inventory.importing.irregular_sales import is_unfinished, one_offs
from twowh.inventory.importing.labels import OF_CODES, OF_GOODS, names_goods
from twowh.inventory.importing.sales import Sales, idle_stretch, periods_of
from twowh.inventory.importing.vocabulary import header_words
from twowh.models.columns import Array, Index, Mask
from twowh.models.protocol import Model
from twowh.models.quantities import Parameter
from twowh.reading.header_row import Vocabulary, header_key, plain_vocabulary
from twowh.reading.rows import is_total_label, mentions_total, shifted_lines
from twowh.reading.table import (
    ColumnReader,
    Stored,
    Table,
    each_with_values,
    has_text,
    is_numeric,
    numbered,
    numbers_in,
    rough_number,
    with_values,
)
from twowh.reading.units import CURRENCY, unit_in, words_of
from twowh.study.schema import Section

_OF_DATES = {"date", "datum", "fecha", "data", "timestamp", "datetime", "ds"}
_PARTS_OF_DATES = {
    **dict.fromkeys(("year", "yr", "jahr"), "year"),
    **dict.fromkeys(("quarter", "qtr"), "quarter"),
    **dict.fromkeys(("month", "monat"), "month"),
    **dict.fromkeys(("week", "wk", "kw", "woche"), "week"),
    **dict.fromkeys(("day", "tag"), "day"),
}
_BESIDE_A_PART = {"no", "nr", "num", "number", "id", "iso", "calendar", "fiscal", "sales", "order"}
_OF_SELLING = {"sold", "demand", "sales"}
_BESIDE_A_QUANTITY = {"order", "ordered", "shipped", "invoiced", "delivered", "billed", "issued"}
_BESIDE_A_QUANTITY |= {"total", "net", "of", "no", "num", "number", "count", "line", "product"}


class Roles(NamedTuple):
    """The headers over a history's product, date and quantity."""

    product: str | None
    """None in the history of a single product."""
    date: dict[str, str]
    """Under 'date' the whole date; or its parts, under 'year', 'month' and so on."""
    quantity: str


MEAN, SMOOTHED = "mean", "smoothed"
"""The ways in which a history may give the demand."""


class HistorySection(Section):
    """A sales history. Whatever is left out is found by the words of its headers."""

    file: str = Field(description="A CSV, TSV, xlsx or Parquet file.")
    product: str | None = Field(default=None, description="The header over each line's product.")
    date: str | None = Field(default=None, description="The header over each line's date.")
    quantity: str | None = Field(default=None, description="The header over the units sold.")
    date_order: str | None = Field(
        default=None, description="day-first or month-first, for dates such as 03/04/2025."
    )
    sheet: str | None = Field(default=None, description="The file's sheet, if in doubt.")
    encoding: str | None = Field(default=None, description="Of the file, such as cp1251.")
    demand: str | None = Field(
        default=None, description="mean, the default; or smoothed, for demand that drifts."
    )


def history_vocabulary(model: Model) -> Vocabulary:
    """Tell the general reader of tables how to recognise the header row of a sales history."""

    def points(header: str) -> int:
        words = set(words_of(header))
        is_known = words & (_OF_DATES | OF_GOODS) or part_of_date(header) or _quantity_rank(header)
        return 2 if is_known else 0

    # No input counts as spelled, or a workbook's sheet of products would be taken for its history.
    return plain_vocabulary(model)._replace(
        example="date,product,quantity", points=points, spelled=lambda _: None
    )


def part_of_date(header: str) -> str:
    """Name the part of a date that a header stands for: 'week' for 'Week no', and '' for none."""
    words = [word for word in words_of(header) if word not in _BESIDE_A_PART]
    return _PARTS_OF_DATES.get(words[0], "") if len(words) == 1 else ""


def _quantity_rank(header: str) -> int:
    """Rank a header: 3 for units sold, 2 for any units, 1 for sales that may be money, else 0."""
    unit = unit_in(header_words(header)[0])
    rest = set(unit.rest)
    if unit.currency or unit.percent or rest - _OF_SELLING - _BESIDE_A_QUANTITY:
        return 0
    if "per" in words_of(header) and not unit.days:  # as in 'Units per case'
        return 0
    if rest & {"sold", "demand"} or (unit.measure and "sales" in rest):
        return 3
    # 'Item' and 'Item no' name a product, and 'Sales order' is a document.
    is_label = header.casefold() in ("item", "unit") or (rest & OF_CODES and "of" not in rest)
    if unit.measure and not is_label:
        return 2
    return 1 if "sales" in rest and not is_label and "order" not in rest else 0


class RoleFinder:
    """Finds a history's columns of product, date and quantity, by their headers and cells.

    A column that the study names is taken as it is. `notes` collects what had to be assumed.
    """

    def __init__(self, table: Table, given: HistorySection, how_to_say: Callable[..., str]) -> None:
        """Keep what the search needs.

        Args:
            table: The first part of the file.
            given: The study's `history` section, which may name any of the columns.
            how_to_say: Turns a key and its value into the words that would put it in the study.
        """
        self.table, self.given, self.how_to_say = table, given, how_to_say
        self.notes: list[str] = []

    def roles(self) -> Roles:
        """Find the headers over the product, the date and the quantity.

        Raises:
            InputError: If one is missing, in doubt or used twice.
        """
        date = self._date()
        quantity = self._named("quantity") or self._quantity([*date.values()])
        product = self._named("product") or self._product([*date.values(), quantity])
        chosen = [*date.values(), quantity, *([product] if product else [])]
        for header in chosen:
            if self.table.headers.count(header) > 1 or chosen.count(header) > 1:
                raise InputError(f"{self.table.place()}: {header!r} is used twice. Rename one.")
        return Roles(product, date, quantity)

    def _named(self, role: str) -> str | None:
        """Return the header that the study names for a role, as the file spells it, or None."""
        if (header := getattr(self.given, role)) is None:
            return None
        same = [each for each in self.table.headers if header_key(each) == header_key(header)]
        if not same:
            cure = did_you_mean(header, self.table.headers)
            raise InputError(f"{self.table.place()}: there is no column {header!r}. {cure}")
        return header if header in same else same[0]

    def _others(self, taken: list[str]) -> list[int]:
        """List the positions of the columns that are neither `taken` nor named by the study."""
        taken = [*taken, *filter(None, map(self._named, ("product", "date", "quantity")))]
        return [at for at, header in enumerate(self.table.headers) if header not in taken]

    def _only(self, role: str, candidates: list[int], others: list[int], more: str = "") -> str:
        """Return the one candidate's header. With none or several, raise InputError to ask."""
        if len(candidates) == 1:
            return self.table.headers[candidates[0]]
        found = f"the {role} may be any of {each_with_values(self.table, candidates)}"
        if not candidates:
            columns = each_with_values(self.table, others)
            found = f"no header names the {role}. The columns are {columns}"
        cure = self.how_to_say(role, "<header>")
        raise InputError(f"{self.table.place()}: {found}. Say which, with {cure}{more}")

    def _date(self) -> dict[str, str]:
        """Find the header over whole dates, or else those over their parts, as in `Roles.date`."""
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
        if words & (OF_GOODS | OF_CODES) and not part_of_date(self.table.headers[at]):
            return False
        return sum(map(looks_like_date, cells)) > len(cells) / 2

    def _quantity(self, taken: list[str]) -> str:
        """Find the header over the units sold. Bare 'Sales' with decimals may be money: ask."""
        table, others = self.table, self._others(taken)
        ranks = {
            at: _quantity_rank(table.headers[at])
            for at in others
            if is_numeric(table, at) and not has_text(table, at, CURRENCY)
        }
        best = max(ranks.values(), default=0)
        likeliest = [at for at, rank in ranks.items() if rank == best > 0]
        if best == 1 and len(likeliest) == 1:
            (at,) = likeliest
            if (numbers_in(table, at) % 1 > 0).any():
                cure = self.how_to_say("quantity", table.headers[at])
                raise InputError(
                    f"{table.place()}: {with_values(table, at)} may be money, and demand is "
                    f"in units. Add a column of units; or if these are units, say so with {cure}"
                )
            self.notes.append(f"{table.headers[at]!r} was taken as units sold, and not as money.")
        return self._only("quantity", likeliest, others)

    def _product(self, taken: list[str]) -> str | None:
        """Find the header over the products, preferring a code, or None for a single product."""
        table, others = self.table, self._others(taken)
        words = {at: set(header_words(table.headers[at])[0]) for at in others}
        goods = [at for at in others if names_goods(" ".join(words[at]))]
        coded = [at for at in goods if words[at] & OF_CODES]
        plain = [at for at in goods if len(words[at]) == 1]
        if candidates := coded or plain or goods:
            return self._only("product", candidates, others)
        # Where nothing tells lines apart but their date, they are all of one product.
        if all(len(set(table.columns[at])) == 1 for at in others):
            return None
        return self._only("product", [], others)


_OF_A_RETURN = re.compile(r"(?i)(sales? )?(return|refund|credit (note|memo)|cancel|retoure)\w*")
_MOST_KINDS = 20
"""A column with more different texts than this does not say what kind of line each is."""


class Coded:
    """A dictionary-encoded column: its different cells, and each line's position among them."""

    def __init__(self) -> None:
        self._positions: dict[Any, int] = defaultdict(count().__next__)
        self._parts: list[Index] = []

    def add(self, cells: Iterable[Any]) -> Index:
        """Append the cells of more lines, and return their positions among the different cells."""
        self._parts.append(np.fromiter(map(self._positions.__getitem__, cells), np.int32))
        return self._parts[-1]

    @property
    def cells(self) -> list[Any]:
        """The different cells, in the order of their first lines."""
        return list(self._positions)

    @property
    def codes(self) -> Index:
        """For each line so far, the position of its cell in `cells`."""
        return np.concatenate(self._parts)


def as_text(column: Sequence[Any]) -> list[str]:
    """Turn a column's cells into stripped text. Whole numbers lose their '.0', and NaN is ''."""
    if isinstance(column, np.ndarray):
        return [str(cell).removesuffix(".0") if cell == cell else "" for cell in column.tolist()]
    return list(map(str.strip, column))


class Lines:
    """The product, date and quantity of a history's lines, gathered a part of the file at a time.

    Attributes:
        product: Each line's product, as a `Coded` column of text.
        date: Each line's date, as a `Coded` column of text without the time of day.
        quantity: Each line's quantity, as a `Coded` column of pairs of a cell's type and the cell.
        others: The headers of the remaining columns, except any that occur twice.
    """

    def __init__(self, first: Table, roles: Roles, only_product: str) -> None:
        """Start with no lines.

        Args:
            first: The first part of the file, for its headers. It must still be passed to `add`.
            roles: The headers over the product, the date and the quantity.
            only_product: The name of the product, if the file has no column for it.
        """
        self.first, self.roles, self.only_product = first, roles, only_product
        self.product, self.date, self.quantity = Coded(), Coded(), Coded()
        self._numbers: list[Index] = []
        used = {roles.product, roles.quantity, *roles.date.values()}
        self.others = [h for h in first.headers if h not in used and first.headers.count(h) == 1]
        self.of_product: dict[str, dict[int, str]] = {header: {} for header in self.others}
        """The columns that so far have one value for each product, and those values."""
        self.marked_returns: dict[tuple[str, str], int] = defaultdict(int)
        """For a header and a word such as Return, the lines with it whose quantity is above 0."""
        self._kinds: dict[str, set[str]] = {header: set() for header in self.others}

    def add(self, part: Table) -> None:
        """Take in the lines of the next part of the file.

        Raises:
            InputError: If a line has surplus cells that seem to have shifted its columns.
        """
        roles, columns = self.roles, dict(zip(part.headers, part.columns, strict=True))
        rows = list(range(len(part.row_numbers)))
        if part.surplus:
            read = [part.headers.index(h) for h in (roles.quantity, *roles.date.values())]
            filled = [row for row in rows if columns[roles.quantity][row].strip()]
            if problems := list(shifted_lines(part, read, filled)):
                raise InputError(problems)
        self._numbers.append(np.asarray(part.row_numbers, np.int32))
        names = (
            as_text(columns[roles.product]) if roles.product else [self.only_product] * len(rows)
        )
        products = self.product.add(names)
        self.date.add(self._dates(columns))
        quantities = columns[roles.quantity]
        if isinstance(quantities, np.ndarray):
            quantities = quantities.tolist()
        # With its type, which says whether a point is a decimal point.
        self.quantity.add(zip(map(type, quantities), quantities, strict=True))
        for header in self.others:
            if header in self.of_product and header in columns:
                self._compare(header, products, columns[header])
            if header in self._kinds and isinstance(columns.get(header), list):
                self._count_returns(header, columns[header], quantities)

    def _dates(self, columns: dict[str, Any]) -> Iterable[str]:
        """Each line's date as one text, without the time of day."""
        parts = {part: as_text(columns[header]) for part, header in self.roles.date.items()}
        if "date" in parts:
            plain = {text: TIME_OF_DAY.sub("", text) for text in set(parts["date"])}
            return map(plain.__getitem__, parts["date"])
        lines = list(zip(*parts.values(), strict=True))
        joined = {cells: _joined(list(parts), cells) for cells in set(lines)}
        return map(joined.__getitem__, lines)

    def _compare(self, header: str, products: Index, cells: Sequence[Any]) -> None:
        """Forget a column as soon as one product has two values in it. An empty cell is none."""
        known = self.of_product[header]
        for product, cell in dict.fromkeys(zip(products.tolist(), cells, strict=True)):
            is_empty = cell != cell or not str(cell).strip()
            if not is_empty and known.setdefault(product, cell) != cell:
                del self.of_product[header]
                return

    def _count_returns(self, header: str, cells: list[str], quantities: Sequence[Any]) -> None:
        """Count the lines that a column marks as returns, although their quantity is above 0."""
        kinds = self._kinds[header]
        kinds.update(cells)
        if len(kinds) > _MOST_KINDS:
            del self._kinds[header]
        elif marks := {kind for kind in kinds if _OF_A_RETURN.fullmatch(kind.strip())}:
            for cell, quantity in zip(cells, quantities, strict=True):
                if cell in marks and rough_number(quantity) > 0:
                    self.marked_returns[header, cell.strip()] += 1

    @property
    def numbers(self) -> Index:
        """Each line's number in the file."""
        return np.concatenate(self._numbers)

    def place(self, is_meant: Mask) -> str:
        """Name the file and the first line for which the mask `is_meant` holds, for a message."""
        return f"{self.first.source}, {self.first.line} {self.numbers[is_meant.argmax()]}"


def _joined(parts: list[str], cells: tuple[str, ...]) -> str:
    """The text of a date whose year, month and so on have a column each."""
    if not any(cells):
        return ""
    if parts[-1] == "day" and "month" in parts:
        return " ".join(cells) if "year" in parts else f"{' '.join(cells)} (with no year)"
    word = parts[-1] if cells[-1].isdecimal() else ""
    return " ".join([*cells[:-1], word, cells[-1]]).strip()


_QUANTITY = Parameter("quantity", "", "Quantity", "units", "amount")
_NEGATIVE = re.compile(r"\s*(?:\((.*\d)\)|(.*\d) ?-)\s*")
"""A number in brackets or before its minus sign, as accountants write one below 0."""
_MOST_LINES_NAMED = 8
_MOST_WITHOUT_PRODUCT = 0.2
"""Up to this share of lines may lack a product, and are left out. More than that is an error."""


class Totalling:
    """The totals of a history's lines by period and product, which are worked out on creation.

    Repeated headers, subtotals and lines without a quantity or a product are left out. So are an
    unfinished last period, and the one-offs of `irregular_sales`. Any other negative quantity is a
    return, and is netted against the sales.

    Attributes:
        sales: The totals.
        names: The key of each product, in the order in which `sales` numbers them.
        dates: The different dates of the sales, as text.
        period_of_date: The period of each of those dates, from 0.
        days: The length of a period in days.
        kept: A mask of the lines that count.
        notes: What was left out or assumed.
    """

    def __init__(
        self, lines: Lines, date_order: str | None, how_to_say: Callable[..., str]
    ) -> None:
        """Total the lines.

        Args:
            lines: All the lines of the file.
            date_order: 'day-first' or 'month-first', or None to infer it from the dates.
            how_to_say: Turns a key and its value into the words that would put it in the study.

        Raises:
            InputError: If dates or quantities are faulty, too many lines lack a product, there is
                only one period, or the returns are as large as all sales.
        """
        self.lines, self.notes = lines, list[str]()
        self.kept: Mask = np.ones(len(lines.numbers), bool)
        self._leave_out_other_lines()
        units = self._units()
        self.dates, date = self._of_kept_lines(lines.date)
        try:
            self.days, self.period_of_date = self._periods(date_order)
        except DateError as error:
            faulty = self.dates[error.at]
            place = lines.place(self._lines_with(lines.date, lambda text: text == faulty))
            either = " or ".join(how_to_say("date_order", way) for way in (DAY_FIRST, MONTH_FIRST))
            cure = f" Say which, with {either}" if error.asks_order else ""
            raise InputError(f"{place}, column {self._date_headers}: {error}{cure}") from None
        period = self.period_of_date[date]
        totals = np.asarray(np.bincount(period, np.maximum(units, 0)), float)
        if is_unfinished(totals):
            is_last = period == len(totals) - 1
            self.notes.append(
                f"The last period ({self.dates[date[is_last.argmax()]]}) sold {totals[-1]:,.6g} "
                f"units after {totals[-2]:,.6g}, so it was taken to be unfinished and left out."
            )
            self.kept[self.kept] = ~is_last
            period, units = period[~is_last], units[~is_last]
        self.names, product = self._of_kept_lines(lines.product)
        self.sales = self._without_one_offs(period, product, units)

    def _without_one_offs(self, period: Index, product: Index, units: Array) -> Sales:
        """Total the kept lines without any write-off, cancelled order or freak, and name those."""
        sales = Sales.of_lines(self.days, period, product, units)
        found, named = list(one_offs(sales, period, product, units)), []
        numbers, word = self.lines.numbers[self.kept], self.lines.first.line
        taken_back = np.zeros(len(units) if found else 0)
        for lines, cancelled in found:
            size, kind = units[lines].sum(), "a write-off"
            if cancelled is not None:
                kind = f"taken off the order on {word} {numbers[cancelled]}"
                taken_back[cancelled] -= size
            elif size > 0:
                kind = "a freak sale"
            place = numbered(word, numbers[lines].tolist(), _MOST_LINES_NAMED)
            named.append(f"{place} ({size:,.12g} of {self.names[product[lines[0]]]!r}, {kind})")
            units[lines] = 0
        self._note_returns(units)
        if not found:
            return sales
        more = f"; and {len(named) - _MOST_LINES_NAMED:,} more" * (len(named) > _MOST_LINES_NAMED)
        self.notes.append(
            "Not counted as demand, being out of all proportion to the product's other sales: "
            f"{'; '.join(named[:_MOST_LINES_NAMED])}{more}."
        )
        return Sales.of_lines(self.days, period, product, units - taken_back)

    @property
    def _date_headers(self) -> str:
        return " and ".join(map(repr, self.lines.roles.date.values()))

    def _lines_with(self, column: Coded, is_so: Callable[[Any], object]) -> Mask:
        """Which of the kept lines have such a cell."""
        by_cell = np.array([bool(is_so(cell)) for cell in column.cells])
        return np.asarray(by_cell[column.codes] & self.kept)

    def _of_kept_lines(self, column: Coded) -> tuple[list[Any], Index]:
        """The different cells of the kept lines, and each such line's position among them."""
        cells, codes = column.cells, column.codes[self.kept]
        is_used = np.bincount(codes, minlength=len(cells)) > 0
        return [cells[at] for at in np.flatnonzero(is_used)], (np.cumsum(is_used) - 1)[codes]

    def _leave_out(self, these: Mask, why: str) -> None:
        if these.any():
            self.kept &= ~these
            numbers = self.lines.numbers[these].tolist()
            shown = numbered(self.lines.first.line, numbers, _MOST_LINES_NAMED)
            self.notes.append(f"Left out as {why}: {shown}.")

    def _leave_out_other_lines(self) -> None:
        """Leave out the lines that are no sales, and refuse a sale that has no date."""
        lines, header = self.lines, self.lines.roles.quantity
        self._leave_out(
            self._lines_with(lines.quantity, lambda cell: cell[1] == header), "repeating the header"
        )
        is_empty = self._lines_with(
            lines.quantity, lambda cell: str(cell[1]).strip() in ("", "nan")
        )
        self._leave_out(is_empty, "having no quantity, which counts as nothing sold")
        no_date = self._lines_with(lines.date, lambda text: not text)
        no_product = self._lines_with(lines.product, lambda text: not text)
        is_total = self._lines_with(lines.date, mentions_total) | (no_date & no_product)
        is_total |= self._lines_with(lines.product, is_total_label)
        is_total |= self._lines_with(lines.product, mentions_total) & no_date
        self._leave_out(is_total, "summing up other lines")

        cure = "Fill it in on every line, also where it repeats the one above."
        if (no_date & self.kept).any():
            raise InputError(f"{lines.place(no_date & self.kept)}: the date is empty. {cure}")
        no_product &= self.kept
        if no_product.sum() > _MOST_WITHOUT_PRODUCT * self.kept.sum():
            raise InputError(f"{lines.place(no_product)}: the product is empty. {cure}")
        self._leave_out(no_product, "having no product")
        if not self.kept.any():
            raise InputError(f"{lines.first.place()}: no line below it has a sale. Add some.")

    def _units(self) -> Array:
        """The quantity of each kept line. Each different cell is read once, at its first line."""
        first, header = self.lines.first, self.lines.roles.quantity
        typed, code = self._of_kept_lines(self.lines.quantity)
        line_of = np.empty(len(typed), int)
        line_of[code[::-1]] = self.lines.numbers[self.kept][::-1]
        cells = [_as_plain_number(cell) for _, cell in typed]
        table = Table(first.source, [header], [cells], line_of.tolist(), delimiter=first.delimiter)
        reader = ColumnReader(table, [0])
        unit = unit_in(words_of(header))._replace(days=None, percent=False)
        values, _ = reader.numbers(0, _QUANTITY, unit)
        reader.complain(
            0, [(int(at), "it is infinite. Correct it.") for at in np.flatnonzero(np.isinf(values))]
        )
        if reader.problems:
            raise InputError(reader.problems)
        return np.asarray(values[code])

    def _periods(self, date_order: str | None) -> tuple[float, Index]:
        """Find the length of a period in days, and the period of each different date."""
        moments = read_dates(self.dates, date_order)
        stated = unit_in(words_of(self.lines.roles.quantity)).days
        periods = periods_of(moments, float(stated) if stated else None)
        if not periods.of_moment.any():
            raise DateError(0, "every line has this date, which makes no history. Add more.")
        self.notes += idle_stretch(periods, self.dates, moments[0].has_year)
        return periods

    def _note_returns(self, units: Array) -> None:
        """Note how returns were counted, and refuse a history in which they match or pass sales."""
        lines, returned = self.lines, units[units < 0]
        if units.sum() <= 0 < len(returned):
            raise InputError(
                f"{lines.first.place()}, column {lines.roles.quantity!r}: more is below 0 than "
                "above. Write sales as positive numbers, and returns as negative ones."
            )
        if len(returned):
            count = "1 return" if len(returned) == 1 else f"{len(returned):,} returns"
            self.notes.append(
                f"Netted against the sales: {count}, of {-returned.sum():,.12g} units."
            )
        for (header, word), marked in lines.marked_returns.items():
            self.notes.append(
                f"Where {header!r} is {word!r}, {marked:,} of the quantities are above 0, and so "
                "count as sales. If they are none, make them negative or delete them."
            )
        for header in lines.others:
            if {"return", "returns", "returned"} & set(words_of(header)):
                self.notes.append(f"{header!r} is not read. Only a negative quantity is a return.")


def _as_plain_number(cell: Any) -> str:
    """A cell in a form that the reader of numbers knows. A dash is 0."""
    if not isinstance(cell, str):
        return Stored(repr(cell))
    if cell.strip() in ("-", "–", "—"):
        return "0"
    negative = _NEGATIVE.fullmatch(cell)
    return f"-{negative[1] or negative[2]}" if negative else cell

"""Wide sales histories, with a column for each period or for each product.

`in_long_form` finds a file's shape. It turns a wide one into lines of date, product and quantity,
so that all that follows is the same for every shape.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

from twowh.errors import Doubt, InputError
from twowh.inventory.importing.claims import inputs_in
from twowh.inventory.importing.dates import FEWEST_PERIODS, Period, period_in
from twowh.inventory.importing.history_columns import (
    HistorySection,
    HowToSay,
    RoleFinder,
    Roles,
    holds_dates,
    part_of_date,
    quantity_rank,
)
from twowh.inventory.importing.labels import names_goods, names_places
from twowh.inventory.importing.vocabulary import header_words
from twowh.reading.header_row import header_key
from twowh.reading.rows import mentions_total, scenario_rows, shifted_lines
from twowh.reading.table import Table, each_with_values, is_numeric, texts_in, with_values
from twowh.reading.units import words_of

DATE, PRODUCT, QUANTITY = "each column's date", "each column's product", "quantity"
"""The headers that the long form of a wide history adds."""


class LongForm(NamedTuple):
    """A history as lines, in parts that each have a column for every one of `roles`."""

    roles: Roles
    parts: Iterator[Table]


def in_long_form(parts: Iterator[Table], given: HistorySection, how_to_say: HowToSay) -> LongForm:
    """Find the shape of a history and the roles of its columns, and give its lines.

    Args:
        parts: The file's table, a part at a time. The notes on its shape go to the first part.
        given: The study's `history` section.
        how_to_say: Words the answer to a question.

    Raises:
        InputError: If a role is missing or in doubt, or a wide file's columns or rows repeat.
    """
    first = next(parts)
    finder, parts = RoleFinder(first, given, how_to_say), chain([first], parts)
    if finder.counts_lines:
        return LongForm(finder.roles(), parts)
    if periods := _period_columns(first, given):
        return _PeriodsAcross(first, periods, given, how_to_say).long_form(parts)
    if products := _product_columns(finder):
        return _products_across(finder, products, parts)
    return LongForm(finder.roles(), parts)


_FEWEST_BESIDE_A_DATE = 6
"""Beside a column of dates, such as that of the last order, fewer headers are no periods."""


def _period_columns(table: Table, given: HistorySection) -> dict[int, Period]:
    """The period of each column, by position, if the periods stand across. Otherwise nothing."""
    named = given.headers()
    headers = set(map(header_key, table.headers))
    if "date" in named or header_key(named.get("quantity", "")) in headers:
        return {}
    found = {at: period for at, text in enumerate(table.headers) if (period := period_in(text))}
    if not found:
        return {}
    # Quarters among months are subtotals.
    ((kind, _),) = Counter(period.kind for period in found.values()).most_common(1)
    periods, label = {}, ""
    for at, period in found.items():
        if period.kind == kind and not mentions_total(period.label.removeprefix("Total ")):
            # A label over the first of several periods stands over them all.
            label = period.label or label
            periods[at] = period._replace(label=label or QUANTITY)
    count = len({period.text for period in periods.values()})
    others = [at for at in range(len(table.headers)) if at not in found]
    if any(holds_dates(table, at) or _is_within_a_year(table.headers[at]) for at in others):
        is_wide = count >= _FEWEST_BESIDE_A_DATE and _is_wide_despite_dates(table, others, named)
        return periods if is_wide else {}
    return periods if count >= FEWEST_PERIODS else {}


def _is_wide_despite_dates(table: Table, others: list[int], named: dict[str, str]) -> bool:
    """Whether a table that has a column of dates still has its periods across.

    Without a column of products, headers such as W1 and W2 are rather products. If products repeat
    beside a quantity, it is a long history, and a column for each month only marks the date.

    Args:
        table: The first part of the file.
        others: The positions of the columns that are no periods.
        named: The headers that the study names, by role.
    """
    wanted = header_key(named.get("product", ""))
    headers = {at: table.headers[at] for at in others}
    goods = [at for at, text in headers.items() if names_goods(text) or header_key(text) == wanted]
    if not goods:
        return False
    do_repeat = len(set(table.columns[goods[0]])) < len(table.row_numbers) / 2
    has_quantity = any(quantity_rank(h) and not mentions_total(h) for h in headers.values())
    return not (do_repeat and has_quantity)


def _is_within_a_year(header: str) -> bool:
    """Whether a header is over days, weeks, months or quarters, as 'Week no' is."""
    return part_of_date(header) not in ("", "year")


_OF_BUYERS = {"customer", "client", "channel", "account", "market", "country", "kunde"}


class _PeriodsAcross:
    """A history with a row for each product, and a column for each period.

    Its headers may have labels, as in 'Qty Jan' and 'Value Jan'. Each label is a series, and one of
    them is chosen just as the quantity of a long history is.

    Args:
        first: The first part of the file.
        periods: The period and label of each column that has one, by position.
        given: The study's `history` section.
        how_to_say: Words the answer to a question.
    """

    def __init__(
        self, first: Table, periods: dict[int, Period], given: HistorySection, how_to_say: HowToSay
    ) -> None:
        self.first, self.how_to_say = first, how_to_say
        label = self._series(periods, given)
        chosen = {at: period for at, period in periods.items() if period.label == label}
        self._refuse_gaps(chosen)
        self.dates = {at: period.text for at, period in chosen.items()}
        """The date of each column that is read, by position."""
        self._refuse_repeated_dates()

        finder = RoleFinder(first, given.model_copy(update={"quantity": None}), how_to_say)
        self.others = [
            at
            for at, header in enumerate(first.headers)
            if not (period_in(header) or mentions_total(header) or header == label)
        ]
        """The positions of the columns that describe a row."""
        date = {"date": DATE}
        years = [first.headers[at] for at in self.others if part_of_date(first.headers[at])]
        if len(years) == 1 and not next(iter(chosen.values())).has_year:
            date = {"year": years[0], "period": DATE}
            numbers = [period.number for period in chosen.values()]
            if numbers not in (sorted(numbers), sorted(numbers, reverse=True)):
                raise InputError(
                    f"{first.place()}: the periods run into a new year, so {years[0]!r} does not "
                    "date them. Give each product one row, and put the year in the headers."
                )
        among = sorted(set(finder.others(list(date.values()))).intersection(self.others))
        product = finder.product(among, is_wide=True)
        self.roles = finder.checked(Roles(product, date, label, finder.named("site"), "date"))
        self._note_unread(chosen)

    def _series(self, periods: dict[int, Period], given: HistorySection) -> str:
        """Choose the label of the units sold, by a table with one column of cells for each."""
        cells: dict[str, list[Any]] = {period.label: [] for period in periods.values()}
        for at, period in periods.items():
            cells[period.label] += map(str, self.first.columns[at][:50])
        series = replace(self.first, headers=list(cells), columns=list(cells.values()))
        only_quantity = HistorySection(file=given.file, quantity=given.quantity)
        return RoleFinder(series, only_quantity, self.how_to_say).quantity([*range(len(cells))])

    def _refuse_gaps(self, chosen: dict[int, Period]) -> None:
        """Refuse a mistyped date among the periods, as its sales would count as none."""
        table = self.first
        for at in range(min(chosen), max(chosen)):
            header = table.headers[at]
            is_other = period_in(header) or mentions_total(header) or _is_year(header)
            if not is_other and is_numeric(table, at):
                raise InputError(
                    f"{table.place()}: {with_values(table, at)} stands among the periods, and is "
                    "not a date. Correct its header, or move it behind them."
                )

    def _refuse_repeated_dates(self) -> None:
        """Refuse two columns for one period, as their figures would be added up."""
        seen = set()
        for at, date in self.dates.items():
            if header_key(date) in seen:
                raise InputError(
                    f"{self.first.place()}: the period {self.first.headers[at]!r} has two columns. "
                    "Add the year to the headers, or say in each what it holds, as in 'Sold Jan'."
                )
            seen.add(header_key(date))

    def _note_unread(self, chosen: dict[int, Period]) -> None:
        """Name the columns of numbers that look like periods or totals, and are left out."""
        table = self.first
        unread = [
            at
            for at, header in enumerate(table.headers)
            if at not in chosen and (at not in self.others or re.search(r"\d", header))
            if is_numeric(table, at)
        ]
        if unread:
            table.notes.append(f"Not read as sales: {_some_columns(table, unread)}.")

    def long_form(self, parts: Iterable[Table]) -> LongForm:
        """Give the lines of all the file's parts."""
        return LongForm(self.roles, self._lines(parts))

    def _lines(self, parts: Iterable[Table]) -> Iterator[Table]:
        """Yield a table for each period of each part. The first has the other columns too."""
        roles, seen = self.roles, set[tuple[Any, ...]]()
        in_roles = [at for at in self.others if self.first.headers[at] in roles.headers]
        for whole in parts:
            part = scenario_rows(whole, list(self.dates))
            self._refuse_repeated_rows(part, in_roles, seen)
            beside = self.others
            for at, date in self.dates.items():
                yield _lines_of(part, beside, at, roles.quantity, DATE, date)
                beside = in_roles

    def _refuse_repeated_rows(
        self, part: Table, in_roles: list[int], seen: set[tuple[Any, ...]]
    ) -> None:
        """Refuse a product's second row, which may be its stock or forecast, and no more sales.

        Rows for several places or customers do add up.
        """
        telling = [
            at
            for at in self.others
            if names_places(part.headers[at]) or _OF_BUYERS & set(words_of(part.headers[at]))
        ]
        for row in range(len(part.row_numbers)):
            key = tuple(part.columns[at][row] for at in (*in_roles, *telling))
            if key in seen and self.roles.product is None:
                raise InputError(
                    f"{part.place()}: no column names the products. Add one, as 'SKU'."
                )
            if key in seen and all(part.columns[at][row] != "" for at in in_roles):
                raise InputError(
                    f"{part.place(row)}: this product has a row further up. Keep only its row of "
                    "units sold. If its rows are for several sites, name their column with "
                    + self.how_to_say("site", "<header>")
                )
            seen.add(key)


_MOST_NAMED = 6


def _some_columns(table: Table, columns: list[int]) -> str:
    """List the first few of some columns with their values, and count the rest."""
    more = f" and {len(columns) - _MOST_NAMED:,} more" if len(columns) > _MOST_NAMED else ""
    return each_with_values(table, columns[:_MOST_NAMED]) + more


def _is_year(header: str) -> bool:
    """Whether a header is a bare year, such as 2025 or FY2025, which stands over a subtotal."""
    return bool(re.fullmatch(r"(FY ?)?(19|20)\d\d", header))


def _lines_of(
    part: Table, beside: Sequence[int], at: int, quantity: str, role: str, value: str
) -> Table:
    """Make lines of one column of a wide table.

    Args:
        part: The wide table.
        beside: The positions of the columns that each line keeps.
        at: The position of the column of units sold.
        quantity: The header for that column.
        role: The header for one more column, `DATE` or `PRODUCT`.
        value: What every line has in that column.
    """
    headers = [*(part.headers[each] for each in beside), role, quantity]
    added = [value] * len(part.row_numbers)
    columns = [*(part.columns[each] for each in beside), added, part.columns[at]]
    return replace(part, headers=headers, columns=columns, surplus={})


_OF_A_CALENDAR = {"weekday", "dow", "hour", "time", "holiday", "note", "notes", "comment"}


def _is_of_the_calendar(header: str) -> bool:
    """Whether a column only describes the date, as 'Year', 'Weekday name' and 'Day of week' do."""
    words = set(words_of(header)) - {"name", "of", "is"}
    return bool(words) and all(word in _OF_A_CALENDAR or part_of_date(word) for word in words)


def _product_columns(finder: RoleFinder) -> list[int]:
    """The positions of the products' columns, if the products stand across. Otherwise none.

    They do if each row has a date of its own, no column is of products or quantities, and several
    columns of numbers have headers that mean nothing else.
    """
    table = finder.table
    if finder.given.keys() & {"product", "quantity"}:
        return []
    if any(names_goods(" ".join(header_words(header)[0])) for header in table.headers):
        return []
    date = [*finder.date().values()]
    others = [at for at in finder.others(date) if not _is_of_the_calendar(table.headers[at])]
    places = [table.headers[at] for at in others if names_places(table.headers[at])]
    others = [at for at in others if table.headers[at] not in places]
    telling = [table.columns[table.headers.index(header)] for header in (*date, *places)]
    if site := finder.named("site"):
        telling.append(table.columns[table.headers.index(site)])
    rows = [row for row in zip(*telling, strict=True) if any(map(str, row))]
    if len(set(rows)) < 0.9 * len(rows):  # a clock that is put back repeats an hour
        return []

    products = []
    for at in others:
        header = table.headers[at]
        if mentions_total(header) or _is_row_number(table, at):
            continue
        if quantity_rank(header) or (not is_numeric(table, at) and len({*texts_in(table, at)}) > 1):
            return []
        if is_numeric(table, at) and not (len(header) > 3 and inputs_in(header)):
            products.append(at)
    return products if len(products) > 1 else []


def _is_row_number(table: Table, at: int) -> bool:
    """Whether a column is the index that pandas saves without a header."""
    return at == 0 and table.headers[0] in ("column_1", "Unnamed: 0", "index")


def _products_across(finder: RoleFinder, products: list[int], parts: Iterable[Table]) -> LongForm:
    """Give the lines of a history with a row for each period, and a column for each product."""
    first = finder.table
    roles = Roles(PRODUCT, finder.date(), QUANTITY, finder.named("site"), "product")
    finder.checked(roles._replace(quantity=""))
    ((commonest, count),) = Counter(first.headers[at] for at in products).most_common(1)
    if count > 1:
        raise InputError(f"{first.place()}: the product {commonest!r} has two columns. Keep one.")
    beside = [at for at, h in enumerate(first.headers) if h in roles.headers or names_places(h)]
    columns = _some_columns(first, products)
    first.notes.append(
        Doubt(f"Each of {len(products):,} columns was read as a product's sales: {columns}.")
    )
    read = {*products, *beside}
    if unread := [at for at in finder.others([]) if at not in read and is_numeric(first, at)]:
        first.notes.append(f"Not read as sales: {_some_columns(first, unread)}.")

    def lines() -> Iterator[Table]:
        for part in parts:
            rows = list(range(len(part.row_numbers)))
            if problems := list(shifted_lines(part, products, rows)):
                raise InputError(problems)
            for at in products:
                yield _lines_of(part, beside, at, QUANTITY, PRODUCT, part.headers[at])

    return LongForm(roles, lines())

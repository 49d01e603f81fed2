"""The lines of a sales history, and their totals by period and product.

`Lines` gathers them a part of the file at a time, and keeps each different text once, so that
millions of lines fit in memory. `Totalling` sums them, with a note on the lines that it leaves out.
Where a history is read by site, each product at each site counts as a product of its own.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import count, repeat
from typing import Any, NamedTuple

import numpy as np

from twowh.errors import Doubt, InputError
from twowh.inventory.importing.dates import (
    DAY_FIRST,
    FEWEST_PERIODS,
    MONTH_FIRST,
    TIME_OF_DAY,
    DateError,
    read_dates,
)
from twowh.inventory.importing.history_columns import ONE_A_LINE, HowToSay, Roles
from twowh.inventory.importing.irregular_sales import is_unfinished, one_offs
from twowh.inventory.importing.sales import Sales, idle_stretch, periods_of
from twowh.models.columns import Array, Index, Mask
from twowh.models.quantities import Parameter
from twowh.reading.rows import is_total_label, mentions_total, shifted_lines
from twowh.reading.table import (
    MOST_PROBLEMS_PER_COLUMN,
    ColumnReader,
    Stored,
    Table,
    numbered,
    rough_number,
)
from twowh.reading.units import unit_in, words_of
from twowh.report.wording import some_named


class Key(NamedTuple):
    """A product's code or name, and its site if the history is read by site."""

    product: str
    site: str = ""

    def __str__(self) -> str:
        """Quote it for a message."""
        return f"{self.product!r} at {self.site!r}" if self.site else repr(self.product)


_OF_A_RETURN = re.compile(r"(?i)(sales? )?(return|refund|credit (note|memo)|cancel|retoure)\w*")
_MOST_KINDS = 20
"""A column with more different texts than this does not say what kind of line each is."""
_MOST_SITES = 2000
"""A column's different texts are kept up to this many, so that they can be matched as sites."""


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
        product: Each line's product and site, as a `Coded` column of pairs of texts.
        date: Each line's date, as a `Coded` column of text without the time of day.
        quantity: Each line's quantity, as a `Coded` column of pairs of a cell's type and the cell.
        others: The headers of the remaining columns, except any that occur twice.
        values: The different cells of each of those that has few of them.
    """

    def __init__(self, first: Table, roles: Roles, only_product: str) -> None:
        """Start with no lines.

        Args:
            first: The first part of the file, for its headers. It must still be passed to `add`.
            roles: The headers over the product, the date, the quantity and any site.
            only_product: The name of the product, if the file has no column for it.
        """
        self.first, self.roles, self.only_product = first, roles, only_product
        self.product, self.date, self.quantity = Coded(), Coded(), Coded()
        self._numbers: list[Index] = []
        counts = Counter(first.headers)
        self.others = [h for h in first.headers if h not in roles.headers and counts[h] == 1]
        self.of_product: dict[str, dict[int, str]] = {header: {} for header in self.others}
        """The columns that so far have one value for each product, and those values."""
        self.marked_returns: dict[tuple[str, str], int] = defaultdict(int)
        """For a header and a word such as Return, the lines with it whose quantity is above 0."""
        self.values: dict[str, set[Any]] = {header: set() for header in self.others}

    def add(self, part: Table) -> None:
        """Take in the lines of the next part of the file.

        Raises:
            InputError: If a line has surplus cells that seem to have shifted its columns.
        """
        roles, columns = self.roles, dict(zip(part.headers, part.columns, strict=True))
        rows = list(range(len(part.row_numbers)))
        quantities = ["1"] * len(rows) if roles.quantity == ONE_A_LINE else columns[roles.quantity]
        if part.surplus:
            figures = (roles.quantity, *roles.date.values())
            read = [at for at, header in enumerate(part.headers) if header in figures]
            filled = [row for row in rows if quantities[row].strip()]
            if problems := list(shifted_lines(part, read, filled)):
                raise InputError(problems)
        self._numbers.append(np.asarray(part.row_numbers, np.int32))
        names = (
            as_text(columns[roles.product]) if roles.product else [self.only_product] * len(rows)
        )
        sites = as_text(columns[roles.site]) if roles.site else repeat("")
        products = self.product.add(zip(names, sites, strict=False))
        self.date.add(self._dates(columns))
        if isinstance(quantities, np.ndarray):
            quantities = quantities.tolist()
        # With its type, which says whether a point is a decimal point.
        self.quantity.add(zip(map(type, quantities), quantities, strict=True))
        for header in self.others:
            if header in self.of_product and header in columns:
                self._compare(header, products, columns[header])
            if header in self.values and header in columns:
                self._keep_values(header, columns[header], quantities)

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

    def _keep_values(self, header: str, cells: Sequence[Any], quantities: Sequence[Any]) -> None:
        """Keep a column's different cells, and count the sales that it marks as returns."""
        kinds = self.values[header]
        kinds.update(as_text(np.unique(cells)) if isinstance(cells, np.ndarray) else cells)
        if len(kinds) > _MOST_SITES:
            del self.values[header]
        if len(kinds) > _MOST_KINDS:
            return
        if marks := {kind for kind in kinds if _OF_A_RETURN.fullmatch(kind.strip())}:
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

    def header_over(self, line: int) -> str:
        """Name the column of a wide file that the line at this position was made from."""
        if self.roles.across == "date":
            return str(self.date.cells[self.date.codes[line]])
        product, _ = self.product.cells[self.product.codes[line]]
        return str(product)


def _joined(parts: list[str], cells: tuple[str, ...]) -> str:
    """The text of a date whose year, month and so on have a column each."""
    if not any(cells):
        return ""
    if parts[-1] == "day" and "month" in parts:
        return " ".join(cells) if "year" in parts else f"{' '.join(cells)} (with no year)"
    word = parts[-1] if cells[-1].isdecimal() else ""
    return " ".join([*cells[:-1], word, cells[-1]]).strip()


_QUANTITY = Parameter("quantity", "", "Quantity", "units", "amount")
_NEGATIVE = re.compile(r"\((.*\d)\)|(.*\d) ?-")
"""A number in brackets or before its minus sign, as accountants write one below 0."""
_MOST_LINES_NAMED = 8
_MOST_WITHOUT_PRODUCT = 0.2
"""Up to this share of lines may lack a product or site, and are left out. More is an error."""


class Totalling:
    """The totals of a history's lines by period and product, which are worked out on creation.

    Repeated headers, subtotals and lines without a quantity or a product are left out. So are
    periods that are unfinished or yet to come, and the one-offs of `irregular_sales`. Any other
    negative quantity is a return, and is netted against the sales.

    Attributes:
        sales: The totals.
        keys: The key of each product, in the order in which `sales` numbers them.
        dates: The different dates of the sales, as text.
        period_of_date: The period of each of those dates, from 0.
        days: The length of a period in days.
        kept: A mask of the lines that count.
        notes: What was left out or assumed.
    """

    def __init__(self, lines: Lines, date_order: str | None, how_to_say: HowToSay) -> None:
        """Total the lines.

        Args:
            lines: All the lines of the file.
            date_order: 'day-first' or 'month-first', or None to infer it from the dates.
            how_to_say: Words the answer to a question.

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
            place += f", column {' and '.join(map(repr, lines.roles.date.values()))}"
            if lines.roles.across == "date":
                place = lines.first.place()
            either = " or ".join(how_to_say("date_order", way) for way in (DAY_FIRST, MONTH_FIRST))
            cure = f" Say which, with {either}" if error.asks_order else ""
            raise InputError(f"{place}: {error}{cure}") from None
        period = self.period_of_date[date]
        is_past = period < self._periods_past(period, units)
        self.kept[self.kept] = is_past
        pairs, product = self._of_kept_lines(lines.product)
        self.keys = [Key(*pair) for pair in pairs]
        self.sales = self._without_one_offs(period[is_past], product, units[is_past])

    def _periods_past(self, period: Index, units: Array) -> int:
        """Count the periods that are over, given each line's period and units."""

        def date_of(number: int) -> str:
            return str(self.dates[np.argmax(self.period_of_date >= number)])

        totals = np.asarray(np.bincount(period, np.maximum(units, 0)), float)
        count = len(np.trim_zeros(totals, "b"))
        # A sheet for the whole year has zeros in the months to come. One product may have stopped.
        ends_in_zeros = FEWEST_PERIODS <= count < len(totals) and totals[:count].all()
        if ends_in_zeros and len(self._of_kept_lines(self.lines.product)[0]) > 1:
            self.notes.append(
                Doubt(
                    f"Nothing at all was sold from {date_of(count)} on, so that time was taken to "
                    "be yet to come, and left out."
                )
            )
            totals = totals[:count]
        if is_unfinished(totals):
            self.notes.append(
                f"The last period ({date_of(len(totals) - 1)}) sold {totals[-1]:,.6g} units "
                f"after {totals[-2]:,.6g}, so it was taken to be unfinished and left out."
            )
            return len(totals) - 1
        return len(totals)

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
            named.append(f"{place} ({size:,.12g} of {self.keys[product[lines[0]]]}, {kind})")
            units[lines] = 0
        self._note_returns(units)
        if not found:
            return sales
        self.notes.append(
            "Not counted as demand, being out of all proportion to the product's other sales: "
            f"{some_named(named[:_MOST_LINES_NAMED], len(named))}."
        )
        return Sales.of_lines(self.days, period, product, units - taken_back)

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
            numbers = np.unique(self.lines.numbers[these]).tolist()
            shown = numbered(self.lines.first.line, numbers, _MOST_LINES_NAMED)
            self.notes.append(f"Left out as {why}: {shown}.")

    def _leave_out_other_lines(self) -> None:
        """Leave out the lines that are no sales, and refuse a sale that has no date."""
        lines, roles = self.lines, self.lines.roles
        is_header = self._lines_with(lines.date, lambda text: text == roles.date.get("date"))
        if roles.quantity != ONE_A_LINE:
            is_header |= self._lines_with(lines.quantity, lambda cell: cell[1] == roles.quantity)
        self._leave_out(is_header, "repeating the header")
        is_empty = self._lines_with(
            lines.quantity, lambda cell: str(cell[1]).strip() in ("", "nan")
        )
        if roles.across and is_empty.any():
            self.kept &= ~is_empty
            self.notes.append("An empty cell counts as nothing sold.")
        else:
            self._leave_out(is_empty, "having no quantity, which counts as nothing sold")
        no_date = self._lines_with(lines.date, lambda text: not text)
        no_product = self._lines_with(lines.product, lambda key: not key[0])
        is_total = self._lines_with(lines.date, mentions_total) | (no_date & no_product)
        is_total |= self._lines_with(lines.product, lambda key: any(map(is_total_label, key)))
        is_total |= self._lines_with(lines.product, lambda key: mentions_total(key[0])) & no_date
        self._leave_out(is_total, "summing up other lines")

        cure = "Fill it in on every line, also where it repeats the one above."
        if (no_date & self.kept).any():
            raise InputError(f"{lines.place(no_date & self.kept)}: the date is empty. {cure}")
        no_site = self._lines_with(lines.product, lambda key: roles.site and not key[1])
        for role, is_lacking in (("product", no_product), ("site", no_site)):
            these = is_lacking & self.kept
            if these.sum() > _MOST_WITHOUT_PRODUCT * self.kept.sum():
                raise InputError(f"{lines.place(these)}: the {role} is empty. {cure}")
            self._leave_out(these, f"having no {role}")
        if not self.kept.any():
            raise InputError(f"{lines.first.place()}: no line below it has a sale. Add some.")

    def _units(self) -> Array:
        """The quantity of each kept line. Each different cell is read once, at its first line."""
        first, header = self.lines.first, self.lines.roles.quantity
        typed, code = self._of_kept_lines(self.lines.quantity)
        first_line = np.empty(len(typed), int)
        first_line[code[::-1]] = np.flatnonzero(self.kept)[::-1]
        cells = [_as_plain_number(cell) for _, cell in typed]
        numbers = self.lines.numbers[first_line].tolist()
        table = Table(first.source, [header], [cells], numbers, delimiter=first.delimiter)
        reader = ColumnReader(table, [0])
        values = _read_quantities(reader, header)
        if reader.problems and self.lines.roles.across:
            # The cells stand in many columns, so each fault is told again under its own header.
            in_all, reader.problems = reader.problems, []
            for at in np.flatnonzero(~np.isfinite(values))[:MOST_PROBLEMS_PER_COLUMN].tolist():
                its_header = self.lines.header_over(first_line[at])
                reader.table = replace(table.only([at]), headers=[its_header])
                _read_quantities(reader, header)
            reader.problems = reader.problems or in_all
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


def _read_quantities(reader: ColumnReader, header: str) -> Array:
    """Read a table's only column as units sold, on the scale that `header` states."""
    unit = unit_in(words_of(header))._replace(days=None, percent=False)
    values, _ = reader.numbers(0, _QUANTITY, unit)
    infinite = np.flatnonzero(np.isinf(values)).tolist()
    reader.complain(0, [(row, "it is infinite. Correct it.") for row in infinite])
    return values


def _as_plain_number(cell: Any) -> str:
    """A cell in a form that the reader of numbers knows. A dash is 0."""
    if not isinstance(cell, str):
        return Stored(repr(cell))
    if cell.strip() in ("-", "–", "—"):
        return "0"
    negative = _NEGATIVE.fullmatch(cell.strip())
    return f"-{negative[1] or negative[2]}" if negative else cell

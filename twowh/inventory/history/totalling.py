"""From a history's lines to totals by period, with a note on every line that is left out."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from twowh.errors import InputError
from twowh.inventory.history.dates import DAY_FIRST, MONTH_FIRST, DateError, read_dates
from twowh.inventory.history.lines import Coded, Lines
from twowh.inventory.history.periods import idle_stretch, periods_of
from twowh.inventory.history.sales import Sales
from twowh.models.columns import Array, Index, Mask
from twowh.models.quantities import Parameter
from twowh.reading.cells import ColumnReader
from twowh.reading.table import Stored, Table, numbered
from twowh.reading.totals import is_total_label, mentions_total
from twowh.reading.units import unit_in, words_of

_QUANTITY = Parameter("quantity", "", "Quantity", "units", "amount")
_NEGATIVE = re.compile(r"\s*(?:\((.*\d)\)|(.*\d) ?-)\s*")
"""A number in brackets or before its minus sign, as accountants write one below 0."""
_MOST_LINES_NAMED = 8
_MOST_WITHOUT_PRODUCT = 0.2


class Totalling:
    """The totals of a history's lines, and what is to be said of them."""

    def __init__(
        self, lines: Lines, date_order: str | None, how_to_say: Callable[..., str]
    ) -> None:
        self.lines, self.notes = lines, list[str]()
        self.kept: Mask = np.ones(len(lines.numbers), bool)
        self._leave_out_other_lines()
        units = self._units()
        self.dates, date = self._of_kept_lines(lines.date)
        self.names, product = self._of_kept_lines(lines.product)
        try:
            self.days, self.period_of_date = self._periods(date_order)
        except DateError as error:
            faulty = self.dates[error.at]
            place = lines.place(self._lines_with(lines.date, lambda text: text == faulty))
            either = " or ".join(how_to_say("date_order", way) for way in (DAY_FIRST, MONTH_FIRST))
            cure = f" Say which, with {either}" if error.asks_order else ""
            raise InputError(f"{place}, column {self._date_headers}: {error}{cure}") from None
        self.sales = Sales.of_lines(self.days, self.period_of_date[date], product, units)
        self._note_returns(units)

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
        moments = read_dates(self.dates, date_order)
        stated = unit_in(words_of(self.lines.roles.quantity)).days
        periods = periods_of(moments, float(stated) if stated else None)
        if not periods.of_moment.any():
            raise DateError(0, "every line has this date, which makes no history. Add more.")
        self.notes += idle_stretch(periods, self.dates, moments[0].has_year)
        return periods

    def _note_returns(self, units: Array) -> None:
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

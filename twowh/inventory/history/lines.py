"""The lines of a history as numbers. Each text is kept once, so millions of lines fit."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any

import numpy as np

from twowh.errors import InputError
from twowh.inventory.history.columns import Roles
from twowh.inventory.history.dates import TIME_OF_DAY
from twowh.models.columns import Index, Mask
from twowh.reading.cells import rough_number
from twowh.reading.rows import shifted_lines
from twowh.reading.table import Table

_OF_A_RETURN = re.compile(r"(?i)(sales? )?(return|refund|credit (note|memo)|cancel|retoure)\w*")
_MOST_KINDS = 20
"""A column with more different texts than this does not say what kind of line each is."""


class Coded:
    """A column as its different cells, and for each line the position of its own among them."""

    def __init__(self) -> None:
        self._positions: dict[Any, int] = defaultdict(count().__next__)
        self._parts: list[Index] = []

    def add(self, cells: Iterable[Any]) -> Index:
        """Take in more lines, and return their positions."""
        self._parts.append(np.fromiter(map(self._positions.__getitem__, cells), np.int32))
        return self._parts[-1]

    @property
    def cells(self) -> list[Any]:
        """The different cells, in the order of their first lines."""
        return list(self._positions)

    @property
    def codes(self) -> Index:
        """The position of each line's cell."""
        return np.concatenate(self._parts)


def as_text(column: Sequence[Any]) -> list[str]:
    """A column's cells as plain text. Parquet's whole numbers get no decimal point."""
    if isinstance(column, np.ndarray):
        return [str(cell).removesuffix(".0") if cell == cell else "" for cell in column.tolist()]
    return list(map(str.strip, column))


class Lines:
    """What matters of a history's lines, gathered a part of the file at a time."""

    def __init__(self, first: Table, roles: Roles, only_product: str) -> None:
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
        """Take in the next part of the file."""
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
        """The file and number of the first of these lines."""
        return f"{self.first.source}, {self.first.line} {self.numbers[is_meant.argmax()]}"


def _joined(parts: list[str], cells: tuple[str, ...]) -> str:
    """The text of a date whose year, month and so on have a column each."""
    if not any(cells):
        return ""
    if parts[-1] == "day" and "month" in parts:
        return " ".join(cells) if "year" in parts else f"{' '.join(cells)} (with no year)"
    word = parts[-1] if cells[-1].isdecimal() else ""
    return " ".join([*cells[:-1], word, cells[-1]]).strip()

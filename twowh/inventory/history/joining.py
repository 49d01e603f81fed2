"""Giving each row of a product table the demand that its history shows."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from twowh.errors import Doubt, InputError
from twowh.inventory.headers.claims import claims_of
from twowh.inventory.headers.vocabulary import OF_KINDS, OF_PLACES, OF_PRODUCTS
from twowh.inventory.history.lines import as_text
from twowh.inventory.history.loading import History
from twowh.inventory.ordering.vocabulary import DEVIATION, added_input_in
from twowh.models.columns import Index
from twowh.reading.header_rows import header_key
from twowh.reading.table import Table
from twowh.reading.units import UNIT, period_name, unit_in, words_of
from twowh.study.column_choice import FileRequest
from twowh.study.scenario_file import ScenarioFile

DEMAND = "demand_rate"
MOST_NAMED = 12


def some_of(names: Sequence[str]) -> str:
    """The first few of these names, and a count of the rest."""
    more = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more


class Joining:
    """One history, and the table that it is to be joined to."""

    def __init__(self, history: History, request: FileRequest) -> None:
        self.history, self.is_alone = history, request.path is None
        table, wishes = request.table, request.wishes
        self.gives = [DEMAND]
        study_gives_it = DEVIATION in wishes.given or DEVIATION in wishes.mapped
        if DEVIATION in request.model.parameters and not study_gives_it:
            self.gives.append(DEVIATION)
        if DEMAND in wishes.mapped:
            place = request.document.place(("columns",))
            raise InputError(f"{place}: both a column and the history give {DEMAND}. Keep one.")

        read = {*wishes.mapped.values(), *wishes.in_formulas, *wishes.carried}
        passed_over = [
            at
            for at, header in enumerate(table.headers)
            if at not in read and self._is_given(header)
        ]
        self.key = 0 if self.is_alone else self._key_column(table, wishes.mapped.values())
        self.notes = [*history.notes]
        if passed_over:
            headers = some_of([repr(table.headers[at]) for at in passed_over])
            self.notes.append(f"The history gives the demand, so these are not used: {headers}.")
        self.wishes = replace(
            wishes,
            carried=[*wishes.carried, *passed_over, self.key],
            given={*wishes.given, *self.gives},
            lacking=[name for name in wishes.lacking if name not in self.gives],
        )
        """The study's wishes, once the history has taken its part."""

    def _is_given(self, header: str) -> bool:
        """Whether a header names something that the history gives."""
        names = {claim.parameter.name for claim in claims_of(header)} | {added_input_in(header)}
        return not names.isdisjoint(self.gives)

    def _key_column(self, table: Table, mapped: Collection[int]) -> int:
        """The column under the history's own header; or else the one with most of its keys."""
        history = self.history
        exact, loose = set(history.names), set(map(_loosely, history.names))
        scores = {}
        for at, header in enumerate(table.headers):
            words, cells = set(words_of(header)), set(as_text(table.columns[at]))
            is_same = header_key(header) == header_key(history.headers["product"])
            is_naming = bool(words & OF_PRODUCTS and not words & OF_KINDS)
            # Small whole numbers, such as case sizes, may match keys by chance.
            is_text = not all(cell.isdecimal() for cell in cells if cell)
            if at not in mapped and (is_same or is_naming or is_text or at == 0):
                alike = len(loose.intersection(map(_loosely, cells)))
                scores[at] = (is_same and alike > 0, alike, len(exact & cells), is_same, is_naming)
        return max(scores, key=scores.__getitem__, default=0)

    def join(self, found: ScenarioFile) -> None:
        """Add the demand to these rows. One that the history lacks sold nothing."""
        history, sales = self.history, self.history.sales
        product = _products_in(history, found.table, self.key)
        keys = as_text(found.table.columns[self.key])
        self._refuse_rows_by_place(found.table, keys)
        unmatched = list(self._unmatched(keys))
        if (product < 0).all():
            header = found.table.headers[self.key]
            raise InputError(
                f"{found.table.place()}: no product in the column {header!r} is in the column "
                f"{history.headers['product']!r} of {history.path.name}. Give both files the same "
                f"keys, or name the history's 'product'. {' '.join(unmatched)}"
            )
        demand = sales.demand(sales.start, sales.end)
        for name, values in zip(self.gives, demand, strict=False):
            found.values[name] = np.where(
                (product >= 0) & (demand.rate[product] > 0), values[product], 0
            )
            found.sources[name] = self._source()
        found.attachment = replace(history, key_column=self.key)
        used = np.unique(product[product >= 0])
        found.notes += [
            *self.notes,
            *map(Doubt, unmatched),
            *self._cautions(used, demand.rate[used] < 0),
        ]

    def _source(self) -> str:
        history, sales = self.history, self.history.sales
        headers = "{quantity!r} by {product!r} and {date!r}".format(**history.headers)
        period = period_name(sales.days)
        span = f"{sales.periods:,} {f'periods of {period}' if ' ' in period else period + 's'}"
        ends = f"from {history.dates[0]} to {history.dates[-1]}"
        return f"history {history.path.name} ({headers}: {span}, {ends})"

    def _refuse_rows_by_place(self, table: Table, keys: list[str]) -> None:
        """Refuse a product on a row for each store, as each would get the demand of them all."""
        for header, column in zip(table.headers, table.columns, strict=True):
            is_place = _names_places(header)
            if is_place and len(set(zip(keys, column, strict=True))) > len(set(keys)):
                raise InputError(
                    f"{table.place()}: a product has a row for each {header!r}, and the history "
                    "gives its demand in all. Give both files a key that includes the place."
                )

    def _unmatched(self, keys: list[str]) -> Iterator[str]:
        """Notes on the products that only one of the files has."""
        file, names = self.history.path.name, self.history.names
        in_history, in_table = set(names), set(keys)
        only_table = [key for key in dict.fromkeys(keys) if key not in in_history]
        only_history = [name for name in names if name not in in_table]
        if only_table:
            yield f"Not in {file}, and so without demand: {some_of(list(map(repr, only_table)))}."
        if only_history:
            yield f"Only in {file}, and so left out: {some_of(list(map(repr, only_history)))}."
        alike: dict[str, list[str]] = {}
        for key in (*only_table, *names):
            alike.setdefault(_loosely(key), []).append(repr(key))
        if twins := [" and ".join(its) for its in alike.values() if len(its) > 1]:
            yield (
                f"These keys differ only in how they are written, and were not joined: "
                f"{some_of(twins)}. If they are one product, write them alike."
            )

    def _cautions(self, products: Index, is_negative: np.ndarray) -> Iterator[str]:
        history, start = self.history, self.history.sales.start
        if late := [
            f"{history.names[at]!r} ({history.dates[start[at]]})" for at in products if start[at]
        ]:
            yield f"These start late, and are measured from their first date: {some_of(late)}."
        if negative := [repr(history.names[at]) for at in products[is_negative]]:
            yield f"Returns outweigh sales, so there is no demand for: {some_of(negative)}."
        for header in history.varying:
            if _names_places(header):
                yield f"The sales of every {header!r} in {history.path.name} were added up."
        unread = [repr(h) for h in history.varying if claims_of(h) or added_input_in(h)]
        if unread and self.is_alone:
            yield f"Not read, as they change from line to line of a product: {some_of(unread)}."
        measure = unit_in(words_of(history.headers["quantity"])).measure
        if measure not in ("", UNIT):
            yield f"The history counts by the {measure}, so costs, stocks and rules must too."


def _products_in(history: History, table: Table, key: int) -> Index:
    position = {name: at for at, name in enumerate(history.names)}
    return np.array([position.get(text, -1) for text in as_text(table.columns[key])])


def with_rows_matched(history: History, table: Table) -> History:
    """The history with the product of each row. Options may add rows after it was joined."""
    return replace(history, product_of_row=_products_in(history, table, history.key_column))


def _names_places(header: str) -> bool:
    words = set(words_of(header))
    return bool(words & OF_PLACES) and words <= OF_PLACES | {"id", "code", "name", "no", "nbr"}


def _loosely(key: str) -> str:
    """A key without what a spreadsheet or a typist may change: zeros in front, case and spacing."""
    return re.sub(r"^0+(?=.)|\.0+$|\s", "", key.casefold())

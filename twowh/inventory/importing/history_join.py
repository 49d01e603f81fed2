"""Joining a sales history to a table of products, by product and by any site.

Start at `Joining`. It gives each row its yearly demand and, for the model `reorder`, its daily
standard deviation. Keys must match exactly: those that differ only in case, spacing or leading
zeros get a note, and are not joined. Rows for several sites never each get the demand of them all.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from twowh.errors import Doubt, InputError
from twowh.inventory.importing.claims import inputs_in
from twowh.inventory.importing.history import History
from twowh.inventory.importing.history_columns import ONE_A_LINE, SMOOTHED, Roles
from twowh.inventory.importing.history_file import Key, as_text
from twowh.inventory.importing.irregular_sales import open_days
from twowh.inventory.importing.labels import (
    OF_KINDS,
    OF_PRODUCTS,
    OF_SCENARIOS,
    names_places,
    supplier_among,
)
from twowh.inventory.importing.vocabulary import (
    DEVIATION,
)
from twowh.inventory.importing.wide_history import DATE, PRODUCT, QUANTITY
from twowh.inventory.levels.exposure import FORECAST_ERROR, SAFETY_FACTOR
from twowh.models.columns import Index
from twowh.reading.header_row import header_key
from twowh.reading.table import Table, with_values
from twowh.reading.units import UNIT, period_name, unit_in, words_of
from twowh.study.scenario_file import FileRequest, ScenarioFile

DEMAND = "demand_rate"
MOST_NAMED = 12
_STOCKS = ("stock_on_hand", "stock_on_order")


def some_of(names: Sequence[str]) -> str:
    """Join the first `MOST_NAMED` names with commas, and add a count of the rest."""
    more = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more


class Joining:
    """The joining of a sales history to a table of products.

    Make it before the table's columns are assigned to inputs, and assign them by its `wishes`. Then
    call `spread_over_sites` and `join` on the rows that are kept.

    Attributes:
        is_alone: Whether there is no scenario file, so that the table comes from the history too.
        gives: The inputs that the history gives: the demand, and perhaps its daily deviation and
            the smoothed method's error and factor.
        key: The position of the table's column of product keys.
        site: That of its column of sites, if it has one and the history is read by site.
    """

    def __init__(self, history: History, request: FileRequest) -> None:
        """Find the column of keys. Raise InputError if the study names a column for demand too."""
        self.history, self.is_alone = history, request.path is None
        self.alternatives_by = request.spec.alternatives_by
        self.own_columns = request.wishes.carried
        table, wishes = request.table, request.wishes
        self.gives = [DEMAND]
        of_smoothing = (FORECAST_ERROR, SAFETY_FACTOR) if history.method == SMOOTHED else ()
        for name in (DEVIATION, *of_smoothing):
            study_gives_it = name in wishes.given or name in wishes.mapped
            if name in request.model.parameters and not study_gives_it:
                self.gives.append(name)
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
        self.site = None
        if history.roles.site:
            sites = {key.site for key in history.keys}
            self.site = self._column_like(table, history.roles.site, sites, wishes.mapped.values())
        self.notes = [*history.notes]
        if passed_over:
            headers = some_of([repr(table.headers[at]) for at in passed_over])
            self.notes.append(f"The history gives the demand, so these are not used: {headers}.")
        self.wishes = replace(
            wishes,
            carried=[*wishes.carried, *passed_over, *self.key_columns],
            given={*wishes.given, *self.gives},
            lacking=[name for name in wishes.lacking if name not in self.gives],
        )
        """The study's wishes, once the history has taken its part."""

    @property
    def key_columns(self) -> tuple[int, ...]:
        """The positions of the table's columns of products and of any sites."""
        return (self.key,) if self.site is None else (self.key, self.site)

    def _is_given(self, header: str) -> bool:
        """Whether a header names something that the history gives."""
        return not inputs_in(header).isdisjoint(self.gives)

    def _key_column(self, table: Table, mapped: Collection[int]) -> int:
        """Find the column of keys: that under the history's own header, or the best match."""
        history = self.history
        exact = {key.product for key in history.keys}
        loose = set(map(_loosely, exact))
        scores = {}
        for at, header in enumerate(table.headers):
            words, cells = set(words_of(header)), set(as_text(table.columns[at]))
            is_same = header_key(header) == header_key(history.rows.headers[0])
            is_naming = bool(words & OF_PRODUCTS and not words & OF_KINDS)
            # Small whole numbers, such as case sizes, may match keys by chance.
            is_text = not all(cell.isdecimal() for cell in cells if cell)
            if at not in mapped and (is_same or is_naming or is_text or at == 0):
                alike = len(loose.intersection(map(_loosely, cells)))
                scores[at] = (is_same and alike > 0, alike, len(exact & cells), is_same, is_naming)
        return max(scores, key=scores.__getitem__, default=0)

    def _column_like(
        self, table: Table, header: str, values: set[str], mapped: Collection[int] = ()
    ) -> int | None:
        """Find the table's column that has the same sites as a column of the history, if any.

        Args:
            table: The table of products.
            header: The header of the history's column.
            values: Its different cells.
            mapped: The positions of columns that are known to hold something else.
        """
        loose, scores = set(map(_loosely, values)), {}
        for at, own in enumerate(table.headers):
            cells = set(map(_loosely, set(as_text(table.columns[at])))) - {""}
            is_same = words_of(own) == words_of(header)
            # Numbers match by chance, so they count only under a header of places.
            may_match = names_places(own) or not all(cell.isdecimal() for cell in cells)
            alike = len(loose & cells) if may_match or is_same else 0
            if at != self.key and at not in mapped and (is_same or alike):
                scores[at] = (alike > 0, is_same, alike)
        return max(scores, key=scores.__getitem__, default=None)

    def spread_over_sites(self, found: ScenarioFile) -> None:
        """Give a table without sites a row for each site at which the history has its product.

        Raises:
            InputError: If the table has stock, which is no one site's, or sites of other names.
        """
        table, header = found.table, self.history.roles.site
        if header is None or self.site is not None:
            return
        sites_of = defaultdict(list)
        for key in self.history.keys:
            sites_of[key.product].append(key.site)
        lacking = f"{table.place()}: no column has the sites of {self.history.path.name}"
        lacking += f", such as {self.history.keys[0].site!r}"
        if (at := self._telling_sites(found)) is not None:
            raise InputError(
                f"{lacking}, though {with_values(table, at)} may be sites. Name them alike."
            )
        if stock := [found.uses[name].at for name in _STOCKS if name in found.uses]:
            raise InputError(
                f"{lacking}, so it is not known where the stock {table.headers[stock[0]]!r} is. "
                f"Add the column {header!r}, with a row for each product and site."
            )
        products = enumerate(as_text(table.columns[self.key]))
        pairs = [(row, site) for row, product in products for site in sites_of.get(product, [""])]
        table = table.only([row for row, _ in pairs])
        columns = [*table.columns, [site for _, site in pairs]]
        found.table = replace(table, headers=[*table.headers, header], columns=columns)
        self.site = len(table.headers)
        self.notes.append(f"Each product has a row for each {header!r} at which it was sold.")

    def join(self, found: ScenarioFile) -> None:
        """Add each row's demand to `found`, with any daily deviation, and notes on the match.

        A product that the history lacks, that no longer sells, or whose returns outweigh its sales
        gets a demand of 0.

        Raises:
            InputError: If no key is in both files, or rows for sites would get the demand of all.
        """
        history, sales = self.history, self.history.sales
        keys = _keys_in(found.table, self.key_columns)
        product = _products_in(history, keys)
        if self.site is None:
            self._refuse_rows_of_sites(found)
        unmatched = list(self._unmatched(keys))
        if (product < 0).all():
            ours = " and ".join(repr(found.table.headers[at]) for at in self.key_columns)
            theirs = " and ".join(map(repr, history.rows.headers[: len(self.key_columns)]))
            raise InputError(
                f"{found.table.place()}: no product in the column {ours} is in the column "
                f"{theirs} of {history.path.name}. Give both files the same "
                f"keys, or name the history's 'product'. {' '.join(unmatched)}"
            )
        rate, deviation = (np.where(product >= 0, each[product], 0) for each in history.demand)
        # The last two need each row's lead time, so `reorder.replay` sets them afterwards.
        values = {DEMAND: rate, DEVIATION: deviation}
        values |= {FORECAST_ERROR: np.zeros(len(rate)), SAFETY_FACTOR: np.ones(len(rate))}
        for name in self.gives:
            found.values[name], found.sources[name] = values[name], self._source()
        found.attachment = replace(history, key_columns=self.key_columns)
        used = np.unique(product[product >= 0])
        found.notes += [
            *self.notes,
            *map(Doubt, unmatched),
            *self._cautions(used, sales.demand(sales.start, sales.end).rate[used] < 0),
        ]

    def _source(self) -> str:
        """Describe where the demand comes from: the file, its columns and its span of dates."""
        history, sales = self.history, self.history.sales
        period = period_name(sales.days)
        span = f"{sales.periods:,} {f'periods of {period}' if ' ' in period else period + 's'}"
        ends = f"from {history.dates[0]} to {history.dates[-1]}"
        smoothed = f", {SMOOTHED}" if history.method == SMOOTHED else ""
        columns = _columns_read(history.roles)
        return f"history {history.path.name} ({columns}: {span}, {ends}{smoothed})"

    def _refuse_rows_of_sites(self, found: ScenarioFile) -> None:
        """Ask for the history's `site` if the table's rows are for sites.

        They are if a product has a row for each of several. They may also be if the table has just
        one site for each product, and the history sells the product there and elsewhere.
        """
        table, history = found.table, self.history
        in_history = {} if self.is_alone else self._shared_labels(table)
        at = self._telling_sites(found, in_history)
        if at is not None:
            header = in_history.get(at) or next(filter(names_places, history.varying), None)
            by_site = history.how_to_say("site", header or "<header>")
            cure = f"Read the history by site, with {by_site}"
            if header is None:
                cure = f"Give {history.path.name} a column of sites if it has none. {cure}"
            if not names_places(table.headers[at]):
                cure = f"If the rows are offers for one product, give 'alternatives_by'. {cure}"
            raise InputError(
                f"{table.place()}: a product has a row for each {table.headers[at]!r}, and each "
                f"would get its demand at all sites. {cure}"
            )
        for at, header in in_history.items():
            is_place = names_places(header) or names_places(table.headers[at])
            if is_place and at not in self.own_columns:
                raise InputError(
                    f"{table.place()}: each row is for one {with_values(table, at)}, and "
                    f"{history.path.name} has a product's sales at several. If the row supplies "
                    f"them all, list {table.headers[at]!r} under 'own_columns' (--own-columns). "
                    f"If not, read the history by site, with {history.how_to_say('site', header)}"
                )

    def _shared_labels(self, table: Table) -> dict[int, str]:
        """Find the table's columns with values by which the history splits a product's sales.

        Returns:
            The history's header for each such column, by its position. Suppliers are left out.
        """
        shared = {}
        for header, values in self.history.varying.items():
            at = self._column_like(table, header, set(values))
            if at is None or supplier_among([header]):
                continue
            if set(map(_loosely, values)) & set(map(_loosely, as_text(table.columns[at]))):
                shared[at] = header
        return shared

    def _telling_sites(self, found: ScenarioFile, in_history: Collection[int] = ()) -> int | None:
        """Find a column of sites in which a product's rows differ, or return None.

        Args:
            found: The table, and the columns that give inputs.
            in_history: The positions of the columns whose values a column of the history has too.
        """
        table, inputs = found.table, {use.at: name for name, use in found.uses.items()}
        # Rows without a key, or without sales, share no demand.
        sold = {key.product for key in self.history.keys}
        keys = as_text(table.columns[self.key])
        table = table.only([row for row, key in enumerate(keys) if key in sold])
        keys = [key for key in keys if key in sold]
        count = len(set(keys))
        if count == len(keys):
            return None
        differing = [
            at
            for at, column in enumerate(table.columns)
            if len(set(zip(keys, as_text(column), strict=True))) > count
        ]
        labels = [at for at in differing if at not in inputs]
        if places := [at for at in labels if names_places(table.headers[at])]:
            return places[0]
        labels = [at for at in labels if not OF_SCENARIOS & set(words_of(table.headers[at]))]
        labels.sort(key=lambda at: at not in in_history)
        if grouping := set(map(header_key, self.alternatives_by)):
            # Only one of a group's rows is chosen, but every group is planned.
            labels = [at for at in labels if grouping & {"none", header_key(table.headers[at])}]
        else:
            # Offers differ in their supplier or their terms, and share the product's stock.
            terms = {*inputs, *self.wishes.in_formulas, *self.wishes.mapped.values()}
            has_offers = bool(supplier_among([table.headers[at] for at in labels]))
            has_offers |= not terms.isdisjoint(differing)
            if has_offers and not any(inputs.get(at) in _STOCKS for at in differing):
                labels = [at for at in labels if at in in_history]
            labels = [at for at in labels if not supplier_among([table.headers[at]])]
        return labels[0] if labels else None

    def _unmatched(self, keys: list[Key]) -> Iterator[str]:
        """Notes on the products that only one of the files has."""
        file, known = self.history.path.name, self.history.keys
        in_history, in_table = set(known), set(keys)
        only_table = [key for key in dict.fromkeys(keys) if key not in in_history]
        only_history = [key for key in known if key not in in_table]
        if only_table:
            yield f"Not in {file}, and so without demand: {some_of(list(map(str, only_table)))}."
        if only_history:
            yield f"Only in {file}, and so left out: {some_of(list(map(str, only_history)))}."
        alike: dict[tuple[str, ...], list[str]] = {}
        for key in (*only_table, *known):
            alike.setdefault(tuple(map(_loosely, key)), []).append(str(key))
        if twins := [" and ".join(its) for its in alike.values() if len(its) > 1]:
            yield (
                f"These keys differ only in how they are written, and were not joined: "
                f"{some_of(twins)}. If they are one product, write them alike."
            )

    def _cautions(self, products: Index, is_negative: np.ndarray) -> Iterator[str]:
        """Yield notes on starts, stops, closed days, returns, places, columns and measures."""
        history, start = self.history, self.history.sales.start
        if late := [
            f"{history.keys[at]} ({history.dates[start[at]]})" for at in products if start[at]
        ]:
            yield f"These start late, and are measured from their first date: {some_of(late)}."
        last = history.stopped_after
        if stopped := [
            f"{history.keys[at]} ({history.dates[last[at]]})" for at in products if last[at] >= 0
        ]:
            yield Doubt(
                "These are no longer selling, and so are not ordered. Each is shown with its last "
                f"sale: {some_of(stopped)}. If one is only out of stock or out of season, plan it "
                "without the history."
            )
        closed = int((~open_days(history.sales)).sum())
        if closed and DEVIATION in self.gives:
            yield (
                f"Nothing at all was sold on {closed:,} of the {history.sales.periods:,} days. "
                "They count as closed, and not as swings in demand. Lead times count every day."
            )
        if negative := [str(history.keys[at]) for at in products[is_negative]]:
            yield f"Returns outweigh sales, so there is no demand for: {some_of(negative)}."
        for header in history.varying:
            if names_places(header):
                added = f"The sales of every {header!r} in {history.path.name} were added up."
                by_site = f" To plan each, add {history.how_to_say('site', header)}"
                yield added if history.roles.site else added + by_site
        unread = [repr(h) for h in history.varying if inputs_in(h)]
        if unread and self.is_alone:
            yield f"Not read, as they change from line to line of a product: {some_of(unread)}."
        measure = unit_in(words_of(history.roles.quantity)).measure
        if measure not in ("", UNIT):
            yield f"The history counts by the {measure}, so costs, stocks and rules must too."


def _columns_read(roles: Roles) -> str:
    """Say which of a history's columns are read, as in "'Qty' by 'SKU' and 'Date'"."""
    by = [repr(header) for header in roles.headers if header not in (roles.quantity, DATE, PRODUCT)]
    what = "the number of lines" if roles.quantity == ONE_A_LINE else repr(roles.quantity)
    if roles.across:
        across = f"a column for each {'period' if roles.across == 'date' else 'product'}"
        what = across if roles.quantity == QUANTITY else f"{what} in {across}"
    return f"{what} by {' and '.join(by)}" if by else what


def _keys_in(table: Table, columns: Sequence[int]) -> list[Key]:
    """Each row's key, from the columns of its product and any site."""
    return list(map(Key, *(as_text(table.columns[at]) for at in columns)))


def _products_in(history: History, keys: list[Key]) -> Index:
    """Find the position of each key in the history, with -1 for no match."""
    position = {key: at for at, key in enumerate(history.keys)}
    return np.array([position.get(key, -1) for key in keys])


def site_header(found: ScenarioFile) -> str:
    """Return the header of the column that was matched to a history's sites, or ''."""
    history = found.attachment
    if isinstance(history, History) and history.roles.site:
        return found.table.headers[history.key_columns[1]]
    return ""


def with_rows_matched(history: History, table: Table) -> History:
    """Return a joined history with `product_of_row` set for the scenario file's final table.

    This is a step of its own because options may add rows after the history was joined.
    """
    keys = _keys_in(table, history.key_columns)
    return replace(history, product_of_row=_products_in(history, keys))


def _loosely(key: str) -> str:
    """A key without what a spreadsheet or a typist may change: zeros in front, case and spacing."""
    plain = unicodedata.normalize("NFKC", key).casefold()
    return re.sub(r"^0+(?=.)|\.0*$|\s", "", plain)

"""The `history` key of a study: its file of sales, and the demand that it gives each product.

Start at `read_history`, which reads the file through `history_file` and makes a `History`.
`Joining` then matches that to the rows of a product table by their keys. It gives each row its
yearly demand and, for the model `reorder`, its daily standard deviation. Keys must match exactly:
those that differ only in case, spacing or leading zeros get a note, and are not joined.
"""

import hashlib
import re
import shlex
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from twowh.errors import Doubt, InputError, UnreadableError
from twowh.inventory.importing.claims import claims_of
from twowh.inventory.importing.dates import DAY_FIRST, MONTH_FIRST
from twowh.inventory.importing.history_file import (
    MEAN,
    SMOOTHED,
    HistorySection,
    Lines,
    RoleFinder,
    Totalling,
    as_text,
    history_vocabulary,
)
from twowh.inventory.importing.irregular_sales import open_days, stopped_after
from twowh.inventory.importing.labels import OF_KINDS, OF_PRODUCTS, names_places
from twowh.inventory.importing.sales import Demand, Sales
from twowh.inventory.importing.smoothing import smoothed_rates
from twowh.inventory.importing.vocabulary import (
    DEVIATION,
    DOUBT,
    optional_input_in,
)
from twowh.inventory.levels.exposure import FORECAST_ERROR, SAFETY_FACTOR
from twowh.models.columns import Array, Index
from twowh.models.protocol import Model
from twowh.reading.header_row import header_key
from twowh.reading.paths import Folders
from twowh.reading.table import Shown, Stored, Table
from twowh.reading.table_file import Memo, contents_of, no_memo, table_parts
from twowh.reading.units import UNIT, period_name, unit_in, words_of
from twowh.reading.yaml_file import Document
from twowh.study.axes import digest
from twowh.study.baseline import COMMAND_LINE, existing_file
from twowh.study.scenario_file import FileRequest, ScenarioFile
from twowh.study.schema import StudyFile, section
from twowh.study.study import Attachment

HISTORY = "history"
LINES_AT_ONCE = 50_000
LEAST_OF_MEAN = 0.01
"""Smoothed demand is at least this share of the mean."""
_CELL_TYPES = {kind.__name__: kind for kind in (str, Stored, Shown)}


@dataclass(frozen=True, eq=False)
class History(Attachment):
    """A sales history that has been read: its totals by period and product, and their names."""

    sales: Sales
    names: list[str]
    """The key of each product, in the order in which `sales` numbers them."""
    dates: list[str]
    """For each period, a date of it as the file writes it. Empty for one without a line."""
    headers: dict[str, str]
    """The headers of the product, the date and the quantity, by those words."""
    varying: list[str]
    """The headers of the other columns that do not have one value for each product."""
    notes: list[str]
    method: str = MEAN
    """How it gives the demand: `MEAN` or `SMOOTHED`."""
    how_to_smooth: str = ""
    """The words that would switch its study to the smoothed method."""
    key_column: int = 0
    """The position of the scenario file's column of keys, once the history is joined to it."""
    product_of_row: Index = field(default_factory=lambda: np.empty(0, int))
    """For each row of the scenario file, its product here, or -1. `with_rows_matched` sets it."""

    @cached_property
    def smoothed(self) -> Array:
        """Each product's smoothed yearly demand over time, as `smoothed_rates` gives it."""
        return smoothed_rates(self.sales)

    @cached_property
    def stopped_after(self) -> Index:
        """The period of the last sale of each product that no longer sells, and else -1."""
        return stopped_after(self.sales)

    @cached_property
    def demand(self) -> Demand:
        """Each product's demand by `method`. It is 0 if it has stopped, or returns outweigh it."""
        rate, deviation = self.sales.demand(self.sales.start, self.sales.end)
        sells = (rate > 0) & (self.stopped_after < 0)
        if self.method == SMOOTHED:
            # However long ago its last sale was, a product that still sells has some demand.
            latest = np.maximum(self.smoothed[-1], LEAST_OF_MEAN * rate)
            # The variance keeps its ratio to the mean, which is about the size of one purchase.
            ratio = np.divide(latest, rate, out=np.zeros(len(rate)), where=sells)
            rate, deviation = latest, deviation * np.sqrt(ratio)
        return Demand(np.where(sells, rate, 0), np.where(sells, deviation, 0))


def read_history(
    model: Model, document: Document, spec: StudyFile, folders: Folders, memo: Memo
) -> History:
    """Read the sales history that a study names.

    Args:
        model: The study's model.
        document: The study file, for the places in messages.
        spec: Its keys. `history` is a path, or a mapping with the keys of `HistorySection`.
        folders: The folders that the path may start from.
        memo: Keeps the parsed file, so that later jobs need not read its lines again.

    Raises:
        InputError: If the key is faulty, or the file is missing, faulty or ambiguous.
    """
    written = getattr(spec, HISTORY)
    if isinstance(written, str):
        written = {"file": written}
    problems_before = len(document.problems)
    given = section(HistorySection, written, document, (HISTORY,))
    if given is None or len(document.problems) > problems_before:
        raise InputError(document.problems[problems_before:])
    if spec.scenarios is None:  # so the study's own are about this file
        own = {"sheet": given.sheet or spec.sheet, "encoding": given.encoding or spec.encoding}
        given = given.model_copy(update=own)
    try:
        path, order = existing_file(folders, given.file), _date_order(given.date_order)
        method = _method(given.demand)
    except UnreadableError as error:
        raise InputError(f"{document.place((HISTORY,))}: {HISTORY}: {error}") from None

    data = contents_of(path)
    how_to_say = partial(_how_to_say, document, given)
    parse = partial(_parse, model, path, data, given, order, how_to_say)
    # Every job of a run reads the study, and only the first should pay for the lines.
    stored = dict((no_memo if path.is_dir() else memo)(path, f"{path}, {given!r}", data, parse))
    history = _history_of(path, stored)
    return replace(history, method=method, how_to_smooth=how_to_say("demand", SMOOTHED))


def _method(text: str | None) -> str:
    """Read `demand` as mean or smoothed, or raise UnreadableError."""
    method = (text or MEAN).strip().casefold()
    if method not in (MEAN, SMOOTHED):
        raise UnreadableError(f"{text!r} is no way to find the demand. Write {MEAN} or {SMOOTHED}.")
    return method


def _history_of(path: Path, parsed: dict[str, Any]) -> History:
    """Build a `History` from what `_parse` returned for the file at `path`."""
    sales, names, dates = Sales.from_json(parsed["sales"]), parsed["names"], parsed["dates"]
    totals = (sales.period, sales.product, sales.units)
    content = [hashlib.sha256(each.tobytes()).hexdigest() for each in totals]
    constants = parsed["constants"]
    columns = [[_CELL_TYPES[kind](text) for kind, text in cells] for cells in constants.values()]
    rows = Table(
        parsed["source"],
        [parsed["headers"]["product"], *constants],
        [list(names), *columns],
        parsed["first_lines"],
        parsed["header_row"],
        parsed["delimiter"],
    )
    return History(
        path=path,
        digest=digest(content, sales.days, dates, names),
        rows=rows,
        sales=sales,
        names=names,
        dates=dates,
        headers=parsed["headers"],
        varying=parsed["varying"],
        notes=parsed["notes"],
    )


def _date_order(text: str | None) -> str | None:
    """Read `date_order` as day-first, month-first or None, or raise UnreadableError."""
    if text is None:
        return None
    order = "-".join(text.casefold().replace("_", " ").split())
    if order not in (DAY_FIRST, MONTH_FIRST):
        raise UnreadableError(f"{text!r} is no date_order. Write {DAY_FIRST} or {MONTH_FIRST}.")
    return order


def _how_to_say(document: Document, given: HistorySection, key: str, value: str) -> str:
    """The words that would add this key to the study's history."""
    if document.source == COMMAND_LINE:
        return shlex.join([f"--{HISTORY}", f"{key}={value}"])
    entries = given.model_dump(exclude_none=True) | {key: value}
    return f"'{HISTORY}: {{{', '.join(f'{name}: {text}' for name, text in entries.items())}}}'"


def _parse(
    model: Model,
    path: Path,
    data: bytes,
    given: HistorySection,
    order: str | None,
    how_to_say: Callable[..., str],
) -> dict[str, Any]:
    """Read a history's file, a part at a time, into a dict that can be kept as JSON.

    Its `constants` are the other columns that have one value for each product, such as a price.
    """
    named = list(filter(None, (given.product, given.date, given.quantity)))
    vocabulary = history_vocabulary(model)
    parts = table_parts(
        path, data, vocabulary, given.sheet, given.encoding, named, no_memo, LINES_AT_ONCE
    )
    first = next(parts)
    finder = RoleFinder(first, given, how_to_say)
    lines = Lines(first, finder.roles(), only_product=path.stem)
    lines.add(first)
    for part in parts:
        lines.add(part)
    totals, roles = Totalling(lines, order, how_to_say), lines.roles

    codes, rows = np.unique(lines.product.codes[totals.kept], return_index=True)
    dates = dict(zip(totals.period_of_date.tolist()[::-1], totals.dates[::-1], strict=True))
    return {
        "sales": totals.sales.to_json(),
        "names": totals.names,
        "first_lines": lines.numbers[totals.kept][rows].tolist(),
        "dates": [dates.get(period, "") for period in range(totals.sales.periods)],
        "headers": {
            "product": roles.product or "product",
            "date": " and ".join(roles.date.values()),
            "quantity": roles.quantity,
        },
        "constants": {
            header: [_typed(cells.get(code, "")) for code in codes.tolist()]
            for header, cells in lines.of_product.items()
        },
        "varying": [header for header in lines.others if header not in lines.of_product],
        "source": first.source,
        "delimiter": first.delimiter,
        "header_row": first.header_row,
        "notes": [f"{path.name}: {note}" for note in (*first.notes, *finder.notes, *totals.notes)],
    }


def _typed(cell: Any) -> tuple[str, str]:
    """A cell as the name of its type and its text. Parquet's numbers are stored ones."""
    if not isinstance(cell, str):
        return Stored.__name__, str(cell).removesuffix(".0")
    return next(kind for kind in (Shown, Stored, str) if isinstance(cell, kind)).__name__, cell


DEMAND = "demand_rate"
MOST_NAMED = 12


def some_of(names: Sequence[str]) -> str:
    """Join the first `MOST_NAMED` names with commas, and add a count of the rest."""
    more = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more


class Joining:
    """The joining of a sales history to a table of products.

    Make it before the table's columns are assigned to inputs, and assign them by its `wishes`. Then
    call `join` on the rows that are kept.

    Attributes:
        is_alone: Whether there is no scenario file, so that the table comes from the history too.
        gives: The inputs that the history gives: the demand, and perhaps its daily deviation and
            the smoothed method's error and factor.
        key: The position of the table's column of product keys.
    """

    def __init__(self, history: History, request: FileRequest) -> None:
        """Find the column of keys. Raise InputError if the study names a column for demand too."""
        self.history, self.is_alone = history, request.path is None
        table, wishes = request.table, request.wishes
        self.gives = [DEMAND]
        for name in (DEVIATION, *(FORECAST_ERROR, SAFETY_FACTOR) * (history.method == SMOOTHED)):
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
        return not _inputs_in(header).isdisjoint(self.gives)

    def _key_column(self, table: Table, mapped: Collection[int]) -> int:
        """Find the column of keys: that under the history's own header, or the best match."""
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
        """Add each row's demand to `found`, with any daily deviation, and notes on the match.

        A product that the history lacks, that no longer sells, or whose returns outweigh its sales
        gets a demand of 0.

        Raises:
            InputError: If no key is in both files, or a product has a row for each of some places.
        """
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
        rate, deviation = (np.where(product >= 0, each[product], 0) for each in history.demand)
        # The last two need each row's lead time, so `reorder.replay` sets them afterwards.
        values = {DEMAND: rate, DEVIATION: deviation}
        values |= {FORECAST_ERROR: np.zeros(len(rate)), SAFETY_FACTOR: np.ones(len(rate))}
        for name in self.gives:
            found.values[name], found.sources[name] = values[name], self._source()
        found.attachment = replace(history, key_column=self.key)
        used = np.unique(product[product >= 0])
        found.notes += [
            *self.notes,
            *map(Doubt, unmatched),
            *self._cautions(used, sales.demand(sales.start, sales.end).rate[used] < 0),
        ]

    def _source(self) -> str:
        """Describe where the demand comes from: the file, its columns and its span of dates."""
        history, sales = self.history, self.history.sales
        headers = "{quantity!r} by {product!r} and {date!r}".format(**history.headers)
        period = period_name(sales.days)
        span = f"{sales.periods:,} {f'periods of {period}' if ' ' in period else period + 's'}"
        ends = f"from {history.dates[0]} to {history.dates[-1]}"
        smoothed = f", {SMOOTHED}" if history.method == SMOOTHED else ""
        return f"history {history.path.name} ({headers}: {span}, {ends}{smoothed})"

    def _refuse_rows_by_place(self, table: Table, keys: list[str]) -> None:
        """Refuse a product on a row for each store, as each would get the demand of them all."""
        for header, column in zip(table.headers, table.columns, strict=True):
            is_place = names_places(header)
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
        """Yield notes on starts, stops, closed days, returns, places, columns and measures."""
        history, start = self.history, self.history.sales.start
        if late := [
            f"{history.names[at]!r} ({history.dates[start[at]]})" for at in products if start[at]
        ]:
            yield f"These start late, and are measured from their first date: {some_of(late)}."
        last = history.stopped_after
        if stopped := [
            f"{history.names[at]!r} ({history.dates[last[at]]})" for at in products if last[at] >= 0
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
        if negative := [repr(history.names[at]) for at in products[is_negative]]:
            yield f"Returns outweigh sales, so there is no demand for: {some_of(negative)}."
        for header in history.varying:
            if names_places(header):
                yield f"The sales of every {header!r} in {history.path.name} were added up."
        unread = [repr(h) for h in history.varying if _inputs_in(h)]
        if unread and self.is_alone:
            yield f"Not read, as they change from line to line of a product: {some_of(unread)}."
        measure = unit_in(words_of(history.headers["quantity"])).measure
        if measure not in ("", UNIT):
            yield f"The history counts by the {measure}, so costs, stocks and rules must too."


def _products_in(history: History, table: Table, key: int) -> Index:
    """Find each row's product in the history by the column at `key`, with -1 for no match."""
    position = {name: at for at, name in enumerate(history.names)}
    return np.array([position.get(text, -1) for text in as_text(table.columns[key])])


def with_rows_matched(history: History, table: Table) -> History:
    """Return a joined history with `product_of_row` set for the scenario file's final table.

    This is a step of its own because options may add rows after the history was joined.
    """
    return replace(history, product_of_row=_products_in(history, table, history.key_column))


def _inputs_in(header: str) -> set[str]:
    """The names of the inputs that a header may give."""
    names = {claim.parameter.name for claim in claims_of(header)}
    match = optional_input_in(header)
    return names | {match.name} if match.certainty >= DOUBT else names


def _loosely(key: str) -> str:
    """A key without what a spreadsheet or a typist may change: zeros in front, case and spacing."""
    return re.sub(r"^0+(?=.)|\.0+$|\s", "", key.casefold())

"""A study's sales history, and the demand that it gives each product.

Start at `read_history`, which makes a `History`. It finds the file's shape with `wide_history`, its
columns with `history_columns`, and its totals with `history_file`. `history_join` then matches it
to a table of products.
"""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from twowh.errors import Doubt, InputError, UnreadableError
from twowh.inventory.importing.dates import DAY_FIRST, MONTH_FIRST
from twowh.inventory.importing.history_columns import (
    HISTORY,
    MEAN,
    SMOOTHED,
    HistorySection,
    HowToSay,
    Roles,
    history_vocabulary,
)
from twowh.inventory.importing.history_file import Key, Lines, Totalling
from twowh.inventory.importing.irregular_sales import stopped_after
from twowh.inventory.importing.sales import Demand, Sales
from twowh.inventory.importing.smoothing import smoothed_rates
from twowh.inventory.importing.wide_history import in_long_form
from twowh.models.columns import Array, Index
from twowh.models.fingerprints import digest
from twowh.models.protocol import Model
from twowh.reading.paths import Folders
from twowh.reading.table import Shown, Stored, Table
from twowh.reading.table_file import Memo, contents_of, no_memo, table_parts
from twowh.reading.yaml_file import Document
from twowh.study.baseline import COMMAND_LINE, existing_file
from twowh.study.schema import StudyFile, section
from twowh.study.study import Attachment

LINES_AT_ONCE = 50_000
LEAST_OF_MEAN = 0.01
"""Smoothed demand is at least this share of the mean."""
_CELL_TYPES = {kind.__name__: kind for kind in (str, Stored, Shown)}


@dataclass(frozen=True, eq=False)
class History(Attachment):
    """A sales history that has been read: its totals by period and product, and their names."""

    sales: Sales
    keys: list[Key]
    """The key of each product, in the order in which `sales` numbers them."""
    dates: list[str]
    """For each period, a date of it as the file writes it. Empty for one without a line."""
    roles: Roles
    varying: dict[str, list[str]]
    """The other columns that do not have one value for each product, with their values if few."""
    notes: list[str]
    method: str = MEAN
    """How it gives the demand: `MEAN` or `SMOOTHED`."""
    how_to_say: HowToSay = field(default_factory=HowToSay)
    key_columns: tuple[int, ...] = ()
    """The positions of the scenario file's columns of products and any sites, once it is joined."""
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
    how_to_say = HowToSay(None if document.source == COMMAND_LINE else given)
    parse = partial(_parse, model, path, data, given, order, how_to_say)
    # Every job of a run reads the study, and only the first should pay for the lines.
    stored = dict((no_memo if path.is_dir() else memo)(path, f"{path}, {given!r}", data, parse))
    history = _history_of(path, stored)
    return replace(history, method=method, how_to_say=how_to_say)


def _method(text: str | None) -> str:
    """Read `demand` as mean or smoothed, or raise UnreadableError."""
    method = (text or MEAN).strip().casefold()
    if method not in (MEAN, SMOOTHED):
        raise UnreadableError(f"{text!r} is no way to find the demand. Write {MEAN} or {SMOOTHED}.")
    return method


def _history_of(path: Path, parsed: dict[str, Any]) -> History:
    """Build a `History` from what `_parse` returned for the file at `path`."""
    sales, dates = Sales.from_json(parsed["sales"]), parsed["dates"]
    keys, roles = [Key(*key) for key in parsed["keys"]], Roles(*parsed["roles"])
    totals = (sales.period, sales.product, sales.units)
    content = [hashlib.sha256(each.tobytes()).hexdigest() for each in totals]
    product = "product" if roles.across == "product" else roles.product or "product"
    naming = {product: [key.product for key in keys]}
    if roles.site:
        naming[roles.site] = [key.site for key in keys]
    constants = {
        header: [_CELL_TYPES[kind](text) for kind, text in cells]
        for header, cells in parsed["constants"].items()
    }
    rows = Table(
        parsed["source"],
        [*naming, *constants],
        [*naming.values(), *constants.values()],
        parsed["first_lines"],
        parsed["header_row"],
        parsed["delimiter"],
    )
    return History(
        path=path,
        digest=digest(content, sales.days, dates, keys),
        rows=rows,
        sales=sales,
        keys=keys,
        dates=dates,
        roles=roles,
        varying=parsed["varying"],
        notes=[Doubt(note) if is_doubt else note for note, is_doubt in parsed["notes"]],
    )


def _date_order(text: str | None) -> str | None:
    """Read `date_order` as day-first, month-first or None, or raise UnreadableError."""
    if text is None:
        return None
    order = "-".join(text.casefold().replace("_", " ").split())
    if order not in (DAY_FIRST, MONTH_FIRST):
        raise UnreadableError(f"{text!r} is no date_order. Write {DAY_FIRST} or {MONTH_FIRST}.")
    return order


def _parse(
    model: Model,
    path: Path,
    data: bytes,
    given: HistorySection,
    order: str | None,
    how_to_say: HowToSay,
) -> dict[str, Any]:
    """Read a history's file, a part at a time, into a dict that can be kept as JSON.

    Its `constants` are the other columns that have one value for each product, such as a price.
    """
    named = list(given.headers().values())
    vocabulary = history_vocabulary(model)
    parts = table_parts(
        path, data, vocabulary, given.sheet, given.encoding, named, no_memo, LINES_AT_ONCE
    )
    roles, parts = in_long_form(parts, given, how_to_say)
    first, notes = next(parts), dict[str, None]()
    lines = Lines(first, roles, only_product=path.stem)
    for part in chain([first], parts):
        lines.add(part)
        notes |= dict.fromkeys(part.notes)
    totals = Totalling(lines, order, how_to_say)

    codes, rows = np.unique(lines.product.codes[totals.kept], return_index=True)
    dates = dict(zip(totals.period_of_date.tolist()[::-1], totals.dates[::-1], strict=True))
    return {
        "sales": totals.sales.to_json(),
        "keys": totals.keys,
        "first_lines": lines.numbers[totals.kept][rows].tolist(),
        "dates": [dates.get(period, "") for period in range(totals.sales.periods)],
        "roles": roles,
        "constants": {
            header: [_typed(cells.get(code, "")) for code in codes.tolist()]
            for header, cells in lines.of_product.items()
        },
        "varying": {
            header: sorted({cell.strip() for cell in lines.values.get(header, ())} - {""})
            for header in lines.others
            if header not in lines.of_product
        },
        "source": first.source,
        "delimiter": first.delimiter,
        "header_row": first.header_row,
        "notes": [
            (f"{path.name}: {note}", isinstance(note, Doubt)) for note in (*notes, *totals.notes)
        ],
    }


def _typed(cell: Any) -> tuple[str, str]:
    """A cell as the name of its type and its text. Parquet's numbers are stored ones."""
    if not isinstance(cell, str):
        return Stored.__name__, str(cell).removesuffix(".0")
    return next(kind for kind in (Shown, Stored, str) if isinstance(cell, kind)).__name__, cell

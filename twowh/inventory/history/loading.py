"""The `history` key of a study, and the file that it names."""

import hashlib
import shlex
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from twowh.errors import InputError, UnreadableError
from twowh.inventory.history.columns import HistoryHeaders, RoleFinder
from twowh.inventory.history.dates import DAY_FIRST, MONTH_FIRST
from twowh.inventory.history.lines import Lines
from twowh.inventory.history.sales import Sales
from twowh.inventory.history.totalling import Totalling
from twowh.inventory.schema import HistorySection, InventoryStudyFile
from twowh.models.columns import Index
from twowh.models.protocol import Model
from twowh.reading.table import Shown, Stored, Table
from twowh.reading.table_file import Memo, contents_of, no_memo, table_parts
from twowh.reading.yaml_file import Document
from twowh.study.attachment import Attachment
from twowh.study.axes import digest
from twowh.study.baselines import existing_file
from twowh.study.layers import COMMAND_LINE
from twowh.study.sections import section

HISTORY = "history"
LINES_AT_ONCE = 50_000
_CELL_TYPES = {kind.__name__: kind for kind in (str, Stored, Shown)}


@dataclass(frozen=True, eq=False)
class History(Attachment):
    """A sales history, as it was read."""

    path: Path
    sales: Sales
    names: list[str]
    """The key of each product."""
    first_lines: list[int]
    dates: list[str]
    """For each period, a date of it as the file writes it. Empty for one without a line."""
    headers: dict[str, str]
    """The headers of the product, the date and the quantity, by those words."""
    constants: dict[str, list[tuple[str, str]]]
    """The other columns that have one value for each product: each one's type and text."""
    varying: list[str]
    """The headers of the rest."""
    source: str
    delimiter: str
    header_row: int
    notes: list[str]
    key_column: int = 0
    """Once it is joined, the scenario file's column of keys."""
    product_of_row: Index = field(default_factory=lambda: np.empty(0, int))
    """For each row of the scenario file, its product here, or -1."""

    @property
    def digest(self) -> str:
        totals = (self.sales.period, self.sales.product, self.sales.units, self.product_of_row)
        content = [hashlib.sha256(each.tobytes()).hexdigest() for each in totals]
        return digest(content, self.sales.days, self.dates)

    def rows(self) -> Table:
        columns = [[_CELL_TYPES[kind](text) for kind, text in c] for c in self.constants.values()]
        headers = [self.headers["product"], *self.constants]
        return Table(
            self.source,
            headers,
            [list(self.names), *columns],
            self.first_lines,
            self.header_row,
            self.delimiter,
        )


def read_history(
    model: Model, document: Document, spec: InventoryStudyFile, folder: Path, memo: Memo
) -> History:
    """The history that a study names. This raises InputError if it cannot be read."""
    written = {"file": spec.history} if isinstance(spec.history, str) else spec.history
    problems_before = len(document.problems)
    given = section(HistorySection, written, document, (HISTORY,))
    if given is None or len(document.problems) > problems_before:
        raise InputError(document.problems[problems_before:])
    if spec.scenarios is None:  # so the study's own are about this file
        own = {"sheet": given.sheet or spec.sheet, "encoding": given.encoding or spec.encoding}
        given = given.model_copy(update=own)
    try:
        path, order = existing_file(folder, given.file), _date_order(given.date_order)
    except UnreadableError as error:
        raise InputError(f"{document.place((HISTORY,))}: {HISTORY}: {error}") from None

    data = contents_of(path)
    parse = partial(_parse, model, path, data, given, order, partial(_how_to_say, document, given))
    # Every job of a run reads the study, and only the first should pay for the lines.
    stored = dict((no_memo if path.is_dir() else memo)(path, f"{path}, {given!r}", data, parse))
    return History(path, Sales.from_json(stored.pop("sales")), **stored)


def _date_order(text: str | None) -> str | None:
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
    """The fields of a History, as JSON."""
    named = list(filter(None, (given.product, given.date, given.quantity)))
    words = HistoryHeaders(model)
    parts = table_parts(
        path, data, words, given.sheet, given.encoding, named, no_memo, LINES_AT_ONCE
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

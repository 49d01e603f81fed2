"""A table's rows as one wide axis: its inputs, and the user's own columns beside them."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from twowh.errors import Doubt, InputError
from twowh.models.columns import Columns, Index, Mask
from twowh.models.protocol import Model
from twowh.models.quantities import own_name
from twowh.reading.cells import NOT_CALCULATED, ColumnReader, own_column
from twowh.reading.currency import signs_in
from twowh.reading.rows import scenario_rows
from twowh.reading.table import Table, Uncalculated, Unconfirmed, numbered
from twowh.reading.units import words_of
from twowh.study.attachment import Attachment
from twowh.study.axes import Axis
from twowh.study.column_choice import ColumnChoice, ColumnUse

INPUT = "input_"
"""Before the name of a user's column, if one of ours has that name."""
_MOST_ROWS_NAMED = 20


@dataclass
class ScenarioFile:
    """A scenario file as it is being read."""

    table: Table
    """Its rows are those of the axis."""
    uses: dict[str, ColumnUse]
    axis: Axis = field(default_factory=lambda: Axis((), np.empty((0, 0))))
    values: Columns = field(default_factory=dict)
    """The columns of numbers so far, by name."""
    labels: Columns = field(default_factory=dict)
    """Columns of text that the file does not have itself, and that tell alternatives apart."""
    sources: dict[str, str] = field(default_factory=dict)
    """For each name that it gives, the column and its conversion."""
    unused: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    groups: Index | None = None
    """If some rows are alternatives, the group of each."""
    signs: set[str] = field(default_factory=set)
    """The currencies that it names."""
    attachment: Attachment | None = None
    """Any second file, once it is joined to these rows."""


def column_name(model: Model, header: str) -> str:
    """What the results call one of the user's columns."""
    similar = model.quantities.get(header.casefold())
    is_ours = header in model.quantities or (similar is not None and not similar.group)
    return INPUT + header if is_ours else header


def read_scenarios(choice: ColumnChoice, optional: Collection[str]) -> ScenarioFile:
    """Read every column. The own names in `optional` may have empty cells, which become NaN."""
    model, table, wishes = choice.request.model, choice.request.table, choice.request.wishes
    uses, is_export = choice.uses(), model.is_export(table.headers)
    own_names = {column_name(model, table.headers[at]): at for at in wishes.in_formulas}
    own_names |= {name: at for name, at in wishes.mapped.items() if name not in model.inputs}
    of_parameters = [use.at for name, use in uses.items() if name in model.core]
    # A row of totals is told by the first of these, so one that adds up must lead.
    if model.idle in uses:
        needed = [*of_parameters, *own_names.values()]
    else:
        needed = [*own_names.values(), *of_parameters]
    if choice.request.path:  # an attachment's own rows have no headings or totals among them
        table = scenario_rows(table, list(dict.fromkeys(needed)), not is_export)
    found = ScenarioFile(table, uses)
    choice.split_rows(found)

    table, values = found.table, found.values
    read = {*needed, *(use.at for use in uses.values())}
    reader = ColumnReader(table, read)
    idle: Mask | bool = values[model.idle] == 0 if model.idle in values else False
    for name, use in uses.items():
        values[use.read_as.name] = reader.parameter(use.at, use.read_as, use.unit, is_export, idle)
        found.sources[name] = found.sources[use.read_as.name] = use.source
        if name == model.idle:
            idle = values[name] == 0
    for name, at in own_names.items():
        # A share that a formula reads as well is there once, as the fraction that it is.
        if name not in values:
            may_be_empty = name in optional
            values[name] = reader.parameter(
                at, own_name(name), idle=idle, may_be_empty=may_be_empty
            )
            found.sources[name] = f"column {table.headers[at]!r}"
    found.notes += map(Doubt, _unconfirmed(table, read))
    own = dict(_carried(model, found, read, reader.problems))
    if reader.problems:
        raise InputError(reader.problems)

    found.signs |= _currencies(table, read)
    numbers = model.parameters_last({n: c for n, c in values.items() if n not in model.references})
    rows = np.array(list(numbers.values())).reshape(len(numbers), len(table.row_numbers)).T
    found.axis = Axis(tuple(numbers), rows, own | found.labels)
    return found


def _currencies(table: Table, read: Collection[int]) -> set[str]:
    signs: set[str] = set()
    for at, (header, cells) in enumerate(zip(table.headers, table.columns, strict=True)):
        if at in read or words_of(header)[:1] in (["currency"], ["ccy"]):
            texts = set(cells) if isinstance(cells, list) else ()
            signs |= signs_in(header, any_case=True) | signs_in("\n".join(texts))
    return signs


def _unconfirmed(table: Table, columns: Collection[int]) -> Iterator[str]:
    for at in sorted(columns):
        cells = zip(table.row_numbers, table.columns[at], strict=True)
        if rows := [number for number, cell in cells if isinstance(cell, Unconfirmed)]:
            yield (
                f"In the column {table.headers[at]!r}, a formula's result was read as 0, though it "
                f"may never have been calculated: {numbered('row', rows, _MOST_ROWS_NAMED)}. Open "
                "the workbook in a spreadsheet program, recalculate it and save it."
            )


def _carried(
    model: Model, found: ScenarioFile, read: set[int], problems: list[str]
) -> Iterator[tuple[str, np.ndarray]]:
    """The columns that no formula or parameter reads, and the references, in the file's order."""
    table, is_export = found.table, model.is_export(found.table.headers)
    references: Mapping[int, str] = {
        use.at: name for name, use in found.uses.items() if name in model.references
    }
    taken = {name.casefold(): found.sources[name].removeprefix("column ") for name in found.values}
    for at, header in enumerate(table.headers):
        if at in references:
            yield references[at], found.values[references[at]]
        if at in read or (is_export and header in model.outputs):
            continue
        name, cells = column_name(model, header), table.columns[at]
        if name.casefold() in taken:
            twice = f"as {taken[name.casefold()]} and {header!r}"
            problems.append(f"{table.place()}: {name} is given twice, {twice}. Rename one.")
        taken[name.casefold()] = repr(header)
        if name != header:
            found.notes.append(
                f"The column {header!r} has a name that twowh uses, and is kept as {name!r}."
            )
        if isinstance(cells, list) and Uncalculated in set(map(type, cells)):
            found.notes.append(f"In the column {header!r}, a cell is left empty: {NOT_CALCULATED}")
        found.unused.append(header)
        yield name, own_column(cells)

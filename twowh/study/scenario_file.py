"""A table's rows as one wide axis: its inputs, and the user's own columns beside them."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from twowh.errors import InputError
from twowh.inventory.headers.assignment import Assignment
from twowh.inventory.headers.cautions import cautions
from twowh.inventory.maths.parameters import ALL_PARAMETERS, PARAMETERS, Index, Mask
from twowh.inventory.spelling import COMPUTED, CURRENT_LOT, INPUTS, NEWEST, QUANTITIES, WITH_TERMS
from twowh.reading.cells import NOT_CALCULATED, ColumnReader, own_column
from twowh.reading.credit import credit_terms, month_end_note
from twowh.reading.currency import signs_in
from twowh.reading.formulas import Formula, Operation
from twowh.reading.numbers import OwnName
from twowh.reading.rows import scenario_rows
from twowh.reading.table import Table, Uncalculated, Unconfirmed, numbered
from twowh.reading.units import words_of
from twowh.study.axes import Axis, Columns

DISCOUNT = "early_discount"


@dataclass
class ScenarioFile:
    table: Table
    """Its rows are those of the axis."""
    axis: Axis
    sources: dict[str, str] = field(default_factory=dict)
    """For each name that it gives."""
    formulas: dict[str, Formula] = field(default_factory=dict)
    """For holding costs that it gives as shares of the unit cost."""
    unused: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    groups: Index | None = None
    """For each row, the product that it is an alternative for."""
    signs: set[str] = field(default_factory=set)
    """The currencies that it names."""
    is_history: bool = False


def column_name(header: str) -> str:
    """What the results call one of the user's columns."""
    is_ours = header in QUANTITIES or header.casefold() in QUANTITIES.keys() - {
        *WITH_TERMS,
        *NEWEST,
    }
    return f"input_{header}" if is_ours else header


def read_scenarios(assignment: Assignment, optional: Collection[str]) -> ScenarioFile:
    """Read every column. The own names in `optional` may have empty cells, which become NaN."""
    table, wishes = assignment.table, assignment.wishes
    own_names = {column_name(table.headers[at]): at for at in wishes.in_formulas}
    own_names |= {name: at for name, at in wishes.mapped.items() if name not in INPUTS}
    needed = [at for name, (at, _) in assignment.taken.items() if name in PARAMETERS]
    # Demand adds up in a row of totals, whereas prices may not.
    has_demand = "demand_rate" in assignment.taken
    needed = [*needed, *own_names.values()] if has_demand else [*own_names.values(), *needed]
    table = scenario_rows(table, list(dict.fromkeys(needed)), not assignment.is_export)
    read = {*needed, *(at for at, _ in assignment.taken.values())}
    found = ScenarioFile(table, Axis((), np.empty((0, 0))))
    values: Columns = {}
    labels: Columns = {}
    if "credit_days" in assignment.taken:
        _offer_discounts(found, assignment.taken["credit_days"][0], values, labels)
        table = found.table
    reader = ColumnReader(table, read)
    idle: Mask | bool = False
    for name, (at, claim) in assignment.taken.items():
        column = reader.parameter(at, claim.read_as, claim.unit, assignment.is_export, idle)
        idle = column == 0 if name == "demand_rate" else idle
        values[claim.read_as.name] = column
        found.sources[name] = assignment.source(name)
        if claim.of_cost:
            product = (claim.read_as.name, "unit_cost", Operation("*", 2))
            found.formulas[name] = Formula("", product, table.place())
            found.sources[claim.read_as.name] = found.sources[name]
    for name, at in own_names.items():
        # A share that a formula reads as well is there once, as the fraction that it is.
        if name not in values:
            values[name] = reader.parameter(
                at, OwnName(name), idle=idle, may_be_empty=name in optional
            )
            found.sources[name] = f"column {table.headers[at]!r}"

    found.notes += _unconfirmed(table, read)
    own = dict(_carried(found, assignment, read, values, reader.problems))
    if reader.problems:
        raise InputError(reader.problems)
    for at, (header, cells) in enumerate(zip(table.headers, table.columns, strict=True)):
        if at in read or words_of(header)[:1] in (["currency"], ["ccy"]):
            texts = set(cells) if isinstance(cells, list) else ()
            found.signs |= signs_in(header, any_case=True) | signs_in("\n".join(texts))
    values.pop(CURRENT_LOT.name, None)
    names = (
        *(name for name in values if name not in ALL_PARAMETERS),
        *(n for n in ALL_PARAMETERS if n in values),
    )
    rows = np.array([values[name] for name in names]).reshape(len(names), len(table.row_numbers)).T
    found.axis = Axis(names, rows, own | labels)
    found.notes = [*table.notes, *assignment.notes, *cautions(assignment), *found.notes]
    return found


def _unconfirmed(table: Table, columns: Collection[int]) -> Iterator[str]:
    for at in sorted(columns):
        cells = zip(table.row_numbers, table.columns[at], strict=True)
        if rows := [number for number, cell in cells if isinstance(cell, Unconfirmed)]:
            yield (
                f"In the column {table.headers[at]!r}, a formula's result was read as 0, though it "
                f"may never have been calculated: {numbered('row', rows[:20])}. Open the workbook "
                "in a spreadsheet program, recalculate it and save it."
            )


def _offer_discounts(found: ScenarioFile, at: int, values: Columns, labels: Columns) -> None:
    """A row with terms such as 2/10 net 30 becomes two: paying late, and paying early for less."""
    cells = found.table.columns[at]
    known = {cell: credit_terms(cell) for cell in set(cells)} if isinstance(cells, list) else {}
    found.notes += [note for cell in sorted(known) for note in month_end_note(cell)]
    if not any(terms and terms.discount for terms in known.values()):
        return
    offers = []
    for row, cell in enumerate(cells):
        if (terms := known[cell]) and terms.discount:
            early = f"{100 * terms.discount:g}/{terms.early_days}"
            offers += [(row, f"net {terms.days}", 0.0, f"net {terms.days}")]
            offers += [(row, f"net {terms.early_days}", terms.discount, early)]
        else:
            offers.append((row, cell, 0.0, cell.strip()))
    rows, days, discounts, names = zip(*offers, strict=True)
    found.table, found.groups = found.table.only(rows), np.array(rows)
    found.table.columns[at] = list(days)
    values[DISCOUNT], labels["terms_taken"] = np.array(discounts), np.array(names, object)
    found.sources[DISCOUNT] = f"column {found.table.headers[at]!r}"


def _carried(
    found: ScenarioFile,
    assignment: Assignment,
    read: set[int],
    values: Mapping[str, np.ndarray],
    problems: list[str],
) -> Iterator[tuple[str, np.ndarray]]:
    """The columns that no formula or parameter reads, and the current lot, in the file's order."""
    table = found.table
    current, _ = assignment.taken.get(CURRENT_LOT.name, (None, None))
    taken = {name.casefold(): found.sources[name].removeprefix("column ") for name in values}
    for at, header in enumerate(table.headers):
        if at == current:
            yield CURRENT_LOT.name, values[CURRENT_LOT.name]
        if at in read or (assignment.is_export and header in COMPUTED):
            continue
        name, cells = column_name(header), table.columns[at]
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

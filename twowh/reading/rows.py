"""Which of a table's lines are scenarios. Each other line is named in a note, or refused."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from twowh.errors import InputError
from twowh.reading.numbers import looks_numeric
from twowh.reading.table import Table, numbered, quoted
from twowh.reading.totals import total_rows


def scenario_rows(table: Table, inputs: Sequence[int], with_totals: bool = True) -> Table:
    """The table with only its scenarios.

    `inputs` are the columns that will be read as numbers, the one that adds up best first.
    """
    left_out = dict.fromkeys(_without_figures(table, inputs), "having no figures")
    left_out |= dict.fromkeys(_repeated_headers(table, inputs), "repeating the header")
    problems: list[str] = []
    if with_totals:
        totals = total_rows(table, inputs, set(left_out), problems)
        left_out |= dict.fromkeys(totals, "summing up other rows")
    kept = [row for row in range(len(table.row_numbers)) if row not in left_out]
    problems += shifted_lines(table, inputs, kept)
    if not kept:
        problems.append(
            f"{table.place()}: no row below it has figures. Add a row for each scenario."
        )
    if problems:
        raise InputError(problems)
    for why in dict.fromkeys(left_out.values()):
        rows = sorted(row for row, reason in left_out.items() if reason == why)
        lines = numbered(table.line, [table.row_numbers[row] for row in rows])
        shown = "; ".join(quoted(table.cells(row)) for row in rows[:4])
        if len(rows) > 4:
            shown += "; …"
        table.notes.append(f"Left out as {why}: {lines} ({shown}).")
    return table.only(kept) if left_out else table


def _without_figures(table: Table, inputs: Sequence[int]) -> list[int]:
    """Headings and footnotes: nothing under any input, or one remark and nothing else."""
    if not inputs or not all(isinstance(table.columns[at], list) for at in inputs):
        return []
    rows: Sequence[int] = range(len(table.row_numbers))
    for at in inputs:
        column = table.columns[at]
        rows = [
            row for row in rows if not column[row].strip() or (at == 0 and _is_remark(table, row))
        ]
    return [row for row in rows if not _is_broken(table, row)]


def _is_broken(table: Table, row: int) -> bool:
    """Whether a line is short but has several numbers, like a row that lost its delimiters."""
    if table.surplus.get(table.row_numbers[row], 0) >= 0:
        return False
    pieces = table.delimiter.join(table.cells(row)).split(table.delimiter)
    return sum(map(looks_numeric, pieces)) > 1


def _is_remark(table: Table, row: int) -> bool:
    first = table.columns[0][row].strip()
    return " " in first and not looks_numeric(first) and not "".join(table.cells(row)[1:]).strip()


def _repeated_headers(table: Table, inputs: Sequence[int]) -> list[int]:
    rows: Sequence[int] = range(len(table.row_numbers) if inputs else 0)
    for at in inputs:
        header, column = table.headers[at], table.columns[at]
        same = (header, header.partition(" (")[0])
        rows = [row for row in rows if isinstance(column, list) and column[row].strip() in same]
    return list(rows)


def shifted_lines(table: Table, inputs: Sequence[int], kept: list[int]) -> Iterator[str]:
    """A problem for each line whose inputs may have moved, as it has too many cells or too few."""
    surplus = {row: table.surplus.get(table.row_numbers[row], 0) for row in kept}
    if not any(surplus.values()) or not inputs:
        return
    last_input = max(inputs)
    numeric = [
        at
        for at, column in enumerate(table.columns)
        if at <= last_input or any(looks_numeric(column[row]) for row in kept)
    ]
    # An export may end every line with a delimiter, but its header. So may a comma in each number.
    is_uniform = (
        len(kept) > 1
        and len(set(surplus.values())) == 1
        and not (table.delimiter == "," and all(_may_be_split(table.cells(row)) for row in kept))
    )
    # A number cannot have slid in from a column of text, or from one that no line reaches.
    following = table.columns[numeric[-1] + 1 : numeric[-1] + 2]
    text_follows = any(
        column[row].strip() for column in following for row in kept if surplus[row] >= 0
    ) or (len(kept) > 1 and max(surplus.values()) < 0)
    for row, extra in surplus.items():
        line = table.cells(row) if extra else []
        if extra > 0:
            pushed_out = line[last_input + 1 : last_input + 1 + extra]
            is_sound = is_uniform or not any(map(looks_numeric, pushed_out))
            cure = f"Put quotes around values that contain {table.delimiter!r}, or remove the last."
        else:
            is_sound = not extra or (text_follows and looks_numeric(line[numeric[-1]]))
            cure = f"Add the missing cell, or a {table.delimiter!r} for an empty one."
        if not is_sound:
            yield (
                f"{table.place(row)}: this line has {'more' if extra > 0 else 'fewer'} cells than "
                f"the header, so its values may be under the wrong columns. {cure}"
            )
    if short := [table.row_numbers[row] for row, extra in surplus.items() if extra < 0]:
        table.notes.append(
            f"The last cells are missing, and taken as empty: {numbered('line', short)}."
        )


def _may_be_split(line: list[str]) -> bool:
    return any(re.fullmatch(r"\D?\d{1,3},\d{3}(\.\d+)?\D?", f"{a},{b}") for a, b in pairwise(line))

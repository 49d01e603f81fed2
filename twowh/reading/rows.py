"""Telling a table's scenarios from its totals, headings, footnotes and repeated headers.

Start at `scenario_rows`. Each row that it leaves out is named in a note, and a row that may have
been misread is refused. `total_rows` weighs both labels and sums, since a label alone may be a
product's name, and a sum alone may be chance. `shifted_lines` checks the lines of a text file that
have too many cells or too few.
"""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from twowh.errors import InputError
from twowh.reading.numbers import looks_numeric
from twowh.reading.table import Table, numbered, quoted, rough_number

_SUMS = r"(?:(?:sub-?|grand )?tota+l[es]?|sum|(?:zwischen|gesamt)?summe|gesamt|итого|合計|合计)"
_MEANS = r"(?:average|avg|mean|median|durchschnitt)"
# This searches whole columns, with a line for each cell. What may stand before a mean must stop at
# the line's end, or the search would run from each empty cell through all those below it.
_MENTIONS = re.compile(rf"\b{_SUMS}\b|^[^\w\n]*{_MEANS}\b", re.IGNORECASE | re.MULTILINE)
# The groups (?>...) are not tried again when the rest fails, so a long label is read only once.
_NOTHING_ELSE = re.compile(
    rf"\W*(?:{_SUMS}|{_MEANS})(?:\W*(?:\d+ \w+)?|(?>\W*\().*)|(?>.*\b(?:sub-?|grand )total).*",
    re.IGNORECASE,
)
_OF_A_GROUP = re.compile(
    rf".*\b{_SUMS}\W*|\W*{_SUMS}(?:\s*[:-]| for | of | all\b).*", re.IGNORECASE
)


def is_total_label(text: str) -> bool:
    """Whether a label plainly marks a total or a mean, as 'Total' and 'Subtotal North' do."""
    return bool(_NOTHING_ELSE.fullmatch(text))


def mentions_total(text: str) -> bool:
    """Whether a text contains a word for a total, or starts with a word for a mean."""
    return bool(_MENTIONS.search(text))


def total_rows(
    table: Table, inputs: Sequence[int], breaks: Collection[int], problems: list[str]
) -> Iterator[int]:
    """Yield the positions of the rows that are totals or means of other rows.

    A row needs two signs, such as a label that says so and a value that adds up. A row that only
    may be a total is kept, and gets a note in `table.notes`.

    Args:
        table: The table to search.
        inputs: The positions of the columns of inputs. Sums are tested on the first of them.
        breaks: The rows that are already left out. Each ends a group that may have a subtotal.
        problems: A list that gets a message for each row that is called a total but is not one.
    """
    count = len(table.row_numbers)
    if not inputs or count - len(breaks) < 2:
        return
    labels = _Labels(table, inputs)
    values = [rough_number(cell) for cell in table.columns[inputs[0]]]
    below = _sums_below(values, {*breaks, *labels.worded})
    last = max(row for row in range(count - len(breaks) - 1, count) if row not in breaks)
    second = _SecondInput(table.columns[inputs[1]]) if len(inputs) > 1 else None
    group, whole = _Sum(), _Sum()
    for row, value in enumerate(values):
        if row in breaks:
            group = _Sum(row + 1)
            continue
        is_sum = group.matches(value) or whole.matches(value)
        is_total, doubt = False, is_sum and row == last and whole.count > 2
        if row in labels.worded:
            is_named, is_group = labels.is_only_total(row), labels.is_of_a_group(row)
            if is_group:
                sums = (group.total, whole.total, *below[row])
                is_sum = any(_is_near(value, total) for total in sums)
                is_sum |= is_named and _is_near(value, whole.total / max(whole.count, 1))
            is_partial = any(not str(table.columns[at][row]).strip() for at in inputs)
            # If a cell above is no number, the error is there and not here.
            is_total = is_named and (is_partial or math.isnan(whole.total))
            is_total |= is_sum and (is_group or is_partial)
            doubt = is_sum or is_group
            if is_named and not is_total:
                problems.append(
                    f"{table.place(row)}: this looks like a row of totals, but does not add up. "
                    "Delete it, or give it another name."
                )
        elif is_sum:
            is_total = labels.is_nameless(row)
            doubt |= second is not None and second.adds_up(group.start, row)
        if is_total:
            group = _Sum(row + 1)
            yield row
            continue
        if doubt:
            table.notes.append(
                f"{table.line.capitalize()} {table.row_numbers[row]} ({quoted(table.cells(row))}) "
                "is solved like the others. If it is a total, delete it."
            )
        group.add(value)
        whole.add(value)


class _Labels:
    """The text columns that are not inputs. `worded` has each label that mentions a total."""

    def __init__(self, table: Table, inputs: Sequence[int]) -> None:
        every = enumerate(table.columns)
        self.columns = [
            cells for at, cells in every if at not in inputs and isinstance(cells, list)
        ]
        self.worded = {
            row: label
            for column in reversed(self.columns)
            if _MENTIONS.search("\n".join(set(column)))
            for row, label in enumerate(column)
            if _MENTIONS.search(label)
        }

    def _first(self, row: int) -> str:
        """A row's first label that is not empty."""
        return next((text for column in self.columns if (text := column[row].strip())), "")

    def is_only_total(self, row: int) -> bool:
        """Whether a row's first label plainly marks a total or a mean."""
        return is_total_label(self._first(row))

    def is_of_a_group(self, row: int) -> bool:
        """Whether a row's label marks a total, perhaps of a named group, as 'Total for A' does."""
        return self.is_only_total(row) or bool(_OF_A_GROUP.fullmatch(self.worded[row]))

    def is_nameless(self, row: int) -> bool:
        """Whether a row has no label, though the one above it has."""
        return bool(self.columns and self.columns[0][row - 1].strip()) and not self._first(row)


@dataclass
class _Sum:
    """A running sum of the rows from `start` on."""

    start: int = 0
    total: float = 0.0
    count: int = 0

    def add(self, value: float) -> None:
        """Count one more row into the sum."""
        self.total += value
        self.count += 1

    def matches(self, value: float) -> bool:
        """Whether a value is the sum of several rows so far."""
        return self.count > 1 and value > 0 and math.isclose(value, self.total)


def _is_near(value: float, total: float) -> bool:
    """Whether a value is this total, which may have been rounded."""
    return value > 0 and math.isclose(value, total, rel_tol=1e-6, abs_tol=0.5)


class _SecondInput:
    """A column that confirms a sum in the first input. It is added up only as far as is asked."""

    def __init__(self, cells: Sequence[Any]) -> None:
        self.cells, self.sum = cells, _Sum()

    def adds_up(self, start: int, row: int) -> bool:
        """Whether a row's cell is positive, and is the sum of those from `start` down to it.

        Rows must be asked about in rising order, since the sum goes on from the last call.
        """
        if self.sum.start != start:
            self.sum = _Sum(start)
        for cell in self.cells[start + self.sum.count : row]:
            self.sum.add(rough_number(cell))
        value = rough_number(self.cells[row])
        return value > 0 and math.isclose(value, self.sum.total)


def _sums_below(values: list[float], edges: Collection[int]) -> dict[int, tuple[float, float]]:
    """For a total that stands above its rows: the sums down to the next edge, and to the end."""
    found = {}
    group = whole = 0.0
    for row in reversed(range(len(values))):
        if row in edges:
            found[row], group = (group, whole), 0.0
        else:
            group, whole = group + values[row], whole + values[row]
    return found


def scenario_rows(table: Table, inputs: Sequence[int], with_totals: bool = True) -> Table:
    """Return the table without its headings, footnotes, repeated headers and totals.

    The rows that are left out are named in the table's notes.

    Args:
        table: The table, with all the rows below its header.
        inputs: The positions of the columns that will be read as numbers. The first should be the
            one most likely to be summed in a row of totals.
        with_totals: Whether to look for rows of totals.

    Raises:
        InputError: If no row is left, a total does not add up, or a line's cells may be shifted.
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
    """Whether a row has several words in its first cell, and nothing in the others."""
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
    """Yield a problem for each line whose values may be under the wrong columns.

    Only lines of a text file with more or fewer cells than the header are in question. Short lines
    are also listed in `table.notes`.

    Args:
        table: The table to check.
        inputs: The positions of the columns that will be read.
        kept: The positions of the rows to check.
    """
    surplus = {row: table.surplus.get(table.row_numbers[row], 0) for row in kept}
    if not any(surplus.values()) or not inputs:
        return
    last_input = max(inputs)
    numeric = [
        at
        for at, column in enumerate(table.columns)
        if at <= last_input or any(map(looks_numeric, {column[row] for row in kept}))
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
    """Whether two neighbouring cells look like one number that was split at its comma."""
    return any(re.fullmatch(r"\D?\d{1,3},\d{3}(\.\d+)?\D?", f"{a},{b}") for a, b in pairwise(line))

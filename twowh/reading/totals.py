"""Rows of totals. A label alone may be a product's name, and a sum alone may be chance."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from twowh.reading.cells import rough_number
from twowh.reading.table import Table, quoted

_SUMS = r"(?:(?:sub-?|grand )?tota+l[es]?|sum|(?:zwischen|gesamt)?summe|gesamt|итого|合計|合计)"
_MEANS = r"(?:average|avg|mean|median|durchschnitt)"
_MENTIONS = re.compile(rf"\b{_SUMS}\b|^\W*{_MEANS}\b", re.IGNORECASE | re.MULTILINE)
_NOTHING_ELSE = re.compile(
    rf"\W*(?:{_SUMS}|{_MEANS})\W*(?:\(.*|\d+ \w+)?|.*\b(?:sub-?|grand )total.*", re.IGNORECASE
)
_OF_A_GROUP = re.compile(
    rf".*\b{_SUMS}\W*|\W*{_SUMS}(?:\s*[:-]| for | of | all\b).*", re.IGNORECASE
)


def is_total_label(text: str) -> bool:
    """Whether a label is a word for a total or a mean, and nothing else."""
    return bool(_NOTHING_ELSE.fullmatch(text))


def mentions_total(text: str) -> bool:
    """Whether a text has a word for a total in it."""
    return bool(_MENTIONS.search(text))


def total_rows(
    table: Table, inputs: Sequence[int], breaks: Collection[int], problems: list[str]
) -> Iterator[int]:
    """The rows that are totals. `breaks` are the rows already left out, which end a group."""
    count = len(table.row_numbers)
    if not inputs or count - len(breaks) < 2:
        return
    labels = _Labels(table, inputs)
    values = [rough_number(cell) for cell in table.columns[inputs[0]]]
    below = _sums_below(values, {*breaks, *labels.worded})
    last = max(row for row in range(count - len(breaks) - 1, count) if row not in breaks)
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
            doubt |= len(inputs) > 1 and _adds_up(table.columns[inputs[1]][group.start : row + 1])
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
    def __init__(self, table: Table, inputs: Sequence[int]) -> None:
        every = enumerate(table.columns)
        self.columns = [
            cells for at, cells in every if at not in inputs and isinstance(cells, list)
        ]
        self.worded = {
            row: label
            for column in reversed(self.columns)
            if _MENTIONS.search("\n".join(column))
            for row, label in enumerate(column)
            if _MENTIONS.search(label)
        }

    def _first(self, row: int) -> str:
        return next((text for column in self.columns if (text := column[row].strip())), "")

    def is_only_total(self, row: int) -> bool:
        """Whether a row's label is a word for a total, and nothing else."""
        return is_total_label(self._first(row))

    def is_of_a_group(self, row: int) -> bool:
        """Whether a row's label is such a word, perhaps with the name of a group."""
        return self.is_only_total(row) or bool(_OF_A_GROUP.fullmatch(self.worded[row]))

    def is_nameless(self, row: int) -> bool:
        """Whether a row has no label, though the one above it has."""
        return bool(self.columns and self.columns[0][row - 1].strip()) and not self._first(row)


@dataclass
class _Sum:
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


def _adds_up(cells: Sequence[Any]) -> bool:
    *parts, last = map(rough_number, cells)
    return last > 0 and math.isclose(last, sum(parts))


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

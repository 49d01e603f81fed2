"""Rows of totals. A label alone may be a product's name, and a sum alone may be chance."""

import math
import re
from collections.abc import Collection, Iterator, Sequence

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


def total_rows(
    table: Table, inputs: Sequence[int], breaks: Collection[int], problems: list[str]
) -> Iterator[int]:
    """`breaks` are the rows already left out, which end a group."""
    count = len(table.row_numbers)
    if not inputs or count - len(breaks) < 2:
        return
    labels = [c for at, c in enumerate(table.columns) if at not in inputs and isinstance(c, list)]
    worded = {
        row: label
        for column in reversed(labels)
        if _MENTIONS.search("\n".join(column))
        for row, label in enumerate(column)
        if _MENTIONS.search(label)
    }
    values = [rough_number(cell) for cell in table.columns[inputs[0]]]
    below = _sums_below(values, {*breaks, *worded})
    last = max(row for row in range(max(count - len(breaks) - 1, 0), count) if row not in breaks)
    group, whole = _Sum(), _Sum()
    for row, value in enumerate(values):
        is_nameless = bool(labels and row and labels[0][row - 1].strip()) and not any(
            column[row].strip() for column in labels
        )
        if row in breaks:
            group = _Sum()
            continue
        if row in worded or is_nameless or row == last:
            label = worded.get(row, "")
            name = next((text for column in labels if (text := column[row].strip())), "")
            is_named = bool(_NOTHING_ELSE.fullmatch(name))
            is_group = is_named or bool(_OF_A_GROUP.fullmatch(label))
            sums = [part.total for part in (group, whole) if part.count > (not is_group)]
            sums += below[row] if is_group else ()
            sums += [whole.total / whole.count] if is_named and whole.count else []
            slack = 0.5 if is_named else 0.01
            adds_up = value > 0 and any(
                math.isclose(value, s, rel_tol=1e-6, abs_tol=slack) for s in sums
            )
            is_partial = any(not str(table.columns[at][row]).strip() for at in inputs)
            if (adds_up and (is_group or is_nameless)) or (
                label and is_partial and (adds_up or is_named)
            ):
                group = _Sum()
                yield row
                continue
            if is_named:
                problems.append(
                    f"{table.place(row)}: this looks like a row of totals, but does not add up. "
                    "Delete it, or give it another name."
                )
            elif (adds_up and (label or whole.count > 2)) or is_group:
                table.notes.append(
                    f"{table.line.capitalize()} {table.row_numbers[row]} "
                    f"({quoted(table.cells(row))}) is solved like the others. "
                    "If it is a total, delete it."
                )
        group.add(value)
        whole.add(value)


class _Sum:
    total, count = 0.0, 0

    def add(self, value: float) -> None:
        self.total += value
        self.count += 1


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

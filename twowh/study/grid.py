"""A full factorial design: the `grid` section of a study file.

`read_grid` turns each key into an axis, and `Grid` is the part of a design that crosses them. An
axis is a list of values, a range with both ends included, or rows of values for several names that
vary together, as in `hr, ho: [[7, 5], [6, 6]]`.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from twowh.errors import UnreadableError
from twowh.models.columns import Array
from twowh.models.quantities import Parameter
from twowh.reading.numbers import whole_number
from twowh.reading.yaml_file import Document, Where
from twowh.study.axes import Axis, Part
from twowh.study.schema import Range, section
from twowh.study.values import Names, floats, read_one, read_values


@dataclass(frozen=True, eq=False)
class Grid(Part):
    """A full factorial design: every combination of the rows of the axes in `sides`.

    Fixed values are a grid too, of axes with one row.
    """

    sides: tuple[Axis, ...]

    @property
    def given_axes(self) -> tuple[Axis, ...]:
        """All of the grid's axes, since none needs sampling."""
        return self.sides

    def renamed(self, names: Mapping[str, str]) -> "Grid":
        """Return a copy with its names replaced by this mapping from old names to new ones."""
        return Grid(tuple(axis.renamed(names) for axis in self.sides))


MOST_AXIS_VALUES = 1_000_000
BYTES_PER_SCENARIO = 110
"""A row's size in Parquet, for saying what a study that is too large would need."""


def disk_needed(scenarios: float) -> str:
    """Estimate the disk space for the results of this many scenarios, as text such as '1.1 GB'."""
    size = scenarios * BYTES_PER_SCENARIO
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 1000:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} PB"


def read_grid(document: Document, grid: dict[str, Any], names: Names) -> list[Axis]:
    """Read the `grid` section as one axis for each key, without repeated rows.

    Args:
        document: The study file, in which problems are recorded.
        grid: The section's content.
        names: The study's names, by which the keys are resolved.

    Returns:
        The axes, in the order of the keys. A faulty key gives no axis, and values that cannot be
        read give an axis with no rows.
    """
    axes = []
    for key, named in names.of_keys(document, ("grid",), grid):
        columns = axis_columns(document, ("grid", key), named, grid[key])
        rows = np.column_stack(columns) if columns else np.empty((0, len(named)))
        if not isinstance(grid[key], dict) or len(np.unique(rows)) < len(rows):
            rows = rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]
        axes.append(Axis(tuple(parameter.name for _, parameter in named), rows))
    return axes


def axis_columns(
    document: Document, where: Where, named: list[tuple[str, Parameter]], value: Any
) -> list[Array] | None:
    """Read the values of one axis: a single value, a list, a range, or a list of rows.

    Args:
        document: The study file, in which problems are recorded.
        where: The path of the axis's key in the document.
        named: Each name in that key as it was written, with its parameter.
        value: What stands after the key.

    Returns:
        A column for each name, in its parameter's own unit. If the values cannot be read, a problem
        is recorded and the result is None.
    """
    if not value:
        document.complain(where, f"the axis {where[-1]!r} is empty. Give it values, or remove it.")
        return None
    if isinstance(value, dict) and len(named) == 1:
        values = _read_range(document, where, *named[0], value)
        return None if values is None else [values]
    rows = value if isinstance(value, list) else [value]
    if len(named) == 1:
        rows = [row if isinstance(row, list) else [row] for row in rows]
    elif all(isinstance(row, str) for row in rows):
        rows = [rows]
    uneven = [
        at for at, row in enumerate(rows) if not isinstance(row, list) or len(row) != len(named)
    ]
    for at in uneven:
        shape = "[1, 2, 3]" if len(named) == 1 else f"rows of {len(named)}, as in [[7, 5], [6, 6]]"
        document.complain(
            (*where, at), f"{where[-1]!r} has a row of the wrong length. Write {shape}."
        )
    if uneven:
        return None
    for at, row in enumerate(rows):
        for text in row:
            if _may_be_a_list(text, alone=len(rows) == 1):
                parts = re.split(r"[,\s]", text.strip())
                one = "".join(parts) if {*map(len, parts[1:])} == {3} else ".".join(parts)
                document.complain(
                    (*where, at),
                    f"{where[-1]}: {text!r} could be one number or {len(parts)}. "
                    f"Write {one} or [{', '.join(parts)}].",
                )
    columns = [
        read_values(document, parameter, key, [((*where, i), row[j]) for i, row in enumerate(rows)])
        for j, (key, parameter) in enumerate(named)
    ]
    return [floats(column) for column in columns if column] if all(columns) else None


def _may_be_a_list(text: Any, alone: bool) -> bool:
    """Whether a text on an axis, such as 100,200,300, is more likely a list than a number."""
    if not isinstance(text, str) or not re.fullmatch(r"\d+([,\s][1-9]\d*)+", text.strip()):
        return False
    parts = re.split(r"[,\s]", text.strip())
    return {*map(len, parts)} == {3} or (alone and (parts[0] != "0" or len(parts) > 2))


def _read_range(
    document: Document, where: Where, key: str, parameter: Parameter, mapping: dict[str, Any]
) -> Array | None:
    """Read a mapping with 'from' and 'to' as its values, or record a problem and return None."""
    problems_before = len(document.problems)
    span = section(Range, mapping, document, where)
    if span is None:
        return None
    ends = [((*where, "from"), span.start), ((*where, "to"), span.to)]
    readings = read_values(document, parameter, key, ends)
    if readings is None or len(document.problems) > problems_before:
        return None
    try:
        return _range_values(parameter, span, readings[0].value, readings[1].value)
    except UnreadableError as error:
        document.complain(where, f"{key}: {error}")
        return None


def _range_values(
    parameter: Parameter, span: Range, start: Fraction | float, stop: Fraction | float
) -> Array:
    """The values from `start` to `stop`, both included, evenly spaced on the range's scale."""
    if isinstance(start, float) or isinstance(stop, float):
        raise UnreadableError("a range cannot reach inf. List the values.")
    if (span.step is None) == (span.count is None) or (span.scale == "log" and span.count is None):
        raise UnreadableError("give a range either 'step' or 'count', and 'count' on a log scale.")
    if span.count is not None:
        steps = Fraction(whole_number(span.count, 1 if start == stop else 2, 1e300) - 1)
    else:
        step = read_one(parameter, span.step).value
        if isinstance(step, float) or not step:
            raise UnreadableError(f"a step of {span.step} leads nowhere. Use one above 0.")
        steps = abs((stop - start) / step)
    if steps >= MOST_AXIS_VALUES:
        size = float(min(steps + 1, Fraction(10**300)))
        raise UnreadableError(
            f"this range has {size:.3g} values, and would need {disk_needed(size)} of disk by "
            f"itself. An axis may have {MOST_AXIS_VALUES:,}. Use a larger step or a smaller count."
        )
    count = round(steps)
    if abs(steps - count) > 1e-9:
        raise UnreadableError(
            f"steps of {span.step} from {span.start} miss {span.to}, and a range includes both "
            f"ends. Change 'to' or 'step', or use 'count: {math.ceil(steps) + 1}'."
        )
    if count == 0:
        return np.array([float(start)])
    if span.scale == "log":
        if min(start, stop) <= 0:
            raise UnreadableError("a log scale cannot reach 0. Start above it.")
        inner = np.geomspace(float(start), float(stop), count + 1)[1:-1]
        return np.array([float(start), *(float(f"{value:.13g}") for value in inner), float(stop)])
    # Whole numbers and one division, so that each value is the one that typing it would give.
    scale = start.denominator * stop.denominator
    first, last = int(start * scale), int(stop * scale)
    return np.array([(first * (count - i) + last * i) / (scale * count) for i in range(count + 1)])

"""Parameter values and grid axes, from the text of a YAML document."""

import math
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from twowh.model.parameters import Array, Parameter
from twowh.reading.columns import parameter_named, unknown_parameter
from twowh.reading.numbers import (
    Reading,
    UnreadableError,
    doubts,
    lone_mark,
    read_value,
    whole_number,
)
from twowh.reading.yaml_file import Document, Where
from twowh.study.design import Axis
from twowh.study.schema import Range, section

MOST_AXIS_VALUES = 1_000_000
BYTES_PER_SCENARIO = 110
"""Of Parquet, for saying what a study that is too large would need."""


def disk_needed(scenarios: float) -> str:
    size = scenarios * BYTES_PER_SCENARIO
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 1000:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} PB"


def read_one(parameter: Parameter, text: Any) -> Reading:
    """One YAML scalar."""
    if not isinstance(text, str):
        raise UnreadableError("a single number is needed here. To vary it, use 'grid:'.")
    if re.fullmatch(r"[-+]?0\d+", text.strip()):
        raise UnreadableError(f"{text!r} is octal to some YAML readers. Drop the leading zero.")
    if re.fullmatch(r"[\d.]+(:[\d.]+)+", text.strip()):
        raise UnreadableError(f"{text!r} is not a number. A range is {{from: 1, to: 30, step: 1}}.")
    return read_value(parameter, text, lone_mark(text))


def read_values(
    document: Document, parameter: Parameter, key: str, items: Sequence[tuple[Where, Any]]
) -> list[Reading] | None:
    """Values that belong together, such as an axis; None after any complaint."""
    problems_before = len(document.problems)
    places, readings = [], []
    for where, text in items:
        try:
            readings.append(read_one(parameter, text))
            places.append(where)
        except UnreadableError as error:
            document.complain(where, f"{key}: {error}")
    bare = np.array([reading.bare for reading in readings], bool)
    for at, message in doubts(parameter, key, floats(readings), bare):
        document.complain(places[at], message)
    return readings if len(document.problems) == problems_before else None


def floats(readings: Sequence[Reading]) -> Array:
    return np.array([float(reading.value) for reading in readings])


def named_parameters(
    document: Document, where: Where, mapping: dict[str, Any]
) -> Iterator[tuple[str, list[tuple[str, Parameter]]]]:
    """Each sound key of a mapping, with the parameters that it names: 'hr, ho' names two."""
    seen: dict[str, str] = {}
    for key in mapping:
        parts = [part.strip() for part in key.split(",")]
        found = []
        for part in parts:
            parameter = parameter_named(part)
            if parameter is None and part[:1].isdigit():
                message = f"{part!r} seems to follow a comma in a number. Write 0.05 or 1500."
                document.complain((*where, key), message)
            elif parameter is None:
                document.complain((*where, key), unknown_parameter(part))
            elif parameter.name in seen:
                twice = f"as {seen[parameter.name]!r} and as {part!r}"
                document.complain(
                    (*where, key), f"{parameter.name} is given twice, {twice}. Keep one."
                )
            else:
                seen[parameter.name] = part
                found.append((part, parameter))
        if len(found) == len(parts):
            yield key, found


def read_fixed(document: Document, where: Where, mapping: dict[str, Any]) -> dict[str, float]:
    """A baseline, or changes to one. A value that is complained of comes back as NaN."""
    fixed = {}
    for key, named in named_parameters(document, where, mapping):
        value = mapping[key]
        texts = value if isinstance(value, list) and len(value) == len(named) else [value]
        if len(texts) != len(named):
            document.complain((*where, key), f"{key!r} needs {len(named)} values. Write a list.")
        for (part, parameter), text in zip(named, texts, strict=False):
            readings = read_values(document, parameter, part, [((*where, key), text)])
            fixed[parameter.name] = float(readings[0].value) if readings else math.nan
    return fixed


def read_grid(document: Document, grid: dict[str, Any]) -> list[Axis]:
    """One axis for each key, without repeats. An axis that is complained of has no rows."""
    axes = []
    for key, named in named_parameters(document, ("grid",), grid):
        columns = _axis_columns(document, ("grid", key), named, grid[key])
        rows = np.column_stack(columns) if columns else np.empty((0, len(named)))
        if not isinstance(grid[key], dict) or len(np.unique(rows)) < len(rows):
            rows = rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]
        axes.append(Axis(tuple(parameter.name for _, parameter in named), rows))
    return axes


def _axis_columns(
    document: Document, where: Where, named: list[tuple[str, Parameter]], value: Any
) -> list[Array] | None:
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
    columns = [
        read_values(document, parameter, key, [((*where, i), row[j]) for i, row in enumerate(rows)])
        for j, (key, parameter) in enumerate(named)
    ]
    return [floats(column) for column in columns if column] if all(columns) else None


def _read_range(
    document: Document, where: Where, key: str, parameter: Parameter, mapping: dict[str, Any]
) -> Array | None:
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

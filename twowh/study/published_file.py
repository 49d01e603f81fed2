"""Someone's published figures: inputs that identify a scenario, and the results they printed."""

import re
from collections.abc import Sequence

import numpy as np

from twowh.errors import InputError, UnreadableError
from twowh.models.columns import Columns
from twowh.models.protocol import STATUS, Model
from twowh.models.quantities import FLAG, Output, Parameter
from twowh.reading.cells import ColumnReader, own_column
from twowh.reading.header_words import HeaderWords
from twowh.reading.rows import scenario_rows
from twowh.reading.table import Table
from twowh.reading.units import NO_UNIT, split_unit, unit_beside_number
from twowh.study.axes import Axis, identifies
from twowh.study.options import OPTION_NUMBER
from twowh.study.study import Published


def published_figures(words: HeaderWords, table: Table, axes: Sequence[Axis]) -> Published:
    """The figures in a table. Its keys must tell the scenarios of these axes apart."""
    model = words.model
    inputs, outputs = _columns(words, table)
    numeric = [
        *inputs,
        *(at for at, (each, _) in outputs.items() if each.name not in model.labelled),
    ]
    table = scenario_rows(table, numeric, with_totals=False)
    reader = ColumnReader(table, numeric)

    keys: Columns = {}
    for at, parameter in inputs.items():
        unit = words.unit_of(table.headers[at], parameter)
        values = reader.parameter(at, parameter, unit or NO_UNIT)
        keys[parameter.name] = model.in_words(parameter.name, values)
        if unit is None:
            reader.problems.append(
                f"{table.place()}, column {table.headers[at]!r}: its unit is not understood. "
                f"Give it in {parameter.unit or 'fractions'}."
            )
    figures = {each.name: _figure(reader, at, each, unit) for at, (each, unit) in outputs.items()}
    if len(keys) < len(inputs) or len(figures) < len(outputs):
        reader.problems.append(f"{table.place()}: two columns mean the same. Keep one.")
    if not figures:
        wanted = " or ".join(model.main_outputs)
        reader.problems.append(f"{table.place()}: no column holds a result. Add {wanted}.")

    by_header = dict(zip(map(str.casefold, table.headers), table.columns, strict=True))
    for axis in axes:
        if len(axis) > 1 and not identifies(axis, list(keys)):
            own = [name for name in (*axis.own, *axis.names) if name not in model.parameters]
            shared = [name for name in own if name.casefold() in by_header]
            keys |= {name: own_column(by_header[name.casefold()]) for name in shared}
            if not identifies(axis, list(keys)):
                missing = [n for n in (*axis.own, *axis.varying) if n not in (*keys, OPTION_NUMBER)]
                cure = "Give the scenarios names."
                if missing:
                    cure = f"Add a column for: {', '.join(missing)}."
                reader.problems.append(f"{table.place()}: rows fit several scenarios. {cure}")
    if reader.problems:
        raise InputError(reader.problems)
    notes = by_header.get("note", [""] * len(table.row_numbers))
    return Published(keys, figures, [str(note).strip() for note in notes])


def can_be_published(model: Model, name: str) -> bool:
    """Whether an output is a number or a label that every solved scenario has."""
    output = model.outputs[name]
    return not (output.is_derived or output.group or output.values == FLAG or name == STATUS)


def _columns(
    words: HeaderWords, table: Table
) -> tuple[dict[int, Parameter], dict[int, tuple[Output, str]]]:
    """By position: the parameters, and the outputs with the units in their headers."""
    model, inputs, outputs = words.model, {}, {}
    for at, header in enumerate(table.headers):
        name, unit = split_unit(re.sub(r"(?i)^published[\s_]+", "", header))
        if words.is_spelled(header):
            if (parameter := words.names_input(header)) and not parameter.is_reference:
                inputs[at] = parameter
        elif (output := model.output_named(name)) and can_be_published(model, output):
            outputs[at] = (model.outputs[output], unit)
    return inputs, outputs


def _figure(reader: ColumnReader, at: int, output: Output, unit: str) -> np.ndarray:
    table = reader.table
    if output.values or output.is_text:
        # A label such as 1.4 may have been saved as a number, or with a decimal comma.
        labels = [re.sub(r"(?<=\d),(?=\d)", ".", str(cell).strip()) for cell in table.columns[at]]
        return np.array(["" if label == "nan" else label for label in labels], object)
    figure, as_printed = Parameter(output.name, "", "", output.unit, "money"), NO_UNIT
    try:
        if unit not in (output.unit, "year", "y"):
            as_printed = unit_beside_number(figure, unit)
    except UnreadableError as error:
        reader.problems.append(f"{table.place()}, column {table.headers[at]!r}: {error}")
    return reader.numbers(at, figure, as_printed, optional=True)[0]

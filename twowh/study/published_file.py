"""Someone's published figures: inputs that identify a scenario, and the results they printed."""

import re
from collections.abc import Sequence

import numpy as np

from twowh.errors import InputError
from twowh.model.outputs import CODED, OUTPUTS
from twowh.model.parameters import PARAMETERS, Parameter
from twowh.reading.columns import input_header, output_named, split_unit
from twowh.reading.table_file import Table
from twowh.study.design import Axis, Columns, Published
from twowh.study.scenario_file import ColumnReader, own_column


def published_figures(table: Table, axes: Sequence[Axis]) -> Published:
    inputs, outputs = {}, {}
    for at, header in enumerate(table.headers):
        name, unit = split_unit(re.sub(r"(?i)^published[\s_]+", "", header))
        if (found := input_header(header)) and found[0].name in PARAMETERS:
            inputs[at] = found
        elif (output := output_named(name)) == "case" or (
            output in OUTPUTS and output not in CODED
        ):
            outputs[at] = (OUTPUTS[output], unit)
    reader = ColumnReader(
        table, [*inputs, *(at for at in outputs if outputs[at][0].name != "case")]
    )

    keys: Columns = {p.name: reader.parameter(at, p, unit) for at, (p, unit) in inputs.items()}
    figures: Columns = {}
    for at, (quantity, unit) in outputs.items():
        if quantity.name == "case":
            labels = [str(cell).strip().replace(",", ".") for cell in table.columns[at]]
            figures["case"] = np.array([label.removeprefix("nan") for label in labels], object)
        else:
            figure = Parameter(quantity.name, "", "", quantity.unit, "money")
            as_printed = "" if unit in (quantity.unit, "year", "y") else unit
            figures[quantity.name] = reader.numbers(at, figure, as_printed, optional=True)[0]

    by_header = dict(
        zip((header.casefold() for header in table.headers), table.columns, strict=True)
    )
    for axis in axes:
        if len(axis) > 1 and not identifies(axis, list(keys)):
            shared = [name for name in axis.own if name.casefold() in by_header]
            keys |= {name: own_column(by_header[name.casefold()]) for name in shared}
            if not identifies(axis, list(keys)):
                missing = ", ".join(name for name in (*axis.own, *axis.varying) if name not in keys)
                cure = f"Add a column for: {missing}." if missing else "Give the scenarios names."
                reader.problems.append(f"{table.place()}: rows fit several scenarios. {cure}")
    if len(keys) < len(inputs) or len(figures) < len(outputs):
        reader.problems.append(f"{table.place()}: two columns mean the same. Keep one.")
    if not figures:
        reader.problems.append(
            f"{table.place()}: no column holds a result. Add order_quantity or annual_profit."
        )
    if reader.problems:
        raise InputError(reader.problems)
    notes = by_header.get("note", [""] * len(table.row_numbers))
    return Published(keys, figures, [str(note).strip() for note in notes])


def identifies(axis: Axis, names: Sequence[str]) -> bool:
    """Whether these columns tell the axis's scenarios apart."""
    known = [axis.column(name).tolist() for name in names if name in (*axis.names, *axis.own)]
    keys = list(zip(*known, strict=True)) if known else [()] * len(axis)
    return len(set(keys)) == len(set(zip(keys, map(tuple, axis.rows.tolist()), strict=True)))

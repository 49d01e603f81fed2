"""Someone's published figures: inputs that identify a scenario, and the results they printed."""

import re
from collections.abc import Sequence

import numpy as np

from twowh.errors import InputError
from twowh.inventory.headers.claims import Claim, claims_of
from twowh.inventory.headers.vocabulary import SPELLED
from twowh.inventory.maths.outputs import CODED, OUTPUTS
from twowh.inventory.maths.parameters import ALL_PARAMETERS, Parameter
from twowh.inventory.spelling import output_named, spelled_input, split_unit
from twowh.reading.cells import ColumnReader, own_column
from twowh.reading.rows import scenario_rows
from twowh.reading.table import Table
from twowh.reading.units import NO_UNIT, UnreadableError, unit_beside_number
from twowh.study.axes import Axis, Columns
from twowh.study.design import Published
from twowh.study.options import OPTION_NUMBER
from twowh.study.recipe import in_words


def published_figures(table: Table, axes: Sequence[Axis]) -> Published:
    inputs: dict[int, Claim] = {}
    outputs = {}
    for at, header in enumerate(table.headers):
        name, unit = split_unit(re.sub(r"(?i)^published[\s_]+", "", header))
        if spelled_input(header):
            if (claims := claims_of(header)) and claims[0].parameter.name in ALL_PARAMETERS:
                inputs[at] = claims[0]
        elif (output := output_named(name)) == "case" or (
            output in OUTPUTS and output not in CODED
        ):
            outputs[at] = (OUTPUTS[output], unit)
    numeric = [*inputs, *(at for at in outputs if outputs[at][0].name != "case")]
    table = scenario_rows(table, numeric, with_totals=False)
    reader = ColumnReader(table, numeric)

    keys: Columns = {}
    for at, claim in inputs.items():
        values = reader.parameter(at, claim.parameter, claim.unit)
        keys[claim.parameter.name] = in_words(claim.parameter.name, values)
        if claim.certainty < SPELLED or claim.of_cost:
            reader.problems.append(
                f"{table.place()}, column {table.headers[at]!r}: its unit is not understood. "
                f"Give it in {claim.parameter.unit or 'fractions'}."
            )
    figures: Columns = {}
    for at, (quantity, unit) in outputs.items():
        if quantity.name == "case":
            labels = [str(cell).strip().replace(",", ".") for cell in table.columns[at]]
            figures["case"] = np.array([label.removeprefix("nan") for label in labels], object)
        else:
            figure = Parameter(quantity.name, "", "", quantity.unit, "money")
            as_printed = NO_UNIT
            try:
                if unit not in (quantity.unit, "year", "y"):
                    as_printed = unit_beside_number(figure, unit)
            except UnreadableError as error:
                reader.problems.append(f"{table.place()}, column {table.headers[at]!r}: {error}")
            figures[quantity.name] = reader.numbers(at, figure, as_printed, optional=True)[0]

    by_header = dict(
        zip((header.casefold() for header in table.headers), table.columns, strict=True)
    )
    for axis in axes:
        if len(axis) > 1 and not identifies(axis, list(keys)):
            own = [name for name in (*axis.own, *axis.names) if name not in ALL_PARAMETERS]
            shared = [name for name in own if name.casefold() in by_header]
            keys |= {name: own_column(by_header[name.casefold()]) for name in shared}
            if not identifies(axis, list(keys)):
                missing = ", ".join(
                    name
                    for name in (*axis.own, *axis.varying)
                    if name not in (*keys, OPTION_NUMBER)
                )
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

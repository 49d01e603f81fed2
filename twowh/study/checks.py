"""What only a whole design shows: formulas that leave their range, and broken constraints."""

from collections.abc import Sequence

import numpy as np

from twowh.models.traits import Constraint
from twowh.reading.table import Table
from twowh.reading.yaml_file import Document
from twowh.study.axes import Axis, axis_with, columns_at, positions, size_of
from twowh.study.options import OPTION_NUMBER
from twowh.study.recipe import reached
from twowh.study.study import Study
from twowh.study.ties import Tie, tied_values

_MOST_INPUTS_NAMED = 14
_MOST_FAULTS = 10
_MOST_COMBINATIONS = 2_000_000


def check_formulas(document: Document, study: Study, table: Table | None) -> None:
    """Complain of each formula that gives its parameter a value outside the valid range."""
    model, faulty = study.model, set[str]()
    for name, formula in study.recipe.formulas.items():
        if name not in model.parameters or faulty & set(reached(study.recipe.formulas, [name])):
            continue
        tie = next(tie for tie in study.ties if name in tie.computed)
        values, parameter = tie.axis.column(name), model.parameters[name]
        invalid = ~parameter.accepts(values)
        if table and model.idle and model.idle in tie.axis.names and 0 in tie.members:
            invalid &= (values != 0) | (tie.axis.column(model.idle) != 0)
        if invalid.any():
            faulty.add(name)
            row = int(invalid.argmax())
            found = "has no finite value" if np.isnan(values[row]) else f"is {values[row]:.12g}"
            more = f" So it is in {invalid.sum() - 1:,} more cases." if invalid.sum() > 1 else ""
            document.problems.append(
                f"{formula.place}: {name} = {formula.text} {found}"
                f"{_scenario(study, tie, name, row, table)}, but must be {parameter.valid_range}."
                f"{more} Change the formula or its inputs; min and max can bound it."
            )
        elif parameter.kind == "interest" and values.max() > 1:
            document.notes.append(
                f"{name} = {formula.text} reaches {values.max():.0%} a year. "
                "If it reads a percentage, divide by 100."
            )


def _scenario(study: Study, tie: Tie, name: str, row: int, table: Table | None) -> str:
    """Words for where a formula fails: the values that it reads, and the line of any file."""
    values = tied_values(study.design.axes, study.recipe, tie.members, [name], range(row, row + 1))
    read = list(reached(study.recipe.formulas, [name]))[1 : _MOST_INPUTS_NAMED + 1]
    numbers = {other: np.asarray(values[other]).item() for other in read}
    option = numbers.pop(OPTION_NUMBER, None)
    parts = [
        f"{other} = {study.model.as_written(other, value)}"
        for other, value in numbers.items()
        if not np.isnan(value)
    ]
    if option is not None and study.design.options:
        parts.append(f"option {study.design.options[int(option)]!r}")
    told = f" at {', '.join(parts)}" if parts else ""
    line = _file_row(study, tie.members, row, table)
    return f"{told} ({line})" if line else told


def _file_row(study: Study, members: tuple[int, ...], row: int, table: Table | None) -> str:
    """The line of the file that a row of these tied axes comes from. The file is axis 0."""
    axes = study.design.axes
    if table is None or (0 not in members and len(axes[0]) > 1):
        return ""
    on_axis = positions([axes[at] for at in members], row, row + 1)
    return table.place(int(on_axis[0][0]) if 0 in members else 0)


def check_constraints(document: Document, study: Study, table: Table | None) -> None:
    """Complain of the first few combinations of values that break a constraint of the model."""
    for constraint in study.model.constraints:
        axes = _axes_of(study, constraint)
        tried = _rows_to_try(axes, constraint)
        on_axis = [rows.ravel() for rows in np.meshgrid(*tried, indexing="ij")]
        values = columns_at([Axis(axis.names, axis.rows) for axis in axes], on_axis)
        for row in np.flatnonzero(~constraint.holds(values))[:_MOST_FAULTS].tolist():
            lines = (
                _line(study, axis, rows[row], table)
                for axis, rows in zip(axes, on_axis, strict=True)
            )
            place = next(filter(None, lines), _place_written(document, study, constraint))
            found = constraint.values.format(**{n: values[n][row] for n in constraint.names})
            document.problems.append(
                f"{place}: {constraint.text}, which {found} does not. {constraint.cure}"
            )


def _axes_of(study: Study, constraint: Constraint) -> list[Axis]:
    """The axes that hold a constraint's parameters. A sample is not drawn if its ends will do."""
    sample = study.design.sample
    if sample and not study.recipe.formulas:
        ends = (Axis((name,), study.distinct(name)[:, None]) for name in sample.ranges)
        axes = [*study.design.given_axes, *ends]
    else:
        axes = study.space
    return list(dict.fromkeys(axis_with(axes, name) for name in constraint.names))


def _rows_to_try(axes: Sequence[Axis], constraint: Constraint) -> list[np.ndarray]:
    """Every row of each axis. If that is too many, only the extremes of all but the longest."""
    longest, tried = max(axes, key=len), []
    for axis in axes:
        if axis is longest or size_of(axes) <= _MOST_COMBINATIONS:
            tried.append(np.arange(len(axis)))
        else:
            values = axis.only(constraint.names).rows
            tried.append(np.unique([*values.argmin(axis=0), *values.argmax(axis=0)]))
    return tried


def _line(study: Study, axis: Axis, row: int, table: Table | None) -> str:
    """The line of the file that gives this row of an axis of parameters, if one does."""
    if table is None:
        return ""
    members = next((tie.members for tie in study.ties if tie.axis is axis), None)
    if members:
        return _file_row(study, members, row, table) if 0 in members else ""
    return table.place(row) if axis.names[0] in study.design.file_axis.names else ""


def _place_written(document: Document, study: Study, constraint: Constraint) -> str:
    """The last place in the study file that names the constraint's last parameter."""
    wanted = study.model.parameters[constraint.names[-1]]
    written_at = [
        where
        for where in document.lines
        if where and wanted in map(study.model.parameter_named, str(where[-1]).split(","))
    ]
    return document.place(written_at[-1] if written_at else ("baseline",))

"""What only a whole design shows: formulas that leave their range, and spreads that do not fit."""

import numpy as np

from twowh.inventory.maths.parameters import ALL_PARAMETERS, SPREAD_RULE, spread_fits
from twowh.inventory.spelling import parameter_named
from twowh.reading.table import Table
from twowh.reading.yaml_file import Document
from twowh.study.axes import Axis, axis_with, positions
from twowh.study.design import Study
from twowh.study.options import OPTION_NUMBER
from twowh.study.recipe import as_written, reached
from twowh.study.ties import Tie, tied_values

_MOST_NAMED = 14


def check_formulas(document: Document, study: Study, table: Table | None) -> None:
    faulty: set[str] = set()
    for name, formula in study.recipe.formulas.items():
        if name not in ALL_PARAMETERS or faulty & set(reached(study.recipe.formulas, [name])):
            continue
        tie = next(tie for tie in study.ties if name in tie.computed)
        values, parameter = tie.axis.column(name), ALL_PARAMETERS[name]
        invalid = ~parameter.accepts(values)
        if table and "demand_rate" in tie.axis.names and 0 in tie.members:
            invalid &= (values != 0) | (tie.axis.column("demand_rate") != 0)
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
    values = tied_values(study.axes, study.recipe, tie.members, [name], range(row, row + 1))
    read = list(reached(study.recipe.formulas, [name]))[1 : _MOST_NAMED + 1]
    numbers = {other: np.asarray(values[other]).item() for other in read}
    number = numbers.pop(OPTION_NUMBER, None)
    parts = [
        f"{other} = {as_written(other, value)}"
        for other, value in numbers.items()
        if value == value
    ]
    if number is not None and study.choice and study.choice.options:
        parts.append(f"option {study.choice.options[int(number)]!r}")
    told = ", ".join(parts)
    line = _file_row(study, tie.members, row, table)
    return (f" at {told}" if told else "") + (f" ({line})" if line else "")


def _file_row(study: Study, members: tuple[int, ...], row: int, table: Table | None) -> str:
    if table is None or (0 not in members and len(study.axes[0]) > 1):
        return ""
    on_axis = positions([study.axes[at] for at in members], row, row + 1)
    return table.place(int(on_axis[0][0]) if 0 in members else 0)


def check_spread(document: Document, study: Study, table: Table | None) -> None:
    """Every defect fraction must fit the widest spread that it meets."""
    if study.sobol and not study.recipe.formulas:
        ends = (Axis((name,), study.distinct(name)[:, None]) for name in study.sobol.ranges)
        axes = [*study.given_axes, *ends]
    else:
        axes = study.space
    with_fraction, with_spread = (
        axis_with(axes, name) for name in ("defect_fraction", "defect_spread")
    )
    fraction, spread = with_fraction.column("defect_fraction"), with_spread.column("defect_spread")
    spread_row = np.arange(len(spread))
    if with_fraction is not with_spread:
        spread_row = np.full(len(fraction), spread.argmax())
    written_at = [
        where for where in document.lines if where and "defect_spread" in _names_in(where[-1])
    ]
    for row in np.flatnonzero(~spread_fits(fraction, spread[spread_row]))[:10].tolist():
        place = document.place(written_at[-1] if written_at else ("baseline",))
        for axis, at in ((with_spread, spread_row[row]), (with_fraction, row)):
            members = next((tie.members for tie in study.ties if tie.axis is axis), None)
            if table and (0 in members if members else axis.names[0] in study.axes[0].names):
                place = _file_row(study, members or (0,), at, table)
        found = f"{fraction[row]:g} ± {spread[spread_row[row]]:g}"
        document.problems.append(
            f"{place}: {SPREAD_RULE}, which {found} does not. Lower the spread."
        )


def _names_in(key: str | int) -> list[str]:
    return [parameter.name for parameter in map(parameter_named, str(key).split(",")) if parameter]

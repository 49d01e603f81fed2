"""From a study file to a Study, or to one error that lists all of its problems."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import numpy as np

from twowh.errors import InputError
from twowh.model.parameters import DEFAULTS, PARAMETERS, SPREAD_RULE, spread_fits
from twowh.reading.columns import parameter_named, with_symbol
from twowh.reading.numbers import Tolerance, UnreadableError, read_tolerance
from twowh.reading.table_file import Table, read_table
from twowh.reading.yaml_file import Document, read_yaml
from twowh.study.baselines import find_baseline, read_baseline, relative_to
from twowh.study.design import Axis, Kind, Move, Study, axis_with
from twowh.study.layouts import read_plots, read_tables
from twowh.study.published_file import published_figures
from twowh.study.sampling import read_moves, read_sobol
from twowh.study.scenario_file import scenario_axis
from twowh.study.schema import StudyFile, section
from twowh.study.values import read_fixed, read_grid


def load_study(path: Path) -> Study:
    return build_study(read_yaml(path), path)


def build_study(document: Document, path: Path) -> Study:
    """`path` names the study, and is what its relative paths start from."""
    spec = section(StudyFile, document.data, document, ()) or StudyFile()
    study = _design(document, spec, path)
    # Layouts and published rows refer to the design, and can be checked only against a sound one.
    is_sound = not document.problems
    if is_sound:
        tables, plots = (
            read_tables(document, spec.tables, study),
            read_plots(document, spec.plots, study),
        )
        study = replace(study, tables=tables, plots=plots)
    if spec.published is not None:
        with _reading(document, "published"):
            figures = read_table(_file(path, spec.published))
            document.notes += figures.notes
            study = replace(
                study, published=published_figures(figures, study.axes if is_sound else ())
            )
    if document.problems:
        raise InputError(document.problems)
    return replace(study, notes=tuple(document.notes))


def _design(document: Document, spec: StudyFile, path: Path) -> Study:
    kind = _kind(document, spec)
    problems_before = len(document.problems)
    changes = read_fixed(document, ("set",), spec.set)
    values = DEFAULTS | _baseline(document, spec.baseline, path.parent) | changes
    baseline = {name: values[name] for name in PARAMETERS if name in values}
    # What could not be read may well hold the parameters that would seem to be missing.
    all_read = len(document.problems) == problems_before or len(baseline) > len(PARAMETERS) / 2

    axes, sobol, table = read_grid(document, spec.grid), None, None
    if kind == "sobol":
        sobol = read_sobol(document, spec.sobol)
        all_read &= sobol is not None
    elif spec.scenarios is not None:
        with _reading(document, "scenarios"):
            found = read_table(_file(path, spec.scenarios), spec.sheet, spec.encoding)
            axes, table = [_file_axis(document, spec, found, axes, changes), *axes], found
        all_read &= table is not None

    varied = {*(name for axis in axes for name in axis.names), *(sobol.ranges if sobol else ())}
    missing = [with_symbol(name) for name in PARAMETERS if name not in {*baseline, *varied}]
    if missing and all_read:
        cure = (
            "Add it to the baseline." if spec.baseline else "Name a baseline, such as example_1a."
        )
        document.complain(("baseline",), f"no value for {', '.join(missing)}. {cure}")
    moves: list[Move] = []
    if kind == "one_at_a_time" and len(baseline) == len(PARAMETERS):
        star, moves = read_moves(document, spec.one_at_a_time, baseline)
        axes, varied = [star], set(star.names)
    axes += [Axis((name,), np.array([[baseline[name]]])) for name in baseline if name not in varied]

    within = Tolerance(0, relative=False)
    with _reading(document, "within"):
        within = read_tolerance(spec.within)
    title = " ".join(spec.title.split()) or path.stem
    study = Study(path, title, kind, baseline, tuple(axes), within, sobol, tuple(moves))
    if not document.problems:
        _check_spread(document, study, table)
    return study


def _kind(document: Document, spec: StudyFile) -> Kind:
    given: list[Kind] = [kind for kind in get_args(Kind) if kind in spec.model_fields_set]
    if len(given) > 1 and given != ["scenarios", "grid"]:
        both = " and ".join(given)
        document.complain((given[1],), f"{both} cannot be combined. Make a study of each.")
    if "grid" in given and not spec.grid:
        document.complain(("grid",), "the grid is empty. Give it an axis, or remove it.")
    return given[0] if given else "grid"


@contextmanager
def _reading(document: Document, key: str) -> Iterator[None]:
    """Gather the problems of one key's value, or of the file that it names, and go on."""
    try:
        yield
    except UnreadableError as error:
        document.complain((key,), f"{key}: {error}")
    except InputError as error:
        document.problems += error.problems


def _file(study_path: Path, written: str) -> Path:
    path = relative_to(study_path.parent, written)
    if not written.strip() or not path.exists():
        raise UnreadableError(f"there is no file {str(path)!r}. Paths start at the study file.")
    return path


def _baseline(document: Document, given: Any, folder: Path) -> dict[str, float]:
    if isinstance(given, dict):
        return read_fixed(document, ("baseline",), given)
    if not given or not isinstance(given, str):
        document.complain(("baseline",), "the baseline is a name, a path or 'key: value' pairs.")
        return {}
    with _reading(document, "baseline"):
        values, problems = read_baseline(find_baseline(given, folder))
        document.problems += problems
        return values
    return {}


def _file_axis(
    document: Document, spec: StudyFile, table: Table, grid: list[Axis], changes: dict[str, float]
) -> Axis:
    """The scenario file's rows. A grid replaces a column that is the same in every row."""
    axis, notes = scenario_axis(table, spec.own_columns)
    document.notes += notes
    swept = [name for other in grid for name in other.names if name in axis.names]
    for name in swept:
        if name in axis.varying:
            clash = f"{name} varies both in the grid and in {table.source}"
            document.complain(("grid",), f"{clash}. Remove it from one of them.")
        document.notes.append(f"The grid's {name} replaces that of {Path(table.source).name}.")
    for name in changes:
        if name in axis.names:
            clash = f"{name} is a column of {table.source}, so changing the baseline has no effect"
            document.complain(("set",), f"{clash}. Remove the column or the change.")
    kept = [at for at, name in enumerate(axis.names) if name not in swept]
    return Axis(tuple(axis.names[at] for at in kept), axis.rows[:, kept], axis.own)


def _check_spread(document: Document, study: Study, table: Table | None) -> None:
    """Every defect fraction must fit the widest spread that it meets."""
    axes = list(study.given_axes)
    for name, ends in study.sobol.ranges.items() if study.sobol else ():
        axes.append(Axis((name,), np.array([ends]).T))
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
        if table and axes[0] in (with_fraction, with_spread):
            place = table.place(row if axes[0] is with_fraction else spread_row[row])
        found = f"{fraction[row]:g} ± {spread[spread_row[row]]:g}"
        document.problems.append(
            f"{place}: {SPREAD_RULE}, which {found} does not. Lower the spread."
        )


def _names_in(key: str | int) -> list[str]:
    return [parameter.name for parameter in map(parameter_named, str(key).split(",")) if parameter]

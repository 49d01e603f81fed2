"""From a study file to a Study, or to one error that lists all of its problems."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np

from twowh.errors import InputError
from twowh.inventory.headers.plausibility import implausible
from twowh.inventory.headers.product_rows import rows_add_up
from twowh.inventory.maths.parameters import ALL_PARAMETERS, PARAMETERS
from twowh.inventory.sharing.allocation import ADDED_COLUMNS
from twowh.inventory.spelling import with_symbol
from twowh.inventory.warehouse.problems import check_sharing
from twowh.inventory.warehouse.section import SHARED, clashes, read_warehouse
from twowh.reading.currency import choose_currency, signs_in
from twowh.reading.numbers import Tolerance, read_tolerance
from twowh.reading.table_file import Memo, no_memo, read_table
from twowh.reading.units import UnreadableError
from twowh.reading.yaml_file import Document, read_yaml
from twowh.study.axes import Axis
from twowh.study.baselines import relative_to
from twowh.study.checks import check_formulas, check_spread
from twowh.study.definitions import Definitions
from twowh.study.design import Kind, Study
from twowh.study.file_axis import borrowed_figures, join_file
from twowh.study.layers import COMMAND_LINE, read_layers
from twowh.study.moves import read_moves
from twowh.study.offered import with_options_on_offer
from twowh.study.options import MOST_WITH_CHOICES, OPTION, Choice, option_axis
from twowh.study.presentation import with_presentation
from twowh.study.published_file import published_figures
from twowh.study.recipe import WANTED, Recipe, reached
from twowh.study.sampling import read_sobol
from twowh.study.scenario_file import ScenarioFile
from twowh.study.schema import StudyFile, section
from twowh.study.values import read_grid


def load_study(path: Path, memo: Memo = no_memo) -> Study:
    return build_study(read_yaml(path), path, memo)


def build_study(document: Document, path: Path, memo: Memo = no_memo) -> Study:
    """`path` names the study, and is what its relative paths start from."""
    spec = section(StudyFile, document.data, document, ()) or StudyFile()
    study = _design(document, spec, path, memo)
    # Layouts and published rows refer to the design, and can be checked only against a sound one.
    is_sound = not document.problems
    if is_sound:
        study = with_presentation(document, spec, study)
    if spec.published is not None:
        with document.reading("published"):
            figures = read_table(_file(path, spec.published), memo=memo)
            study = replace(
                study, published=published_figures(figures, study.axes if is_sound else ())
            )
            document.notes += [f"{spec.published}: {note}" for note in figures.notes]
    if document.problems:
        raise InputError(document.problems)
    return replace(study, notes=tuple(dict.fromkeys(document.notes)))


def _design(document: Document, spec: StudyFile, path: Path, memo: Memo) -> Study:
    kind = _kind(document, spec)
    problems_before = len(document.problems)
    layers = read_layers(document, spec, path.parent)
    names, definitions = layers.names, layers.definitions.copy()
    # What could not be read may well hold the parameters that would seem to be missing.
    all_read = (
        len(document.problems) == problems_before or len(PARAMETERS.keys() & definitions.of) > 8
    )

    is_shared = SHARED in spec.model_fields_set
    warehouse = read_warehouse(document, spec, names, definitions) if is_shared else None
    axes, sobol, file = read_grid(document, spec.grid, names), None, None
    swept = [name for axis in axes for name in axis.names]
    if kind == "sobol":
        sobol = read_sobol(document, spec.sobol, names, definitions)
        all_read &= sobol is not None
        swept += sobol.ranges if sobol else ()
    elif spec.scenarios is not None:
        with document.reading("scenarios"):
            source = _file(path, spec.scenarios)
            file = join_file(
                document,
                spec,
                source,
                names,
                definitions,
                layers.replaced,
                swept,
                len(layers.options),
                memo,
            )
            axes = [file.axis, *axes]
        all_read &= file is not None
    for key in ("columns", "alternatives_by") if kind != "scenarios" else ():
        if getattr(spec, key):
            document.complain((key,), f"{key} is about a file, and there is none. Add 'scenarios'.")
    definitions.vary(dict.fromkeys(swept, "Sobol sample" if sobol else "grid"))
    for clash in clashes(definitions) if is_shared else ():
        document.complain((SHARED,), clash)
    definitions.drop_unnamed_terms()
    keys = {name: definitions.key(name) for name in definitions.adjusted}
    axes = [axis.renamed(keys) for axis in axes]
    if sobol:
        sobol = replace(sobol, ranges={keys.get(n, n): each for n, each in sobol.ranges.items()})

    recipe = Recipe()
    if all_read:
        _check_names(document, spec, definitions, swept)
        recipe = definitions.recipe(document.problems, file.table.headers if file else ())
    parameters = [name for name in ALL_PARAMETERS if name in definitions.origins]
    axes += [option_axis(layers.options)] if layers.options else []
    fixed = {name: definitions.of.get(name) for name in parameters}
    axes += [Axis((n,), np.array([[v]])) for n, v in fixed.items() if isinstance(v, float)]
    within = Tolerance(0, relative=False)
    with document.reading("within"):
        within = read_tolerance(spec.within)
    currency, warnings = choose_currency(layers.currency, document.signs | signs_in(spec.within))
    document.notes += warnings
    baselines, baseline_recipe = layers.baselines(parameters)
    study = Study(
        path,
        " ".join(spec.title.split()) or path.stem,
        kind,
        baselines[0],
        tuple(axes),
        within,
        recipe,
        baseline_recipe,
        sobol=sobol,
        currency=currency,
        baselines=tuple(baselines),
        warehouse=warehouse,
    )
    if warehouse and file:
        study = _with_names_freed(document, study, ADDED_COLUMNS)
    study = _with_choice(document, study, layers.options, file)

    if file and layers.options and not document.problems:
        study = with_options_on_offer(document, study, file, definitions.of)
    table = file.table if file else None
    if not document.problems:
        study = replace(study, sources={name: definitions.source(name) for name in parameters})
        if file:
            study = replace(study, unused_columns=tuple(file.unused))
            document.notes += borrowed_figures(file, definitions)
        with document.reading("set"):
            check_formulas(document, study, table)
    if not document.problems:
        check_spread(document, study, table)
    if warehouse and table and not document.problems:
        check_sharing(document, study, table)
    if file and not document.problems:
        document.notes += implausible(study)
        if spec.published is None and (warehouse or not file.is_history):
            study = replace(study, adds_up=rows_add_up(document, study, bool(spec.alternatives_by)))
    if kind == "one_at_a_time" and all(
        each.keys() >= {*PARAMETERS, *parameters} for each in baselines
    ):
        star, moves = read_moves(document, spec.one_at_a_time, baselines, recipe, names)
        if layers.options:
            labels = np.resize(np.array(layers.options, object), len(star))
            star = replace(star, own=star.own | {OPTION: labels})
        study = replace(study, given_axes=(star,), recipe=Recipe(), moves=tuple(moves))
    return study


def _with_choice(
    document: Document, study: Study, options: list[str], file: ScenarioFile | None
) -> Study:
    groups = file.groups if file else None
    if not options and groups is None:
        return study
    where = ("options",) if options else ("scenarios",)
    if file:
        study = _with_names_freed(document, study, [OPTION])
    if study.size > MOST_WITH_CHOICES:
        limit = (
            f"{study.size:,} scenarios and alternatives are over the limit of {MOST_WITH_CHOICES:,}"
        )
        document.complain(where, f"{limit} for a study with choices. Shorten the axes.")
    return replace(study, choice=Choice(tuple(options), groups))


def _with_names_freed(document: Document, study: Study, names: Collection[str]) -> Study:
    """The file's columns make way for ours."""
    file, *others = study.given_axes
    kept = {name: f"input_{name}" for name in file.own if name.casefold() in names}
    document.notes += [
        f"The file's column {old!r} is kept as {new!r}." for old, new in kept.items()
    ]
    own = {kept.get(name, name): column for name, column in file.own.items()}
    return replace(study, given_axes=(replace(file, own=own), *others))


def _kind(document: Document, spec: StudyFile) -> Kind:
    given: list[Kind] = [kind for kind in get_args(Kind) if kind in spec.model_fields_set]
    if len(given) > 1 and given != ["scenarios", "grid"]:
        both = " and ".join(given)
        document.complain((given[1],), f"{both} cannot be combined. Make a study of each.")
    if "grid" in given and not spec.grid:
        document.complain(("grid",), "the grid is empty. Give it an axis, or remove it.")
    return given[0] if given else "grid"


def _file(study_path: Path, written: str) -> Path:
    path = relative_to(study_path.parent, written)
    if not written.strip() or not path.exists():
        raise UnreadableError(f"there is no file {str(path)!r}. Paths start at the study file.")
    return path


def _check_names(
    document: Document, spec: StudyFile, definitions: Definitions, swept: list[str]
) -> None:
    if missing := [with_symbol(name) for name in PARAMETERS if name not in definitions.origins]:
        cure = (
            "Give each under 'set'." if spec.baseline else "Name a baseline: plain, or example_1a."
        )
        if spec.baseline and document.source == COMMAND_LINE:
            cure = "Give each as NAME=VALUE."
        document.complain(("baseline",), f"no value for {', '.join(missing)}. {cure}")
    needed = reached(definitions.of, WANTED)
    for name in swept:
        if definitions.key(name) not in needed:
            where = ("grid", name) if spec.grid else ("sobol", "ranges", name)
            document.complain(
                where, f"no parameter depends on {name}. Use it in a formula, or remove it."
            )

"""From a study file to a Study, or to one error that lists all of its problems."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from graphlib import CycleError
from pathlib import Path
from typing import Any, get_args

import numpy as np

from twowh.errors import InputError
from twowh.model.parameters import PARAMETERS
from twowh.reading.columns import with_symbol
from twowh.reading.currency import choose_currency, signs_in
from twowh.reading.formulas import Formula
from twowh.reading.numbers import Tolerance, read_tolerance
from twowh.reading.table_file import Memo, no_memo, read_table
from twowh.reading.units import UnreadableError
from twowh.reading.yaml_file import Document, Where, read_yaml
from twowh.study.axes import Axis
from twowh.study.baselines import find_baseline, relative_to
from twowh.study.checks import check_formulas, check_spread
from twowh.study.definitions import Definitions, read_definitions
from twowh.study.design import Kind, Study
from twowh.study.file_axis import borrowed_figures, join_file
from twowh.study.names import Names
from twowh.study.presentation import with_presentation
from twowh.study.published_file import published_figures
from twowh.study.recipe import Recipe, reached
from twowh.study.sampling import read_moves, read_sobol
from twowh.study.schema import StudyFile, section
from twowh.study.values import read_grid

COMMAND_LINE = "the command line"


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
        with _reading(document, "published"):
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
    names, base, changed, stated = _definitions(document, spec, path.parent)
    # What could not be read may well hold the parameters that would seem to be missing.
    all_read = len(document.problems) == problems_before or len(base.of) > len(PARAMETERS) / 2

    definitions = base.copy()
    axes, sobol, file = read_grid(document, spec.grid, names), None, None
    swept = [name for axis in axes for name in axis.names]
    if kind == "sobol":
        sobol = read_sobol(document, spec.sobol, names)
        all_read &= sobol is not None
        swept += sobol.ranges if sobol else ()
    elif spec.scenarios is not None:
        with _reading(document, "scenarios"):
            source = _file(path, spec.scenarios)
            file = join_file(document, spec, source, names, definitions, changed, swept, memo)
            axes = [file.axis, *axes]
        all_read &= file is not None
    elif spec.columns:
        document.complain(("columns",), "there is no file to take columns from. Add 'scenarios'.")
    definitions.vary(dict.fromkeys(swept, "Sobol sample" if sobol else "grid"))
    keys = {name: definitions.key(name) for name in definitions.adjusted}
    axes = [axis.renamed(keys) for axis in axes]
    if sobol:
        sobol = replace(sobol, ranges={keys.get(n, n): ends for n, ends in sobol.ranges.items()})

    recipe = Recipe()
    if all_read:
        _check_names(document, spec, definitions, swept)
        recipe = definitions.recipe(document.problems, file.table.headers if file else ())
    fixed = {name: definitions.of.get(name) for name in PARAMETERS}
    axes += [Axis((n,), np.array([[v]])) for n, v in fixed.items() if isinstance(v, float)]
    within = Tolerance(0, relative=False)
    with _reading(document, "within"):
        within = read_tolerance(spec.within)
    document.signs |= signs_in(spec.within)
    currency, warnings = choose_currency(stated, document.signs)
    document.notes += warnings
    title = " ".join(spec.title.split()) or path.stem
    baseline, baseline_recipe = _baseline_values(base)
    study = Study(
        path,
        title,
        kind,
        baseline,
        tuple(axes),
        within,
        recipe,
        baseline_recipe,
        sobol=sobol,
        currency=currency,
    )

    table = file.table if file else None
    if not document.problems:
        study = replace(study, sources={name: definitions.source(name) for name in PARAMETERS})
        if file:
            study = replace(study, unused_columns=tuple(file.unused))
            document.notes += borrowed_figures(file, definitions)
        with _reading(document, "set"):
            check_formulas(document, study, table)
    if not document.problems:
        check_spread(document, study, table)
    if kind == "one_at_a_time" and set(baseline) >= set(PARAMETERS):
        star, moves = read_moves(document, spec.one_at_a_time, baseline, recipe, names)
        study = replace(study, given_axes=(star,), recipe=Recipe(), moves=tuple(moves))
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


def _definitions(
    document: Document, spec: StudyFile, folder: Path
) -> tuple[Names, Definitions, list[str], str]:
    """The study's names, its baseline with the changes, the names changed, and its currency."""
    home, origin = document, "baseline"
    where: Where = ("baseline",)
    given: Any = spec.baseline
    if isinstance(given, str) and given:
        given = {}
        with _reading(document, "baseline"):
            path = find_baseline(str(spec.baseline), folder)
            home, where, origin = read_yaml(path), (), f"baseline {path.stem}"
            given = home.data
    elif not isinstance(given, dict):
        document.complain(where, "the baseline is a name, a path or 'key: value' pairs.")
        given = {}
    given = dict(given)
    stated = [given.pop(key) for key in list(given) if key.casefold() == "currency"]
    currency = spec.currency or next(iter(stated), "")
    if not isinstance(currency, str) or len(currency) > 10:
        document.complain(
            ("currency",), "currency is a sign or a code, such as € or CHF. Shorten it."
        )
    sampled: dict[str, Any] = spec.sobol if isinstance(spec.sobol, dict) else {}
    ranges = [key for part in sampled.values() if isinstance(part, dict) for key in part]
    keys = [*spec.grid, *ranges, *spec.columns, *spec.set, *given]
    names = Names(keys, [*given.values(), *spec.set.values()])

    definitions = Definitions()
    changes = read_definitions(document, ("set",), spec.set, names)
    definitions.add(read_definitions(home, where, given, names), origin)
    definitions.add(changes, COMMAND_LINE if document.source == COMMAND_LINE else "set")
    if home is not document:
        document.problems += home.problems
        document.notes += home.notes
        document.signs |= home.signs
    return names, definitions, list(changes), " ".join(str(currency).split())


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
    needed = reached(definitions.of, PARAMETERS)
    for name in swept:
        if name not in needed:
            where = ("grid", name) if spec.grid else ("sobol", "ranges", name)
            document.complain(
                where, f"no parameter depends on {name}. Use it in a formula, or remove it."
            )


def _baseline_values(definitions: Definitions) -> tuple[dict[str, float], Recipe]:
    """As far as it can be worked out without the study's axes."""
    recipe = Recipe()
    with suppress(CycleError):  # which an axis may break
        recipe = Recipe.of(definitions.of)
    given = {
        n: v for n, v in definitions.of.items() if n in PARAMETERS and not isinstance(v, Formula)
    }
    values = {name: float(value) for name, value in recipe.work_out(given).items()}
    own = {name: value for name, value in values.items() if name not in PARAMETERS}
    valid = {n: values[n] for n, p in PARAMETERS.items() if n in values and p.accepts(values[n])}
    return valid | own, recipe

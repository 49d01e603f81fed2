"""The `one_at_a_time` section: each input of a baseline, or of a whole file, moved by itself.

A move changes one input, or a group of inputs, by a percentage, and formulas that read it follow.
`read_moves` builds the scenarios around a baseline. `with_file_moved` scales an input in all rows
of a scenario file at once. Both read the section with `read_wanted`, and keep a move that cannot be
made as a note from `why_not`.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from twowh.errors import UnreadableError
from twowh.models.columns import Columns, Scenarios, take
from twowh.models.protocol import Model
from twowh.reading.formulas import Formula, Operation
from twowh.reading.numbers import split_number
from twowh.reading.yaml_file import Document
from twowh.study.axes import Axis, design_values
from twowh.study.design import Move, OneAtATimeDesign
from twowh.study.options import HIDDEN, OPTION, users_names
from twowh.study.recipe import Recipe
from twowh.study.schema import OneAtATime, section
from twowh.study.study import Study
from twowh.study.values import MOVED_BY, MOVED_PARAMETER, Names

_WHERE = (OneAtATimeDesign.key,)


def read_moves(document: Document, data: Any, study: Study, names: Names) -> OneAtATimeDesign:
    """Build the one-at-a-time design around a baseline, which is its first scenario.

    With options, the baseline and each move have a row for every option.

    Args:
        document: The study file, which collects the problems.
        data: The `one_at_a_time` section as written.
        study: The study so far. Its baseline must have a value for every parameter.
        names: The names that the study may use.
    """
    model, baselines, options = study.model, study.baseline.by_option, study.design.options
    own = users_names(model, baselines[0])
    starts = _as_columns(baselines)
    groups, changes = read_wanted(document, data, model, names, [*_in_play(study), *own], starts)

    points, moves = [list(baselines)], []
    for label, group in groups.items():
        for change in changes:
            moved = [_moved(start, group, change, study.recipe) for start in baselines]
            note = why_not(model, starts, _as_columns(moved), group)
            value = moved[0][label] if len(group) == 1 else math.nan
            moves.append(Move(label, float(change), value, None if note else len(points), note))
            if not note:
                points.append(moved)

    labels = {name: column.repeat(len(baselines)) for name, column in move_labels(moves).items()}
    if options:
        labels[OPTION] = np.tile(np.array(options, object), len(points))
    columns = (*own, *model.scenarios_in(baselines[0]))
    rows = np.array([[each[name] for name in columns] for point in points for each in point])
    return OneAtATimeDesign(Axis(columns, rows, labels), tuple(moves), options)


def move_labels(moves: Sequence[Move]) -> Columns:
    """Make the columns that say what moved, and by what fraction.

    They have a row for the baseline, and then one for each move that could be made.
    """
    made = [move for move in moves if move.row]
    return {
        MOVED_PARAMETER: np.array(["none", *(move.parameter for move in made)], object),
        MOVED_BY: np.array([0.0, *(move.change for move in made)]),
    }


def read_wanted(
    document: Document,
    data: Any,
    model: Model,
    names: Names,
    usual: Sequence[str],
    known: Collection[str],
) -> tuple[dict[str, list[str]], list[Fraction]]:
    """Read which inputs the `one_at_a_time` section moves, and by how much.

    Args:
        document: The study file, which collects the problems.
        data: The section as written. `true` asks for the defaults.
        model: The study's model.
        names: The names that the study may use.
        usual: The names to move if the section lists none.
        known: The names that have a value to scale.

    Returns:
        The groups of names that move together, each by its label; and the relative changes as exact
        fractions, in rising order. There are no groups if any name cannot be scaled.
    """
    is_bare, where = str(data).casefold() in ("true", "yes", "on"), (*_WHERE, "parameters")
    spec = section(OneAtATime, "" if is_bare else data, document, _WHERE) or OneAtATime()
    if spec.parameters == [] or not spec.changes:
        document.complain(_WHERE, "an empty list leaves nothing to vary. Fill it in, or remove it.")
    groups = [[name] for name in usual]
    if spec.parameters is not None:
        # Each key is read by itself, so that a name may move alone and in a group too.
        groups = [
            [parameter.name for _, parameter in named]
            for key in dict.fromkeys(spec.parameters)
            for _, named in names.of_keys(document, where, [key])
        ]
    scalable = {name for name in known if model.parameter_or_own(name).kind != "choice"}
    unscalable = {name for group in groups for name in group} - scalable
    for name in unscalable:
        document.complain(where, f"{name} has no value here to scale. Remove it.")
    labelled = {} if unscalable else {", ".join(group): group for group in groups}
    return labelled, sorted(_read_changes(document, spec.changes))


def _as_columns(scenarios: Sequence[dict[str, float]]) -> Scenarios:
    return {name: np.array([each.get(name, np.nan) for each in scenarios]) for name in scenarios[0]}


def _in_play(study: Study) -> list[str]:
    """The parameters that are numbers, but for those that their default switches off."""
    found = []
    for name, parameter in study.model.parameters.items():
        values = {each.get(name, parameter.default) for each in study.baseline.by_option}
        can_be_off = parameter.group or parameter.is_off_at_zero
        if parameter.is_movable and not (can_be_off and values == {parameter.default}):
            found.append(name)
    return found


def _moved(
    start: dict[str, float], group: list[str], change: Fraction, recipe: Recipe
) -> dict[str, float]:
    """Scale a group's values by 1 + change, and evaluate again the formulas that read them."""
    scaled = {name: _scaled(start[name], change) for name in group}
    return {name: float(value) for name, value in recipe.follow(start | scaled, group).items()}


def _scaled(value: float, change: Fraction) -> float:
    """Return value * (1 + change), exactly as typing the decimal result would give it."""
    return float(Fraction(Decimal(repr(value))) * (1 + change)) if math.isfinite(value) else value


def _read_changes(document: Document, texts: list[str]) -> set[Fraction]:
    """Read changes such as -25% or -0.25 as fractions. A bare number beyond ±1 is refused."""
    changes = set()
    for at, text in enumerate(texts):
        try:
            number, unit = split_number(text)
            if unit not in ("", "%") or abs(number) > (1e9 if unit else 1):
                raise UnreadableError(f"{text!r} is unclear. Write a percentage, such as -25%.")
            changes.add(number / 100 if unit else number)
        except UnreadableError as error:
            document.complain((*_WHERE, "changes", at), f"changes: {error}")
    return changes


def why_not(model: Model, starts: Scenarios, moved: Scenarios, group: list[str]) -> str:
    """Explain why a one-at-a-time move cannot be made, or return an empty text if it can.

    It cannot if every value to be moved is 0 or infinite, or if any row would leave a valid range
    or break a constraint.

    Args:
        model: The study's model.
        starts: The values before the move, with a row for each option or each row of a file.
        moved: The same rows after the move.
        group: The names that move together.
    """
    values = np.concatenate([starts[name] for name in group])
    if ((values == 0) | np.isinf(values)).all():
        size = "zero" if not values[:1].any() else "infinite"
        return f"The baseline value is {size}, so a percentage does not move it. Use a grid."
    for name, column in model.scenarios_in(moved).items():
        parameter = model.parameters[name]
        if len(faulty := column[~parameter.accepts(column)]):
            which = "" if group == [name] else f"{name} = "
            return f"{which}{faulty[0]:g} is outside the valid range: {parameter.valid_range}."
    for constraint in model.constraints:
        if len(faulty := moved[group[0]][~constraint.holds(moved)]):
            return f"{faulty[0]:g} is outside the valid range: {constraint.text}."
    return ""


_UNMOVED, _FACTOR = f"{HIDDEN}unmoved ", f"{HIDDEN}factor of "
"""The prefixes of two hidden names for each input: its value before a move, and its factor."""


def with_file_moved(document: Document, data: Any, study: Study, names: Names) -> Study:
    """Add one-at-a-time moves to a study of a scenario file, each applied to all rows at once.

    The moves become one more axis, with a factor for each input, and new formulas apply those
    factors. The axis starts with a row of ones, which leaves the file as it is.

    Args:
        document: The study file, which collects the problems.
        data: The `one_at_a_time` section as written.
        study: The study of the file without moves, which must be free of problems.
        names: The names that the study may use.
    """
    model, design, values = study.model, study.design, _every_value(study)
    own = users_names(model, [*study.recipe.constants, *study.recipe.formulas])
    usual = [name for name in (*study.sources, *own) if model.parameter_or_own(name).is_movable]
    usual = [name for name in usual if (np.isfinite(values[name]) & (values[name] != 0)).any()]
    groups, changes = read_wanted(document, data, model, names, usual, values)

    moved_names = list(dict.fromkeys(name for group in groups.values() for name in group))
    factors, moves = [np.ones(len(moved_names))], []
    for label, group in groups.items():
        for change in changes:
            with np.errstate(invalid="ignore"):
                scaled = {name: values[name] * float(1 + change) for name in group}
            moved = study.recipe.follow(values | scaled, group)
            note, distinct = why_not(model, values, moved, group), np.unique(moved[group[0]])
            value = distinct.item() if len(group) == len(distinct) == 1 else np.nan
            moves.append(Move(label, float(change), value, None if note else len(factors), note))
            if not note:
                factors.append(np.where(np.isin(moved_names, group), float(1 + change), 1))
    axis = Axis(
        tuple(_FACTOR + name for name in moved_names), np.array(factors), move_labels(moves)
    )
    unmoved = {name: _UNMOVED + name for name in moved_names}
    file, *others = (part.renamed(unmoved) for part in design.parts)
    parts = (file, OneAtATimeDesign(axis, tuple(moves)), *others)
    return replace(
        study, design=replace(design, parts=parts), recipe=_moving(study.recipe, moved_names)
    )


def _every_value(study: Study) -> Scenarios:
    """The parameters and own names of every row that has something to decide."""
    worked_out = study.recipe.work_out(design_values(study.design.axes, 0, study.size))
    values = {name: np.broadcast_to(value, study.size) for name, value in worked_out.items()}
    idle = study.model.idle
    return take(values, np.flatnonzero(values[idle])) if idle else values


def _moving(recipe: Recipe, moved: list[str]) -> Recipe:
    """Rewrite a recipe so that each `moved` name is its unmoved value times its factor.

    A moved input scales its own unmoved value, even if it is worked out from another input that
    moves with it. So the recipe also gets a hidden copy of every formula, in which nothing moves.
    """
    hidden = {name: (_UNMOVED + name,) for name in (*recipe.formulas, *moved)}
    formulas = {_UNMOVED + name: each.substituted(hidden) for name, each in recipe.formulas.items()}

    def scaled(name: str) -> tuple[str | Operation, ...]:
        return _UNMOVED + name, _FACTOR + name, Operation("*", 2)

    formulas |= {name: Formula("", scaled(name)) for name in moved if name not in recipe.formulas}
    for name, formula in recipe.formulas.items():
        if name in moved:  # and at a factor of 1, it follows whatever else has moved
            steps = (*scaled(name), *formula.steps, _FACTOR + name, 1.0, Operation("if", 4))
            formula = replace(formula, steps=steps)
        formulas[name] = formula
    constants = {_UNMOVED + n if n in moved else n: v for n, v in recipe.constants.items()}
    return Recipe(formulas, constants)

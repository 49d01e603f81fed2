"""The one-at-a-time section of a study file."""

import math
from collections.abc import Collection, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from twowh.errors import UnreadableError
from twowh.models.columns import Columns, Scenarios
from twowh.models.protocol import Model
from twowh.reading.numbers import split_number
from twowh.reading.yaml_file import Document
from twowh.study.axes import Axis
from twowh.study.names import MOVED_BY, MOVED_PARAMETER, Names
from twowh.study.options import OPTION, users_names
from twowh.study.parts import Move, Moves
from twowh.study.recipe import Recipe
from twowh.study.schema import OneAtATime
from twowh.study.sections import section
from twowh.study.study import Study

_WHERE = (Moves.key,)


def read_moves(document: Document, data: Any, study: Study, names: Names) -> Moves:
    """The scenarios around a study's complete baseline, which is the first of them.

    With options, the baseline and each move have a row for every option.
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
    return Moves(Axis(columns, rows, labels), tuple(moves), options)


def move_labels(moves: Sequence[Move]) -> Columns:
    """The columns that say what has moved: in the baseline, and in each move that was made."""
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
    """The groups of names that move together, by their label; and the changes, in rising order.

    The `usual` names move if the section lists none, and only the `known` ones have a value.
    """
    is_bare, where = str(data).casefold() in ("true", "yes", "on"), (*_WHERE, "parameters")
    spec = section(OneAtATime, "" if is_bare else data, document, _WHERE) or OneAtATime()
    if spec.parameters == [] or not spec.changes:
        document.complain(_WHERE, "an empty list leaves nothing to move. Fill it in, or remove it.")
    groups = [[name] for name in usual]
    if spec.parameters is not None:
        # Each key is read by itself, so that a name may move alone and in a group too.
        groups = [
            [parameter.name for _, parameter in named]
            for key in dict.fromkeys(spec.parameters)
            for _, named in names.of_keys(document, where, [key])
        ]
    scalable = {name for name in known if not model.parameter_or_own(name).choices}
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
        if not parameter.choices and not (can_be_off and values == {parameter.default}):
            found.append(name)
    return found


def _moved(
    start: dict[str, float], group: list[str], change: Fraction, recipe: Recipe
) -> dict[str, float]:
    scaled = {name: _scaled(start[name], change) for name in group}
    return {name: float(value) for name, value in recipe.follow(start | scaled, group).items()}


def _scaled(value: float, change: Fraction) -> float:
    """In exact fractions, so that the result is the number that typing it would give."""
    return float(Fraction(Decimal(repr(value))) * (1 + change)) if math.isfinite(value) else value


def _read_changes(document: Document, texts: list[str]) -> set[Fraction]:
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
    """Why a group's move cannot be made, in some of these rows. Empty if it can."""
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

"""One-at-a-time moves of a scenario file: each move scales an input in all of its rows at once.

The moves are one more axis, with a factor for each input, and formulas apply those factors. An
input that is moved keeps to its own unmoved value, even if it is worked out from another that
moves with it. So the recipe also holds a hidden copy of every formula, in which nothing moves.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from twowh.models.columns import Scenarios, take
from twowh.reading.formulas import Formula, Operation
from twowh.reading.yaml_file import Document
from twowh.study.axes import Axis, design_rows
from twowh.study.moves import move_labels, read_wanted, why_not
from twowh.study.names import Names
from twowh.study.options import HIDDEN, users_names
from twowh.study.parts import Move, Moves
from twowh.study.recipe import Recipe
from twowh.study.study import Study

_UNMOVED, _FACTOR = f"{HIDDEN}unmoved ", f"{HIDDEN}factor of "


def with_file_moved(document: Document, data: Any, study: Study, names: Names) -> Study:
    """A sound study of a file, with each row at its own values and then at every move."""
    model, design, values = study.model, study.design, _every_value(study)
    own = users_names(model, [*study.recipe.constants, *study.recipe.formulas])
    usual = [name for name in (*study.sources, *own) if name not in model.coded]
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
    parts = (file, Moves(axis, tuple(moves)), *others)
    return replace(
        study, design=replace(design, parts=parts), recipe=_moving(study.recipe, moved_names)
    )


def _every_value(study: Study) -> Scenarios:
    """The parameters and own names of every row that has something to decide."""
    axes = [Axis(axis.names, axis.rows) for axis in study.design.axes]
    worked_out = study.recipe.work_out(design_rows(axes, 0, study.size))
    values = {name: np.broadcast_to(value, study.size) for name, value in worked_out.items()}
    idle = study.model.idle
    return take(values, np.flatnonzero(values[idle])) if idle else values


def _moving(recipe: Recipe, moved: list[str]) -> Recipe:
    """The recipe in which each of these names is its unmoved value times its factor."""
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

"""The one-at-a-time section of a study file."""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from twowh.inventory.maths.parameters import ALL_PARAMETERS, SPREAD_RULE, spread_fits
from twowh.reading.numbers import split_number
from twowh.reading.units import UnreadableError
from twowh.reading.yaml_file import Document
from twowh.study.axes import Axis
from twowh.study.design import Move
from twowh.study.names import Names
from twowh.study.options import OPTION_NUMBER
from twowh.study.recipe import GIVEN, Recipe, parameter_or_own
from twowh.study.schema import OneAtATime, section


def read_moves(
    document: Document,
    data: Any,
    baselines: Sequence[dict[str, float]],
    recipe: Recipe,
    names: Names,
) -> tuple[Axis, list[Move]]:
    """The star of scenarios around a complete baseline, which is its first row.

    Of several baselines, one for each option, each has its own row for each move.
    """
    baseline = baselines[0]
    where = ("one_at_a_time",)
    is_bare = str(data).casefold() in ("true", "yes", "on")
    spec = section(OneAtATime, "" if is_bare else data, document, where) or OneAtATime()
    own = [
        name
        for name in baseline
        if name not in ALL_PARAMETERS and not name.startswith((GIVEN, OPTION_NUMBER))
    ]
    if spec.parameters is None:
        movable = [
            name
            for name, about in ALL_PARAMETERS.items()
            if about.kind != "choice"
            and any(b.get(name, about.default) != about.default for b in baselines)
        ]
        groups = [[name] for name in (*movable, *own)]
    else:
        # Each by itself, so that ho may move alone and with hr too.
        listed = (
            found
            for key in dict.fromkeys(spec.parameters)
            for _, found in names.of_keys(document, (*where, "parameters"), [key])
        )
        groups = [[parameter.name for _, parameter in named] for named in listed]
    if spec.parameters == [] or not spec.changes:
        document.complain(where, "an empty list leaves nothing to move. Fill it in, or remove it.")
    scalable = {name for name in baseline if not parameter_or_own(name).choices}
    for name in {name for group in groups for name in group} - scalable:
        document.complain((*where, "parameters"), f"{name} has no value here to scale. Remove it.")
        groups = []
    changes = sorted(_read_changes(document, spec.changes))

    columns = [*own, *(name for name in ALL_PARAMETERS if name in baseline)]
    points, moves = [baselines], []
    for label, group in {", ".join(group): group for group in groups}.items():
        for change in changes:
            moved = [_moved(start, group, change, recipe) for start in baselines]
            starts = [start[name] for start in baselines for name in group]
            note = next(filter(None, (_why_not(starts, each, group) for each in moved)), "")
            value = moved[0][label] if len(group) == 1 else math.nan
            moves.append(Move(label, float(change), value, None if note else len(points), note))
            points += [moved] * (not note)
    made = [move for move in moves if move.row]
    labels = {
        "moved_parameter": np.array(["none", *(move.parameter for move in made)], object),
        "moved_by": np.array([0.0, *(move.change for move in made)]),
    }
    rows = np.array([[each[name] for name in columns] for point in points for each in point])
    return Axis(
        tuple(columns), rows, {n: c.repeat(len(baselines)) for n, c in labels.items()}
    ), moves


def _moved(
    start: dict[str, float], group: list[str], change: Fraction, recipe: Recipe
) -> dict[str, float]:
    scaled = {name: _scaled(start[name], change) for name in group}
    return {name: float(value) for name, value in recipe.follow(start | scaled, group).items()}


def _scaled(value: float, change: Fraction) -> float:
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
            document.complain(("one_at_a_time", "changes", at), f"changes: {error}")
    return changes


def _why_not(starts: list[float], moved: dict[str, float], group: list[str]) -> str:
    if all(start == 0 or math.isinf(start) for start in starts):
        size = "zero" if starts[0] == 0 else "infinite"
        return f"The baseline value is {size}, so a percentage does not move it. Use a grid."
    for name, parameter in ALL_PARAMETERS.items():
        if name in moved and not parameter.accepts(moved[name]):
            which = "" if group == [name] else f"{name} = "
            return f"{which}{moved[name]:g} is outside the valid range: {parameter.valid_range}."
    if not spread_fits(moved["defect_fraction"], moved["defect_spread"]):
        return f"{moved[group[0]]:g} is outside the valid range: {SPREAD_RULE}."
    return ""

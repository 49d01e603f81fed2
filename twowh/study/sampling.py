"""The one-at-a-time and Sobol sections of a study file."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from twowh.model.parameters import DEFAULTS, PARAMETERS, SPREAD_RULE, spread_fits
from twowh.reading.numbers import split_number, whole_number
from twowh.reading.units import UnreadableError
from twowh.reading.yaml_file import Document
from twowh.study.axes import Axis
from twowh.study.design import Move, SobolSample
from twowh.study.names import Names
from twowh.study.recipe import GIVEN, Recipe
from twowh.study.schema import OneAtATime, Sobol, section
from twowh.study.values import read_values

MOST_SOBOL_SAMPLES = 2**18


def read_moves(
    document: Document, data: Any, baseline: dict[str, float], recipe: Recipe, names: Names
) -> tuple[Axis, list[Move]]:
    """The star of scenarios around a complete baseline, which is its first row."""
    where = ("one_at_a_time",)
    is_bare = str(data).casefold() in ("true", "yes", "on")
    spec = section(OneAtATime, "" if is_bare else data, document, where) or OneAtATime()
    own = [name for name in baseline if name not in PARAMETERS and not name.startswith(GIVEN)]
    if spec.parameters is None:
        movable = [name for name in PARAMETERS if baseline[name] != DEFAULTS.get(name)]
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
    for name in {name for group in groups for name in group} - set(baseline):
        document.complain((*where, "parameters"), f"no parameter depends on {name}. Remove it.")
        groups = []
    changes = sorted(_read_changes(document, spec.changes))

    columns = [*own, *PARAMETERS]
    rows, moves = [[baseline[name] for name in columns]], []
    for label, group in {", ".join(group): group for group in groups}.items():
        for change in changes:
            scaled = {name: _scaled(baseline[name], change) for name in group}
            moved = {name: float(v) for name, v in recipe.follow(baseline | scaled, group).items()}
            note = _why_not([baseline[name] for name in group], moved, group)
            value = scaled[label] if len(group) == 1 else math.nan
            moves.append(Move(label, float(change), value, None if note else len(rows), note))
            if not note:
                rows.append([moved[name] for name in columns])
    made = [move for move in moves if move.row]
    labels = {
        "moved_parameter": np.array(["none", *(move.parameter for move in made)], object),
        "moved_by": np.array([0.0, *(move.change for move in made)]),
    }
    return Axis(tuple(columns), np.array(rows), labels), moves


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
    for name, parameter in PARAMETERS.items():
        if not parameter.accepts(moved[name]):
            which = "" if group == [name] else f"{name} = "
            return f"{which}{moved[name]:g} is outside the valid range: {parameter.valid_range}."
    if not spread_fits(moved["defect_fraction"], moved["defect_spread"]):
        return f"{moved[group[0]]:g} is outside the valid range: {SPREAD_RULE}."
    return ""


def read_sobol(document: Document, data: Any, names: Names) -> SobolSample | None:
    problems_before = len(document.problems)
    spec = section(Sobol, data, document, ("sobol",))
    if spec is None:
        return None
    ranges = {}
    for key, named in names.of_keys(document, ("sobol", "ranges"), spec.ranges):
        where, ends = ("sobol", "ranges", key), spec.ranges[key]
        if isinstance(ends, dict) and set(ends) == {"from", "to"}:
            ends = list(ends.values())
        if len(named) > 1 or not isinstance(ends, list) or len(ends) != 2:
            document.complain(where, f"{key!r} needs one parameter and two ends, as in M: [0, 60].")
        elif readings := read_values(document, named[0][1], key, [(where, end) for end in ends]):
            low, high = sorted(float(reading.value) for reading in readings)
            if not low < high < math.inf:
                document.complain(where, f"{key!r} needs two different, finite ends. Change one.")
            ranges[named[0][1].name] = (low, high)
    if not spec.ranges:
        document.complain(("sobol",), "sobol has no ranges. Add some, as in ranges: {M: [0, 60]}.")

    numbers = {}
    for key, least, most in (("samples", 2, MOST_SOBOL_SAMPLES), ("seed", 0, 2**63)):
        try:
            numbers[key] = whole_number(getattr(spec, key), least, most)
        except UnreadableError as error:
            document.complain(("sobol", key), f"{key}: {error}")
    if (samples := numbers.get("samples", 2)).bit_count() != 1:
        nearest = f"{2 ** (samples.bit_length() - 1)} or {2 ** samples.bit_length()}"
        document.complain(("sobol", "samples"), f"samples must be a power of two. Use {nearest}.")
    if len(document.problems) > problems_before:
        return None
    # In the model's order, so that reordering the keys draws the same sample.
    order = [*PARAMETERS, *sorted(ranges)]
    return SobolSample({name: ranges[name] for name in order if name in ranges}, **numbers)

"""The one-at-a-time and Sobol sections of a study file."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from twowh.model.parameters import DEFAULTS, PARAMETERS, SPREAD_RULE, spread_fits
from twowh.reading.numbers import UnreadableError, split_number, whole_number
from twowh.reading.yaml_file import Document
from twowh.study.design import Axis, Move, SobolSample
from twowh.study.schema import OneAtATime, Sobol, section
from twowh.study.values import named_parameters, read_values

MOST_SOBOL_SAMPLES = 2**18


def read_moves(
    document: Document, data: Any, baseline: dict[str, float]
) -> tuple[Axis, list[Move]]:
    """The star of scenarios around a complete baseline, which is its first row."""
    where = ("one_at_a_time",)
    spec = section(OneAtATime, "" if data in ("true", "yes") else data, document, where)
    spec = spec or OneAtATime()
    if spec.parameters is None:
        names = [name for name in PARAMETERS if baseline[name] != DEFAULTS.get(name)]
    else:
        listed = named_parameters(document, (*where, "parameters"), dict.fromkeys(spec.parameters))
        names = [parameter.name for _, named in listed for _, parameter in named]
    if spec.parameters == [] or not spec.changes:
        document.complain(where, "an empty list leaves nothing to move. Fill it in, or remove it.")
    changes = sorted(_read_changes(document, spec.changes))

    rows, moves = [list(baseline.values())], []
    for name in names:
        for change in changes:
            value = baseline[name]
            if math.isfinite(value):
                value = float(Fraction(Decimal(repr(value))) * (1 + change))
            moved = baseline | {name: value}
            note = _why_not(name, baseline[name], moved)
            moves.append(Move(name, float(change), value, None if note else len(rows), note))
            if not note:
                rows.append(list(moved.values()))
    made = [move for move in moves if move.row]
    own = {
        "moved_parameter": np.array(["none", *(move.parameter for move in made)], object),
        "moved_by": np.array([0.0, *(move.change for move in made)]),
    }
    return Axis(tuple(baseline), np.array(rows), own), moves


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


def _why_not(name: str, start: float, moved: dict[str, float]) -> str:
    if start == 0 or math.isinf(start):
        size = "zero" if start == 0 else "infinite"
        return f"The baseline value is {size}, so a percentage does not move it. Use a grid."
    if not PARAMETERS[name].accepts(moved[name]):
        return f"{moved[name]:g} is outside the valid range: {PARAMETERS[name].valid_range}."
    if not spread_fits(moved["defect_fraction"], moved["defect_spread"]):
        return f"{moved[name]:g} is outside the valid range: {SPREAD_RULE}."
    return ""


def read_sobol(document: Document, data: Any) -> SobolSample | None:
    problems_before = len(document.problems)
    spec = section(Sobol, data, document, ("sobol",))
    if spec is None:
        return None
    ranges = {}
    for key, named in named_parameters(document, ("sobol", "ranges"), spec.ranges):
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
    return SobolSample({name: ranges[name] for name in PARAMETERS if name in ranges}, **numbers)

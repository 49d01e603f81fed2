"""Switching values: how far one input can move, the others held, before a decision changes.

Each input climbs a ladder of values in each direction. The first step at which a decision differs
is then cut ever finer. A search ends where there is no best lot any more.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twowh.analysis.outcomes import NO_BEST_LOT, NO_LOT, decided
from twowh.inventory.maths.outputs import Results
from twowh.inventory.maths.parameters import Array, Index, Scenarios, has_terms, row_count, take
from twowh.reading.numbers import OwnName
from twowh.study.options import OPTION, OPTION_NUMBER
from twowh.study.recipe import GIVEN, Recipe, parameter_or_own

COLUMNS = {
    **dict.fromkeys(("parameter", "decision", "direction"), object),
    "value": float,
    "becomes": object,
    "baseline_value": float,
    "searched_to": float,
}
REACH = 1000.0
PRECISION = 1e-7
NARROWEST = 1e-6
"""A change this close to the last best lot is part of that edge."""
MOST_STEPS, FEWEST_STEPS = 200, 24
LADDER_SCENARIOS = 12_000
"""For all ladders together, so that many options cost fewer steps and not more time."""


class Ladder(NamedTuple):
    name: str
    direction: str
    values: Array


def switching_values(
    values: Scenarios,
    recipe: Recipe,
    inputs: Sequence[str],
    decisions: Sequence[str],
    options: Sequence[str] = (),
) -> Results:
    """A row for each input, direction and decision; none if there is no best lot to start from.

    `values` has a row for each option. `value` is NaN if the decision holds up to `searched_to`.
    """
    at_start = decided(values, row_count(values), is_priced=True)
    start = {name: int(state[0]) for name, state in at_start.items()}
    names = [name for name in (_movable(name, values, recipe) for name in inputs) if name]
    effort = (
        row_count(values) * (1 + has_terms(values)) * (3 if values["defect_spread"].any() else 1)
    )
    steps = LADDER_SCENARIOS // (2 * max(len(names), 1) * effort)
    steps = min(max(steps, FEWEST_STEPS), MOST_STEPS)
    ladders = [ladder for name in names for ladder in _ladders(name, values, steps)]
    rows = []
    if ladders and NO_LOT not in start.values():
        watched = {decision: start[decision] for decision in (*decisions, NO_BEST_LOT)}
        changes = _search(values, recipe, ladders, watched, cuts=min(max(80 // effort, 2), 15))
        for ladder, near, far, after in zip(ladders, *changes, strict=True):
            for at, decision in enumerate(decisions):
                is_found = after[at] not in (start[decision], NO_LOT)
                labels = options if decision == OPTION else ("no", "yes")
                rows.append(
                    (
                        *(ladder.name.removeprefix(GIVEN), decision, ladder.direction),
                        float(f"{(near[at] + far[at]) / 2:.8g}") if is_found else math.nan,
                        labels[after[at]] if is_found else None,
                        values[ladder.name][0],
                        float(f"{near[-1 if is_found else at]:.7g}"),
                    )
                )
    return {
        name: np.array([row[at] for row in rows], kind)
        for at, (name, kind) in enumerate(COLUMNS.items())
    }


def _search(
    values: Scenarios, recipe: Recipe, ladders: list[Ladder], start: dict[str, int], cuts: int
) -> list[NDArray[Any]]:
    """For each ladder and decision: the values on both sides of its change, and the new state."""
    names = np.array([ladder.name for ladder in ladders]).repeat(len(start))
    decision = np.tile(np.arange(len(start)), len(ladders))
    before = np.array(list(start.values()))[decision]

    def states(searches: Index, points: Array) -> Index:
        """By search, decision and point."""
        found = _decided_at(values, recipe, names[searches].tolist(), points)
        return np.stack([found[name].reshape(points.shape) for name in start], axis=1)

    def own_states(searches: Index, points: Array) -> Index:
        """Decisions often change together, as where lots end. Their points are solved once."""
        keys = np.column_stack([searches // len(start), points])
        _, first, same = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        return np.asarray(states(searches[first], points[first])[same.ravel(), decision[searches]])

    points = np.array([ladder.values for ladder in ladders])
    seen = states(np.flatnonzero(decision == 0), points).reshape(len(names), -1)
    near, far, after = _first_change(points.repeat(len(start), axis=0), seen, before)

    least = np.where(near * far > 0, 0, 0.01 * PRECISION * np.abs(far - near))  # for a change at 0
    while len(going := np.flatnonzero(np.abs(far - near) > np.fmax(PRECISION * abs(far), least))):
        finer = np.linspace(near[going], far[going], cuts + 2, axis=1)
        seen = np.column_stack([before[going], own_states(going, finer[:, 1:-1]), after[going]])
        near[going], far[going], after[going] = _first_change(finer, seen, before[going])
    if len(changed := np.flatnonzero((after != before) & (after != NO_LOT))):
        beyond = far + NARROWEST * np.abs(far) * np.sign(far - near)
        after[changed[own_states(changed, beyond[changed, None])[:, 0] == NO_LOT]] = NO_LOT
    return [column.reshape(len(ladders), -1) for column in (near, far, after)]


def _movable(name: str, values: Scenarios, recipe: Recipe) -> str | None:
    """Where options change a name, its value before them. None if it has no one value."""
    formula = recipe.formulas.get(name)
    name = GIVEN + name if formula and OPTION_NUMBER in formula.names else name
    return name if name in values and (values[name] == values[name][0]).all() else None


def _ladders(name: str, values: Scenarios, steps: int) -> list[Ladder]:
    """From the input's own value outwards, in steps that start small and grow."""
    parameter, start = parameter_or_own(name), float(values[name][0])
    factors = REACH ** (np.linspace(0, 1, steps) ** 2)
    if isinstance(parameter, OwnName):
        moves = (abs(start) or 1) * (factors - 1)
        return [Ladder(name, "down", start - moves), Ladder(name, "up", start + moves)]
    wide = _far_end(name, values) * np.geomspace(1e-7, 1, steps - 1)
    if start == 0:
        return [Ladder(name, "up", np.append(0, wide))]
    down = np.append(1e9 * wide[-1], wide[::-1]) if math.isinf(start) else start / factors
    down[-1] *= parameter.positive
    up = [] if math.isinf(start) else [Ladder(name, "up", start * factors)]
    return [Ladder(name, "down", down), *up]


def _far_end(name: str, values: Scenarios) -> float:
    """For an input at zero or infinity, which has no size of its own to go by."""
    parameter, demand = parameter_or_own(name), values["demand_rate"].max()
    price = max(values[n].max() for n in ("unit_cost", "selling_price", "owned_holding_cost")) or 1
    money = REACH * price * (demand if parameter.name == "rent_per_year" else 1)
    ends = {"share": 1, "decay": 100, "interest": 10, "days": 3650, "money": money}
    return float(ends.get(parameter.kind, REACH * demand))


def _decided_at(
    values: Scenarios, recipe: Recipe, names: list[str], points: Array
) -> dict[str, Index]:
    """With each name moved to each point in its row."""
    options, parts = row_count(values), []
    for name, row in zip(names, points, strict=True):
        moved = take(values, np.tile(np.arange(options), len(row))) | {name: row.repeat(options)}
        parts.append(recipe.follow(moved, [name]))
    return decided(
        {n: np.concatenate([part[n] for part in parts]) for n in values}, options, is_priced=True
    )


def _first_change(points: Array, states: Index, before: Index) -> tuple[Array, Array, Index]:
    """In each row, the points on both sides of it and the new state. With none, the last point."""
    differs = states != before[:, None]
    differs[:, 0] = False
    rows, has_one = np.arange(len(points)), differs.any(axis=1)
    at = np.where(has_one, differs.argmax(axis=1), points.shape[1] - 1)
    return points[rows, at - has_one], points[rows, at], states[rows, at]

"""Tests of whether the best point that a search found means anything.

A search returns a point whatever it is given. It may be a spike of rounding error (`is_noisy`), the
nearest that it got to a pole (`is_unbounded`), or one of many that are equally good
(`undetermined`). Each test calls the function at a few points around the best of each scenario. A
point here has a column for each parameter and decision.
"""

from collections.abc import Iterator

import numpy as np

from twowh.custom.calling import NotOnArraysError
from twowh.custom.lines import BARRED
from twowh.custom.problem import Decision, SearchProblem
from twowh.custom.search import Cost, Starts, along, line_through
from twowh.errors import InputError
from twowh.models.columns import Array, Columns, Index, Mask, Scenarios, row_count, take

TOLERATED = 1e-6
"""The share of the objective up to which its rounding error is no cause for alarm."""
SHIFTS = np.geomspace(1e-8, 1e-2, 16)[:, None]
"""The fractions by which all continuous decisions are moved, each way, to see if the cost jumps."""
STEEPEST = 30
"""A change of the cost counts as a jump if its share is this many times that of the shift."""
SHAKES = 16
STEEP = 0.05
"""A best point is suspect if the SHIFTS change its objective by this share."""
NEARBY = np.linspace(0.85, 1.15, 64)[:, None]
"""The multiples of a suspect's decisions at which a band of rounding error is looked for."""


def is_noisy(problem: SearchProblem, best: Scenarios, is_flat: Mask) -> Mask:
    """Say where the best value of the objective is rounding error.

    Any of three signs will do. The objective jumps up and down within a hair's breadth, far more
    than the steps of a tariff could make it. Or it changes when worked out with more digits, on a
    processor that has them. Or the point lies beyond a band of such error, where no digit is left.

    Args:
        problem: The problem that was solved.
        best: Its best points.
        is_flat: Which of them have an undetermined decision.
    """
    here = _objective(problem, best)
    lines = [_objective(problem, _shifted(problem, best, way * SHIFTS)) for way in (-1, 1)]
    changes = np.reshape(lines, (2, len(SHIFTS), len(here))) - here
    # An objective that happens to be near 0 is judged by how much it varies.
    size = np.fmax(np.abs(here), np.fmin(*np.abs(changes[:, -1])))
    steps = np.diff(changes, axis=1, prepend=0)
    least_jump = np.maximum(STEEPEST * SHIFTS, TOLERATED) * size
    rises, falls = (steps > least_jump).sum(axis=1), (steps < -least_jump).sum(axis=1)
    found = np.minimum(rises, falls).sum(axis=0) >= 2

    rows = np.flatnonzero(~found & (_rounding_error(problem, best, here) > TOLERATED * size))
    if len(rows):
        found[rows] = _stays_inexact(problem, take(best, rows), size[rows])
    rows = np.flatnonzero(~found & (is_flat | (np.abs(changes) > STEEP * size).any(axis=(0, 1))))
    if len(rows):
        found[rows] = _has_wild_band(problem, take(best, rows))
    return np.asarray(found)


def _stays_inexact(problem: SearchProblem, points: Scenarios, size: Array) -> Mask:
    """Say where more digits change the objective, even once all its arguments are shaken.

    A last bit may also tip an honest np.ceil or `if`, but only at the very point. `size` is the
    objective's magnitude.
    """
    shaken = {name: np.tile(column, SHAKES) for name, column in points.items()}
    whole = {each.name for each in (*problem.decisions, *problem.held) if each.step}
    random = np.random.default_rng(0)
    for name in (name for name in points if name not in whole):
        shaken[name] *= 1 + random.uniform(-1e-10, 1e-10, SHAKES).repeat(len(size))
    errors = _rounding_error(problem, shaken, _objective(problem, shaken)).reshape(SHAKES, -1)
    return np.asarray((errors <= TOLERATED * size).sum(axis=0) <= SHAKES - 2)


def _has_wild_band(problem: SearchProblem, points: Scenarios) -> Mask:
    """Say where the objective, along some decision, swings wildly from each point to the next.

    Once z is so small that exp(z) is 1, a formula is smooth again, but wrong.
    """
    found = np.zeros(row_count(points), bool)
    for decision in (each for each in problem.decisions if not each.step):
        own = points[decision.name]
        low, high = (np.broadcast_to(end, len(own)) for end in decision.ends(points))
        places = line_through(low, high, 256, NEARBY * own)
        line = {name: np.tile(column, len(places)) for name, column in points.items()}
        values = _objective(problem, line | {decision.name: places.ravel()}).reshape(places.shape)
        moves, changes = (
            np.diff(each, axis=0) / np.maximum(np.abs(each[1:]), np.abs(each[:-1]))
            for each in (places, values)
        )
        swings = np.where(np.abs(changes) > np.maximum(8 * moves, 0.01), np.sign(changes), 0)
        found |= (swings[1:] * swings[:-1] < 0).sum(axis=0) >= 4
    return found


def _objective(problem: SearchProblem, points: Scenarios) -> Array:
    """Work out the objective, whether or not the points keep to the constraints."""
    return problem.numbers(points)[problem.caller.declaration.objective]


def _shifted(problem: SearchProblem, best: Scenarios, shifts: Array) -> Scenarios:
    """Repeat the points for each shift, with the continuous decisions moved by about that share."""
    points = {name: np.tile(column, len(shifts)) for name, column in best.items()}
    for at, decision in enumerate(problem.decisions):
        if not decision.step:
            # Unequal shares, or a formula of the ratio of two decisions would not move at all.
            moved = (best[decision.name] * (1 + shifts / (1 + 0.37 * at))).ravel()
            points[decision.name] = np.clip(moved, *decision.ends(points))
    return points


def _rounding_error(problem: SearchProblem, points: Scenarios, objective: Array) -> Array:
    """Measure how far the objective is from its value in long doubles. NaN if it has none there."""
    wide: Columns = {name: column.astype(np.longdouble) for name, column in points.items()}
    try:
        return np.abs(_objective(problem, wide) - objective)
    except (NotOnArraysError, InputError):  # much of SciPy refuses them
        return np.full(len(objective), np.nan)


HUGE = 1e100
"""No honest objective is as large as this."""
APPROACH = np.geomspace(1e-6, 1e-11, 6)
"""The shares of a decision's size from which the best point is approached."""


def is_unbounded(cost: Cost, best: Starts, is_whole: Mask) -> Mask:
    """Say where the cost falls without end as some decision nears its best value.

    A bounded cost gains ever less from each tenfold approach, and a jump gains only once. A pole
    gains ever more, and a logarithm always the same.

    Args:
        cost: The function that was minimised.
        best: The best point of some scenarios, with their boxes.
        is_whole: Which decisions are whole numbers.
    """
    found = best.cost < -HUGE
    for at in np.flatnonzero(~is_whole).tolist():
        own, low, high = best.point[at], best.low[at], best.high[at]
        size = np.where(np.abs(own) > 1e-9 * (high - low), np.abs(own), np.minimum(high - low, 1))
        for way in (-1, 1):
            first = own + way * APPROACH[0] * size
            lines = np.flatnonzero((low <= first) & (first <= high))
            above, gain = None, np.zeros(len(lines))
            for share in APPROACH:
                costs = along(cost, best, at)(lines, (own + way * share * size)[None, lines])[0]
                goes_on = (costs < BARRED) & (costs - best.cost[lines] > 1e-9 * np.abs(costs))
                if above is not None:
                    goes_on &= above - costs > np.maximum(0.9 * gain, 1e-9 * np.abs(costs))
                    gain = above - costs
                lines, above, gain = lines[goes_on], costs[goes_on], gain[goes_on]
            found[lines] = True
    return found


PLATEAU = 1 / 8
"""A decision is undetermined if this share of its range is as good as its best value."""
TIE = 1e-15
"""Costs that differ by no more than this share are equal."""


def undetermined(
    problem: SearchProblem, best: Scenarios
) -> Iterator[tuple[Decision, Index, Scenarios]]:
    """Find the decisions that can move far from their best values at no cost.

    Yields:
        A decision, the rows in which it is undetermined, and another best point for each of those.
    """
    least = problem.cost_of(problem.numbers(best))
    for decision in problem.decisions:
        low, high = decision.ends(best)
        own, reach = best[decision.name], np.broadcast_to(PLATEAU * (high - low), len(least))
        if decision.step:
            # Two neighbours may tie by chance, so it takes three, if the range has as many.
            steps = np.maximum(np.ceil(reach / decision.step), 2)
            reach = np.minimum(steps * decision.step, high - low)
        for way in (-1, 1):
            rows, far = np.flatnonzero(reach > 0), own + way * reach
            for moved in (far, _halfway(decision, own, far)):
                points = take(best, rows) | {decision.name: moved[rows]}
                rows = rows[ties(problem, points, least[rows])]
            if len(rows):
                yield decision, rows, take(best, rows) | {decision.name: far[rows]}


def _halfway(decision: Decision, own: Array, far: Array) -> Array:
    if not decision.step:
        return (own + far) / 2
    return np.asarray(own + np.trunc((far - own) / 2 / decision.step) * decision.step)


def ties(problem: SearchProblem, points: Scenarios, least: Array) -> Mask:
    """Say which points are allowed, and cost what is given in `least` but for the last bits."""
    is_tied = problem.allows(points)
    rows = np.flatnonzero(is_tied)
    if len(rows):
        costs = problem.cost_of(problem.numbers(take(points, rows)))
        is_tied[rows] = np.abs(costs - least[rows]) <= TIE * np.abs(least[rows])
    return is_tied

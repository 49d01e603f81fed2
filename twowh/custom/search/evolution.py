"""Differential evolution (Storn and Price 1997), with a small population around each start.

It only compares costs, and its steps are differences between members. So a population stretches
out along a kink or a limit, and follows it where slopes mislead.
"""

import numpy as np

from twowh.custom.search.starts import BARRED, Cost, Starts, fourth_powers, fourth_roots, picked
from twowh.models.columns import Array, Mask

MEMBERS_A_DECISION = 10
GENERATIONS_A_DECISION = 150
MOST_ROUNDS = 12
WIDTH = 0.25
"""A new population reaches this far from its start, as a fraction of the start's fourth root."""
SETTLED = 1e-14
"""A population has settled when half of it is within this fraction of its least cost."""
WORTH_A_ROUND = 1e-11
"""A population may settle too soon. So a new one starts, as long as the last gained this much."""


def evolve(cost: Cost, starts: Starts, to_beat: Array) -> Starts:
    """Each start after as many rounds as help it.

    `to_beat` has each scenario's least cost so far, and is kept up to date. A population that
    cannot reach it gives up.
    """
    starts = starts._replace(point=starts.point.copy(), cost=starts.cost.copy())
    going = np.arange(len(starts.cost))
    for number in range(MOST_ROUNDS):
        if not len(going):
            break
        before = starts.take(going)
        after = _round(cost, before, to_beat, np.random.default_rng(number))
        starts.point[:, going], starts.cost[going] = after.point, after.cost
        has_gained = before.cost - after.cost > WORTH_A_ROUND * np.abs(after.cost)
        if number:
            going = going[has_gained & _may_win(after, to_beat, 10 * (before.cost - after.cost))]
        else:
            going = going[_may_win(after, to_beat, 1e-6 * np.abs(after.cost))]
    return starts


def _may_win(starts: Starts, to_beat: Array, hope: Array) -> Mask:
    return np.asarray(starts.cost - hope <= to_beat[starts.scenario])


def _round(cost: Cost, starts: Starts, to_beat: Array, random: np.random.Generator) -> Starts:
    decisions = len(starts.point)
    size = MEMBERS_A_DECISION * decisions + 2
    members = _population(starts, size, random)
    costs = cost(starts.scenario, members)
    found = starts._replace(point=starts.point.copy(), cost=starts.cost.copy())
    going = np.arange(len(starts.cost))
    for generation in range(1, GENERATIONS_A_DECISION * decisions + 1):
        # Each member tries a step from one of the better members, by the difference of two others.
        leaders = np.argsort(costs, axis=0, kind="stable")[random.integers(size // 4, size=size)]
        one = random.integers(size, size=size)
        other = (one + random.integers(1, size, size=size)) % size
        pull, stride = random.uniform(0.5, 1, (2, size, 1))
        leader = np.take_along_axis(members, leaders[None], axis=1)
        trials = (
            members + pull * (leader - members) + stride * (members[:, one] - members[:, other])
        )
        # Halfway to a bound, or all members would soon lie on it and none could leave.
        low, high = starts.low[:, None], starts.high[:, None]
        trials = np.clip(trials, (members + low) / 2, (members + high) / 2)
        tried = cost(starts.scenario, trials)
        members, costs = np.where(tried <= costs, trials, members), np.minimum(tried, costs)
        if generation % 10:
            continue

        least, middle = np.sort(costs, axis=0)[[0, size // 2]]
        found.point[:, going], found.cost[going] = picked(members, costs.argmin(axis=0)), least
        np.minimum.at(to_beat, starts.scenario, least)
        spread = middle - least
        is_settled = ~(spread > np.where(least < BARRED, SETTLED, 1e-4) * np.abs(least))
        is_point = (np.ptp(members, axis=1) <= 1e-13 * np.abs(members[:, 0])).all(axis=0)
        goes_on = _may_win(found.take(going), to_beat, 100 * spread) & ~is_settled & ~is_point
        if not goes_on.any():
            break
        going, starts = going[goes_on], starts.take(goes_on)
        members, costs = members[..., goes_on], costs[:, goes_on]
    return found


def _population(starts: Starts, size: int, random: np.random.Generator) -> Array:
    """The start itself, and members around it at distances of several sizes."""
    roots, low, high = (
        fourth_roots(each)[:, None] for each in (starts.point, starts.low, starts.high)
    )
    reach = WIDTH * np.minimum(np.maximum(np.abs(roots), 0.05 * (high - low)), high - low)
    offsets = random.uniform(-1, 1, (len(roots), size, 1)) * np.geomspace(0.03, 1, size)[:, None]
    moved = roots + reach * offsets
    moved = np.where((moved < low) | (moved > high), roots - reach * offsets, moved)
    members = np.clip(fourth_powers(moved), starts.low[:, None], starts.high[:, None])
    members[:, 0] = starts.point
    return members

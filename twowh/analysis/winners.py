"""Each scenario's best alternative, and the next best."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twowh.analysis.changes import NOISE
from twowh.inventory.maths.parameters import Array, Index
from twowh.inventory.maths.pieces import cheapest
from twowh.study.axes import size_of
from twowh.study.design import Study


class Ranking(NamedTuple):
    """For each scenario of `study.chosen`, rows of the whole study."""

    winner: Index
    """The first listed of those that tie. If none has a best lot, the first of all."""
    runner_up: Index
    """-1 if no other has a best lot."""
    first: Index
    scenario: Index
    """The other way round: for each row of the whole study, its scenario."""


def scenario_of_rows(study: Study) -> Index:
    """For each row of a study with choices, the scenario that it is an alternative for."""
    assert study.choice is not None
    scenario = np.arange(study.size) // max(len(study.choice.options), 1)
    if (groups := study.choice.groups) is not None:
        points = study.chosen.points
        scenario = groups[scenario // points] * points + scenario % points
    return scenario


def rank(scenario: Index, profit: Array) -> Ranking:
    """Rank rows by their profit, among those of the same scenario. Scenarios count from 0."""
    count = int(scenario.max()) + 1

    def best(cost: Array, otherwise: Index) -> Index:
        least = np.full(count, np.inf)
        np.fmin.at(least, scenario, cost)
        is_tied = cost <= (least + NOISE * np.abs(least))[scenario]
        found, rows = cheapest(count, scenario, np.where(is_tied, 0.0, np.inf))
        chosen = otherwise.copy()
        chosen[found] = rows
        return chosen

    first = best(np.zeros(len(scenario)), np.zeros(count, np.intp))
    winner = best(-profit, first)
    others = -profit
    others[winner] = np.nan
    return Ranking(winner, best(others, np.full(count, -1)), first, scenario)


def greatest(scenario: Index, values: Array) -> Array:
    """For each scenario, the greatest value among its rows. NaN if none of them has one."""
    found = np.full(int(scenario.max()) + 1, np.nan)
    np.fmax.at(found, scenario, values)
    return found


def labels_of(study: Study, rows: Index) -> NDArray[np.object_]:
    """What to call the alternative in each of these rows."""
    assert study.choice is not None
    options, file = np.array(study.choice.options, object), study.axes[0]
    labels = options[rows % len(options)] if len(options) else None
    if study.choice.groups is None:
        assert labels is not None
        return labels
    of_rows = study.choice.row_labels(file)[rows // size_of(study.axes[1:])]
    return of_rows if labels is None else of_rows + ", " + labels

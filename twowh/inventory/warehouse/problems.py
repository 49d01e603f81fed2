"""A study with a warehouse, as one problem for each capacity and point of its grid."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from twowh.inventory.sharing.allocation import Problem
from twowh.inventory.warehouse.inputs import SPACE
from twowh.models.columns import Array, Index
from twowh.study.axes import columns_at
from twowh.study.study import Study


class Case(NamedTuple):
    """One problem, and where in the study it comes from."""

    problem: Problem
    rows: Index
    """The study's row for each of the problem's offers."""


def cases_of(
    study: Study, capacities: Iterable[float], rent: float, confidence: float
) -> Iterator[Case]:
    """A problem for each capacity, and under each for every point of the study's grid."""
    design = study.design
    by_point = np.arange(study.size).reshape(design.file_rows, study.scenarios.points, -1)
    product = np.arange(len(by_point)) if design.groups is None else design.groups
    product = product.repeat(by_point.shape[2])
    for capacity in capacities:
        for point in range(by_point.shape[1]):
            rows = by_point[:, point].ravel()
            offers = study.model.scenarios_in(study.rows_at(rows))
            yield Case(
                Problem(offers, product, space_of(study, rows), capacity, rent, confidence), rows
            )


def space_of(study: Study, rows: Index) -> Array:
    """The space of a unit, in these rows of the study."""
    axes = study.design.axes
    given = columns_at(axes, np.unravel_index(rows, [len(axis) for axis in axes]))
    return np.broadcast_to(study.recipe.work_out(given)[SPACE], len(rows)).astype(float)

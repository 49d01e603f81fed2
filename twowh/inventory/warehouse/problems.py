"""A study with a warehouse, as one problem for each capacity and point of its grid."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from twowh.inventory.maths.parameters import Array, Index, scenarios_in
from twowh.inventory.sharing.allocation import ADDED_COLUMNS, FIGURES, Problem
from twowh.inventory.warehouse.inputs import SPACE_PER_UNIT
from twowh.inventory.warehouse.section import SHARED
from twowh.reading.table import Table
from twowh.reading.units import words_of
from twowh.reading.yaml_file import Document
from twowh.study.axes import columns_at
from twowh.study.design import Study
from twowh.study.options import MOST_WITH_CHOICES
from twowh.study.recipe import SPACE

MOST_PLANS = 500


class Case(NamedTuple):
    problem: Problem
    rows: Index
    """Of the study, one for each of the problem's offers."""


def cases_of(study: Study) -> Iterator[Case]:
    """By capacity, then by point."""
    assert study.warehouse is not None
    by_point = np.arange(study.size).reshape(len(study.axes[0]), study.chosen.points, -1)
    groups = study.choice.groups if study.choice else None
    product = (np.arange(len(by_point)) if groups is None else groups).repeat(by_point.shape[2])
    for capacity in study.warehouse.capacities:
        for point in range(by_point.shape[1]):
            rows = by_point[:, point].ravel()
            offers, size = scenarios_in(study.rows_at(rows)), _space(study, rows)
            yield Case(Problem(offers, product, size, capacity, study.warehouse.rent), rows)


def _space(study: Study, rows: Index) -> Array:
    given = columns_at(study.axes, np.unravel_index(rows, [len(axis) for axis in study.axes]))
    return np.broadcast_to(study.recipe.work_out(given)[SPACE], len(rows)).astype(float)


def check_sharing(document: Document, study: Study, table: Table) -> None:
    assert study.warehouse is not None
    plans = len(study.warehouse.capacities) * study.chosen.points
    rows = len(study.warehouse.capacities) * study.size
    if plans > MOST_PLANS or rows > MOST_WITH_CHOICES:
        limits = f"{MOST_PLANS:,} plans and {MOST_WITH_CHOICES:,} rows"
        found = f"{plans:,} plans with {rows:,} rows in all are over the limit of {limits}"
        document.complain((SHARED,), f"{found}. Give fewer capacities, or a smaller grid.")
        return
    for name in {*ADDED_COLUMNS, *FIGURES}.intersection(study.own_names):
        document.complain((SHARED,), f"the plan's tables use the name {name!r}. Choose another.")
    for header in study.unused_columns if study.warehouse.space == "1" else ():
        if words_of(header) == words_of(SPACE_PER_UNIT.name):
            document.complain(
                (SHARED,), f"nothing reads {header!r}. Add 'space_per_unit: {header}'."
            )
    space = _space(study, np.arange(study.size))
    if len(faulty := np.flatnonzero(~SPACE_PER_UNIT.accepts(space))):
        document.complain(
            (SHARED, "space_per_unit"),
            f"space_per_unit is {space[faulty[0]]:g} for {table.place(faulty[0] // study.points)}, "
            f"but must be {SPACE_PER_UNIT.valid_range}. Change the formula or its inputs.",
        )
    if np.isfinite(study.warehouse.rent) and "plain" in study.sources["rented_holding_cost"]:
        document.notes.append(
            "Stock in the rented warehouse is taken to cost the same to hold as in the owned one. "
            "If it does not, set hr."
        )

"""What a user's function returns at some points, as columns of results."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from twowh.custom.calling import Caller
from twowh.custom.problem import Problem
from twowh.custom.search.starts import BARRED
from twowh.errors import InputError
from twowh.models.columns import Index, Results, Scenarios, row_count, take
from twowh.models.protocol import STATUS
from twowh.models.table import QuantityTable

FOUND, ON_BOUND, INFEASIBLE, FEASIBLE = range(4)
ROWS_CHECKED = 32
"""Of each batch that is run on arrays, this many rows are checked by single calls."""


def rows_to_check(count: int) -> Index:
    """Some evenly spread rows of this many."""
    return np.unique(np.linspace(0, count - 1, ROWS_CHECKED).astype(int))


def results_at(table: QuantityTable, problem: Problem, points: Scenarios) -> Results:
    """Every result at these points. One that is not allowed has only its status."""
    caller, count = problem.caller, row_count(points)
    is_inside = np.all([decision.allows(points) for decision in problem.decisions], axis=0)
    rows = np.flatnonzero(is_inside)
    inside, results = take(points, rows), table.missing_results(count)
    if problem.on_arrays and len(rows):
        returned = caller.on_arrays(inside)
        some = rows_to_check(len(rows))
        caller.check_arrays(take(inside, some), take(returned, some))
    else:
        each = [row if isinstance(row, Mapping) else {} for row in caller.singly(inside)]
        names = dict.fromkeys(name for row in each for name in row)
        returned = {name: _objects([row.get(name) for row in each]) for name in names}
    for name, column in (returned | inside).items():
        if name not in table.quantities:
            raise InputError(
                f"{caller.declaration.place}: only some calls return {name!r}. Return the "
                "same names from every branch, with None where there is no value."
            )
        if name in table.outputs:
            results[name][rows] = _stored(table, caller, name, column)

    is_barred = ~(problem.cost_of(points | results) < BARRED)
    for name, missing in table.missing_results(1).items():
        results[name][is_barred] = missing[0]
    results[STATUS][:] = np.where(is_barred, INFEASIBLE, FEASIBLE)
    return results


def _stored(table: QuantityTable, caller: Caller, name: str, column: Any) -> Any:
    """A column that the function returned, in the form in which results hold it."""
    if table.outputs[name].is_text:
        return _objects([None if cell is None else str(cell) for cell in column])
    if column.dtype.kind not in "fiub":
        column = np.array([caller.number(name, cell) for cell in column], float)
    if name not in table.coded:
        return column
    if not np.isin(column[column == column], (0, 1)).all():
        raise InputError(
            f"{caller.declaration.place}: the result {name!r} is a boolean in "
            "some calls and a number in others. Make it one of the two."
        )
    return np.where(column == column, column, -1)


def _objects(cells: list[Any]) -> Any:
    return np.fromiter(cells, object, len(cells))

"""A formula ties the axes that it reads into one wider axis. The other axes stay apart."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from twowh.errors import InputError
from twowh.models.columns import Columns, Index
from twowh.models.table import QuantityTable
from twowh.study.axes import Axis, design_rows, size_of
from twowh.study.recipe import Recipe, reached

MOST_TIED_ROWS = 2_000_000


class Tie(NamedTuple):
    """Some axes that formulas read together, and the parameters that those formulas give."""

    members: tuple[int, ...]
    """The positions of the axes that are tied: none for a formula of fixed values."""
    computed: tuple[str, ...]
    axis: Axis
    """Their product, with the parameters that they hold and those that are computed."""


def tie_axes(table: QuantityTable, axes: Sequence[Axis], recipe: Recipe) -> list[Tie]:
    """The smallest groups of axes that the formulas of the parameters read together."""
    reads = {name: {at} for at, axis in enumerate(axes) if len(axis) > 1 for name in axis.names}
    groups: list[tuple[set[int], list[str]]] = []
    for name, formula in recipe.formulas.items():
        members = reads[name] = set().union(*(reads.get(read, ()) for read in formula.names))
        if name in table.parameters:
            computed = [name]
            for group in [group for group in groups if group[0] & members]:
                groups.remove(group)
                members, computed = members | group[0], group[1] + computed
            _check_size([axes[at] for at in sorted(members)], name, formula.place)
            groups.append((members, computed))
    return [
        _tie(table, axes, recipe, tuple(sorted(members)), computed) for members, computed in groups
    ]


def _check_size(tied: list[Axis], name: str, place: str) -> None:
    if len(tied) > 1 and size_of(tied) > MOST_TIED_ROWS:
        sides = " × ".join(f"{len(axis):,} of {', '.join(axis.names[:3])}" for axis in tied)
        raise InputError(
            f"{place}: the formula for {name} ties {sides} into {size_of(tied):,} rows, and the "
            f"limit is {MOST_TIED_ROWS:,}. Shorten these axes, or put {name} itself on the grid."
        )


def tied_values(
    axes: Sequence[Axis], recipe: Recipe, members: Sequence[int], names: Sequence[str], rows: range
) -> dict[str, Any]:
    """All that these names are worked out from, at these rows of the tied axes."""
    fixed = {name: axis.column(name)[0] for axis in axes if len(axis) == 1 for name in axis.names}
    tied = [Axis(axes[at].names, axes[at].rows) for at in members]
    needed = reached(recipe.formulas, names)
    formulas = {name: formula for name, formula in recipe.formulas.items() if name in needed}
    given = fixed | design_rows(tied, rows.start, rows.stop)
    return Recipe(formulas, recipe.constants).work_out(given)


def _tie(
    table: QuantityTable,
    axes: Sequence[Axis],
    recipe: Recipe,
    members: tuple[int, ...],
    computed: list[str],
) -> Tie:
    count = size_of([axes[at] for at in members])
    values = tied_values(axes, recipe, members, computed, range(count))
    names = [
        *(name for at in members for name in axes[at].names if name in table.parameters),
        *computed,
    ]
    rows = np.column_stack([np.broadcast_to(values[name], count) for name in names])
    if table.idle in names:
        # An idle row has nothing to decide, so a division by its 0 harms nothing.
        idle = rows[:, names.index(table.idle)] == 0
        rows[idle[:, None] & np.isnan(rows)] = 0
    return Tie(members, tuple(computed), Axis(tuple(names), rows))


def parameter_axes(table: QuantityTable, axes: Sequence[Axis], ties: Sequence[Tie]) -> list[Axis]:
    """Axes of parameters alone, whose product has the same scenarios."""
    tied = {at for tie in ties for at in tie.members}
    free = (axis.only(table.parameters) for at, axis in enumerate(axes) if at not in tied)
    return [*(axis for axis in free if axis.names), *(tie.axis for tie in ties)]


def computed_rows(axes: Sequence[Axis], ties: Sequence[Tie], on_axis: Sequence[Index]) -> Columns:
    """The computed parameters of some rows. They are looked up, to match the cache to the bit."""
    columns: Columns = {}
    for tie in ties:
        row = np.zeros_like(on_axis[0])
        for at in tie.members:
            row = row * len(axes[at]) + on_axis[at]
        columns |= {name: tie.axis.column(name).take(row) for name in tie.computed}
    return columns

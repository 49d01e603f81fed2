"""A study's formulas: the order in which they are worked out, and the axes that they tie."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from twowh.errors import InputError
from twowh.models.columns import Columns, Index
from twowh.models.quantities import QuantityTable
from twowh.reading.formulas import Formula, Operation
from twowh.study.axes import Axis, design_rows, size_of

Definition = float | Formula


@dataclass(frozen=True)
class Recipe:
    """Formulas by name, each after those that it reads."""

    formulas: dict[str, Formula] = field(default_factory=dict)
    constants: dict[str, float] = field(default_factory=dict)
    """The user's own names that have one value."""

    @classmethod
    def of(
        cls,
        definitions: Mapping[str, Definition],
        wanted: Collection[str],
        parameters: Collection[str],
    ) -> "Recipe":
        """The recipe for as much as the `wanted` names need. It raises graphlib's CycleError."""
        needed = reached(definitions, wanted)
        formulas = {n: d for n, d in definitions.items() if n in needed and isinstance(d, Formula)}
        order = TopologicalSorter({name: formula.names for name, formula in formulas.items()})
        constants = {
            name: value
            for name, value in definitions.items()
            if name in needed and name not in parameters and not isinstance(value, Formula)
        }
        return cls({n: formulas[n] for n in order.static_order() if n in formulas}, constants)

    @property
    def arithmetic(self) -> Any:
        """All that decides the results, and nothing of how it was spelled."""
        steps = {name: formula.steps for name, formula in self.formulas.items()}
        return sorted(steps.items()), sorted(self.constants.items())

    def work_out(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The given values, with those of every formula that has all it needs."""
        values = {**self.constants, **given}
        for name, formula in self.formulas.items():
            if all(needed in values for needed in formula.names):
                values[name] = formula.evaluate(values)
        return values

    def follow(self, values: Mapping[str, Any], moved: Collection[str]) -> dict[str, Any]:
        """The values, with all that depends on the moved names worked out again.

        The moved names themselves stay as they were moved.
        """
        values, changed = dict(values), set(moved)
        for name, formula in self.formulas.items():
            if name not in moved and changed.intersection(formula.names):
                values[name] = formula.evaluate(values)
                changed.add(name)
        return values


def reached(definitions: Mapping[str, Definition], names: Iterable[str]) -> dict[str, None]:
    """These names and all that they depend on, nearest first."""
    found = list(dict.fromkeys(names))
    seen = set(found)
    for name in found:
        if isinstance(formula := definitions.get(name), Formula):
            found += [needed for needed in formula.names if needed not in seen]
            seen.update(formula.names)
    return dict.fromkeys(found)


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


_IDENTITIES = {"+": 0, "-": 0, "*": 1, "/": 1, "^": 1}
"""For each operator, the right operand that leaves the left one as it is."""


class _Part(NamedTuple):
    value: float | None
    """None if it depends on a name whose value is not known."""
    is_changed: bool
    """Whether the name in question still has a say in it."""


def changes_nothing(recipe: Recipe, parameters: Collection[str], name: str, value: float) -> bool:
    """Whether every parameter is, with the name at this value, what it would be without it."""
    known = {name: _Part(value, is_changed=True)}
    for computed, formula in recipe.formulas.items():
        stack: list[_Part] = []
        for step in formula.steps:
            if isinstance(step, Operation):
                stack.append(_result(step, [stack.pop() for _ in range(step.operands)][::-1]))
            elif isinstance(step, str):
                stack.append(known.get(step, _Part(None, is_changed=False)))
            else:
                stack.append(_Part(step, is_changed=False))
        known[computed] = stack[0]
    return not any(part.is_changed for each, part in known.items() if each in parameters)


def _result(operation: Operation, operands: list[_Part]) -> _Part:
    first, last = operands[0], operands[-1]
    if operation.symbol in _IDENTITIES:
        identity = _Part(_IDENTITIES[operation.symbol], is_changed=True)
        if last == identity:
            return first
        if first == identity and operation.symbol in "+*":
            return last
    is_changed = any(part.is_changed for part in operands)
    values = [part.value for part in operands if part.value is not None]
    if len(values) == len(operands):
        return _Part(float(Formula("", (*values, operation)).evaluate({})), is_changed)
    is_zero = (operation.symbol == "*" and 0 in values) or (
        operation.symbol == "/" and first.value == 0
    )
    return _Part(0 if is_zero else None, is_changed)

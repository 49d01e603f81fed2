"""A study's formulas: the order in which they are evaluated, and the axes that they tie.

Start at `Recipe`, which sorts and evaluates the formulas. A formula that reads several axes ties
them into one wider axis, while the other axes stay apart. `tie_axes` evaluates the formulas once on
each such `Tie`, and `computed_rows` looks the values up for any rows of the design.
`changes_nothing` tells whether a value of a name is neutral, as 0 is in D * (1 + growth).
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from twowh.errors import InputError
from twowh.models.columns import Columns, Index
from twowh.models.quantities import QuantityTable
from twowh.reading.formulas import Formula, Operation
from twowh.study.axes import Axis, design_values, size_of

Definition = float | Formula
"""What a study gives a name: a fixed value or a formula."""


@dataclass(frozen=True)
class Recipe:
    """Formulas by the name that each defines, ordered so that each follows those that it reads."""

    formulas: dict[str, Formula] = field(default_factory=dict)
    constants: dict[str, float] = field(default_factory=dict)
    """The fixed values of the user's own names, which formulas may read."""

    @classmethod
    def of(
        cls,
        definitions: Mapping[str, Definition],
        wanted: Collection[str],
        parameters: Collection[str],
    ) -> "Recipe":
        """Build the recipe for the wanted names, leaving out the definitions that they do not need.

        Args:
            definitions: The value or formula of each name.
            wanted: The names whose values are needed.
            parameters: The model's parameters. Their fixed values are not kept as constants, so
                they must be given to `work_out`.

        Raises:
            graphlib.CycleError: If formulas depend on each other in a circle.
        """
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
        """The formulas' steps and the constants, for a digest that ignores their spelling."""
        steps = {name: formula.steps for name, formula in self.formulas.items()}
        return sorted(steps.items()), sorted(self.constants.items())

    def work_out(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Evaluate the formulas from the given numbers or arrays, and return all values by name.

        The result has the constants and the given values too. A formula that reads a name with no
        value is skipped.
        """
        values = {**self.constants, **given}
        for name, formula in self.formulas.items():
            if all(needed in values for needed in formula.names):
                values[name] = formula.evaluate(values)
        return values

    def follow(self, values: Mapping[str, Any], moved: Collection[str]) -> dict[str, Any]:
        """Return a copy of `values` in which all that depends on a moved name is evaluated again.

        Args:
            values: The values of all names, with the moved ones already changed.
            moved: The names that were changed. They keep their values, even if they have formulas.
        """
        values, changed = dict(values), set(moved)
        for name, formula in self.formulas.items():
            if name not in moved and changed.intersection(formula.names):
                values[name] = formula.evaluate(values)
                changed.add(name)
        return values


def reached(definitions: Mapping[str, Definition], names: Iterable[str]) -> dict[str, None]:
    """Return these names and all that their formulas depend on, nearest first, as a dict's keys."""
    found = list(dict.fromkeys(names))
    seen = set(found)
    for name in found:
        if isinstance(formula := definitions.get(name), Formula):
            found += [needed for needed in formula.names if needed not in seen]
            seen.update(formula.names)
    return dict.fromkeys(found)


MOST_TIED_ROWS = 2_000_000
"""The most rows in a product of axes that formulas tie together, which is held in memory."""


class Tie(NamedTuple):
    """Some axes that formulas read together, and the parameters that those formulas give."""

    members: tuple[int, ...]
    """The positions of the axes that are tied: none for a formula of fixed values."""
    computed: tuple[str, ...]
    axis: Axis
    """The product of those axes, with the parameters that they hold and those that are computed."""


def tie_axes(table: QuantityTable, axes: Sequence[Axis], recipe: Recipe) -> list[Tie]:
    """Group the axes that the parameters' formulas read together, and evaluate the formulas.

    The groups are as small as they can be, and no axis is in two. An axis of one row is a fixed
    value, and joins none.

    Raises:
        InputError: If a group of several axes would have more than MOST_TIED_ROWS rows.
    """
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
    """Evaluate some names, and all that they depend on, at some rows of a product of axes.

    Args:
        axes: All the axes of the design. Those with one row supply fixed values.
        recipe: The study's formulas.
        members: The positions in `axes` of the tied axes.
        names: The names to evaluate.
        rows: A range of consecutive rows of the tied axes' product.

    Returns:
        By name, an array with a value for each row, or a scalar for what is fixed.
    """
    fixed = {name: axis.column(name)[0] for axis in axes if len(axis) == 1 for name in axis.names}
    tied = [axes[at] for at in members]
    needed = reached(recipe.formulas, names)
    formulas = {name: formula for name, formula in recipe.formulas.items() if name in needed}
    given = fixed | design_values(tied, rows.start, rows.stop)
    return Recipe(formulas, recipe.constants).work_out(given)


def _tie(
    table: QuantityTable,
    axes: Sequence[Axis],
    recipe: Recipe,
    members: tuple[int, ...],
    computed: list[str],
) -> Tie:
    """Evaluate the computed parameters on the whole product of the member axes."""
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
    """Return axes that hold only parameters, and whose product has the design's scenarios.

    The untied axes come first, without the user's own names, and then one axis for each tie. So the
    product's rows may differ from the design's in order and in repeats.
    """
    tied = {at for tie in ties for at in tie.members}
    free = (axis.only(table.parameters) for at, axis in enumerate(axes) if at not in tied)
    return [*(axis for axis in free if axis.names), *(tie.axis for tie in ties)]


def computed_rows(axes: Sequence[Axis], ties: Sequence[Tie], on_axis: Sequence[Index]) -> Columns:
    """Return the columns of the parameters that formulas give, at some rows of a design.

    The values are looked up in the ties and not evaluated again, so that they match the cache to
    the bit. `on_axis` has an array of row positions for each axis, as `axes.positions` gives them.
    """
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
    """What `changes_nothing` knows about one subexpression of a formula."""

    value: float | None
    """None if it depends on a name whose value is not known."""
    is_changed: bool
    """Whether the name in question still has a say in it."""


def changes_nothing(recipe: Recipe, parameters: Collection[str], name: str, value: float) -> bool:
    """Whether `name` drops out of every parameter's formula when it has this value.

    That holds at 0 for `growth` in D * (1 + growth), and at 1 for `factor` in D * factor. The
    formulas are followed step by step with all other inputs unknown, and only simple identities
    such as x + 0 and x * 1 are recognised. `parameters` are the names that must be unaffected.
    """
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
    """Apply an operation to what is known of its operands, dropping one that is neutral."""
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

"""Axes and parts, the building blocks of a study's design.

An `Axis` is a small table of values, and a study's scenarios are the Cartesian product of its axes,
with the last axis changing fastest. `design_rows` builds any range of those rows without building
the rest. A `Part` is a piece of a design that supplies axes, such as a full factorial grid, a
scenario file or a Sobol sample.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from twowh.models.columns import Array, Columns, Index


@dataclass(frozen=True, eq=False)
class Axis:
    """A table of values that vary together. A fixed value is an axis of one row."""

    names: tuple[str, ...]
    """The parameters, and the user's own names for formulas, that it gives values to."""
    rows: Array
    """The values, with shape (number of rows, number of names)."""
    own: Columns = field(default_factory=dict)
    """Other columns, such as product codes, that are carried along into the results."""

    def __len__(self) -> int:
        return len(self.rows)

    def column(self, name: str) -> NDArray[Any]:
        """Return the values of one of `names`, or one of the carried columns in `own`."""
        return self.own[name] if name in self.own else self.rows[:, self.names.index(name)]

    def renamed(self, names: Mapping[str, str]) -> "Axis":
        """Return a copy with its names replaced by this mapping from old names to new ones."""
        return Axis(tuple(names.get(name, name) for name in self.names), self.rows, self.own)

    def only(self, names: Collection[str]) -> "Axis":
        """Return the axis with only those of its names that are listed, and all carried columns."""
        kept = [at for at, name in enumerate(self.names) if name in names]
        if len(kept) == len(self.names):
            return self
        return Axis(tuple(self.names[at] for at in kept), self.rows[:, kept], self.own)

    @property
    def varying(self) -> list[str]:
        """The names whose value is not the same in every row."""
        return [name for name in self.names if (self.column(name) != self.column(name)[0]).any()]


def axis_with(axes: Sequence[Axis], name: str) -> Axis:
    """Return the first axis that has this name among its `names`. There must be one."""
    return next(axis for axis in axes if name in axis.names)


def size_of(axes: Sequence[Axis]) -> int:
    """Count the rows in the Cartesian product of these axes."""
    return math.prod(map(len, axes))


def positions(axes: Sequence[Axis], start: int, stop: int) -> list[Index]:
    """Find the row of each axis that makes up rows `start` to `stop` - 1 of their product.

    The result has an array of length `stop - start` for each axis. The last axis changes fastest.
    """
    found: list[Index] = []
    run = size_of(axes)
    for axis in axes:
        run //= len(axis)
        if len(axis) == 1:
            found.append(np.zeros(stop - start, np.intp))
            continue
        runs = np.arange(start // run, (stop - 1) // run + 1)
        lengths = np.minimum((runs + 1) * run, stop) - np.maximum(runs * run, start)
        found.append(np.repeat(runs % len(axis), lengths))
    return found


def design_rows(axes: Sequence[Axis], start: int, stop: int) -> Columns:
    """Build rows `start` to `stop` - 1 of the axes' product, with their carried columns too."""
    return columns_at(axes, positions(axes, start, stop))


def design_values(axes: Sequence[Axis], start: int, stop: int) -> Columns:
    """Build rows `start` to `stop` - 1 of the axes' product, without their carried columns."""
    return design_rows([Axis(axis.names, axis.rows) for axis in axes], start, stop)


def columns_at(axes: Sequence[Axis], on_axis: Sequence[Index]) -> Columns:
    """Build a column for every name and carried column of the axes, at some rows.

    `on_axis` has an array of row positions for each axis, as `positions` gives them.
    """
    return {
        name: axis.column(name).take(rows)
        for axis, rows in zip(axes, on_axis, strict=True)
        for name in (*axis.own, *axis.names)
    }


def identifies(axis: Axis, names: Sequence[str]) -> bool:
    """Whether rows of an axis that agree in the named columns also agree in all their values.

    Names that the axis lacks are ignored.
    """
    known = [axis.column(name).tolist() for name in names if name in (*axis.names, *axis.own)]
    keys = list(zip(*known, strict=True)) if known else [()] * len(axis)
    return len(set(keys)) == len(set(zip(keys, map(tuple, axis.rows.tolist()), strict=True)))


class Part(ABC):
    """A piece of a design that supplies axes. A design is the Cartesian product of its parts.

    A subclass must define `given_axes`. One that draws its rows at random also overrides `axes`,
    `names` and `size`.
    """

    key: ClassVar[str] = "grid"
    """What run.json calls a design that starts with this part."""
    options: tuple[str, ...] = ()
    """The names of the study's options, if this part's rows cycle through them."""

    @property
    @abstractmethod
    def given_axes(self) -> tuple[Axis, ...]:
        """The part's axes that need no sampling, and so cost nothing to look at."""

    @property
    def axes(self) -> tuple[Axis, ...]:
        """All of the part's axes. Asking for them draws its sample, if it has one."""
        return self.given_axes

    @property
    def names(self) -> list[str]:
        """The parameters, and the user's own names, that the part gives values to."""
        return [name for axis in self.given_axes for name in axis.names]

    @property
    def size(self) -> int:
        """The number of rows in the product of the part's axes."""
        return size_of(self.given_axes)

    def renamed(self, names: Mapping[str, str]) -> "Part":
        """Return the part with old names replaced by new ones. By default nothing changes."""
        return self

    def without_alternatives(self) -> "Part | None":
        """Return the part with one row for each set of alternatives that are chosen among.

        A part that has no alternatives returns itself, and one that has nothing else returns None.
        """
        return self

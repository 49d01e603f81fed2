"""A design: the product of some parts, such as a file, a grid, a sample and options."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from twowh.models.columns import Index
from twowh.models.quantities import QuantityTable
from twowh.study.axes import Axis, Part
from twowh.study.grid import Grid
from twowh.study.options import OPTION, OPTION_NUMBER, groups_by, is_hidden
from twowh.study.sobol import SobolSample


class Move(NamedTuple):
    """One line of a one-at-a-time table. A move that cannot be made has a note and no row."""

    parameter: str
    """Its name, or several between commas that move together."""
    change: float
    value: float
    row: int | None
    note: str = ""


@dataclass(frozen=True, eq=False)
class OneAtATimeDesign(Part):
    """A baseline, and then each input moved by itself.

    A row has all the parameters; or beside a file, the factors by which its inputs move.
    """

    key = "one_at_a_time"
    axis: Axis
    moves: tuple[Move, ...]
    options: tuple[str, ...] = ()

    @property
    def given_axes(self) -> tuple[Axis, ...]:
        return (self.axis,)

    def without_alternatives(self) -> "OneAtATimeDesign":
        if not self.options:
            return self
        step = len(self.options)
        own = {name: column[::step] for name, column in self.axis.own.items() if name != OPTION}
        return OneAtATimeDesign(Axis(self.axis.names, self.axis.rows[::step], own), self.moves)


@dataclass(frozen=True, eq=False)
class File(Part):
    """The rows of a scenario file, as one wide axis."""

    key = "scenarios"
    axis: Axis
    groups: Index | None = None
    """If some rows are alternatives: each row's group, numbered in the order of appearance."""
    adds_up: bool = False
    """Whether its groups are different things, whose figures have a total."""

    @property
    def given_axes(self) -> tuple[Axis, ...]:
        return (self.axis,)

    def renamed(self, names: Mapping[str, str]) -> "File":
        return replace(self, axis=self.axis.renamed(names))

    def without_alternatives(self) -> "File":
        """A row for each group, with the columns on which its alternatives agree."""
        if self.groups is None:
            return self
        axis, firsts = self.axis, self._firsts
        own = {name: column[firsts] for name, column in axis.own.items() if self.agree(column)}
        names = [name for name in axis.names if self.agree(axis.column(name))]
        shared = axis.only([name for name in names if name != OPTION_NUMBER])
        return replace(self, axis=Axis(shared.names, shared.rows[firsts], own), groups=None)

    @cached_property
    def _firsts(self) -> Index:
        assert self.groups is not None
        return np.unique(self.groups, return_index=True)[1]

    def agree(self, column: NDArray[Any]) -> bool:
        """Whether a column is the same on all the rows of each group."""
        first = column[self._firsts][self.groups]
        are_both_missing = (column != column) & (first != first)
        return bool(((column == first) | are_both_missing).all())

    def row_labels(self) -> NDArray[Any]:
        """What tells a group's alternatives apart: the text that differs, else their number."""
        assert self.groups is not None
        texts = [c for c in self.axis.own.values() if c.dtype == object and not self.agree(c)]
        differing = texts[:2]
        for column in texts[2:]:
            told_apart = groups_by(self.groups, *differing)
            if groups_by(told_apart, column).max() > told_apart.max():
                differing.append(column)
        if differing:
            labels = [" ".join(parts).strip() for parts in zip(*differing, strict=True)]
            return np.array(labels, object)
        order = np.argsort(self.groups, kind="stable")
        in_order = self.groups[order]
        place = np.empty(len(order), int)
        place[order] = np.arange(len(order)) - np.searchsorted(in_order, in_order)
        return np.array([f"offer {at + 1}" for at in place.tolist()], object)


SomePart = TypeVar("SomePart", bound=Part)


@dataclass(frozen=True, eq=False)
class Design:
    """Every combination of the rows of its parts. A file comes first, and options last."""

    table: QuantityTable
    parts: tuple[Part, ...]

    def _find(self, kind: type[SomePart]) -> SomePart | None:
        return next((part for part in self.parts if isinstance(part, kind)), None)

    @property
    def file(self) -> File | None:
        """Its scenario file, if it has one."""
        return self._find(File)

    @property
    def sample(self) -> SobolSample | None:
        """Its random sample, if it has one."""
        return self._find(SobolSample)

    @property
    def one_at_a_time(self) -> OneAtATimeDesign | None:
        """Its one-at-a-time moves, if it has them."""
        return self._find(OneAtATimeDesign)

    @property
    def is_of_totals(self) -> bool:
        """Whether it samples or moves a whole file, and so is about the sums over its rows."""
        return bool(self.file and (self.sample or self.one_at_a_time))

    @property
    def is_grid(self) -> bool:
        """Whether it has none of those three. A lone baseline is a grid of one scenario."""
        return all(part.key == Grid.key for part in self.parts)

    @property
    def key(self) -> str:
        """What run.json calls it."""
        return self.parts[0].key

    def with_part(self, part: Part) -> "Design":
        """The same design, with this part in place of its first one of that kind."""
        old = self._find(type(part))
        return replace(self, parts=tuple(part if each is old else each for each in self.parts))

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        """Its axes, the one that moves slowest first. A sample is not drawn until here."""
        return tuple(axis for part in self.parts for axis in part.axes)

    @cached_property
    def given_axes(self) -> tuple[Axis, ...]:
        """Its axes but for a sample's."""
        return tuple(axis for part in self.parts for axis in part.given_axes)

    @property
    def size(self) -> int:
        """Its number of rows."""
        return math.prod(part.size for part in self.parts)

    @property
    def crossed(self) -> list[Axis]:
        """The axes that a file is crossed with. Without a file, those are all of them."""
        return [axis for part in self.parts if part is not self.file for axis in part.axes]

    @property
    def file_axis(self) -> Axis:
        """The axis of its file, for a design that is known to have one."""
        assert self.file is not None
        return self.file.axis

    @property
    def file_rows(self) -> int:
        """The number of rows of its file. Without a file, each of its own rows counts as one."""
        return self.file.size if self.file else self.size

    @property
    def points(self) -> int:
        """How many rows each row of its file has. Without a file, 1."""
        return self.size // self.file_rows

    @property
    def swept(self) -> list[Axis]:
        """The given axes that have several rows."""
        return [axis for axis in self.given_axes if len(axis) > 1]

    @property
    def grid(self) -> list[Axis]:
        """The axes of its grid that have several rows."""
        sides = (axis for part in self.parts if isinstance(part, Grid) for axis in part.sides)
        return [axis for axis in sides if len(axis) > 1]

    @property
    def own_names(self) -> list[str]:
        """The names of the user's own that are on an axis, and so are columns of the results."""
        names = (name for part in self.parts for name in part.names)
        own = (name for name in names if name not in self.table.parameters)
        return [name for name in own if not is_hidden(name)]

    @property
    def own_columns(self) -> list[str]:
        """The other columns that its axes carry along."""
        return [name for axis in self.given_axes for name in axis.own]

    @property
    def label_columns(self) -> list[str]:
        """Those of them that describe a row, and take no part in its figures."""
        return [name for name in self.own_columns if name not in self.table.references]

    @property
    def options(self) -> tuple[str, ...]:
        """The names of its options. Each run of this many rows goes through them."""
        return next((part.options for part in self.parts if part.options), ())

    @property
    def groups(self) -> Index | None:
        """If some rows of its file are alternatives, the group of each."""
        return self.file.groups if self.file else None

    @property
    def has_alternatives(self) -> bool:
        """Whether some of its rows are to be chosen among."""
        return bool(self.options) or self.groups is not None

    def without_alternatives(self) -> "Design":
        """The design as its readers think of it, with one row for each set of alternatives."""
        if not self.has_alternatives:
            return self
        parts = (part.without_alternatives() for part in self.parts)
        return replace(self, parts=tuple(part for part in parts if part is not None))

    def scenario_of_rows(self) -> Index:
        """For each row, the row of `without_alternatives` that it is an alternative for."""
        options = max(len(self.options), 1)
        scenario = np.arange(self.size) // options
        if self.groups is None:
            return scenario
        points = self.points // options
        return np.asarray(self.groups[scenario // points] * points + scenario % points)

    def labels_of(self, rows: Index) -> NDArray[np.object_]:
        """What to call the alternative in each of these rows."""
        labels = []
        if self.file and self.groups is not None:
            labels.append(self.file.row_labels()[rows // self.points])
        if self.options:
            labels.append(np.array(self.options, object)[rows % len(self.options)])
        return labels[0] if len(labels) == 1 else labels[0] + ", " + labels[1]


def varying_names(axes: Iterable[Axis]) -> list[str]:
    """The names that change along these axes."""
    return [name for axis in axes for name in axis.varying]

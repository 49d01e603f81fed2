"""A design of experiments: the rows that a study solves, as a Cartesian product of parts.

Start at `Design`. Its parts are a scenario file (`File`), one-at-a-time moves (`OneAtATimeDesign`),
a Sobol sample, a full factorial grid and options, and each supplies some axes. Rows that are to be
chosen among are "alternatives": they come from options, or from rows of a file that are offers for
the same thing.
"""

import math
from collections.abc import Collection, Iterable, Mapping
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
    """One line of a one-at-a-time table: an input, changed by a share of its value.

    Attributes:
        change: The relative change, so that -0.25 is 25% less.
        value: The value after the change. It is NaN if several inputs move together, or if a file's
            rows have different values.
        row: The number of its scenario, where the baseline is 0. None if the move cannot be made.
        note: Why the move cannot be made, if it cannot.
    """

    parameter: str
    """The name of the input, or several names between commas that move together."""
    change: float
    value: float
    row: int | None
    note: str = ""


@dataclass(frozen=True, eq=False)
class OneAtATimeDesign(Part):
    """The part of a design that has a baseline, and then each input moved by itself.

    Attributes:
        axis: A row for the baseline and for each move that can be made. It holds all the
            parameters; or, beside a scenario file, the factors by which the file's inputs are
            multiplied.
        moves: Every move that was asked for, even those that cannot be made.
        options: The names of the options, if the axis repeats each of its rows for every option.
    """

    key = "one_at_a_time"
    axis: Axis
    moves: tuple[Move, ...]
    options: tuple[str, ...] = ()

    @property
    def given_axes(self) -> tuple[Axis, ...]:
        """The one axis, with the baseline first and then the moves."""
        return (self.axis,)

    def without_alternatives(self) -> "OneAtATimeDesign":
        """Keep one row for the baseline and for each move: that of the first option."""
        if not self.options:
            return self
        step = len(self.options)
        own = {name: column[::step] for name, column in self.axis.own.items() if name != OPTION}
        return OneAtATimeDesign(Axis(self.axis.names, self.axis.rows[::step], own), self.moves)


@dataclass(frozen=True, eq=False)
class File(Part):
    """The part of a design that holds a scenario file's rows, as one axis with many names."""

    key = "scenarios"
    axis: Axis
    groups: Index | None = None
    """If some rows are alternatives: each row's group, numbered in the order of appearance."""
    adds_up: bool = False
    """Whether its groups are different things, whose figures have a total."""
    naming: tuple[str, ...] = ()
    """The carried columns that a reader knows a row by, such as a product's key, name and site."""

    @property
    def given_axes(self) -> tuple[Axis, ...]:
        """The one axis, with the file's rows."""
        return (self.axis,)

    def renamed(self, names: Mapping[str, str]) -> "File":
        """Return a copy whose axis has new names. `names` maps each old name to its new one."""
        return replace(self, axis=self.axis.renamed(names))

    def without_alternatives(self) -> "File":
        """Reduce each group of alternatives to one row, with the columns on which they agree."""
        if self.groups is None:
            return self
        axis, firsts = self.axis, self._firsts
        own = {name: column[firsts] for name, column in axis.own.items() if self.agree(column)}
        names = [name for name in axis.names if self.agree(axis.column(name))]
        shared = axis.only([name for name in names if name != OPTION_NUMBER])
        return replace(self, axis=Axis(shared.names, shared.rows[firsts], own), groups=None)

    @cached_property
    def _firsts(self) -> Index:
        """The first row of each group."""
        assert self.groups is not None
        return np.unique(self.groups, return_index=True)[1]

    def agree(self, column: NDArray[Any]) -> bool:
        """Whether a column is constant within every group of alternatives. NaN equals NaN here."""
        first = column[self._firsts][self.groups]
        are_both_missing = (column != column) & (first != first)
        return bool(((column == first) | are_both_missing).all())

    def row_labels(self) -> NDArray[Any]:
        """Label each row so as to tell it from the other alternatives in its group.

        The label joins text columns that differ within groups. If there are none, it is 'offer 1',
        'offer 2' and so on. The file must have groups.
        """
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
    """Every combination of the rows of some parts, with the first part changing slowest.

    Attributes:
        table: The model's quantities.
        parts: The parts. Any file comes first, and options come after all else that varies.
    """

    table: QuantityTable
    parts: tuple[Part, ...]

    def _find(self, kind: type[SomePart]) -> SomePart | None:
        return next((part for part in self.parts if isinstance(part, kind)), None)

    @property
    def file(self) -> File | None:
        """The part that holds the scenario file's rows, or None."""
        return self._find(File)

    @property
    def sample(self) -> SobolSample | None:
        """The part that holds the Sobol sample, or None."""
        return self._find(SobolSample)

    @property
    def one_at_a_time(self) -> OneAtATimeDesign | None:
        """The part that holds the one-at-a-time moves, or None."""
        return self._find(OneAtATimeDesign)

    @property
    def is_of_totals(self) -> bool:
        """Whether it samples or moves the inputs of a whole file, and so is about its totals."""
        return bool(self.file and (self.sample or self.one_at_a_time))

    @property
    def is_grid(self) -> bool:
        """Whether it is a full factorial grid, with no file, sample or one-at-a-time moves.

        It may have options. A lone baseline is a grid of one scenario.
        """
        return all(part.key == Grid.key for part in self.parts)

    @property
    def key(self) -> str:
        """The kind of design, as run.json names it: the study-file key of its first part."""
        return self.parts[0].key

    def with_part(self, part: Part) -> "Design":
        """Return a copy in which `part` replaces the first part of the same class."""
        old = self._find(type(part))
        return replace(self, parts=tuple(part if each is old else each for each in self.parts))

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        """All its axes, the slowest first. A Sobol sample is drawn when this is first used."""
        return tuple(axis for part in self.parts for axis in part.axes)

    @cached_property
    def given_axes(self) -> tuple[Axis, ...]:
        """The axes whose values are given and not drawn, which are all but a sample's."""
        return tuple(axis for part in self.parts for axis in part.given_axes)

    @property
    def size(self) -> int:
        """The number of rows, with each alternative counted."""
        return math.prod(part.size for part in self.parts)

    @property
    def crossed(self) -> list[Axis]:
        """The axes that the scenario file is crossed with, or all axes if there is no file."""
        return [axis for part in self.parts if part is not self.file for axis in part.axes]

    @property
    def file_axis(self) -> Axis:
        """The axis of the scenario file. The design must have one."""
        assert self.file is not None
        return self.file.axis

    @property
    def file_rows(self) -> int:
        """The number of rows on the file's axis, or the design's size if there is no file."""
        return self.file.size if self.file else self.size

    @property
    def points(self) -> int:
        """The number of the design's rows for each row of its file, or 1 if there is no file."""
        return self.size // self.file_rows

    @property
    def swept(self) -> list[Axis]:
        """The axes that have several rows, other than a sample's."""
        return [axis for axis in self.given_axes if len(axis) > 1]

    @property
    def grid(self) -> list[Axis]:
        """The axes of its grid that have several rows."""
        sides = (axis for part in self.parts if isinstance(part, Grid) for axis in part.sides)
        return [axis for axis in sides if len(axis) > 1]

    @property
    def own_names(self) -> list[str]:
        """The names on its axes that are no parameters, but get a column in the results."""
        names = (name for part in self.parts for name in part.names)
        own = (name for name in names if name not in self.table.parameters)
        return [name for name in own if not is_hidden(name)]

    @property
    def own_columns(self) -> list[str]:
        """The columns that its axes only carry along, such as product names and references."""
        return [name for axis in self.given_axes for name in axis.own]

    @property
    def label_columns(self) -> list[str]:
        """The carried columns that only describe a row, which are all but the references."""
        return [name for name in self.own_columns if name not in self.table.references]

    @property
    def naming(self) -> list[str]:
        """The label columns that are known to name a row of its file, as in `File.naming`."""
        if not self.file:
            return []
        return [name for name in self.file.naming if name in self.label_columns]

    def leading_labels(self, count: int, without: Collection[str | None] = ()) -> list[str]:
        """Choose the label columns to print: all those of `naming`, and then others.

        Args:
            count: The number of columns up to which others are added.
            without: The columns that are not to be chosen.
        """
        naming = [name for name in self.naming if name not in without]
        others = [name for name in self.label_columns if name not in (*naming, *without)]
        return [*naming, *others][: max(count, len(naming))]

    @property
    def options(self) -> tuple[str, ...]:
        """The names of its options, which consecutive rows cycle through. Empty without any."""
        return next((part.options for part in self.parts if part.options), ())

    @property
    def groups(self) -> Index | None:
        """The group of alternatives of each row of its file, or None if there are no groups."""
        return self.file.groups if self.file else None

    @property
    def has_alternatives(self) -> bool:
        """Whether some of its rows are to be chosen among."""
        return bool(self.options) or self.groups is not None

    def without_alternatives(self) -> "Design":
        """Return the design with one row for each set of alternatives, as reports count rows."""
        if not self.has_alternatives:
            return self
        parts = (part.without_alternatives() for part in self.parts)
        return replace(self, parts=tuple(part for part in parts if part is not None))

    def scenario_of_rows(self) -> Index:
        """Return, for each row, the row of `without_alternatives()` that it competes for."""
        options = max(len(self.options), 1)
        scenario = np.arange(self.size) // options
        if self.groups is None:
            return scenario
        points = self.points // options
        return np.asarray(self.groups[scenario // points] * points + scenario % points)

    def labels_of(self, rows: Index) -> NDArray[np.object_]:
        """Name the alternative in each of these rows: its offer, its option, or both.

        The design must have alternatives.
        """
        labels = []
        if self.file and self.groups is not None:
            labels.append(self.file.row_labels()[rows // self.points])
        if self.options:
            labels.append(np.array(self.options, object)[rows % len(self.options)])
        return labels[0] if len(labels) == 1 else labels[0] + ", " + labels[1]


def varying_names(axes: Iterable[Axis]) -> list[str]:
    """List the names whose values change along these axes."""
    return [name for axis in axes for name in axis.varying]

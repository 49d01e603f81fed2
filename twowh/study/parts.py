"""The parts that a design is made of. Each gives some axes, and a design is their product."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twowh.models.columns import Index
from twowh.study.axes import Axis, size_of
from twowh.study.options import OPTION, OPTION_NUMBER, groups_by


class Part(ABC):
    """One factor of a design."""

    key: ClassVar[str] = "grid"
    """What run.json calls a design that starts with this part."""
    options: tuple[str, ...] = ()
    """The names of the options that its rows go through in turn, if they do."""

    @property
    @abstractmethod
    def given_axes(self) -> tuple[Axis, ...]:
        """Those of its axes that need not be drawn first, and so cost nothing to look at."""

    @property
    def axes(self) -> tuple[Axis, ...]:
        """All of its axes."""
        return self.given_axes

    @property
    def names(self) -> list[str]:
        """The parameters and the names of the user's own that it gives."""
        return [name for axis in self.given_axes for name in axis.names]

    @property
    def size(self) -> int:
        """Its number of rows."""
        return size_of(self.given_axes)

    def renamed(self, names: Mapping[str, str]) -> "Part":
        """The part with some of the names that it gives replaced."""
        return self

    def without_alternatives(self) -> "Part | None":
        """The part with one row for each set of alternatives. None if nothing else is left."""
        return self


@dataclass(frozen=True, eq=False)
class Grid(Part):
    """Every combination of some axes. Fixed values are a grid too, of axes with one row."""

    sides: tuple[Axis, ...]

    @property
    def given_axes(self) -> tuple[Axis, ...]:
        return self.sides

    def renamed(self, names: Mapping[str, str]) -> "Grid":
        return Grid(tuple(axis.renamed(names) for axis in self.sides))


@dataclass(frozen=True, eq=False)
class Options(Part):
    """Alternatives that are ours to choose. Formulas pick their changes by the option's number."""

    options: tuple[str, ...]

    @cached_property
    def given_axes(self) -> tuple[Axis, ...]:
        numbers = np.arange(len(self.options), dtype=float)[:, None]
        return (Axis((OPTION_NUMBER,), numbers, {OPTION: np.array(self.options, object)}),)

    def without_alternatives(self) -> None:
        return None


class Move(NamedTuple):
    """One line of a one-at-a-time table. A move that cannot be made has a note and no row."""

    parameter: str
    """Its name, or several between commas that move together."""
    change: float
    value: float
    row: int | None
    note: str = ""


@dataclass(frozen=True, eq=False)
class Moves(Part):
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

    def without_alternatives(self) -> "Moves":
        if not self.options:
            return self
        step = len(self.options)
        own = {name: column[::step] for name, column in self.axis.own.items() if name != OPTION}
        return Moves(Axis(self.axis.names, self.axis.rows[::step], own), self.moves)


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

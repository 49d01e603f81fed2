"""Axes, and the parts of a design that are made of them. Rows are their product."""

import hashlib
import json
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
    """Rows over parameters and names of the user's own. A fixed value is an axis of one row."""

    names: tuple[str, ...]
    rows: Array
    own: Columns = field(default_factory=dict)
    """The user's other columns, carried along."""

    def __len__(self) -> int:
        return len(self.rows)

    def column(self, name: str) -> NDArray[Any]:
        """The values of a name, or a column that is carried along."""
        return self.own[name] if name in self.own else self.rows[:, self.names.index(name)]

    def renamed(self, names: Mapping[str, str]) -> "Axis":
        """The axis with some of its names replaced."""
        return Axis(tuple(names.get(name, name) for name in self.names), self.rows, self.own)

    def only(self, names: Collection[str]) -> "Axis":
        """The axis with just these of its names."""
        kept = [at for at, name in enumerate(self.names) if name in names]
        if len(kept) == len(self.names):
            return self
        return Axis(tuple(self.names[at] for at in kept), self.rows[:, kept], self.own)

    @property
    def varying(self) -> list[str]:
        """The names whose value is not the same in every row."""
        return [name for name in self.names if (self.column(name) != self.column(name)[0]).any()]


def axis_with(axes: Sequence[Axis], name: str) -> Axis:
    """The axis that gives this name."""
    return next(axis for axis in axes if name in axis.names)


def size_of(axes: Sequence[Axis]) -> int:
    """The number of rows in the product of these axes."""
    return math.prod(map(len, axes))


def positions(axes: Sequence[Axis], start: int, stop: int) -> list[Index]:
    """For these rows of the product, the row of each axis. The last axis moves fastest."""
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
    """A run of the product's rows, with a column for each name and each carried column."""
    return columns_at(axes, positions(axes, start, stop))


def columns_at(axes: Sequence[Axis], on_axis: Sequence[Index]) -> Columns:
    """The columns of the axes, where `on_axis` has the row of each axis for every row."""
    return {
        name: axis.column(name).take(rows)
        for axis, rows in zip(axes, on_axis, strict=True)
        for name in (*axis.own, *axis.names)
    }


def identifies(axis: Axis, names: Sequence[str]) -> bool:
    """Whether these columns tell the axis's scenarios apart."""
    known = [axis.column(name).tolist() for name in names if name in (*axis.names, *axis.own)]
    keys = list(zip(*known, strict=True)) if known else [()] * len(axis)
    return len(set(keys)) == len(set(zip(keys, map(tuple, axis.rows.tolist()), strict=True)))


def digest(*parts: Any) -> str:
    """A short name for JSON-like content and arrays."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.dtype.kind == "f":
            return hashlib.sha256(value.astype("<f8").tobytes()).hexdigest()
        return value.tolist() if isinstance(value, np.ndarray) else str(value)

    return hashlib.sha256(json.dumps(parts, default=plain).encode()).hexdigest()[:24]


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

"""Axes, and the rows of their product."""

import hashlib
import json
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twowh.inventory.maths.parameters import ALL_PARAMETERS, Array, Index

Columns = dict[str, NDArray[Any]]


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
        return self.own[name] if name in self.own else self.rows[:, self.names.index(name)]

    def renamed(self, names: Mapping[str, str]) -> "Axis":
        return Axis(tuple(names.get(name, name) for name in self.names), self.rows, self.own)

    def only(self, names: Collection[str]) -> "Axis":
        kept = [at for at, name in enumerate(self.names) if name in names]
        if len(kept) == len(self.names):
            return self
        return Axis(tuple(self.names[at] for at in kept), self.rows[:, kept], self.own)

    @property
    def varying(self) -> list[str]:
        return [name for name in self.names if (self.column(name) != self.column(name)[0]).any()]


def axis_with(axes: Sequence[Axis], name: str) -> Axis:
    return next(axis for axis in axes if name in axis.names)


def size_of(axes: Sequence[Axis]) -> int:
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
    """These rows of the product: the user's own columns, then the parameters in their order."""
    return columns_at(axes, positions(axes, start, stop))


def columns_at(axes: Sequence[Axis], on_axis: Sequence[Index]) -> Columns:
    columns = {
        name: axis.column(name).take(rows)
        for axis, rows in zip(axes, on_axis, strict=True)
        for name in (*axis.own, *axis.names)
    }
    return parameters_last(columns)


def parameters_last(columns: Columns) -> Columns:
    own = {name: column for name, column in columns.items() if name not in ALL_PARAMETERS}
    return own | {name: columns[name] for name in ALL_PARAMETERS if name in columns}


def digest(*parts: Any) -> str:
    """A short name for JSON-like content and arrays."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.dtype.kind == "f":
            return hashlib.sha256(value.astype("<f8").tobytes()).hexdigest()
        return value.tolist() if isinstance(value, np.ndarray) else str(value)

    return hashlib.sha256(json.dumps(parts, default=plain).encode()).hexdigest()[:24]

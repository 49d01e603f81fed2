"""A block: a product of sorted axes, described by its values and named by their hash."""

import base64
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twowh.inventory.maths.parameters import (
    ALL_PARAMETERS,
    TERM_DEFAULTS,
    Array,
    Index,
    Scenarios,
    term,
)
from twowh.store.boxes import Box, rows_of, whole_box
from twowh.study.axes import Axis, design_rows, digest, size_of

BATCH_ROWS = 2**17
"""Rows in memory at once, and so in a Parquet row group."""

_RANK = {name: rank for rank, name in enumerate(ALL_PARAMETERS)}


def batches(count: int) -> Iterator[tuple[int, int]]:
    return ((start, min(start + BATCH_ROWS, count)) for start in range(0, count, BATCH_ROWS))


def block_order(axis: Axis) -> int:
    return min(_RANK[name] for name in axis.names)


def _in_play(axis: Axis) -> list[str]:
    """A real term that stays at its default is no part of a block."""
    return [
        name
        for name in axis.names
        if name not in TERM_DEFAULTS or (axis.column(name) != TERM_DEFAULTS[name]).any()
    ]


def _sort_keys(rows: Array) -> NDArray[Any]:
    if rows.shape[1] == 1:
        return rows[:, 0]
    # No parameter is negative, and such floats sort as their big-endian bytes do.
    return np.ascontiguousarray(rows, ">f8").view(f"S{8 * rows.shape[1]}")[:, 0]


def locate(axis: Axis, scenarios: Scenarios) -> Index:
    """Each scenario's row in a sorted axis, or -1."""
    keys = _sort_keys(axis.rows)
    wanted = _sort_keys(np.column_stack([scenarios[name] for name in axis.names]))
    at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[at] == wanted, at, -1)


def columns_of(axis: Axis) -> Scenarios:
    return dict(zip(axis.names, axis.rows.T, strict=True))


@dataclass(frozen=True, eq=False)
class Block:
    axes: tuple[Axis, ...]

    @classmethod
    def of(cls, axes: Sequence[Axis]) -> "Block":
        """The distinct scenarios of any design, in an order that ignores how it was written."""
        tidy = []
        for axis in axes:
            if names := tuple(sorted(_in_play(axis), key=_RANK.__getitem__)):
                rows = np.column_stack([axis.column(name) for name in names]) + 0.0
                tidy.append(Axis(names, rows[np.unique(_sort_keys(rows), return_index=True)[1]]))
        return cls(tuple(sorted(tidy, key=block_order)))

    @cached_property
    def key(self) -> str:
        return digest([(axis.names, axis.rows) for axis in self.axes])

    @property
    def size(self) -> int:
        return size_of(self.axes)

    @property
    def whole(self) -> Box:
        return whole_box(map(len, self.axes))

    def part(self, box: Box) -> "Block":
        sides = zip(self.axes, box, strict=True)
        parts = (Axis(axis.names, axis.rows[rows_of(side)]) for axis, side in sides)
        return Block(tuple(axis for axis in parts if len(axis) > 1 or _in_play(axis)))

    @cached_property
    def names(self) -> set[str]:
        return {name for axis in self.axes for name in axis.names}

    def with_defaults(self, names: Iterable[str]) -> "Block":
        """With a last axis for each of these real terms that it lacks."""
        lacking = sorted((TERM_DEFAULTS.keys() & names) - self.names)
        more = (Axis((name,), np.array([[TERM_DEFAULTS[name]]])) for name in lacking)
        return Block((*self.axes, *more)) if lacking else self

    def scenarios(self, start: int, stop: int) -> Scenarios:
        return design_rows(self.axes, start, stop)

    def row_numbers(self, scenarios: Scenarios) -> Index:
        """Each scenario's row in this block, or -1."""
        number, inside = np.zeros(1, np.int64), np.ones(1, bool)
        scenarios = scenarios | {name: term(scenarios, name) for name in self.names}
        for axis in self.with_defaults(scenarios).axes:
            if len(axis) == 1:
                for name, value in zip(axis.names, axis.rows[0], strict=True):
                    inside = inside & (scenarios[name] == value)
            else:
                at = locate(axis, scenarios)
                number, inside = number * len(axis) + at, inside & (at >= 0)
        return np.where(inside, number, -1)

    def to_json(self) -> list[dict[str, Any]]:
        return [
            {
                "names": axis.names,
                "rows": base64.b64encode(axis.rows.astype("<f8").tobytes()).decode(),
            }
            for axis in self.axes
        ]

    @classmethod
    def from_json(cls, stored: list[dict[str, Any]]) -> "Block":
        axes = []
        for axis in stored:
            values = np.frombuffer(base64.b64decode(axis["rows"]), "<f8")
            axes.append(Axis(tuple(axis["names"]), values.reshape(-1, len(axis["names"]))))
        return cls(tuple(axes))

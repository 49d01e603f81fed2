"""Blocks, the cache's units: products of sorted axes, and set arithmetic on their parts."""

import base64
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twowh.models.columns import Array, Index, Scenarios, row_count
from twowh.models.quantities import QuantityTable
from twowh.study.axes import Axis, design_rows, digest, size_of

Box = tuple[int, ...]
"""For each axis, the chosen rows as the bits of an integer."""


def bits_of(rows: Index) -> int:
    """Some row numbers as the bits of an integer."""
    chosen = np.zeros(int(rows.max(initial=0)) + 1, bool)
    chosen[rows] = True
    return int.from_bytes(np.packbits(chosen, bitorder="little").tobytes(), "little")


def rows_of(bits: int) -> Index:
    """The row numbers in the bits of an integer, in rising order."""
    packed = np.frombuffer(bits.to_bytes(bits.bit_length() // 8 + 1, "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(packed, bitorder="little"))


def whole_box(lengths: Iterable[int]) -> Box:
    """The box that has every row of axes with these lengths."""
    return tuple((1 << length) - 1 for length in lengths)


def volume(box: Box) -> int:
    """The number of scenarios in a box."""
    return math.prod(side.bit_count() for side in box)


def common(a: Box, b: Box) -> Box | None:
    """The part that two boxes share, or None."""
    sides = []
    for first, second in zip(a, b, strict=True):
        if not first & second:
            return None
        sides.append(first & second)
    return tuple(sides)


def without(box: Box, part: Box) -> Iterator[Box]:
    """What is left of a box when a part of it is taken out: at most a box for each axis."""
    for at, (side, taken) in enumerate(zip(box, part, strict=True)):
        if side != taken:
            yield (*part[:at], side & ~taken, *box[at + 1 :])


def merged(boxes: Sequence[Box]) -> list[Box]:
    """The same disjoint boxes, with any that differ on one axis alone joined."""
    boxes, count = list(boxes), math.inf
    while 1 < len(boxes) < count:
        count = len(boxes)
        for at in reversed(range(len(boxes[0]))):
            sides: dict[Box, int] = {}
            for box in boxes:
                rest = box[:at] + box[at + 1 :]
                sides[rest] = sides.get(rest, 0) | box[at]
            boxes = [(*rest[:at], side, *rest[at:]) for rest, side in sides.items()]
    return boxes


def cut(box: Box, most: int) -> Iterator[Box]:
    """Nearly equal boxes of at most this volume, split along the leading axes."""
    if volume(box) <= most:
        yield box
        return
    at = next(at for at, side in enumerate(box) if side.bit_count() > 1)
    rows = rows_of(box[at])
    rows_each = max(1, most // (volume(box) // len(rows)))
    for some in np.array_split(rows, -(-len(rows) // rows_each)):
        yield from cut((*box[:at], bits_of(some), *box[at + 1 :]), most)


BATCH_ROWS = 2**17
"""Rows in memory at once, and so in a Parquet row group."""


def batches(count: int) -> Iterator[tuple[int, int]]:
    """The start and the stop of each batch of this many rows."""
    return ((start, min(start + BATCH_ROWS, count)) for start in range(0, count, BATCH_ROWS))


def block_order(table: QuantityTable, axis: Axis) -> int:
    """Where an axis stands in a block: by the first of its parameters in the model's table."""
    return min(map(list(table.parameters).index, axis.names))


def _in_play(table: QuantityTable, axis: Axis) -> list[str]:
    """An axis's parameters in the model's order, less optional ones that stay at their default."""
    return [
        name
        for name in table.parameters
        if name in axis.names
        and (name in table.core or (axis.column(name) != table.optional[name]).any())
    ]


def _sort_keys(rows: Array) -> NDArray[Any]:
    if rows.shape[1] == 1:
        return rows[:, 0]
    # Any fixed order will do. That of big-endian bytes is the numbers' own, but for negative ones.
    return np.ascontiguousarray(rows, ">f8").view(f"S{8 * rows.shape[1]}")[:, 0]


def locate(axis: Axis, scenarios: Scenarios) -> Index:
    """Each scenario's row in a sorted axis, or -1."""
    keys = _sort_keys(axis.rows)
    wanted = _sort_keys(np.column_stack([scenarios[name] for name in axis.names]))
    at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[at] == wanted, at, -1)


def columns_of(axis: Axis) -> Scenarios:
    """An axis's rows as a column for each name."""
    return dict(zip(axis.names, axis.rows.T, strict=True))


@dataclass(frozen=True, eq=False)
class Block:
    """Distinct scenarios, as a product of sorted axes."""

    table: QuantityTable
    axes: tuple[Axis, ...]

    @classmethod
    def of(cls, table: QuantityTable, axes: Sequence[Axis]) -> "Block":
        """The distinct scenarios of any design, in an order that ignores how it was written."""
        tidy = []
        for axis in axes:
            if names := tuple(_in_play(table, axis)):
                rows = np.column_stack([axis.column(name) for name in names]) + 0.0
                tidy.append(Axis(names, rows[np.unique(_sort_keys(rows), return_index=True)[1]]))
        return cls(table, tuple(sorted(tidy, key=lambda axis: block_order(table, axis))))

    @cached_property
    def key(self) -> str:
        """Its name in the cache, which is a digest of its values."""
        return digest([(axis.names, axis.rows) for axis in self.axes])

    @property
    def size(self) -> int:
        """Its number of scenarios."""
        return size_of(self.axes)

    @property
    def whole(self) -> Box:
        """The box that holds all of it."""
        return whole_box(map(len, self.axes))

    def part(self, box: Box) -> "Block":
        """The block of the scenarios in a box."""
        sides = zip(self.axes, box, strict=True)
        parts = (Axis(axis.names, axis.rows[rows_of(side)]) for axis, side in sides)
        return Block(self.table, tuple(a for a in parts if len(a) > 1 or _in_play(self.table, a)))

    @cached_property
    def names(self) -> set[str]:
        """The parameters that it has values for."""
        return {name for axis in self.axes for name in axis.names}

    def with_defaults(self, names: Iterable[str]) -> "Block":
        """The block with a last axis for each of these optional parameters that it lacks."""
        lacking = sorted((self.table.optional.keys() & names) - self.names)
        more = (Axis((name,), np.array([[self.table.optional[name]]])) for name in lacking)
        return Block(self.table, (*self.axes, *more)) if lacking else self

    def scenarios(self, start: int, stop: int) -> Scenarios:
        """A run of its scenarios, written out."""
        return self.table.scenarios_in(design_rows(self.axes, start, stop))

    def row_numbers(self, scenarios: Scenarios) -> Index:
        """Each scenario's row in this block, or -1."""
        number, inside = np.zeros(1, np.int64), np.ones(1, bool)
        count, lacking = row_count(scenarios), self.names - scenarios.keys()
        scenarios = scenarios | {n: np.broadcast_to(self.table.optional[n], count) for n in lacking}
        for axis in self.with_defaults(scenarios).axes:
            if len(axis) == 1:
                for name, value in zip(axis.names, axis.rows[0], strict=True):
                    inside = inside & (scenarios[name] == value)
            else:
                at = locate(axis, scenarios)
                number, inside = number * len(axis) + at, inside & (at >= 0)
        return np.where(inside, number, -1)

    def to_json(self) -> list[dict[str, Any]]:
        """Its axes as JSON, with their values exact to the bit."""
        return [
            {
                "names": axis.names,
                "rows": base64.b64encode(axis.rows.astype("<f8").tobytes()).decode(),
            }
            for axis in self.axes
        ]

    @classmethod
    def from_json(cls, table: QuantityTable, stored: list[dict[str, Any]]) -> "Block":
        """The block that `to_json` described."""
        axes = []
        for axis in stored:
            values = np.frombuffer(base64.b64decode(axis["rows"]), "<f8")
            axes.append(Axis(tuple(axis["names"]), values.reshape(-1, len(axis["names"]))))
        return cls(table, tuple(axes))

"""Blocks, which are the units of the cache, and set arithmetic on their parts.

An axis is a list of values for one parameter, or for several that move together. A `Block` is the
full factorial of some sorted axes. It is described by their values and named by a digest of them,
so the same axes give the same block in whatever order a study lists them. Start there.

A `Box` is a part of a block that is again a full factorial: some rows of each axis. The functions
at the top intersect, subtract, merge and cut boxes without writing out their scenarios, which is
how the planner takes the cache away from a study of any size.
"""

import base64
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twowh.models.columns import Array, Index, Scenarios, row_count
from twowh.models.fingerprints import digest
from twowh.models.quantities import QuantityTable
from twowh.study.axes import Axis, design_rows, size_of

Box = tuple[int, ...]
"""A part of a block. It has an integer for each axis, whose bit i is set if row i is chosen."""


def bits_of(rows: Index) -> int:
    """Pack row numbers into an integer, in which bit i is set for row i."""
    chosen = np.zeros(int(rows.max(initial=0)) + 1, bool)
    chosen[rows] = True
    return int.from_bytes(np.packbits(chosen, bitorder="little").tobytes(), "little")


def rows_of(bits: int) -> Index:
    """Unpack an integer into the positions of its set bits, in rising order."""
    packed = np.frombuffer(bits.to_bytes(bits.bit_length() // 8 + 1, "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(packed, bitorder="little"))


def whole_box(lengths: Iterable[int]) -> Box:
    """Make the box that has every row of axes with these lengths."""
    return tuple((1 << length) - 1 for length in lengths)


def volume(box: Box) -> int:
    """Count the scenarios in a box."""
    return math.prod(side.bit_count() for side in box)


def common(a: Box, b: Box) -> Box | None:
    """Intersect two boxes of one block. Return None if they share no scenario."""
    sides = []
    for first, second in zip(a, b, strict=True):
        if not first & second:
            return None
        sides.append(first & second)
    return tuple(sides)


def without(box: Box, part: Box) -> Iterator[Box]:
    """Subtract `part`, which must lie inside `box`. Yield disjoint boxes, at most one an axis."""
    for at, (side, taken) in enumerate(zip(box, part, strict=True)):
        if side != taken:
            yield (*part[:at], side & ~taken, *box[at + 1 :])


def merged(boxes: Sequence[Box]) -> list[Box]:
    """Join disjoint boxes that differ on one axis alone, until no more can be joined."""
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
    """Split a box along its leading axes, into nearly equal boxes of at most `most` scenarios."""
    if volume(box) <= most:
        yield box
        return
    at = next(at for at, side in enumerate(box) if side.bit_count() > 1)
    rows = rows_of(box[at])
    rows_each = max(1, most // (volume(box) // len(rows)))
    for some in np.array_split(rows, -(-len(rows) // rows_each)):
        yield from cut((*box[:at], bits_of(some), *box[at + 1 :]), most)


BATCH_ROWS = 2**17
"""The most rows that are held in memory at once, and so the most in a Parquet row group."""


def batches(count: int) -> Iterator[tuple[int, int]]:
    """Split `count` rows into batches of up to BATCH_ROWS, and yield each start and stop."""
    return ((start, min(start + BATCH_ROWS, count)) for start in range(0, count, BATCH_ROWS))


def block_order(table: QuantityTable, axis: Axis) -> int:
    """Give the key that sorts a block's axes: the first place of their parameters in `table`."""
    return min(map(list(table.parameters).index, axis.names))


def _in_play(table: QuantityTable, axis: Axis) -> list[str]:
    """List an axis's parameters in the model's order, less optional ones left at their default."""
    return [
        name
        for name in table.parameters
        if name in axis.names
        and (name in table.core or (axis.column(name) != table.optional[name]).any())
    ]


def _sort_keys(rows: Array) -> NDArray[Any]:
    """Make one sortable key for each row of an axis."""
    if rows.shape[1] == 1:
        return rows[:, 0]
    # Any fixed order will do. That of big-endian bytes is the numbers' own, but for negative ones.
    return np.ascontiguousarray(rows, ">f8").view(f"S{8 * rows.shape[1]}")[:, 0]


def locate(axis: Axis, scenarios: Scenarios) -> Index:
    """Find each scenario's row in a block's sorted axis, or -1 if its values are not there."""
    keys = _sort_keys(axis.rows)
    wanted = _sort_keys(np.column_stack([scenarios[name] for name in axis.names]))
    at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[at] == wanted, at, -1)


def columns_of(axis: Axis) -> Scenarios:
    """Return an axis's values as a column for each name."""
    return dict(zip(axis.names, axis.rows.T, strict=True))


@dataclass(frozen=True, eq=False)
class Block:
    """A set of distinct scenarios: the full factorial of some sorted axes.

    Attributes:
        table: The model's quantities, which give the parameters' order and defaults.
        axes: The axes, of which the last moves fastest. A fixed value is an axis of one row.
    """

    table: QuantityTable
    axes: tuple[Axis, ...]

    @classmethod
    def of(cls, table: QuantityTable, axes: Sequence[Axis]) -> "Block":
        """Make the block of a design's distinct scenarios, however its axes were ordered.

        Rows and axes are sorted. Repeated rows are dropped, as are names that are not parameters
        and optional parameters that stay at their default.
        """
        tidy = []
        for axis in axes:
            if names := tuple(_in_play(table, axis)):
                rows = np.column_stack([axis.column(name) for name in names]) + 0.0
                tidy.append(Axis(names, rows[np.unique(_sort_keys(rows), return_index=True)[1]]))
        return cls(table, tuple(sorted(tidy, key=lambda axis: block_order(table, axis))))

    @cached_property
    def key(self) -> str:
        """The block's name in the cache, which is a digest of its axes' names and values."""
        return digest([(axis.names, axis.rows) for axis in self.axes])

    @property
    def size(self) -> int:
        """The number of scenarios in the block."""
        return size_of(self.axes)

    @property
    def whole(self) -> Box:
        """The box that holds every scenario of the block."""
        return whole_box(map(len, self.axes))

    def part(self, box: Box) -> "Block":
        """Make a block of the scenarios in a box. An axis left with only defaults is dropped."""
        sides = zip(self.axes, box, strict=True)
        parts = (Axis(axis.names, axis.rows[rows_of(side)]) for axis, side in sides)
        return Block(self.table, tuple(a for a in parts if len(a) > 1 or _in_play(self.table, a)))

    @cached_property
    def names(self) -> set[str]:
        """The names of the parameters that the block has values for."""
        return {name for axis in self.axes for name in axis.names}

    def with_defaults(self, names: Iterable[str]) -> "Block":
        """Append an axis with the default of each optional parameter in `names` that it lacks."""
        lacking = sorted((self.table.optional.keys() & names) - self.names)
        more = (Axis((name,), np.array([[self.table.optional[name]]])) for name in lacking)
        return Block(self.table, (*self.axes, *more)) if lacking else self

    def scenarios(self, start: int, stop: int) -> Scenarios:
        """Write out the scenarios from row `start` up to, but not including, row `stop`."""
        return self.table.scenarios_in(design_rows(self.axes, start, stop))

    def row_numbers(self, scenarios: Scenarios) -> Index:
        """Find each scenario's row in this block, or -1 if the block does not hold it.

        An optional parameter that either side leaves out is taken to be at its default.
        """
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
        """Describe the axes for JSON. Values are base64 of their bytes, so that they stay exact."""
        return [
            {
                "names": axis.names,
                "rows": base64.b64encode(axis.rows.astype("<f8").tobytes()).decode(),
            }
            for axis in self.axes
        ]

    @classmethod
    def from_json(cls, table: QuantityTable, stored: list[dict[str, Any]]) -> "Block":
        """Rebuild a block from what `to_json` returned."""
        axes = []
        for axis in stored:
            values = np.frombuffer(base64.b64decode(axis["rows"]), "<f8")
            axes.append(Axis(tuple(axis["names"]), values.reshape(-1, len(axis["names"]))))
        return cls(table, tuple(axes))

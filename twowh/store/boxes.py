"""Set arithmetic on parts of a product, at a cost that does not depend on their sizes."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from twowh.models.columns import Index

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

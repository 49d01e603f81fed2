"""Where a cached block meets a study, even if they group the parameters into axes differently."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from twowh.models.columns import Index
from twowh.models.table import QuantityTable
from twowh.store.blocks import Block, batches, columns_of, locate
from twowh.store.boxes import Box, bits_of, merged
from twowh.study.axes import Axis

MOST_BOXES = 2000
"""Scattered rows become a box each. Past this many, solving them costs less than planning them."""


def overlap(study: Block, cached: Block) -> list[Box]:
    """Disjoint boxes of the study that the cached block holds."""
    sides = len(study.axes)
    study, cached = study.with_defaults(cached.names), cached.with_defaults(study.names)
    order: list[int] = []
    choices = []
    for own, theirs in _tied_axes(study, cached):
        boxes = _shared(study.table, [study.axes[at] for at in own], theirs)
        if not boxes:
            return []
        order += own
        choices.append(boxes)
    combined = itertools.islice(itertools.product(*choices), MOST_BOXES)
    return [
        tuple(side for _, side in sorted(zip(order, itertools.chain(*parts), strict=True))[:sides])
        for parts in combined
    ]


def _tied_axes(study: Block, cached: Block) -> list[tuple[list[int], list[Axis]]]:
    """The smallest groups of axes that cover the same parameters on both sides, cheapest first."""
    home = {name: at for at, axis in enumerate(study.axes) for name in axis.names}
    groups: list[tuple[set[int], list[Axis]]] = []
    for axis in cached.axes:
        own, theirs = {home[name] for name in axis.names}, [axis]
        for group in [group for group in groups if group[0] & own]:
            groups.remove(group)
            own, theirs = own | group[0], theirs + group[1]
        groups.append((own, theirs))
    groups.sort(key=lambda group: sum(len(study.axes[at]) for at in group[0]))
    return [(sorted(own), theirs) for own, theirs in groups]


def _shared(table: QuantityTable, own: list[Axis], theirs: list[Axis]) -> list[Box]:
    if len(own) == len(theirs) == 1 and len(own[0]) == len(theirs[0]) == 1:
        return [(1,)] if own[0].rows.tobytes() == theirs[0].rows.tobytes() else []
    if len(own) == 1:
        held = np.all([locate(axis, columns_of(own[0])) >= 0 for axis in theirs], axis=0)
        return [(bits_of(np.flatnonzero(held)),)] if held.any() else []
    # Write out the smaller side, which is at most one block, and look it up in the other.
    sides = sorted(
        (Block(table, tuple(own)), Block(table, tuple(theirs))), key=lambda side: side.size
    )
    points = []
    for start, stop in batches(sides[0].size):
        scenarios = sides[0].scenarios(start, stop)
        shared = sides[1].row_numbers(scenarios) >= 0
        scenarios = {name: column[shared] for name, column in scenarios.items()}
        points.append(np.column_stack([locate(axis, scenarios) for axis in own]))
    return merged(list(itertools.islice(_as_boxes(np.concatenate(points)), MOST_BOXES)))


def _as_boxes(points: Index) -> Iterator[Box]:
    sides: Sequence[Index] = [np.unique(column) for column in points.T]
    if not len(points):
        return
    if math.prod(map(len, sides)) == len(points):
        yield tuple(map(bits_of, sides))
        return
    at = min((at for at, side in enumerate(sides) if len(side) > 1), key=lambda at: len(sides[at]))
    for row in sides[at]:
        yield from _as_boxes(points[points[:, at] == row])

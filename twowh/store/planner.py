"""Which scenarios of a study are still to be solved, and how they are packed into jobs.

Start at `cover`, which subtracts the cached blocks from a study. It uses `overlap` to find where
one block meets the study, even if they group the parameters into axes differently. `pack` then cuts
what is missing into blocks and shares them out among solver jobs. Every box here is a part of the
study's own block.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from twowh.models.columns import Index
from twowh.models.quantities import QuantityTable
from twowh.store.blocks import (
    Block,
    Box,
    batches,
    bits_of,
    columns_of,
    common,
    cut,
    locate,
    merged,
    volume,
    without,
)
from twowh.store.cache import Entry
from twowh.study.axes import Axis

MOST_BOXES = 2000
"""Scattered rows become a box each. Past this many, solving them costs less than planning them."""


def overlap(study: Block, cached: Block) -> list[Box]:
    """Find the scenarios of a study that a cached block holds, as disjoint boxes of the study.

    There are at most MOST_BOXES boxes. Any further overlap is left out, as if it were not cached.
    """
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
    """Find the smallest groups of axes that cover the same parameters on both sides.

    Each group has the positions of the study's axes, and the cached axes. Short ones come first,
    since they are the cheapest way to find that nothing is shared.
    """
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
    """Find the boxes of the axes `own` whose scenarios are also in the product of `theirs`."""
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
    """Cover distinct points exactly with disjoint boxes. A point has a row number for each axis."""
    sides: Sequence[Index] = [np.unique(column) for column in points.T]
    if not len(points):
        return
    if math.prod(map(len, sides)) == len(points):
        yield tuple(map(bits_of, sides))
        return
    at = min((at for at, side in enumerate(sides) if len(side) > 1), key=lambda at: len(sides[at]))
    for row in sides[at]:
        yield from _as_boxes(points[points[:, at] == row])


MOST_BLOCK_ROWS = 1_000_000
"""The most scenarios in a block, which is also the most work that a killed job loses."""
BLOCK_SECONDS = 60
"""The most time that one block should take, for a model whose scenarios were timed."""


@dataclass
class Cover:
    """A study divided so that each scenario is either in one cached block, or missing.

    Attributes:
        cached: Each cache entry that is used, with the boxes of the study that it supplies.
        missing: The boxes of the study that are still to be solved.
        damaged: The entries that would have been used, but whose files failed their check.
    """

    cached: list[tuple[Entry, list[Box]]] = field(default_factory=list)
    missing: list[Box] = field(default_factory=list)
    damaged: list[Entry] = field(default_factory=list)

    @property
    def missing_count(self) -> int:
        """The number of scenarios that are still to be solved."""
        return sum(map(volume, self.missing))


def cover(study: Block, entries: Iterable[Entry], is_sound: Callable[[Entry], bool]) -> Cover:
    """Subtract the cache from a study.

    Args:
        study: The block of the study's distinct scenarios.
        entries: The cached blocks that may be used.
        is_sound: Checks an entry's file. It is called only for entries that would be used.

    Returns:
        Which entry supplies which scenarios, and which scenarios are missing.
    """
    offers = [(entry, boxes) for entry in entries if (boxes := overlap(study, entry.block))]

    def preference(offer: tuple[Entry, list[Box]]) -> tuple[bool, int, list[Box], str]:
        # Whole and large blocks first, as they can be linked; then neighbours, to leave few scraps.
        entry, boxes = offer
        shared = sum(map(volume, boxes))
        return shared < entry.block.size, -shared.bit_length(), boxes, entry.block.key

    found = Cover(missing=[study.whole])
    for entry, boxes in sorted(offers, key=preference):
        left, taken = found.missing, []
        for box in boxes:
            parts = [(gap, common(gap, box)) for gap in left]
            taken += [part for _, part in parts if part]
            left = [rest for gap, part in parts for rest in (without(gap, part) if part else [gap])]
        if taken and not is_sound(entry):
            found.damaged.append(entry)
        elif taken:
            found.cached.append((entry, merged(taken)))
            found.missing = merged(left)
    return found


def pack(
    missing: list[Box], scenarios_per_job: int | None, measured: float | None = None
) -> list[list[Box]]:
    """Cut the missing boxes into blocks, and pack those into jobs by first fit, largest first.

    Args:
        missing: The boxes that are to be solved.
        scenarios_per_job: The most scenarios in a job, or None to choose that from the workload.
        measured: The seconds that one scenario takes, if the model was timed.

    Returns:
        For each job, the boxes that it is to solve. Each becomes one block of the cache.
    """
    count, block_size = sum(map(volume, missing)), MOST_BLOCK_ROWS
    if measured is None:
        most = scenarios_per_job or _job_size(count)
    else:
        most = scenarios_per_job or math.ceil(_job_seconds(count * measured) / measured)
        block_size = min(math.ceil(BLOCK_SECONDS / measured), block_size)
    blocks = [block for box in missing for block in cut(box, min(most, block_size))]
    jobs: list[list[Box]] = []
    room: dict[int, int] = {}
    smallest = min(map(volume, blocks), default=0)
    for block in sorted(blocks, key=volume, reverse=True):
        size = volume(block)
        job = next((job for job, free in room.items() if free >= size), len(jobs))
        if job == len(jobs):
            jobs.append([])
        jobs[job].append(block)
        room[job] = room.get(job, most) - size
        if room[job] < smallest:
            del room[job]
    return jobs


def _job_size(scenarios: int) -> int:
    """Choose the scenarios for a job: enough to repay its start, in jobs enough for a few cores.

    Jobs grow with a very large study, so that there are never thousands of them.
    """
    return max(100_000, min(scenarios // 3, MOST_BLOCK_ROWS), -(-scenarios // 200))


def _job_seconds(total: float) -> float:
    """Choose a job's seconds: at least five to repay its start, in jobs enough for many cores."""
    return max(5, min(total / 64, 5 * BLOCK_SECONDS), total / 1000)

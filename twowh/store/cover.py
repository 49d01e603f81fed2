"""The study minus the cache, cut and packed into jobs."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from twowh.store.blocks import Block
from twowh.store.boxes import Box, common, cut, merged, volume, without
from twowh.store.cache import Entry
from twowh.store.overlap import overlap

MOST_BLOCK_ROWS = 1_000_000
"""The most scenarios in a block, which is also the most work that a killed job loses."""
BLOCK_SECONDS = 60
"""The same limit in time, for a model whose scenarios were timed."""


@dataclass
class Cover:
    """Every scenario of a study exactly once: in a cached block, or missing."""

    cached: list[tuple[Entry, list[Box]]] = field(default_factory=list)
    missing: list[Box] = field(default_factory=list)
    damaged: list[Entry] = field(default_factory=list)

    @property
    def missing_count(self) -> int:
        """The number of scenarios that are in no block."""
        return sum(map(volume, self.missing))


def cover(study: Block, entries: Iterable[Entry], is_sound: Callable[[Entry], bool]) -> Cover:
    """Subtract the cache from a study. `is_sound` is asked only of blocks that would be used."""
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
    """The blocks of each job: first fit, largest first. `measured` is a scenario's seconds."""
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
    """The scenarios for a job: enough to repay its start, in jobs enough for a few cores.

    There are never thousands of jobs.
    """
    return max(100_000, min(scenarios // 3, MOST_BLOCK_ROWS), -(-scenarios // 200))


def _job_seconds(total: float) -> float:
    """The time for a job: five seconds to repay its start, and jobs enough for many cores."""
    return max(5, min(total / 64, 5 * BLOCK_SECONDS), total / 1000)

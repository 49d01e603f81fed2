"""Solving a block into the cache."""

from twowh.inventory.maths.results import solve_columns
from twowh.store.blocks import Block, batches
from twowh.store.cache import Cache
from twowh.store.parquet import write_batches


def solve_block(cache: Cache, block: Block, run: str) -> bool:
    """False if an earlier attempt at the job had already finished this block."""
    if (entry := cache.entry(block.key)) and entry.is_sound():
        return False
    inputs = (block.scenarios(start, stop) for start, stop in batches(block.size))
    write_batches(cache.path(block.key), (batch | solve_columns(batch) for batch in inputs))
    cache.record(block, run)
    return True

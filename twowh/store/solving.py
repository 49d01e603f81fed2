"""Solving a block into the cache."""

from twowh.store.blocks import Block, batches
from twowh.store.cache import Cache
from twowh.store.parquet import write_batches


def solve_block(cache: Cache, block: Block, run: str) -> bool:
    """Solve a block. This returns False if an earlier attempt at the job had finished it."""
    if (entry := cache.entry(block.key)) and entry.is_sound():
        return False
    inputs = (block.scenarios(start, stop) for start, stop in batches(block.size))
    rows = (batch | cache.model.solve(batch) for batch in inputs)
    write_batches(cache.model, cache.path(block.key), rows)
    cache.record(block, run)
    return True

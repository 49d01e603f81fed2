"""Solve one job's blocks into the cache."""

import logging
import time
from pathlib import Path

from twowh.pipeline.state import Folder, wait_for
from twowh.store.blocks import Block
from twowh.store.cache import Cache
from twowh.store.records import read_record, write_record
from twowh.store.solving import solve_block

log = logging.getLogger(__name__)


def run(receipt_file: str) -> None:
    started, receipt = time.perf_counter(), Path(receipt_file)
    wait_for([receipt.with_suffix(".json")])
    job = read_record(receipt.with_suffix(".json"))
    cache = Cache(Folder.holding(receipt).path.parent)
    for block in map(Block.from_json, job["blocks"]):
        outcome = "solved" if solve_block(cache, block, job["run"]) else "already there"
        log.info("block %s of %d scenarios: %s", block.key, block.size, outcome)
    write_record(receipt, {"seconds": time.perf_counter() - started})

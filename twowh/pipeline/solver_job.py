"""Solve one job's blocks or tasks into the cache."""

import logging
import time
from pathlib import Path
from typing import TYPE_CHECKING

from twowh.errors import InputError
from twowh.pipeline.state import Folder, wait_for
from twowh.store.blocks import Block
from twowh.store.cache import Cache
from twowh.store.files import read_record, write_record
from twowh.store.parquet import solve_block

if TYPE_CHECKING:
    from twowh.extension import Registry

log = logging.getLogger(__name__)


def solve(registry: "Registry", receipt_file: str) -> None:
    """Do the job whose request lies beside this receipt, and then write the receipt."""
    started, receipt = time.perf_counter(), Path(receipt_file)
    wait_for([receipt.with_suffix(".json")])
    request, folder = read_record(receipt.with_suffix(".json")), Folder.holding(receipt)
    if "tasks" in request:
        # Only here, since reading a study takes pydantic, which is slow to import.
        from twowh.pipeline.project import study_behind
        from twowh.pipeline.solving import TaskSolving

        study, _ = study_behind(registry, folder, folder.plan, "results")
        solver = registry.extension_of(study.model).joint_solver
        assert solver is not None
        rows = TaskSolving(study, folder.path.parent, solver).solve(request["tasks"])
        log.info("tasks %s: %d rows solved", request["tasks"], rows)
    else:
        # Blocks carry their own values, so this job starts without reading the study.
        cache = Cache(folder.path.parent, registry.model_named(request["model"]))
        if cache.model.fingerprint() != request["fingerprint"]:
            raise InputError(f"{request['model']}: it changed during the run. Run again.")
        for stored in request["blocks"]:
            block = Block.from_json(cache.model, stored)
            outcome = "solved" if solve_block(cache, block, request["run"]) else "already there"
            log.info("block %s of %d scenarios: %s", block.key, block.size, outcome)
    write_record(receipt, {"seconds": time.perf_counter() - started})

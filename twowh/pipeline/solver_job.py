"""The solver job, which solves its share of a study into the cache.

It is kept apart from the other jobs, in `twowh.pipeline.jobs`, so that it starts with few imports.
"""

import time
from pathlib import Path
from typing import TYPE_CHECKING

from twowh.errors import InputError
from twowh.pipeline.state import Folder, wait_for
from twowh.store.cache import Cache
from twowh.store.files import read_record, write_record
from twowh.store.parquet import solve_blocks

if TYPE_CHECKING:
    from twowh.extension import Registry


def solve(registry: "Registry", receipt_file: str) -> None:
    """Solve the blocks or tasks of one job, and write its receipt, which holds the seconds taken.

    The job's request is the .json file that the plan left beside `receipt_file`.

    Raises:
        InputError: If the model, or for tasks the study, has changed since the plan was made.
    """
    started, receipt = time.perf_counter(), Path(receipt_file)
    wait_for([receipt.with_suffix(".json")])
    request, folder = read_record(receipt.with_suffix(".json")), Folder.holding(receipt)
    if "tasks" in request:
        # Only here, since reading a study takes pydantic, which is slow to import.
        from twowh.pipeline.jobs import target_behind

        target_behind(registry, folder, folder.plan, "results").solving.solve_job(request)
    else:
        # Blocks carry their own values, so this job starts without reading the study.
        cache = Cache(folder.path.parent, registry.model_named(request["model"]))
        if cache.model.fingerprint() != request["fingerprint"]:
            raise InputError(f"{request['model']}: it changed during the run. Run again.")
        for name, texts in request["texts"].items():
            for text in texts:
                cache.model.parameters[name].value_of_words(text)
        solve_blocks(cache, request["blocks"], request["run"])
    write_record(receipt, {"seconds": time.perf_counter() - started})

"""Put a study's scenarios.parquet together from the cache, and write its run.json."""

import logging
import platform
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path

from twowh import __version__
from twowh.analysis.notes import status_counts, study_notes
from twowh.inventory.advice.rivals import with_decisions
from twowh.inventory.warehouse.stored import write_plans
from twowh.pipeline.planning import damage_note
from twowh.pipeline.state import Folder, wait_for
from twowh.store.blocks import Block
from twowh.store.cache import Cache, Entry
from twowh.store.code import solver_fingerprint
from twowh.store.cover import Cover, cover, pack
from twowh.store.files import write_json
from twowh.store.parquet import RESULTS_FORMAT
from twowh.store.records import read_record
from twowh.store.solving import solve_block
from twowh.store.study_rows import layout_path, read_outputs, write_results
from twowh.study.design import Study

log = logging.getLogger(__name__)


def run(plan_file: str, threads: str) -> None:
    started, folder = time.perf_counter(), Folder.holding(plan_file)
    study, digests = folder.study_behind(folder.plan, "results")
    plan = read_record(folder.plan)
    wait_for(folder.receipts())
    cache = Cache(folder.path.parent)
    solved_here, damaged = 0, list[Path]()
    checksums: dict[Path, int] = {}
    if study.warehouse:
        write_plans(folder.scenarios, study, cache)
    else:
        found, solved_here, damaged = _complete_cover(study, cache, plan["run"], int(threads))
        checksums = write_results(folder.scenarios, study, found, partial(with_decisions, study))

    statuses = status_counts(read_outputs(folder.scenarios, ["status"]))
    solved = min(plan["to_solve"] + solved_here, study.result_rows)
    notes = study_notes(study, statuses)
    for note in notes:
        log.warning("%s: %s", study.name, note)
    seconds = {
        "plan": plan["seconds"],
        "solve": sum(read_record(receipt)["seconds"] for receipt in folder.receipts()),
        "collect": time.perf_counter() - started,
    }
    summary = {
        "format_version": RESULTS_FORMAT,
        "scenarios": study.result_rows,
        "solved": solved,
        "reused": study.result_rows - solved,
        "jobs": len(plan["jobs"]),
        "statuses": statuses,
        "notes": [*notes, *(damage_note(Path(name)) for name in [*plan["damaged"], *damaged])],
        "study": study.resolved(),
        "versions": {
            "twowh": __version__,
            "solver": solver_fingerprint(),
            "python": platform.python_version(),
            **{library: version(library) for library in ("numpy", "scipy", "pyarrow", "pandas")},
        },
        "finished": datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S UTC"),
        "timings": {f"{step}_seconds": round(spent, 3) for step, spent in seconds.items()},
        "sources": study.sources,
        "unused_columns": study.unused_columns,
    }
    write_json(folder.run_summary, summary)
    made = [folder.scenarios, folder.run_summary, folder.plan, *folder.receipts()]
    made += [layout_path(folder.scenarios)] * study.is_dataset
    folder.finish("results", digests["results"], made, checksums)


def _complete_cover(
    study: Study, cache: Cache, run_name: str, threads: int
) -> tuple[Cover, int, list[Path]]:
    """Checks every block that is used, and solves again what was lost or damaged since the plan."""
    space, (entries, _) = Block.of(study.space), cache.entries()
    found = cover(space, entries, lambda _: True)
    with ThreadPoolExecutor(threads) as pool:
        if not all(pool.map(Entry.is_sound, (entry for entry, _ in found.cached))):
            found = cover(space, entries, Entry.is_sound)
    lost, damaged = found.missing_count, [entry.path for entry in found.damaged]
    for path in damaged:
        log.warning("%s: %s", study.name, damage_note(path))
        cache.discard(path)
    if lost and not damaged:
        log.warning("%s: %d scenarios have left the cache, and are solved again.", study.name, lost)
    for job in pack(found.missing, None):
        for box in job:
            block = space.part(box)
            solve_block(cache, block, run_name)
            entry = cache.entry(block.key)
            if entry is None:
                raise FileNotFoundError(
                    f"{cache.path(block.key)} was deleted as soon as it was written"
                )
            found.cached.append((entry, [box]))
    return Cover(found.cached), lost, damaged

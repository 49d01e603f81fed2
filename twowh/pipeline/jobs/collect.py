"""Put a study's scenarios.parquet together from the cache, and write its run.json."""

import logging
import platform
import time
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from twowh import __version__
from twowh.analysis.notes import status_counts, study_notes
from twowh.models.protocol import STATUS
from twowh.pipeline.solving import damage_note, solving_of
from twowh.pipeline.state import Folder, wait_for
from twowh.store.files import write_json
from twowh.store.parquet import RESULTS_FORMAT
from twowh.store.records import read_record
from twowh.store.study_rows import layout_path, read_outputs

log = logging.getLogger(__name__)


def run(plan_file: str, threads: str) -> None:
    """Collect the study that this plan is for, once all of its solver jobs are done."""
    started, folder = time.perf_counter(), Folder.holding(plan_file)
    study, digests = folder.study_behind(folder.plan, "results")
    plan = read_record(folder.plan)
    wait_for(folder.receipts())
    solving = solving_of(study, folder.path.parent)
    solved_here, damaged, checksums = solving.collect(folder.scenarios, plan["run"], int(threads))
    statuses = status_counts(study.model, read_outputs(study.model, folder.scenarios, [STATUS]))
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
            "solver": study.model.fingerprint(),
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
    if study.is_dataset:
        made.append(layout_path(folder.scenarios))
    folder.finish("results", digests["results"], made, checksums)

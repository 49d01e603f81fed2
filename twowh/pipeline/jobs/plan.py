"""Subtract the cache from a study, and write down the jobs that are left."""

import logging
import os
import shutil
import time
from pathlib import Path

from twowh.errors import InputError
from twowh.pipeline.resources import outline
from twowh.pipeline.solving import damage_note, solving_of
from twowh.pipeline.state import Folder, stage_digests
from twowh.store.files import UNFINISHED, remove
from twowh.store.records import write_record
from twowh.study.load import load_study
from twowh.study.values import BYTES_PER_SCENARIO, disk_needed

log = logging.getLogger(__name__)


def run(
    plan_file: str, study_file: str, scenarios_per_job: str, run_name: str, *problems: str
) -> None:
    """Plan a study. One with `problems` fails here, when the others are to go on."""
    if problems:
        raise InputError(problems)
    started, folder = time.perf_counter(), Folder.holding(plan_file)
    study = load_study(Path(study_file), Folder(folder.path.parent).memo())
    solving = solving_of(study, folder.path.parent)
    cache, plan = solving.cache, solving.plan(int(scenarios_per_job) or None, run_name)
    for damaged in plan.damaged:
        log.warning("%s: %s", study.name, damage_note(damaged))
        cache.discard(damaged)

    for pattern in (f".*{UNFINISHED}", "logs/solve-*.log"):
        for leftover in folder.path.glob(pattern):
            remove(leftover)
    remove(folder.plan.parent)
    needs = []
    for number, job in enumerate(plan.jobs):
        write_record(folder.plan.with_name(f"job-{number}.json"), job.request | {"run": run_name})
        needs.append(job.needs | {"scenarios": job.scenarios})
    log.info(
        "%d scenarios: %d to solve in %d jobs", study.result_rows, plan.to_solve, plan.job_count
    )
    summary = {
        "study_file": study_file,
        "digest": stage_digests(study)["results"],
        "outline": outline(study),
        "run": run_name,
        "to_solve": plan.to_solve,
        "damaged": [damaged.name for damaged in plan.damaged],
        "seconds": time.perf_counter() - started,
        "jobs": needs,
    }
    write_record(folder.plan, summary)
    # Under --until collect, Snakemake drops that job here unless it has an output to compare with.
    if not (manifest := folder.manifest("results")).exists():
        write_record(manifest, {})
        os.utime(manifest, (1, 1))
    if plan.to_solve * BYTES_PER_SCENARIO > shutil.disk_usage(cache.results).free:
        needed = disk_needed(plan.to_solve)
        log.warning("%s: needs about %s of disk, which is more than is free.", study.name, needed)

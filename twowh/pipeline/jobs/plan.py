"""Subtract the cache from a study, and write down the jobs that are left."""

import logging
import time
from pathlib import Path

from twowh.pipeline.planning import damage_note, plan_study
from twowh.pipeline.resources import solve_needs
from twowh.pipeline.state import WORK_FORMAT, Folder, ticket_of
from twowh.store.cache import Cache
from twowh.store.files import UNFINISHED, remove, write_json

log = logging.getLogger(__name__)


def run(plan_file: str, study_file: str, scenarios_per_job: str, run_name: str) -> None:
    started, path = time.perf_counter(), Path(plan_file)
    folder, ticket = Folder.holding(path), ticket_of(path.parent)
    write_json(folder.work / "source.json", {"study_file": study_file})
    study = folder.study_for("results", ticket)
    cache = Cache(folder.path.parent)
    plan = plan_study(study, cache, int(scenarios_per_job) or None, run_name)
    for damaged in plan.damaged:
        log.warning("%s: %s", study.name, damage_note(damaged))
        cache.discard(damaged)

    folder.clear_other_tickets("results", ticket)
    old_logs = (old for old in folder.path.glob("logs/*-*.log") if ticket not in old.name)
    for leftover in [*folder.path.glob(f".*{UNFINISHED}"), *old_logs]:
        remove(leftover)
    needs = []
    for number, boxes in enumerate(plan.jobs):
        blocks = [plan.space.part(box) for box in boxes]
        job = {"run": run_name, "blocks": [block.to_json() for block in blocks]}
        write_json(path.with_name(f"job-{number}.json"), job)
        needs.append(solve_needs(blocks))
    log.info("%d scenarios: %d to solve in %d jobs", study.size, plan.to_solve, len(plan.jobs))
    summary = {
        "format_version": WORK_FORMAT,
        "run": run_name,
        "to_solve": plan.to_solve,
        "damaged": [damaged.name for damaged in plan.damaged],
        "seconds": time.perf_counter() - started,
        "jobs": needs,
    }
    write_json(path, summary)

"""twowh plan: what a run would reuse and solve, found without writing anything."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from twowh.analysis.notes import input_notes
from twowh.commands.terminal import print_json, print_reading, print_table, warn
from twowh.errors import InputError, did_you_mean
from twowh.pipeline.solving import damage_note, solving_of
from twowh.pipeline.state import Folder, stage_digests
from twowh.report.phrases import listed
from twowh.report.reading_text import reading_lines
from twowh.study.settings import Settings, load_studies, settings_from_options, study_files
from twowh.study.study import Study
from twowh.study.values import disk_needed


def show_plans(chosen: str | None, options: dict[str, Any], as_json: bool) -> None:
    """Print what a run would do for the chosen study, or for all of them."""
    settings = settings_from_options(options)
    if chosen is not None:
        settings = replace(settings, studies=_find(chosen, settings))
    studies = load_studies(settings, Folder(settings.results).memo(may_write=False))
    plans = [predict(study, settings) for study in studies]
    if as_json:
        print_json(plans)
        return
    for study in studies:
        print_reading(f"{study.name} reads", reading_lines(study), sys.stdout)
        print()
    print_table(
        ("Study", "Scenarios", "Cached", "To solve", "Jobs", "New on disk", "State"),
        [
            (
                plan["study"],
                *(f"{plan[count]:,}" for count in ("scenarios", "reused", "solved", "jobs")),
                disk_needed(plan["solved"]) if plan["solved"] else "",
                f"{listed(plan['to_make'])} to make" if plan["to_make"] else "up to date",
            )
            for plan in plans
        ],
        left=(0, 6),
    )


def _find(chosen: str, settings: Settings) -> Path:
    if Path(chosen).is_file() or "/" in chosen or not settings.studies.exists():
        return Path(chosen)
    named = {path.stem: path for path in study_files(settings.studies)}
    if chosen not in named and not Path(chosen).is_dir():
        raise InputError(f"there is no study {chosen!r}. {did_you_mean(chosen, named)}")
    return named.get(chosen, Path(chosen))


def predict(study: Study, settings: Settings) -> dict[str, Any]:
    """What a run would do for one study, under the names that run.json will use."""
    folder = Folder(settings.results / study.name)
    stale = folder.stale_stages(stage_digests(study))
    # Someone who only ever asks for the results has no use for the later stages.
    up_to_date = "results" not in stale and not (stale and folder.manifest(stale[0]).exists())
    solved = jobs = 0
    for note in input_notes(study):
        warn(f"{study.name}: {note}")
    if "results" in stale:
        plan = solving_of(study, settings.results).plan(settings.scenarios_per_job)
        solved, jobs = plan.to_solve, plan.job_count
        for path in plan.damaged:
            warn(f"{study.name}: {damage_note(path)}")
    counts = {
        "scenarios": study.result_rows,
        "reused": study.result_rows - solved,
        "solved": solved,
        "jobs": jobs,
    }
    read = {"sources": study.sources, "unused_columns": list(study.unused_columns)}
    return {"study": study.name, **counts, "up_to_date": up_to_date, **read, "to_make": list(stale)}

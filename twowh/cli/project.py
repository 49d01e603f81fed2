"""The commands `twowh init` and `twowh plan`, neither of which runs the workflow.

`make_project` copies the shipped project, and `show_plans` says what a run would reuse and solve.
"""

import shlex
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from twowh import registry
from twowh.analyses.overview import input_notes
from twowh.cli.terminal import print_json, print_reading, print_table, warn
from twowh.errors import InputError
from twowh.package import SHIPPED_PROJECT
from twowh.pipeline.checking import check_models
from twowh.pipeline.project import (
    Settings,
    load_studies,
    settings_from_options,
    study_file_named,
)
from twowh.pipeline.solving import JobSize, damage_note, solving_of
from twowh.pipeline.state import STAGES, Folder, stage_digests
from twowh.registry import extension_of
from twowh.report.page import reading_lines
from twowh.report.wording import listed
from twowh.study.grid import disk_needed
from twowh.study.study import Study

PARTS = ("Snakefile", "workflow/profiles", "config", "results/README.md")
"""What a new project gets. The rules stay in the package, so upgrades reach every project."""


OF_SHIPPED_STUDIES = ("config/studies", "config/published")
FIRST_STUDY = Path(__file__).with_name("first_study.yaml")
GITIGNORE = b"""# twowh makes all of these again.
/results/*
!/results/README.md
.snakemake/
__pycache__/
.ipynb_checkpoints/
"""


def make_project(directory: Path, empty: bool = False) -> None:
    """Copy the shipped project into a folder, keeping any file that is there already.

    An `empty` project has one commented study in place of the shipped ones.

    Raises:
        InputError: If `directory` is a file.
    """
    if directory.exists() and not directory.is_dir():
        raise InputError(f"{directory}: is a file. Name a folder.")
    source = SHIPPED_PROJECT
    files = {".gitignore": GITIGNORE}
    for part in PARTS:
        for path in (source / part, *(source / part).rglob("*")):
            if path.is_file() and path.suffix != ".pyc":
                files[path.relative_to(source).as_posix()] = path.read_bytes()
    if empty:
        files = {
            name: data for name, data in files.items() if not name.startswith(OF_SHIPPED_STUDIES)
        }
        files["config/studies/first.yaml"] = FIRST_STUDY.read_bytes()

    kept = []
    for name, data in files.items():
        target = directory / name
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with target.open("xb") as new:
                new.write(data)
        except FileExistsError:
            kept.append(target)
    for path in kept:
        print(f"Kept {path}, which was already there.")
    print(
        f"Wrote {len(files) - len(kept)} files. Next: cd {shlex.quote(str(directory))} && twowh run"
    )


def show_plans(chosen: str | None, options: dict[str, Any], as_json: bool) -> None:
    """Print what a run would reuse and solve, without writing anything.

    Args:
        chosen: The name of a study, a study file or a folder of them. None means all studies.
        options: Run settings from the command line. Empty ones are ignored.
        as_json: Whether to print JSON in place of a table.

    Raises:
        InputError: If the study is not found, or any chosen study has problems.
    """
    settings = settings_from_options(options)
    if chosen is not None:
        settings = replace(settings, studies=find_studies(chosen, settings))
    studies = load_studies(registry, settings, Folder(settings.results).memo(may_write=False))
    checks = check_models((study.model for study in studies), settings.results)
    for message in checks.messages:
        warn(message)
    plans = [predict(study, settings, checks.has_changed(study.model)) for study in studies]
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


def find_studies(chosen: str, settings: Settings) -> Path:
    """Return the file or folder that a study's name or path stands for."""
    if Path(chosen).is_file() or "/" in chosen or not settings.studies.exists():
        return Path(chosen)
    try:
        return study_file_named(chosen, settings.studies)
    except InputError:
        if Path(chosen).is_dir():  # a study's name counts before a folder's
            return Path(chosen)
        raise


def predict(study: Study, settings: Settings, is_void: bool = False) -> dict[str, Any]:
    """Work out what a run would do for one study, and print any warnings about it.

    `is_void` says that its model has changed, so that a run would start with an empty cache.

    Returns:
        The study's entry in `twowh plan --json`. Its counts have the names that run.json uses, and
        `to_make` lists the stale stages.
    """
    folder = Folder(settings.results / study.name)
    stale = STAGES if is_void else folder.stale_stages(stage_digests(study))
    # Someone who only ever asks for the results has no use for the later stages.
    up_to_date = "results" not in stale and not (stale and folder.manifest(stale[0]).exists())
    solved = jobs = 0
    for note in input_notes(study):
        warn(f"{study.name}: {note}")
    if "results" in stale:
        results = folder.path if is_void else settings.results  # a study's folder has no cache
        solving = solving_of(extension_of(study.model), study, results)
        plan = solving.plan(JobSize(settings.scenarios_per_job))
        solved, jobs = plan.to_solve, plan.job_count
        for path in plan.damaged:
            warn(f"{study.name}: {damage_note(path)}")
    counts = {
        "scenarios": study.result_rows,
        "reused": study.result_rows - solved,
        "solved": solved,
        "jobs": jobs,
    }
    read = {
        "sources": study.sources,
        "other_sources": study.other_sources,
        "unused_columns": list(study.unused_columns),
    }
    return {"study": study.name, **counts, "up_to_date": up_to_date, **read, "to_make": list(stale)}

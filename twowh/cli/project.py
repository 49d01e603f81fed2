"""The commands `twowh init`, `twowh plan` and `twowh cache`, none of which runs the workflow.

`make_project` copies the shipped project, `show_plans` says what a run would reuse and solve, and
`show_cache` lists the cache and can prune it.
"""

import shlex
import sys
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from twowh import registry
from twowh.analyses.overview import input_notes
from twowh.cli.terminal import print_json, print_reading, print_table, warn
from twowh.errors import InputError, did_you_mean
from twowh.package import SHIPPED_PROJECT
from twowh.pipeline.project import (
    Settings,
    load_studies,
    load_study,
    read_studies,
    settings_from_options,
    study_files,
)
from twowh.pipeline.solving import JobSize, damage_note, solving_of
from twowh.pipeline.state import Folder, stage_digests, study_files_in
from twowh.registry import extension_of, model_named
from twowh.report.page import reading_lines
from twowh.report.wording import listed
from twowh.store.cache import Cache, Entry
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
        settings = replace(settings, studies=_find(chosen, settings))
    studies = load_studies(registry, settings, Folder(settings.results).memo(may_write=False))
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
    """Return the file or folder that a study's name or path stands for."""
    if Path(chosen).is_file() or "/" in chosen or not settings.studies.exists():
        return Path(chosen)
    named = {path.stem: path for path in study_files(settings.studies)}
    if chosen not in named and not Path(chosen).is_dir():
        raise InputError(f"there is no study {chosen!r}. {did_you_mean(chosen, named)}")
    return named.get(chosen, Path(chosen))


def predict(study: Study, settings: Settings) -> dict[str, Any]:
    """Work out what a run would do for one study, and print any warnings about it.

    Returns:
        The study's entry in `twowh plan --json`. Its counts have the names that run.json uses, and
        `to_make` lists the stale stages.
    """
    folder = Folder(settings.results / study.name)
    stale = folder.stale_stages(stage_digests(study))
    # Someone who only ever asks for the results has no use for the later stages.
    up_to_date = "results" not in stale and not (stale and folder.manifest(stale[0]).exists())
    solved = jobs = 0
    for note in input_notes(study):
        warn(f"{study.name}: {note}")
    if "results" in stale:
        plan = solving_of(extension_of(study.model), study, settings.results).plan(
            JobSize(settings.scenarios_per_job)
        )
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


def show_cache(options: dict[str, Any], prune: bool) -> None:
    """Print what the cache holds for each study.

    Args:
        options: Run settings from the command line. Empty ones are ignored.
        prune: Whether to delete the files that no study uses.

    Raises:
        InputError: If asked to prune while a study has problems, as it may need any block.
    """
    settings = settings_from_options(options)
    memo = Folder(settings.results).memo(may_write=False)
    studies, broken = read_studies(registry, settings, memo)
    # A study that was run into this folder from elsewhere uses the cache too.
    selected = {study.path.resolve() for study in studies}
    for folder, file in study_files_in(settings.results).items():
        if file.resolve() not in selected and folder.path.name not in broken:
            try:
                studies.append(load_study(registry, file, memo))
            except InputError as error:
                broken[folder.path.name] = error.problems
    if broken and prune:
        problems = InputError(chain(*broken.values()))
        raise InputError(
            f"a study with problems may need any block, so none is pruned.\n{problems}"
        )

    # Each model has a folder of its own in the cache.
    solvings = [solving_of(extension_of(study.model), study, settings.results) for study in studies]
    caches = {
        each.folder: each
        for each in (Cache(settings.results, model_named()), *(s.cache for s in solvings))
    }
    entries_in = {folder: cache.entries()[0] for folder, cache in caches.items()}
    entries = list(chain(*entries_in.values()))
    rows, used = [], set[Path]()
    for solving in solvings:
        blocks, other_files = solving.used(entries_in[solving.cache.folder])
        used |= {path.with_suffix("") for path in (*other_files, *(entry.path for entry in blocks))}
        rows.append(_row(solving.study.name, blocks))
    idle = [entry for entry in entries if entry.path.with_suffix("") not in used]
    rows.append(_row("(no sound study)" if broken else "(no study)", idle))
    print_table(
        ("Used by", "Blocks", "Scenarios in them", "Size"),
        [*rows, _row("(all, each once)", entries)],
    )

    if broken:
        print(f"\nLeft out, with problems that `twowh plan` lists: {', '.join(broken)}")
        return
    every_file = next(iter(caches.values())).own_files()
    unused = [path for path in every_file if path.with_suffix("") not in used]
    found = f"{len(unused):,} files ({_megabytes(sum(path.stat().st_size for path in unused))})"
    if not unused:
        print("\nNothing to prune.")
    elif prune:
        _delete(unused)
        print(f"\nDeleted {found}.")
    else:
        print(
            f"\n{found} are unused, damaged or from an earlier solver. "
            "To delete them: twowh cache --prune"
        )


def _row(name: str, entries: list[Entry]) -> list[str]:
    scenarios = sum(entry.block.size for entry in entries)
    return [
        name,
        f"{len(entries):,}",
        f"{scenarios:,}",
        _megabytes(sum(entry.size for entry in entries)),
    ]


def _megabytes(size: int) -> str:
    return f"{size / 1e6:,.2f} MB"


def _delete(files: list[Path]) -> None:
    for path in files:
        path.unlink(missing_ok=True)
    for folder in {path.parent for path in files}:
        with suppress(OSError):  # which keeps a folder that is not empty
            folder.rmdir()

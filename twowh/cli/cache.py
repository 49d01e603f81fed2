"""The command `twowh cache`, which lists the cache, prunes it, or forgets a study's rows."""

from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from twowh import registry
from twowh.cli.project import find_studies
from twowh.cli.terminal import print_table
from twowh.errors import InputError
from twowh.pipeline.project import (
    load_studies,
    load_study,
    read_studies,
    settings_from_options,
)
from twowh.pipeline.runs import Reservations
from twowh.pipeline.solving import solving_of
from twowh.pipeline.state import Folder, study_files_in
from twowh.registry import extension_of, model_named
from twowh.report.wording import counted
from twowh.store.cache import Cache, Entry
from twowh.store.sharing import claimed_by_others


def clear_cache(chosen: str, options: dict[str, Any]) -> None:
    """Delete a study's solved scenarios, and mark its results as stale.

    Args:
        chosen: The name of a study, a study file or a folder of them.
        options: Run settings from the command line. Empty ones are ignored.

    Raises:
        InputError: If the study is not found, has problems, or is being run.
    """
    settings = settings_from_options(options)
    settings = replace(settings, studies=find_studies(chosen, settings))
    reservations = Reservations(settings.results)
    for study in load_studies(registry, settings, Folder(settings.results).memo(may_write=False)):
        reservations.reserve(study.name)
        solving = solving_of(extension_of(study.model), study, settings.results)
        blocks, other_files = solving.used(solving.cache.entries()[0])
        files = [path for path in (*(each.path for each in blocks), *other_files) if path.exists()]
        Folder(settings.results / study.name).manifest("results").unlink(missing_ok=True)
        for path in files:
            solving.cache.discard(path)
        found = counted(len(files), "cached file")
        print(f"{study.name}: deleted {found}. The next run solves it again.")
    reservations.release()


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
    any_cache = next(iter(caches.values()))
    unused = [path for path in any_cache.own_files() if path.with_suffix("") not in used]
    try:
        shared = claimed_by_others(any_cache) if unused else set()
    except InputError as error:
        if prune:
            raise
        print(f"\n{error}")
        return
    if kept := [path for path in unused if path.with_suffix("") in shared]:
        print(f"\n{len(kept):,} files are kept for other projects that share this cache.")
        unused = [path for path in unused if path.with_suffix("") not in shared]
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

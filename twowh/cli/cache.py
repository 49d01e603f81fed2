"""The command `twowh cache`, which lists the cache, prunes it, or forgets a study's rows."""

from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from twowh import registry
from twowh.cli.project import find_studies
from twowh.cli.terminal import print_table
from twowh.errors import InputError
from twowh.pipeline.project import (
    Settings,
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
from twowh.study.study import Study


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


def show_cache(options: dict[str, Any]) -> None:
    """Print what the cache holds for each study, and what pruning would delete.

    `options` are run settings from the command line. Empty ones are ignored.
    """
    settings = settings_from_options(options)
    studies, broken = _studies_using_cache(settings)
    usage = _usage_of(studies, settings)
    _print_usage(usage, "(no sound study)" if broken else "(no study)")
    if broken:
        print(f"\nLeft out, with problems that `twowh plan` lists: {', '.join(broken)}")
        return
    try:
        unused = _report_unused(usage)
    except InputError as error:
        print(f"\n{error}")
        return
    if unused:
        print(
            f"\n{_count_and_size(unused)} are unused, damaged or from an earlier solver. "
            "To delete them: twowh cache --prune"
        )


def prune_cache(options: dict[str, Any]) -> None:
    """Print what the cache holds for each study, and delete the files that no study uses.

    Args:
        options: Run settings from the command line. Empty ones are ignored.

    Raises:
        InputError: If some study may need any block, as one with problems does.
    """
    settings = settings_from_options(options)
    studies, broken = _studies_using_cache(settings)
    if broken:
        problems = InputError(chain(*broken.values()))
        raise InputError(
            f"a study with problems may need any block, so none is pruned.\n{problems}"
        )
    usage = _usage_of(studies, settings)
    _print_usage(usage, "(no study)")
    if unused := _report_unused(usage):
        found = _count_and_size(unused)
        _delete(unused)
        print(f"\nDeleted {found}.")


def _studies_using_cache(settings: Settings) -> tuple[list[Study], dict[str, list[str]]]:
    """The sound studies that use the cache, and the problems of the others by their names."""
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
    return studies, broken


class Usage(NamedTuple):
    """What a cache holds, and which of that this project's studies use."""

    cache: Cache
    blocks: list[Entry]
    """The blocks of all the studies' models."""
    by_study: list[tuple[str, list[Entry]]]
    used: set[Path]
    """The files that some study uses, without their suffixes."""


def _usage_of(studies: list[Study], settings: Settings) -> Usage:
    solvings = [solving_of(extension_of(study.model), study, settings.results) for study in studies]
    # Each model has a folder of its own in the cache.
    usual = Cache(settings.results, model_named())
    caches = {each.folder: each for each in (usual, *(solving.cache for solving in solvings))}
    entries_in = {folder: cache.entries()[0] for folder, cache in caches.items()}
    by_study, used = [], set[Path]()
    for solving in solvings:
        blocks, other_files = solving.used(entries_in[solving.cache.folder])
        used |= {path.with_suffix("") for path in (*other_files, *(entry.path for entry in blocks))}
        by_study.append((solving.study.name, blocks))
    return Usage(usual, list(chain(*entries_in.values())), by_study, used)


def _print_usage(usage: Usage, label_of_idle: str) -> None:
    idle = [entry for entry in usage.blocks if entry.path.with_suffix("") not in usage.used]
    groups = [*usage.by_study, (label_of_idle, idle), ("(all, each once)", usage.blocks)]
    print_table(
        ("Used by", "Blocks", "Scenarios in them", "Size"), [_row(*group) for group in groups]
    )


def _report_unused(usage: Usage) -> list[Path]:
    """Return the files that may be pruned. Say so if there are none, or others need some.

    Raises:
        InputError: If another project's study may need any file.
    """
    unused = [path for path in usage.cache.own_files() if path.with_suffix("") not in usage.used]
    shared = claimed_by_others(usage.cache) if unused else set()
    if kept := [path for path in unused if path.with_suffix("") in shared]:
        print(f"\n{len(kept):,} files are kept for other projects that share this cache.")
        unused = [path for path in unused if path.with_suffix("") not in shared]
    if not unused:
        print("\nNothing to prune.")
    return unused


def _count_and_size(files: list[Path]) -> str:
    return f"{len(files):,} files ({_megabytes(sum(path.stat().st_size for path in files))})"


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

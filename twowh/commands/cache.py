"""twowh cache: what the cache holds for each study, and deleting what none of them uses."""

from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

from twowh.commands.terminal import print_table
from twowh.errors import InputError
from twowh.pipeline.solving import solving_of
from twowh.pipeline.state import Folder, study_files_in
from twowh.plugins import model_named
from twowh.store.cache import Cache, Entry
from twowh.study.load import load_study
from twowh.study.settings import read_studies, settings_from_options


def show_cache(options: dict[str, Any], prune: bool) -> None:
    """Print what the cache holds for each study. With `prune`, delete what none of them uses."""
    settings = settings_from_options(options)
    memo = Folder(settings.results).memo(may_write=False)
    studies, broken = read_studies(settings, memo)
    # A study that was run into this folder from elsewhere uses the cache too.
    selected = {study.path.resolve() for study in studies}
    for folder, file in study_files_in(settings.results).items():
        if file.resolve() not in selected and folder.path.name not in broken:
            try:
                studies.append(load_study(file, memo))
            except InputError as error:
                broken[folder.path.name] = error.problems
    if broken and prune:
        problems = InputError(chain(*broken.values()))
        raise InputError(
            f"a study with problems may need any block, so none is pruned.\n{problems}"
        )

    # Each model has a folder of its own in the cache.
    solvings = [solving_of(study, settings.results) for study in studies]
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
        with suppress(OSError):  # unless it is empty
            folder.rmdir()

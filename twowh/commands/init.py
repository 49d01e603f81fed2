"""twowh init: a new project, with the shipped studies."""

import shlex
from pathlib import Path

from twowh.errors import InputError
from twowh.shipped import SHIPPED_PROJECT

PARTS = ("Snakefile", "workflow/profiles", "config", "results/README.md")
"""The rules are left out. They stay with the package, so that an upgrade reaches every project."""


def make_project(directory: Path) -> None:
    """Copy the shipped project into a folder, and keep any file that is there already."""
    if directory.exists() and not directory.is_dir():
        raise InputError(f"{directory}: is a file. Name a folder.")
    source = SHIPPED_PROJECT
    files = [
        path
        for part in PARTS
        for path in (source / part, *(source / part).rglob("*"))
        if path.is_file()
    ]
    kept = []
    for file in files:
        target = directory / file.relative_to(source)
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with target.open("xb") as new:
                new.write(file.read_bytes())
        except FileExistsError:
            kept.append(target)
    for path in kept:
        print(f"Kept {path}, which was already there.")
    print(
        f"Wrote {len(files) - len(kept)} files. Next: cd {shlex.quote(str(directory))} && twowh run"
    )

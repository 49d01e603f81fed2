"""Where a path that is written in a file starts: beside that file, or the one that it links to."""

import os
from collections.abc import Sequence
from pathlib import Path

Folders = Sequence[Path]
"""The folders in which a name is looked for, in order."""
WORKING_FOLDER: Folders = (Path(),)


def folders_beside(file: Path) -> list[Path]:
    """The folder of a file, and then that of its target if it is a link to another folder."""
    if file.is_symlink() and (target := file.resolve().parent) != file.parent.resolve():
        return [file.parent, Path(os.path.relpath(target))]
    return [file.parent]


def places_looked_in(folders: Folders) -> str:
    """Name the folders from `folders_beside`, for a message."""
    if len(folders) == 1:
        return f"in {str(folders[0])!r}"
    return f"beside the link, in {str(folders[0])!r}, and beside its target, in {str(folders[1])!r}"

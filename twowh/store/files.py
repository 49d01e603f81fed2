"""Files that are whole or absent, and checksums to tell."""

import errno
import json
import os
import secrets
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

UNFINISHED = ".unfinished"
WORK = ".work"
"""The folder of bookkeeping beside results. It is rebuilt if it is missing."""


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """A hidden name to write a file or a folder under. It becomes `path` only on success."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}{UNFINISHED}")
    try:
        yield draft
        for written in (*draft.rglob("*"), draft):
            _flush(written)
        if path.is_dir() or draft.is_dir():
            remove(path)
        draft.replace(path)
        _flush(path.parent)
    except OSError as error:
        if error.filename == str(draft):
            error.filename = str(path)  # the name that the user knows
        raise
    finally:
        remove(draft)


def _flush(path: Path) -> None:
    """Force a file to disk, or a power cut could leave its name on bytes never stored."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # a file system that cannot
            raise
    finally:
        os.close(descriptor)


def why_not_writable(folder: Path) -> str:
    """The problem, if this folder can neither be written to nor be made; or else nothing."""
    nearest = folder.absolute()
    while not os.access(nearest, os.F_OK):
        nearest = nearest.parent
    if os.access(nearest, os.W_OK):
        return ""
    return (
        f"{nearest}: is read-only, and a run must write there. "
        "Change its permissions, or copy the project to a folder of your own."
    )


def remove(path: Path) -> None:
    """Delete a file or a folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def write_json(path: Path, content: Any) -> None:
    """Write a JSON file, which appears whole or not at all."""
    with atomically(path) as draft:
        draft.write_text(json.dumps(content, indent=1, ensure_ascii=False) + "\n", "utf-8")


def read_json(path: Path) -> Any:
    """The content of a JSON file."""
    return json.loads(path.read_bytes())


def checksum(path: Path) -> int:
    """The CRC-32 of a file."""
    crc = 0
    with path.open("rb") as file:
        while piece := file.read(2**20):
            crc = zlib.crc32(piece, crc)
    return crc

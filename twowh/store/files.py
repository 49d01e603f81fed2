"""Safe ways to keep things on disk, which the cache and the workflow's jobs share.

- `atomically` writes a file that is whole or absent, even if its job is killed. Start there.
- `write_record` and `read_record` keep the bookkeeping that jobs leave for each other.
- `FolderMemo` keeps parsed workbooks, so that a run's jobs do not each parse them again.

Results and the cache have versioned formats. Bookkeeping has none, so only the code that wrote a
record may read it.
"""

import errno
import hashlib
import json
import os
import secrets
import shutil
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from twowh.errors import InputError
from twowh.models.fingerprints import digest
from twowh.package import package_digest

UNFINISHED = ".unfinished"
"""The suffix of a draft, which is a file or a folder that is still being written."""
WORK = ".work"
"""The folder of bookkeeping beside results. It is rebuilt if it is missing."""


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """Yield a hidden path at which to write a file or a folder, which then replaces `path`.

    If the `with` block fails, the draft is deleted and `path` is left as it was. Missing parent
    folders are made. A folder cannot be replaced in one step, so `path` is then briefly absent.
    """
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


@contextmanager
def if_supported() -> Iterator[None]:
    """Skip a `with` block that the file system does not support. Any other error is raised."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise


def _flush(path: Path) -> None:
    """Force a file to disk, or a power cut could leave its name on bytes never stored."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        with if_supported():
            os.fsync(descriptor)
    finally:
        os.close(descriptor)


def nearest_existing(folder: Path) -> Path:
    """The absolute path of this folder, or else of the nearest one above it that exists."""
    nearest = folder.absolute()
    while not os.access(nearest, os.F_OK):
        nearest = nearest.parent
    return nearest


def why_not_writable(folder: Path) -> str:
    """Return a message if this folder can neither be written to nor be made, or else ""."""
    nearest = nearest_existing(folder)
    if os.access(nearest, os.W_OK):
        return ""
    return (
        f"{nearest}: is read-only, and a run must write there. "
        "Change its permissions, or copy the project to a folder of your own."
    )


def clock_of(folder: Path) -> float:
    """The time that a file in this folder would get now. A file server has its own clock."""
    with suppress(OSError), tempfile.NamedTemporaryFile(dir=folder, prefix=".clock-") as file:
        os.utime(file.name)
        return Path(file.name).stat().st_mtime
    return time.time()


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
    """Read a JSON file. This raises OSError if it is missing, and ValueError if it is damaged."""
    return json.loads(path.read_bytes())


def checksum(path: Path) -> int:
    """Compute the CRC-32 of a file, without holding all of it in memory."""
    crc = 0
    with path.open("rb") as file:
        while piece := file.read(2**20):
            crc = zlib.crc32(piece, crc)
    return crc


UNREADABLE = (OSError, ValueError, LookupError, TypeError)
"""What reading a record raises if it is missing, damaged or from another version."""


def write_record(path: Path, content: dict[str, Any]) -> None:
    """Write bookkeeping as JSON, marked with a digest of the twowh code that wrote it."""
    write_json(path, {"written_by": package_digest(), **content})


def read_record(path: Path) -> dict[str, Any]:
    """Read the bookkeeping that `write_record` wrote.

    Raises:
        InputError: If twowh's code has changed since it was written.
        OSError: If the file cannot be read.
        ValueError: If it is not JSON.
    """
    record = read_json(path)
    if not isinstance(record, dict) or record.pop("written_by", None) != package_digest():
        raise InputError(
            f"{path}: twowh has changed since this was written. Run again; what is solved is kept."
        )
    return record


@dataclass(frozen=True)
class FolderMemo:
    """A cache of parsed workbooks, with one file for each part of each workbook.

    A file is replaced when the workbook or twowh's code changes.

    Attributes:
        folder: Where the files are kept.
        may_write: Whether to store what is newly parsed. A dry run, for one, only reads.
    """

    folder: Path
    may_write: bool = True

    def __call__(self, path: Path, part: str, data: bytes, parse: Callable[[], Any]) -> Any:
        """Return a workbook's parsed part, from the cache if it is there and up to date.

        Args:
            path: The workbook's path.
            part: A name for what is parsed, such as one worksheet.
            data: The workbook's bytes, which tell whether it has changed.
            parse: Parses the part into something that JSON can hold.
        """
        file = self.folder / f"{digest(path.resolve(), part)}.json"
        made_from = digest(hashlib.sha256(data).hexdigest(), package_digest()).encode()
        with suppress(OSError, ValueError):
            stamp, checksum, content = file.read_bytes().split(b"\n", 2)
            if (stamp, checksum) == (made_from, _checksum(content)):
                return json.loads(content)
        parsed = parse()
        if self.may_write:
            content = json.dumps(parsed, separators=(",", ":")).encode()
            with suppress(OSError), atomically(file) as draft:
                draft.write_bytes(b"\n".join([made_from, _checksum(content), content]))
        return parsed


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()

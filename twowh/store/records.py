"""Bookkeeping that jobs leave for each other. Only the code that wrote a record may read it.

Results and the cache have versioned formats, which every later release opens. Bookkeeping has
none: a record that other code wrote counts as missing, and its stage is made again.
"""

from pathlib import Path
from typing import Any

from twowh.errors import InputError
from twowh.store.code import package_digest
from twowh.store.files import read_json, write_json

UNREADABLE = (OSError, ValueError, LookupError, TypeError)
"""What reading a record raises if it is missing, damaged or from another version."""


def write_record(path: Path, content: dict[str, Any]) -> None:
    """Write a record, signed with the digest of the package."""
    write_json(path, {"written_by": package_digest(), **content})


def read_record(path: Path) -> dict[str, Any]:
    """Read a record, or raise InputError if this code did not write it."""
    record = read_json(path)
    if not isinstance(record, dict) or record.pop("written_by", None) != package_digest():
        raise InputError(
            f"{path}: twowh has changed since this was written. Run again; what is solved is kept."
        )
    return record

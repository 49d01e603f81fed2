"""Parsed workbooks, kept beside the results so that a run's jobs do not each parse them again."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from twowh.store.code import package_digest
from twowh.store.files import atomically
from twowh.study.axes import digest


@dataclass(frozen=True)
class FolderMemo:
    """One file for each part of each workbook, replaced when the workbook or our code changes."""

    folder: Path
    may_write: bool = True

    def __call__(self, path: Path, part: str, data: bytes, parse: Callable[[], Any]) -> Any:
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

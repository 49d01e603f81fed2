"""Files that are whole or absent, and checksums to tell."""

import hashlib
import json
import secrets
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parents[1]
UNFINISHED = ".unfinished"

SAME_RESULTS = {"06634229af13a0d6": "060214f481f62f08"}
"""Model code that is known to give a release's results, and so keeps that release's cache."""


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """A hidden name to write a file or a folder under. It becomes `path` only on success."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}{UNFINISHED}")
    try:
        yield draft
        if path.is_dir() or draft.is_dir():
            remove(path)
        draft.replace(path)
    finally:
        remove(draft)


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def write_json(path: Path, content: Any) -> None:
    with atomically(path) as draft:
        draft.write_text(json.dumps(content, indent=1, ensure_ascii=False) + "\n", "utf-8")


def read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())


def checksum(path: Path) -> int:
    crc = 0
    with path.open("rb") as file:
        while piece := file.read(2**20):
            crc = zlib.crc32(piece, crc)
    return crc


@cache
def code_digest(*parts: str) -> str:
    """Of these files and folders of the package, whatever line ends a checkout gave them."""
    total = hashlib.sha256()
    for part in parts:
        for path in sorted([PACKAGE / part, *(PACKAGE / part).rglob("*")]):
            if path.suffix in (".py", ".html", ".css", ".js") and not path.name.startswith("."):
                total.update(path.name.encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return total.hexdigest()[:16]


def solver_fingerprint() -> str:
    return SAME_RESULTS.get(code_digest("model"), code_digest("model"))

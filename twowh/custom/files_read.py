"""The files that a user's model reads: seeing them opened, and a digest of what each one held.

Start at `FilesRead`. It learns of a file from Python's audit events, and so cannot see one that
compiled code opens for itself, as Arrow does.
"""

import ast
import hashlib
import os
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from twowh.models.fingerprints import tree_digest
from twowh.package import PACKAGE

MISSING = "missing"
"""The digest where there is no file. A model may look for one, and do without it."""


def file_digest(file: Path) -> str:
    """Digest a file. Of Python code only what it does counts, and not its comments or `labels`."""
    if not file.is_file():
        return MISSING
    if file.suffix == ".py":
        return tree_digest(_without_labels(tree_of(file)))
    with suppress(OSError), file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()[:16]
    return MISSING


def tree_of(file: Path) -> ast.Module:
    """Parse a file. A faulty one gives an empty tree, since running it will report the fault."""
    with suppress(OSError, SyntaxError, ValueError):
        return ast.parse(file.read_bytes())
    return ast.Module([], [])


def _without_labels(tree: ast.Module) -> ast.Module:
    """Remove the decorators' `labels` from a tree, and any constant that serves only as those."""
    spare = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("minimize", "maximize")):
            labels = [each for each in node.keywords if each.arg == "labels"]
            node.keywords = [each for each in node.keywords if each.arg != "labels"]
            spare |= {each.value.id for each in labels if isinstance(each.value, ast.Name)}
    names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
    spare -= {name.id for name in names if isinstance(name.ctx, ast.Load)}
    tree.body = [
        statement
        for statement in tree.body
        if not (isinstance(statement, ast.Assign) and ast.unparse(statement.targets[0]) in spare)
    ]
    return tree


def _stamp(file: Path) -> tuple[int, ...]:
    """Numbers that any edit of a file changes, even one that is undone."""
    with suppress(OSError):
        status = file.stat()
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return ()


class FilesRead:
    """The files that one model has read in this process, each as it was at that moment."""

    def __init__(self) -> None:
        self._digests: dict[Path, str] = {}
        self._stamps: dict[Path, tuple[int, ...]] = {}
        self._changed: set[Path] = set()
        self._written: set[Path] = set()
        """The model's own scratch files and logs. They follow from it, and are no inputs."""
        self._starts_programs = False

    def note(self, file: Path) -> None:
        """Note that the model reads this file now."""
        stamp = _stamp(file)
        if file in self._written or self._stamps.get(file) == stamp:
            return
        self._stamps[file] = stamp  # first, since taking the digest opens the file too
        digest = file_digest(file)
        if self._digests.setdefault(file, digest) != digest:
            is_output_of_program = self._starts_programs and file.suffix != ".py"
            (self._written if is_output_of_program else self._changed).add(file)

    def digest(self, file: Path) -> str:
        """The digest that a file had when it was first read, which may be now."""
        if file not in self._digests:
            self.note(file)
        return self._digests.get(file, MISSING)

    def was_edited(self, file: Path) -> bool:
        """Whether a file has been written to since it was last noted."""
        return self._stamps.get(file) != _stamp(file)

    @property
    def changed(self) -> list[Path]:
        """The files of which the model has read two different versions."""
        return sorted(self._changed - self._written)

    @property
    def inputs(self) -> dict[Path, str]:
        """The digest of each file that it has read, but for those that it made itself."""
        return {
            file: digest
            for file, digest in self._digests.items()
            if file not in self._written
            and (digest == MISSING or file.exists() or not self._starts_programs)
        }

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Note the files that are opened within a `with` block."""
        _start_listening()
        _WATCHING.append(self)
        try:
            yield
        finally:
            _WATCHING.remove(self)

    def hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Take in one of Python's audit events."""
        if event in _STARTS_A_PROGRAM:
            self._starts_programs = True
            return
        path = arguments[1] if event == "os.rename" else arguments[0]
        if not isinstance(path, str | bytes | os.PathLike):  # it is open already
            return
        name = os.fsdecode(path)
        if event == "sqlite3.connect" and name.startswith("file:"):
            name = name.removeprefix("file:").partition("?")[0]
        file = Path(os.path.abspath(name))  # noqa: PTH100, as a link must not be followed
        if is_installed(str(file)) or str(file).startswith(_machines_folders()):
            return

        was_read = self._digests.get(file, MISSING) != MISSING
        if event == "os.rename":
            if not was_read:  # as when a cache of the model's own is put in place
                self._written.add(file)
        elif event == "open" and arguments[2] & (os.O_WRONLY | os.O_CREAT):
            if not (was_read and file.suffix == ".py"):  # code that has run is no scratch file
                self._written.add(file)
        elif file.parent.name != "__pycache__":
            with suppress(OSError, ValueError):  # which the model's own attempt will raise too
                self.note(file)
        elif file.suffix == ".pyc":
            # Python trusts bytecode by its source's size and second, which can hide a quick edit.
            raise FileNotFoundError(f"{file}: a model's modules are compiled from their source")


_WATCHING: list[FilesRead] = []
_STARTS_A_PROGRAM = ("subprocess.Popen", "os.system", "os.posix_spawn")
_EVENTS = frozenset({"open", "os.rename", "sqlite3.connect", *_STARTS_A_PROGRAM})


@cache
def _start_listening() -> None:
    """Add the audit hook, once. A hook cannot be removed, so it is idle unless a model runs."""

    def pass_on(event: str, arguments: tuple[Any, ...]) -> None:
        if event in _EVENTS and _WATCHING:
            _WATCHING[-1].hear(event, arguments)

    sys.addaudithook(pass_on)


def is_installed(file: str) -> bool:
    """Whether a file is Python's own, an installed library's, or twowh's."""
    return file.startswith(("<frozen ", *_library_folders()))


@cache
def _library_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    folders += [entry for entry in sys.path if entry.endswith(("site-packages", "dist-packages"))]
    paths = (Path(folder) for folder in (*folders, str(PACKAGE)))
    return tuple({f"{each}/" for path in paths for each in (path, path.resolve())})


@cache
def _machines_folders() -> tuple[str, ...]:
    """Where libraries read of the machine and keep their settings, which differ between nodes."""
    system = ("/proc", "/sys", "/dev", "/etc", "/run", "/usr/lib", "/usr/share")
    own = (f"{sys.prefix}/lib", f"{sys.prefix}/share", "~/.cache", "~/.config")
    return tuple(f"{os.path.expanduser(folder)}/" for folder in (*system, *own))  # noqa: PTH111

"""A note of each run, for its summary and progress bar, and to tell a dead run's lock."""

import atexit
import os
import socket
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple

import psutil

from twowh.store.files import read_json, write_json
from twowh.store.records import UNREADABLE

RUNS = Path(".snakemake/twowh/runs")
LOCKS = Path(".snakemake/locks")
_KEPT_SECONDS = 3600


class Work(NamedTuple):
    """What a run found of a study when it began."""

    scenarios: int
    stale: list[str]
    versions: dict[str, str | None]


@dataclass
class Run:
    """One call of Snakemake, and where its process is."""

    name: str
    results: str
    studies: dict[str, Work] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    """Studies with problems that the run does not need."""
    host: str = field(default_factory=socket.gethostname)
    process: int = field(default_factory=os.getpid)
    started: float = 0.0
    """When it began, by the clock of the file system. It is 0 until the note is saved."""
    has_ended: bool = False

    @property
    def path(self) -> Path:
        """The file that holds this note."""
        return RUNS / f"{self.name}.json"

    def save(self) -> None:
        """Write the note. The first time, also arrange for the run's end to be noted."""
        if not self.started:
            _forget_old_runs()
            write_json(self.path, asdict(self))
            self.started = self.path.stat().st_mtime
            atexit.register(self._end, self.path.absolute())
        write_json(self.path, asdict(self))

    def _end(self, path: Path) -> None:
        with suppress(OSError):
            write_json(path, asdict(self) | {"has_ended": True})

    @property
    def is_dead(self) -> bool:
        """Whether its process is known to be gone. That cannot be known of another host."""
        if self.host != socket.gethostname():
            return False
        try:
            return bool(psutil.Process(self.process).status() == psutil.STATUS_ZOMBIE)
        except psutil.Error as error:
            return isinstance(error, psutil.NoSuchProcess)


def known_runs() -> list[Run]:
    """The runs that have left a note which can be read."""
    found = []
    for path in RUNS.glob("*.json"):
        with suppress(*UNREADABLE):
            noted = read_json(path)
            studies = {name: Work(*work) for name, work in noted["studies"].items()}
            found.append(Run(**noted | {"studies": studies}))
    return found


def is_locked() -> bool:
    """Whether Snakemake holds a lock on this folder, or has left one behind."""
    return any(LOCKS.glob("*.lock"))


def lock_holders() -> list[Run]:
    """The runs that did not end by themselves, or have not yet."""
    return [run for run in known_runs() if not run.has_ended]


def _forget_old_runs() -> None:
    """Delete old notes. That of an ended run stays a while, for `twowh run` to sum it up."""
    for run in known_runs():
        is_old = time.time() - run.started > _KEPT_SECONDS
        if is_old if run.has_ended else run.is_dead and not is_locked():
            run.path.unlink(missing_ok=True)

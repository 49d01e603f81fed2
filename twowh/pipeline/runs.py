"""Tracking a run of Snakemake: whether it is alive, how far it has come, and what it did.

Each run saves a `Run` as a small JSON note under .snakemake/twowh/runs. Another process, such as
`twowh run`, finds the note with `known_runs`. `progress`, `failures` and `summary` then compare it
with the files that the jobs have left. `Reservations` keep two runs from writing to one place.
"""

import atexit
import fcntl
import os
import re
import signal
import socket
import time
import zlib
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import IO, NamedTuple

import psutil

from twowh.errors import InputError
from twowh.pipeline.state import STAGES, Folder
from twowh.store.files import UNREADABLE, WORK, read_json, read_record, write_json

RUNS = Path(".snakemake/twowh/runs")
LOCKS = Path(".snakemake/locks")
_KEPT_SECONDS = 3600


class Work(NamedTuple):
    """The state of one study when a run began.

    It has the number of rows of results, the stale stages, and the `Folder.versions` and
    `log_times` of that time.
    """

    scenarios: int
    stale: list[str]
    versions: dict[str, str | None]
    logs: dict[str, int]


@dataclass
class Run:
    """The note of one call of Snakemake: its random name, results folder, studies and process."""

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
    messages: list[str] = field(default_factory=list)
    """What checking its models has found."""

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
    """List the runs that may hold Snakemake's lock: those still going, and those killed."""
    return [run for run in known_runs() if not run.has_ended]


def _forget_old_runs() -> None:
    """Delete old notes. That of an ended run stays a while, for `twowh run` to sum it up."""
    for run in known_runs():
        is_old = time.time() - run.started > _KEPT_SECONDS
        if is_old if run.has_ended else run.is_dead and not is_locked():
            run.path.unlink(missing_ok=True)


class Reservations:
    """One run's hold on some studies in a folder of results, until `release` or the process's end.

    Snakemake's lock is in the project, and so does not keep two projects apart. These are the
    system's own locks, which a killed run does not leave behind. Where a file system has none,
    nothing is reserved.
    """

    def __init__(self, results: Path) -> None:
        self._results, self._folder = results, results / WORK / "locks"
        self._file: IO[bytes] | None = None

    def reserve(self, study: str) -> None:
        """Reserve a study by its name. The empty name stands for the index.

        Raises:
            InputError: If another run has it.
        """
        # Each study has one byte of a file, since a process cannot keep thousands of files open.
        byte = zlib.crc32(study.encode()) >> 1
        holder = self._folder / f"{byte}.txt"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            self._file = self._file or (self._folder / "all").open("ab")
        except OSError:  # which the first job will explain
            return
        try:
            fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, byte)
        except (BlockingIOError, PermissionError):
            who = holder.read_text("utf-8") if holder.is_file() else "another run"
            raise InputError(
                f"{self._results / study}: is being written by {who}. Wait for it to end, or give "
                "this run another folder: --config results=DIR"
            ) from None
        except OSError:
            return
        with suppress(OSError):
            where = f"process {os.getpid()} on {socket.gethostname()}"
            holder.write_text(f"the run in {Path.cwd()} ({where})", "utf-8")

    def release(self) -> None:
        """Give up all that is reserved."""
        if self._file:
            self._file.close()
            self._file = None


_MOST_CAUSE_LINES = _MOST_MESSAGES = 4
# For each step, and in it for each scenario. Only their ratios count.
_SECONDS = {"plan": (1, 0), "results": (1, 1e-7), "tables": (1.2, 3e-7), "report": (3, 0)}
_SOLVING_SECONDS = 1.5e-6
_ERROR = re.compile(r"^\S+ \S+ ERROR (.*)", re.MULTILINE | re.DOTALL)
_STARTED = re.compile(r"\S+ \S+ INFO (\w+) started\n")
_ENDED = re.compile(r"INFO \w+ (finished|was interrupted)$", re.MULTILINE)
_CRASHES = ("SIGSEGV", "SIGABRT", "SIGILL", "SIGFPE", "SIGBUS")


class Done(NamedTuple):
    """The progress of a run: scenarios solved and reports finished, each with its total."""

    scenarios: int
    of_scenarios: int
    """The scenarios to solve. Until a study is planned, all of its own count."""
    studies: int
    of_studies: int
    share: float
    """Roughly the share of the run's work that is done."""


def remade(folder: Folder, work: Work) -> list[str]:
    """List the stages of a study that have been made since `work` recorded its state."""
    now = folder.versions()
    return [stage for stage in STAGES if now[stage] not in (None, work.versions[stage])]


def progress(run: Run) -> Done:
    """Work out how far a run has come, from the files that its jobs have left."""
    solved = to_solve = finished = begun = 0
    spent = needed = 0.0
    for name, work in run.studies.items():
        folder = Folder(Path(run.results) / name)
        made, steps, wanted = remade(folder, work), set(work.stale), 0
        if "results" in work.stale:
            steps.add("plan")
            wanted = work.scenarios
        with suppress(*UNREADABLE):
            if (plan := read_record(folder.plan))["run"] == run.name:
                wanted, jobs = plan["to_solve"], zip(plan["jobs"], folder.receipts(), strict=True)
                done = sum(job["scenarios"] for job, receipt in jobs if receipt.exists())
                solved += wanted if "results" in made else done
                made.append("plan")
        to_solve += wanted
        if work.stale or made:
            begun += 1
        if "report" in made:
            finished += 1
        for step in steps.union(made):
            fixed, each = _SECONDS[step]
            needed += fixed + each * work.scenarios
            if step in made:
                spent += fixed + each * work.scenarios
    share = (spent + _SOLVING_SECONDS * solved) / (needed + _SOLVING_SECONDS * to_solve or 1)
    return Done(solved, to_solve, finished, begun, share)


def log_times(folder: Folder) -> dict[str, int]:
    """When each of a study's logs was last written. That is only compared with itself, later."""
    times = {}
    for log in sorted(folder.logs.rglob("*.log")):
        with suppress(OSError):
            times[str(log)] = log.stat().st_mtime_ns
    return times


def failures(run: Run) -> list[str]:
    """Return lines that give the cause and the log of one failed job for each study with any."""
    lines = []
    for name, work in run.studies.items():
        for log, written in log_times(Folder(Path(run.results) / name)).items():
            if written != work.logs.get(log) and (cause := _cause_in(Path(log))):
                lines += [f"{name} failed: {cause[0]}", *cause[1:], f"  Log: {log}"]
                break
    return lines


def _cause_in(log: Path) -> list[str]:
    """The lines of a job's log that say why it failed. There are none if it did not."""
    try:
        text = log.read_text("utf-8", "replace")
    except OSError:
        return []
    if found := _ERROR.search(text):
        told = found[1].strip().splitlines()
        is_ours = "Traceback (most recent call last):" in told
        return [told[0], told[-1]] if is_ours else told[:_MOST_CAUSE_LINES]
    if (started := _STARTED.match(text)) and not _ENDED.search(text):
        # Any other signal would have left one of the job's processes to write it down.
        return [killed_message(started[1], log, signal.SIGKILL)]
    return []


def killed_message(job: str, log: Path, number: int) -> str:
    """Say which job a signal has ended, and how to give it what it may have lacked.

    Args:
        job: The launcher's name for the job, such as "solve".
        log: The job's log, in its study's folder.
        number: The signal.
    """
    rule = "report_study" if job == "report" else job
    with suppress(*UNREADABLE):
        if job == "collect" and read_json(Folder(log.parents[1]).plan)["outline"]["is_dataset"]:
            rule = "collect_dataset"
    name = next((each.name for each in signal.Signals if each == number), f"signal {number}")
    told = f"the job {log.stem} was killed by {name}"
    if name in _CRASHES:
        return f"{told}, which is a crash in compiled code. Check any that the model calls."
    return (
        f"{told}, as when memory or time runs out. On a cluster, give it more with "
        f"--set-resources {rule}:mem_mb=MEGABYTES or {rule}:runtime=MINUTES. On one machine, use "
        "fewer --cores. What is solved is kept."
    )


def summary(run: Run, most_lines: int | None = None) -> list[str]:
    """Return the lines that sum up a run: each study's outcome, warnings and failures.

    To keep within `most_lines`, warnings are dropped first, then studies share a line, and last the
    failures are cut short. Without it, only the warnings are limited, to ten.
    """
    failed = failures(run)
    told, untouched, unfinished, warnings = (list[str]() for _ in range(4))
    for name, work in run.studies.items():
        folder = Folder(Path(run.results) / name)
        if made := remade(folder, work):
            with suppress(*UNREADABLE):
                line, notes = _outcome(name, folder, made)
                told.append(line)
                warnings += [f"Warning in {name}: {note}" for note in notes]
        elif not any(line.startswith(f"{name} failed: ") for line in failed):
            (unfinished if work.stale else untouched).append(name)
    if len(untouched) == 1 and not told:
        untouched[0] += f" ({_furthest(Folder(Path(run.results) / untouched[0]), STAGES)})"
    groups = {
        "Up to date": untouched,
        "Not made": unfinished,
        "Left out, with problems that `twowh plan` lists": run.left_out,
    }
    ending = run.messages[:_MOST_MESSAGES]
    ending += [f"{heading}: {', '.join(names)}" for heading, names in groups.items() if names]
    index = Path(run.results) / "index.html"
    if len(run.studies) > 1 and index.is_file():
        ending.append(f"All reports: {index}")
    room = (most_lines or len(told) + len(ending) + len(failed) + 10) - len(ending)
    kept_for_studies = 1 if told else 0
    failed = failed[: max(room - kept_for_studies, 0)]
    room -= len(failed)
    if len(told) > room:
        told[room - 1 :] = ["; ".join(told[room - 1 :])]
    return [*told, *warnings[: room - len(told)], *ending, *failed]


def _outcome(name: str, folder: Folder, made: list[str]) -> tuple[str, list[str]]:
    """Return a study's line in the summary, and its warnings."""
    counts = read_json(folder.run_summary)
    solved = counts["solved"] if "results" in made else 0
    notes = read_record(folder.card)["notes"] if "report" in made else counts["notes"]
    figures = f"{solved:,} solved, {counts['scenarios'] - solved:,} reused"
    if notes:
        figures += ", 1 warning" if len(notes) == 1 else f", {len(notes)} warnings"
    return f"{name}: {figures}. {_furthest(folder, made)}", notes


def _furthest(folder: Folder, stages: list[str] | tuple[str, ...]) -> Path:
    """Return the output of the last of these stages that exists, or else the study's folder."""
    outputs = dict(zip(STAGES, (folder.scenarios, folder.tables, folder.report), strict=True))
    return next((outputs[s] for s in stages[::-1] if outputs[s].exists()), folder.path)

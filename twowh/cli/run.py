"""The command `twowh run`, which runs Snakemake in another process behind a progress bar.

Start with `run_workflow`. It turns the names of studies into targets, clears the lock of a killed
run, sends Snakemake's output to a log, and prints a short summary at the end.
"""

import io
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager, redirect_stderr, suppress
from datetime import timedelta
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, NamedTuple

import psutil

from twowh.errors import InputError, did_you_mean
from twowh.pipeline.project import Settings, read_settings, study_files
from twowh.pipeline.runs import (
    RUNS,
    Done,
    Run,
    failures,
    is_locked,
    known_runs,
    lock_holders,
    progress,
    summary,
)
from twowh.pipeline.state import Folder
from twowh.reading.yaml_file import Document, read_yaml
from twowh.store.files import why_not_writable


def working_folder(words: list[str]) -> Path:
    """Return the folder that -d or --directory names among these words, or else the current one.

    Raises:
        InputError: If there is no such folder.
    """
    split = [
        part for word in words for part in (word.split("=", 1) if word[:2] == "--" else [word])
    ]
    named = (value for flag, value in pairwise(split) if flag in ("-d", "--directory"))
    folder = Path(next(named, "."))
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder. Check --directory.")
    return folder


def targets_and_flags(words: list[str]) -> tuple[list[str], list[str]]:
    """Split the words of `twowh run` into targets and flags for Snakemake.

    Studies may be named before all flags, or after them.

    Returns:
        The path of each named study's report, and the remaining words.

    Raises:
        InputError: If a word before the flags names no study.
    """
    first_flag = next((at for at, word in enumerate(words) if word[:1] == "-"), len(words))
    chosen, flags = words[:first_flag], words[first_flag:]
    may_end_in_a_study = bool(flags) and flags[-1][:1] != "-"
    if not chosen and not may_end_in_a_study:
        return [], flags
    changes = _changes_to_settings(flags)
    with chdir(working_folder(words)):
        settings = read_settings(*changes)
        files = {path.stem: path for path in study_files(settings.studies)}
        while flags and flags[-1] in files:
            chosen.append(flags.pop())
        return [_report_of(word, files, settings) for word in chosen], flags


def _changes_to_settings(flags: list[str]) -> list[Document]:
    """What --configfile and then --config say, whether they are typed or come from a profile."""
    from snakemake.cli import parse_args

    # Snakemake itself will say which profile it uses, and what is wrong with a flag.
    with redirect_stderr(io.StringIO()):
        try:
            _, arguments = parse_args(flags)
        except (SystemExit, Exception):
            return []
    # A study at the end of the line is taken for one more of either.
    files = [Path(file) for file in arguments.configfile or () if Path(file).is_file()]
    pairs = (text.split("=", 1) for text in arguments.config or () if "=" in text)
    typed: dict[str, Any] = {key: value.strip("'\"") for key, value in pairs}
    return [*map(read_yaml, files), Document("--config", typed)]


def _report_of(word: str, files: dict[str, Path], settings: Settings) -> str:
    """The page of the study that a word names, by its name or by its file."""
    is_its_file = Path(word).resolve() in map(Path.resolve, files.values())
    name = Path(word).stem if is_its_file else word
    if name not in files:
        cure = did_you_mean(word, files)
        if Path(word).is_file():
            cure = f"For a file outside {settings.studies}, add: --config studies={word}"
        raise InputError(f"there is no study {word!r}. {cure}")
    return Folder(settings.results / name).report.as_posix()


SNAKEMAKE = (sys.executable, "-m", "snakemake")
MOST_LINES_PIPED = 15
LAST_LINES_OF_LOG = 8
INTERRUPTED = 130
"""The exit status that shells use for Ctrl-C."""
_POLL_SECONDS = 0.25
_SAY_HOW_TO_RUN = ("-c", "-j", "-e", "--jobs", "--profile", "--executor")
_NEED_NO_LOCK = {"-n", "--dry-run", "--dryrun", "--unlock", "--nolock"}


class Ended(NamedTuple):
    """How a call of Snakemake ended."""

    status: int
    run: Run | None = None
    """Its note. There is none if it ran no jobs, as with --dag or a dry run."""
    printed: str = ""
    """Its standard output. The log has its messages."""


def run_workflow(words: list[str], cores: str | None) -> int:
    """Run Snakemake, and print a summary of what it did.

    Args:
        words: The names of studies, and flags to pass on to Snakemake.
        cores: The value of --cores. Without it all cores are used, unless a flag says how to run.

    Returns:
        The exit status: 0 on success, and 130 after an interruption.

    Raises:
        InputError: If a study is unknown or has problems, or the project is locked or read-only.
    """
    here = Path.cwd()
    targets, flags = targets_and_flags(words)
    if cores or not any(word.startswith(_SAY_HOW_TO_RUN) for word in flags):
        flags += ["--cores", cores or "all"]
    with chdir(working_folder(words)):
        if problem := why_not_writable(RUNS.parent):
            raise InputError(problem)
        lines = [] if _NEED_NO_LOCK & set(flags) else _clear_dead_lock(here, flags)
        log = RUNS.parent / f"snakemake-{os.getpid()}.log"
        log.parent.mkdir(parents=True, exist_ok=True)
        try:
            ended = _watch([*SNAKEMAKE, *targets, *flags, "--rerun-incomplete"], here, log)
        finally:
            log = log.replace(log.with_name("snakemake.log"))
        if ended.status == INTERRUPTED:
            print("Stopped. What is solved is kept: run again to go on.", file=sys.stderr)
            return INTERRUPTED
        return _tell(ended, lines, log)


def _clear_dead_lock(here: Path, flags: list[str]) -> list[str]:
    """Remove the lock of a killed run, and return what to say of it. Raise if it may be alive."""
    if not is_locked():
        return []
    holders = lock_holders()
    living = [run for run in holders if not run.is_dead]
    if living or not holders:
        who = f"process {living[0].process} on {living[0].host}" if living else "an unknown run"
        raise InputError(
            f"this project is locked by {who}, which may still be going. Wait for it. "
            "If you are sure that it has ended: snakemake --unlock"
        )
    subprocess.run([*SNAKEMAKE, *flags, "--unlock"], cwd=here, capture_output=True, check=False)
    return [] if is_locked() else ["Cleared the lock of a run that was killed."]


def _watch(command: list[str], here: Path, log: Path) -> Ended:
    """Run a command in the folder `here`, and show its progress until it ends or is interrupted."""
    earlier = {run.name for run in known_runs()}

    def its_run() -> Run | None:
        new = (run for run in known_runs() if run.name not in earlier)
        return next((run for run in new if run.process == child.pid), None)

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with log.open("wb") as messages, TemporaryFile(dir=log.parent) as printed:
        child = subprocess.Popen(command, cwd=here, stdout=printed, stderr=messages)
        try:
            with _progress_bar() as show:
                while _is_going(child, _POLL_SECONDS):
                    show(its_run)
        except KeyboardInterrupt:
            _stop(child, log)
            return Ended(INTERRUPTED)
        printed.seek(0)
        return Ended(child.returncode, its_run(), printed.read().decode("utf-8", "replace"))


def _is_going(child: "subprocess.Popen[bytes]", seconds: float) -> bool:
    """Wait up to this many seconds for the process, and return whether it is still running."""
    with suppress(subprocess.TimeoutExpired):
        child.wait(seconds)
    return child.returncode is None


def _stop(child: "subprocess.Popen[bytes]", log: Path) -> None:
    """Wait for Snakemake to end. Ctrl-C has reached it, and a second would strand its jobs."""
    for ignored in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ignored, signal.SIG_IGN)
    if _is_going(child, 1) and b"Terminating processes" not in log.read_bytes():
        with suppress(psutil.Error):
            parent = psutil.Process(child.pid)
            for process in (parent, *parent.children(recursive=True)):
                with suppress(psutil.Error):
                    process.send_signal(signal.SIGINT)
    child.wait()


@contextmanager
def _progress_bar() -> Iterator[Callable[[Callable[[], Run | None]], None]]:
    """Yield a function that updates the bar, given a way to find the run. A pipe gets no bar."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    started = time.monotonic()
    columns = (BarColumn(20), "{task.description}")
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Reading the studies", total=None)

        def show(its_run: Callable[[], Run | None]) -> None:
            if run := its_run():
                done = progress(run)
                told = _in_words(done, time.monotonic() - started)
                bar.update(
                    task, completed=done.scenarios, total=done.of_scenarios, description=told
                )

        yield show


def _in_words(done: Done, seconds: float) -> str:
    told = f"{done.scenarios:,} of {done.of_scenarios:,} scenarios"
    told += f", {done.studies} of {done.of_studies} reports"
    if done.share < 0.05:
        return told
    return f"{told}, about {timedelta(seconds=round(seconds / done.share - seconds))} left"


def _tell(ended: Ended, lines: list[str], log: Path) -> int:
    """Print these lines and the run's summary, and return the exit status."""
    status, run, printed = ended
    output = log.read_text("utf-8", "replace")
    # No job was started, so Snakemake's own words are the answer.
    if run is None or (status and "Job stats:" not in output):
        _, refused, problems = f"\n{output}".rpartition("\ntwowh: ")
        if status and refused:
            raise InputError(problems.strip())
        print(output, end="", file=sys.stderr)
        print(printed, end="")
        return status
    with log.open("a", encoding="utf-8") as file:
        file.write(printed)
    ending = []
    if status and not failures(run):
        ending = [line for line in output.splitlines() if line.strip()][-LAST_LINES_OF_LOG:]
    if status:
        ending.append(f"The run failed. Snakemake's output is in {log}")
    room = None if sys.stdout.isatty() else MOST_LINES_PIPED - len(lines) - len(ending)
    print("\n".join([*lines, *summary(run, room), *ending]))
    return int(bool(status))

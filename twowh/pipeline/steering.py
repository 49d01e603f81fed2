"""The inputs, parameters and resources of the Snakemake rules.

Start with `Steering`, which the rules call. `Needs` gives the memory, time and threads of each job,
and `JobServer` starts the process that runs local jobs.

Snakemake judges what is stale by file times, and twowh by digests. So jobs have one more input, the
nudge: a file that each run writes anew. For a stale stage it is the newer input that starts the
job. For a current stage it is `ancient`, and so are the other inputs, whose times a copy may have
changed.
"""

import atexit
import gc
import math
import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import IO, Any, NoReturn

from snakemake.io import ancient

from twowh.errors import InputError
from twowh.extension import Registry
from twowh.package import PACKAGE
from twowh.pipeline.checking import check_models
from twowh.pipeline.invocation import Invocation
from twowh.pipeline.project import can_name_folder, read_settings, read_studies
from twowh.pipeline.runs import RUNS, Reservations, Run, Work, log_times, summary
from twowh.pipeline.solving import JobSize, outline
from twowh.pipeline.state import (
    PATIENCE,
    STAGES,
    Folder,
    index_digest,
    stage_digests,
    stage_that_makes,
)
from twowh.store.files import UNREADABLE, clock_of, nearest_existing, read_record, why_not_writable

NUDGE = RUNS.parent / "nudge"


Wildcards = Any
UNKNOWN_NEEDS = {"mem_mb": 2000, "runtime": 15, "threads": 1}
"""The resources to use when a study's plan cannot be read."""


@cache
def _read_plan(plan: Path, _modified_ns: int) -> Any:
    """A plan's record. It is read once for each version, and not for each of its jobs."""
    return read_record(plan)


def on_attempt(need: float, attempt: int) -> int:
    """Round a resource up, and double it for each attempt at a job after the first."""
    return int(math.ceil(need) * 2 ** (attempt - 1))


@dataclass(frozen=True)
class Needs:
    """The resources of the jobs that write to one folder of results. Cluster jobs read the plan."""

    results: Path
    outlines: Mapping[str, Mapping[str, Any]]
    """The outline of each study that this process has read."""

    def of_solver_job(self, resource: str) -> Callable[..., int]:
        """Return a Snakemake resource function for a solver job's "mem_mb" or "runtime"."""

        def need(wildcards: Wildcards, attempt: int) -> int:
            needs = self._planned(wildcards.study, "jobs", int(wildcards.job))
            return on_attempt(needs[resource], attempt)

        return need

    def of_study(self, resource: str) -> Callable[..., int]:
        """Return a resource function for "mem_mb" or "runtime" of a job over a whole study."""

        def need(wildcards: Wildcards, attempt: int) -> int:
            return on_attempt(self._outline(wildcards.study)[resource], attempt)

        return need

    def threads(self, wildcards: Wildcards) -> int:
        """Return how many threads a job over a whole study can use."""
        return int(self._outline(wildcards.study)["threads"])

    def _outline(self, study: str) -> Mapping[str, Any]:
        return self.outlines.get(study) or self._planned(study, "outline")

    def _planned(self, study: str, *keys: str | int) -> Mapping[str, Any]:
        """A part of a study's plan. A node that cannot see it yet has its resources already."""
        with suppress(*UNREADABLE):
            plan = Folder(self.results / study).plan
            found: Any = _read_plan(plan, plan.stat().st_mtime_ns)
            for key in keys:
                found = found[key]
            return dict(found)
        return UNKNOWN_NEEDS


LAUNCHER = PACKAGE / "launch.py"
SERVER = "TWOWH_JOB_SERVER"
"""In a job's environment: the socket of the run's job server. The launcher knows this name too."""


class JobServer:
    """The process that loads the libraries once for all of a run's jobs. See `twowh/launch.py`."""

    def __init__(self) -> None:
        self.address = ""
        """Its socket, once it has been started."""
        self._input: IO[bytes] | None = None

    def start(self) -> None:
        """Start it, unless it runs or cannot. Without it, each job loads its own libraries."""
        if self.address or sys.platform != "linux":  # elsewhere, system libraries mind a fork
            return
        with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
            # Only this user can enter the folder, and so reach the socket.
            folder = tempfile.mkdtemp(prefix="twowh-")
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
            listener.bind(f"{folder}/jobs")
            listener.listen(socket.SOMAXCONN)
            process = subprocess.Popen(
                [sys.executable, "-P", LAUNCHER, "serve", str(listener.fileno())],
                stdin=subprocess.PIPE,  # whose end tells it that this process has gone
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[listener.fileno()],
            )
            atexit.register(process.communicate)
            atexit.register(process.kill)
            self.address, self._input = f"{folder}/jobs", process.stdin

    def expect_drawing(self) -> None:
        """Have it load the libraries for drawing too, which takes longest."""
        if self._input:
            with suppress(OSError):
                os.write(self._input.fileno(), b"draw")
            self._input = None


INDEX = ("", "index")
"""The index among the pairs of a study and a stage. It belongs to no one study."""
_STAGE_OF_RULE = {
    "collect": "results",
    "collect_dataset": "results",
    "tabulate": "tables",
    "report_study": "report",
}
MOST_DRAWING_THREADS = 4
_MOST_PROBLEMS_PASSED = 20
_TOUCH = (
    "--touch would pass off old results as those of {} as it is now, so twowh does not allow it. "
    "Run without it: what is solved is reused."
)


def _refuse(problem: InputError | str) -> NoReturn:
    """End the run with a message. Snakemake would give any other exception a traceback."""
    raise SystemExit(f"twowh: {problem}") from None


def _is_newer(studies: Path, than: Path) -> bool:
    """Whether a file among the studies looks edited since that one was written. It is a guess."""
    with suppress(OSError):
        return (
            max(path.stat().st_mtime for path in (studies, *studies.glob("*")))
            > than.stat().st_mtime
        )
    return True


class Steering:
    """What the rules need to know in one run: the studies, and which of their stages are stale.

    In the main process, creating it reads the studies and writes the nudge. In a cluster job it
    reads no study, and the rules get only the inputs that this very job makes. Invalid settings end
    the run with SystemExit, and so does a study with problems once a rule needs it, unless
    --keep-going applies.
    """

    def __init__(self, config: Mapping[str, Any], workflow: Any, registry: Registry) -> None:
        # What is loaded by now lives to the end, and looking through it for garbage takes long.
        gc.freeze()
        self.registry = registry
        self.invocation = invocation = Invocation(workflow)
        try:
            self.settings = read_settings(
                invocation.as_typed(config), reads_file=not invocation.is_module_with_config
            )
            self.root, self.server = Folder(self.settings.results), JobServer()
            if self._may_serve() and _is_newer(self.settings.studies, than=NUDGE):
                self.server.start()  # so that it gets ready while the studies are read
            memo = self.root.memo(may_write=not invocation.is_dry)
            studies, self.broken = (
                read_studies(registry, self.settings, memo) if invocation.is_in_charge else ([], {})
            )
        except InputError as error:
            _refuse(error)
        self.results = self.settings.results.as_posix()
        self.studies = {study.name: study for study in studies}
        self.needs = Needs(self.settings.results, {each.name: outline(each) for each in studies})
        self.digests = {study.name: stage_digests(study) for study in studies}
        self.checks = check_models((study.model for study in studies), self.settings.results)
        self.run = Run(secrets.token_hex(4), self.results, messages=self.checks.messages)
        self.reservations = Reservations(self.settings.results)
        void = [study.name for study in studies if self.checks.has_changed(study.model)]
        self.stale = {(name, stage) for name in (*self.broken, *void) for stage in STAGES}
        for name, digests in self.digests.items():
            self.stale |= {(name, stage) for stage in self.folder(name).stale_stages(digests)}
        for_index = index_digest(self.root, map(self.folder, self.studies))
        if self.stale or not self.root.is_current("index", for_index):
            self.stale.add(INDEX)
        if invocation.is_in_charge:
            invocation.warn_of_misleading_flags()
            for message in self.checks.messages:
                print(f"twowh: {message}", file=sys.stderr)
            self._write_nudge()

    def folder(self, study: str) -> Folder:
        """A study's folder of results."""
        return Folder(self.settings.results / study)

    def _may_serve(self) -> bool:
        """Whether this process may start jobs, and those share its Python and its libraries."""
        invocation = self.invocation
        return invocation.is_in_charge and not (invocation.is_dry or invocation.deploys_software)

    def _write_nudge(self) -> None:
        if problem := why_not_writable(NUDGE.parent):
            _refuse(problem)
        NUDGE.parent.mkdir(parents=True, exist_ok=True)
        # With new content, as Snakemake passes over a newer input that has its old checksum.
        NUDGE.write_text(self.run.name)
        if not self.invocation.is_dry:
            # The results may be on a file system with another clock, and no job's output may look
            # older than its input.
            now = clock_of(nearest_existing(self.root.path))
            os.utime(NUDGE, (now, now))
        if self.stale or not self.invocation.is_dry:
            for folder in (self.root, *map(self.folder, self.studies)):
                folder.date_before(NUDGE.stat().st_mtime)

    def names(self, datasets: bool | None = None) -> str:
        """Return a regular expression for the wildcard `study`.

        With `datasets` True it matches the studies whose results are a folder of parts, with False
        those whose results are one file, and with None all studies.
        """
        if not self.invocation.is_in_charge:
            if datasets is None:
                return "[^/]+"  # any name, as no file need be visible yet
            own = self.invocation.own_jobs("collect_dataset" if datasets else "collect")
            return "|".join(re.escape(job["study"]) for job in own) or "(?!)"
        is_dataset = {name: of["is_dataset"] for name, of in self.needs.outlines.items()}
        is_dataset |= {name: self.folder(name).scenarios.is_dir() for name in self.broken}
        chosen = (
            n for n, its in is_dataset.items() if datasets in (None, its) and can_name_folder(n)
        )
        return "|".join(map(re.escape, chosen)) or "(?!)"

    def _why_it_cannot_run(self, name: str) -> str:
        """What keeps a sound study's jobs from writing to its folder, if anything does."""
        if (name, "report") in self.stale and not self.invocation.is_dry:
            for folder in (self.root, self.folder(name)):
                if problem := why_not_writable(folder.path):
                    return problem
        return self.invocation.refusal_of_path(f"{self.results}/{name}")

    def _can_fail_alone(self, name: str) -> bool:
        """Whether a broken study can have a job that fails, and a log, while the others go on."""
        return can_name_folder(name) and not why_not_writable(self.folder(name).path)

    def _require(self, *names: str) -> None:
        """Note that the run needs these studies. It stops here, before any job, if it must."""
        invocation = self.invocation
        new = [name for name in names if name not in self.run.studies]
        if not new or not invocation.runs_jobs:
            return
        for name in new:
            if refusal := self._why_it_cannot_run(name):
                self.broken[name] = [refusal]
                self.stale |= {INDEX, *((name, stage) for stage in STAGES)}
        broken = [name for name in new if name in self.broken]
        if broken and not (invocation.keeps_going and all(map(self._can_fail_alone, broken))):
            problems = [problem for name in broken for problem in self.broken[name]]
            _refuse(InputError(problems))
        for name in new:
            study, stale = self.studies.get(name), [s for s in STAGES if (name, s) in self.stale]
            size, folder = study.result_rows if study else 0, self.folder(name)
            self.run.studies[name] = Work(size, stale, folder.versions(), log_times(folder))
        self.run.left_out = [name for name in self.broken if name not in self.run.studies]
        if invocation.makes_files:
            self._reserve(
                name for name in new if (name, "report") in self.stale or invocation.forces
            )
            self.checks.void()
            self.run.save()
            for name in filter(self._is_planned_here, new):
                self._plan(name)
            first_stale = {work.stale[0] for work in self.run.studies.values() if work.stale}
            if first_stale and self._may_serve():
                self.server.start()
                if first_stale != {"tables"}:  # as after a new title, which changes no plot
                    self.server.expect_drawing()

    def _is_planned_here(self, study: str) -> bool:
        """Whether this process plans a study before any job, in place of the checkpoint `plan`.

        Snakemake 9.27 loses track of a group's jobs when a checkpoint changes them.
        """
        if study in self.broken or not self.invocation.groups_jobs:
            return False
        return not (self.invocation.is_dry and (study, "results") in self.stale)

    def _plan(self, name: str) -> None:
        """Write a study's plan, if its results are stale."""
        from twowh.pipeline.steps import Target, write_plan  # which other runs need not load

        if (name, "results") in self.stale:
            target = Target.of(self.registry, self.studies[name], self.folder(name))
            job_size = JobSize(self.settings.scenarios_per_job)
            try:
                write_plan(target, os.path.relpath(target.study.path), job_size, self.run.name)
            except InputError as error:
                _refuse(error)

    def _reserve(self, names: Iterable[str]) -> None:
        """Keep other runs away from these studies, or end this one if another has any of them."""
        try:
            for name in names if self.invocation.locks else ():
                self.reservations.reserve(name)
        except InputError as error:
            _refuse(error)

    def _made_in_this_job(self, paths: Iterable[Path]) -> list[str]:
        """Those of these manifests that this cluster job makes itself, as a group of jobs may.

        As inputs, they keep the group in order. The rest are finished, and the job waits for them.
        """
        own = {
            self.folder(job["study"]).manifest(stage)
            for rule, stage in _STAGE_OF_RULE.items()
            for job in self.invocation.own_jobs(rule)
        }
        return [path.as_posix() for path in paths if path in own]

    def _inputs(self, study: str, stage: str, paths: Iterable[Path]) -> list[str]:
        """Return these paths and the nudge, marked `ancient` as needed if the stage is current."""
        if not self.invocation.is_in_charge:
            return self._made_in_this_job(paths)
        if study:
            self._require(study)
        names, nudge = [path.as_posix() for path in paths], NUDGE.as_posix()
        if (study, stage) not in self.stale:
            # What a forced job remakes must reach the jobs after it, and `ancient` would stop that.
            return [*(names if self.invocation.forces else map(ancient, names)), ancient(nudge)]
        if study and self.invocation.only_touches:
            _refuse(_TOUCH.format(study))
        return [*names, nudge]

    def if_stale(self, stage: str, *files: str) -> Callable[[Wildcards], list[str]]:
        """Return an input function for a rule that reads `files`, and runs if `stage` is stale.

        Any {study} in a file's name is replaced by the name of the study.
        """

        def inputs(wildcards: Wildcards) -> list[str]:
            paths = [Path(file.format(study=wildcards.study)) for file in files]
            return self._inputs(wildcards.study, stage, paths)

        return inputs

    def plan_inputs(self, wildcards: Wildcards) -> list[str]:
        """Return the inputs of the rule `plan`: the nudge, unless the study is planned already."""
        inputs = self._inputs(wildcards.study, "results", [])
        if self._is_planned_here(wildcards.study):
            # A rule whose input nothing makes is passed over, and its output taken as it is.
            return [NUDGE.with_name("never").as_posix()]
        return inputs

    def plan_file(self, wildcards: Wildcards) -> list[str]:
        """Return a study's plan as the only input, without the nudge, which `solved` adds."""
        plan = self.folder(wildcards.study).plan
        return self._inputs(wildcards.study, "results", [plan])[:1] or [plan.as_posix()]

    def solved(self, checkpoints: Any) -> Callable[[Wildcards], list[str]]:
        """Return an input function for the solver jobs' receipts, known once `plan` has run."""

        def receipts(wildcards: Wildcards) -> list[str]:
            folder = self.folder(wildcards.study)
            if not self.invocation.is_in_charge:
                own = (
                    job
                    for job in self.invocation.own_jobs("solve")
                    if job["study"] == wildcards.study
                )
                return [folder.receipt(int(job["job"])).as_posix() for job in own]
            self._require(wildcards.study)
            if not self._is_planned_here(wildcards.study):
                checkpoints.plan.get(study=wildcards.study)
            try:
                found = folder.receipts()
            except UNREADABLE:  # a damaged plan, which is stale
                found = []
            return self._inputs(wildcards.study, "results", found)

        return receipts

    def step_of_file(self, wildcards: Wildcards) -> list[str]:
        """Return as inputs the nudge and the manifest of the stage that makes `wildcards.file`."""
        stage = stage_that_makes(wildcards.file)
        return self._inputs(wildcards.study, stage, [self.folder(wildcards.study).manifest(stage)])

    def source_of_file(self, wildcards: Wildcards) -> list[str]:
        """Return the inputs for a file that is asked for by name, such as tables/effects.csv.

        If its stage is stale, that is the receipt of the `find` job. Otherwise it is the stage's
        manifest, and the run ends with a message if the study has no such file.
        """
        folder, stage = self.folder(wildcards.study), stage_that_makes(wildcards.file)
        if (wildcards.study, stage) in self.stale:
            return [folder.found(wildcards.file).as_posix()]
        if self.invocation.is_in_charge:
            try:
                folder.require(wildcards.file)
            except InputError as error:
                _refuse(error)
        return self.step_of_file(wildcards)

    def reports(self, wildcards: Wildcards) -> list[str]:
        """Return the inputs of the index: the manifest of every study's report, and the nudge."""
        in_this_job = (job["study"] for job in self.invocation.own_jobs("report_study"))
        names = sorted({*self.studies, *self.broken, *in_this_job})
        self._require(*names)
        if INDEX in self.stale and self.invocation.makes_files:
            self._reserve([""])
        manifests = (self.folder(n).manifest("report") for n in names if can_name_folder(n))
        return self._inputs(*INDEX, manifests)

    # Snakemake does not rerun a job over a parameter whose function takes `output`. That is wanted
    # for these: a moved environment or a new run changes no result, and digests cover the rest.
    def launcher(self, wildcards: Wildcards, output: Any) -> list[str]:
        """The words of a shell command that starts a job."""
        invocation = self.invocation
        waiting = [] if invocation.is_in_charge else ["env", f"{PATIENCE}={invocation.latency}"]
        served = ["env", f"{SERVER}={self.server.address}"] if self.server.address else []
        python = "python" if invocation.uses_conda else sys.executable
        return [*waiting, *served, python, "-P", str(LAUNCHER)]

    def plan_request(self, wildcards: Wildcards, output: Any) -> list[str]:
        """The arguments of a study's `plan` job."""
        study = self.studies.get(wildcards.study)
        problems = self.broken.get(wildcards.study, [])[:_MOST_PROBLEMS_PASSED]
        per_job = str(self.settings.scenarios_per_job or 0)
        return [os.path.relpath(study.path) if study else "-", per_job, self.run.name, *problems]

    def drawing_threads(self, wildcards: Wildcards) -> int:
        """How many figures a report draws side by side. With other studies to run, that is one."""
        is_alone = sum(stage == "report" for _, stage in self.stale) == 1
        if is_alone and self.invocation.runs_here:
            return MOST_DRAWING_THREADS
        return self.needs.threads(wildcards)

    def summary(self) -> str:
        """What to print when the run ends."""
        return "\n".join(summary(self.run))

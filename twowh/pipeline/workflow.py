"""The object that the rules ask for their inputs, parameters and resources."""

import os
import re
import secrets
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from snakemake.io import ancient

from twowh.errors import InputError
from twowh.pipeline.planning import outline
from twowh.pipeline.resources import on_attempt
from twowh.pipeline.state import STAGES, Folder, plans_in, stage_digests
from twowh.store.files import code_digest, read_json
from twowh.study.axes import digest
from twowh.study.settings import load_studies, read_settings

Wildcards = Any
DEFAULT_PACE = (100, 1)  # jobs, seconds


@cache
def _planned_jobs(plan: Path, _modified_ns: int) -> Any:
    """Read once for each version of a plan, and not for each of its thousands of jobs."""
    return read_json(plan)["jobs"]


class Pipeline:
    """Validates every study when it is made, and so before any job starts."""

    def __init__(self, config: Mapping[str, Any], workflow: Any) -> None:
        self.workflow = workflow
        # A cluster job parses the Snakefile again. It follows the plan on disk, and reads no study.
        self.in_charge: bool = workflow.is_main_process
        try:
            self.settings = read_settings(config)
            memo = Folder(self.settings.results).memo(not workflow.output_settings.dryrun)
            studies = load_studies(self.settings, memo) if self.in_charge else []
        except InputError as error:
            raise SystemExit(f"twowh: {error}") from None
        self.studies = {study.name: study for study in studies}
        self.outlines = {study.name: outline(study) for study in studies}
        if not self.in_charge:
            plans = plans_in(self.settings.results).items()
            self.outlines = {folder.path.name: plan["outline"] for folder, plan in plans}
        self.results = self.settings.results.as_posix()
        self.run = secrets.token_hex(4)
        self.digests = {study.name: stage_digests(study) for study in studies}
        reports = [digests["report"] for digests in self.digests.values()]
        self.index_digest = digest(reports, code_digest("pipeline/jobs/index.py"))
        self.stale = (
            {path.as_posix() for path in self._stale_outputs()} if self.in_charge else set()
        )

    def _folder(self, study: str) -> Folder:
        return Folder(self.settings.results / study)

    def _stale_outputs(self) -> list[Path]:
        """An output of each job that must run. A stale stage makes the later ones stale."""
        stale: list[Path] = []
        for name, digests in self.digests.items():
            folder = self._folder(name)
            for done, stage in enumerate(STAGES):
                if not folder.is_current(stage, digests[stage]):
                    stale += map(folder.manifest, STAGES[done:])
                    stale += [folder.plan] if stage == "results" else []
                    break
        everything = Folder(self.settings.results)
        if stale or not everything.is_current("index", self.index_digest):
            stale.append(everything.manifest("index"))
        return stale

    def names(self, datasets: bool | None = None) -> str:
        """A pattern for the names of all studies, or of those whose results are a folder or not."""
        chosen = (
            name for name, of in self.outlines.items() if datasets in (None, of["is_dataset"])
        )
        return "|".join(map(re.escape, chosen)) or "(?!)"

    def _inputs(self, paths: Iterable[Path], manifest: Path) -> list[str]:
        """While a stage is current, the times of its inputs must not start it."""
        names = [path.as_posix() for path in paths]
        return names if manifest.as_posix() in self.stale else list(map(ancient, names))

    def _steer(self) -> None:
        """Called from an input function that every run comes by, once the DAG exists."""
        # What --forcerun does, without making targets of stale studies that were not asked for.
        self.workflow.dag.forcefiles.update(self.stale)
        # The default limit on job starts is for clusters. Here its timer only holds up the exit.
        scheduling = self.workflow.scheduling_settings
        pace = scheduling and scheduling.max_jobs_per_timespan
        if pace and self.workflow.local_exec and (pace.max_jobs, pace.timespan) == DEFAULT_PACE:
            scheduling.max_jobs_per_timespan = None

    def solved(self, checkpoints: Any) -> Callable[[Wildcards], list[str]]:
        """A receipt for each solver job, known once the checkpoint has run."""

        def receipts(wildcards: Wildcards) -> list[str]:
            self._steer()
            checkpoints.plan.get(study=wildcards.study)
            folder = self._folder(wildcards.study)
            return self._inputs(folder.receipts(), folder.manifest("results"))

        return receipts

    def before(self, stage: str) -> Callable[[Wildcards], list[str]]:
        """What the step before this stage leaves: the plan, or its manifest."""

        def record(wildcards: Wildcards) -> list[str]:
            folder = self._folder(wildcards.study)
            records = [folder.plan, *map(folder.manifest, STAGES)]
            return self._inputs([records[STAGES.index(stage)]], folder.manifest(stage))

        return record

    def reports(self, wildcards: Wildcards) -> list[str]:
        manifests = (self._folder(name).manifest("report") for name in self.studies)
        return self._inputs(manifests, Folder(self.settings.results).manifest("index"))

    # Snakemake does not rerun a job over a parameter whose function takes `output`. That is wanted
    # for these: a moved environment or a new run changes no result, and digests cover the rest.
    def launcher(self, wildcards: Wildcards, output: Any) -> list[str]:
        methods = self.workflow.deployment_settings.deployment_method
        python = "python" if "CONDA" in {method.name for method in methods} else sys.executable
        return [python, "-P", str(Path(__file__).with_name("launch.py"))]

    def plan_request(self, wildcards: Wildcards, output: Any) -> list[str]:
        file = os.path.relpath(self.studies[wildcards.study].path) if self.in_charge else ""
        return [file, str(self.settings.scenarios_per_job or 0), self.run]

    def index_request(self, wildcards: Wildcards, output: Any) -> str:
        return self.index_digest

    def solve_need(self, resource: str) -> Callable[..., int]:
        def need(wildcards: Wildcards, attempt: int) -> int:
            plan = self._folder(wildcards.study).plan
            jobs = _planned_jobs(plan, plan.stat().st_mtime_ns)
            return on_attempt(jobs[int(wildcards.job)][resource], attempt)

        return need

    def study_need(self, resource: str) -> Callable[..., int]:
        def need(wildcards: Wildcards, attempt: int) -> int:
            return on_attempt(self.outlines[wildcards.study][resource], attempt)

        return need

    def study_threads(self, wildcards: Wildcards) -> int:
        return int(self.outlines[wildcards.study]["threads"])

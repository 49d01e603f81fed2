"""The object that the rules ask for their inputs, parameters and resources."""

import re
import secrets
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from twowh import __version__
from twowh.errors import InputError
from twowh.pipeline.resources import on_attempt, study_needs
from twowh.pipeline.state import STAGES, Folder, receipts_of, stage_digest
from twowh.store.files import code_digest, read_json
from twowh.study.design import digest
from twowh.study.settings import load_studies, read_settings

INDEX = "index"


class Pipeline:
    """Validates every study when it is made, and so before any job starts."""

    def __init__(self, config: Mapping[str, Any], workflow: Any) -> None:
        # A cluster job parses the Snakefile again, and follows what its run has left on disk.
        self.in_charge: bool = workflow.is_main_process
        try:
            self.settings = read_settings(config)
            studies = load_studies(self.settings) if self.in_charge else []
        except InputError as error:
            raise SystemExit(f"twowh: {error}") from None
        self.studies = {study.name: study for study in studies}
        self.results = self.settings.results.as_posix()
        self.run = secrets.token_hex(4)
        methods = {method.name for method in workflow.deployment_settings.deployment_method}
        self.python = "python" if "CONDA" in methods else sys.executable

        self.tickets: dict[tuple[str, str], str] = {}
        for study in studies:
            ticket = ""
            for stage in STAGES:
                ticket = self._issue(study.name, stage, stage_digest(stage, study, ticket))
        reports = [self.tickets[name, "report"] for name in self.studies]
        self._issue("", INDEX, digest(reports, __version__, code_digest("pipeline/jobs/index.py")))

    def _folder(self, study: str) -> Folder:
        return Folder(self.settings.results / study)

    def _issue(self, study: str, stage: str, wanted: str) -> str:
        ticket = self._folder(study).current_ticket(stage, wanted) or f"{wanted}-{self.run}"
        self.tickets[study, stage] = ticket
        return ticket

    def _ticket(self, study: str, stage: str) -> str:
        return (
            self.tickets[study, stage]
            if self.in_charge
            else self._folder(study).newest_ticket(stage)
        )

    def names(self, datasets: bool | None = None) -> str:
        """A pattern for the names of all studies, or of those whose results are a folder or not."""
        chosen = [
            name for name, study in self.studies.items() if datasets in (None, study.is_dataset)
        ]
        return "|".join(map(re.escape, chosen)) or ("(?!)" if self.in_charge else "[^/]+")

    def ticket(self, stage: str) -> Callable[[Any], str]:
        def path(wildcards: Any) -> str:
            study = wildcards.get("study", "")
            return self._folder(study).ticket_path(stage, self._ticket(study, stage)).as_posix()

        return path

    def manifests(self, stage: str) -> list[str]:
        return [self._folder(name).manifest(stage).as_posix() for name in self.studies]

    def plan(self, wildcards: Any) -> str:
        return f"{self.ticket('results')(wildcards)}/plan.json"

    def receipts(self, checkpoints: Any) -> Callable[[Any], list[str]]:
        """One for each solver job, known once the checkpoint has run."""

        def paths(wildcards: Any) -> list[str]:
            ticket = self._ticket(wildcards.study, "results")
            plan = Path(checkpoints.plan.get(study=wildcards.study, ticket=ticket).output.plan)
            return [path.as_posix() for path in receipts_of(plan)]

        return paths

    # Snakemake does not rerun a job over a parameter whose function takes `output`. That is wanted
    # for these two: neither a moved environment nor a new run changes any result.
    def launcher(self, wildcards: Any, output: Any) -> list[str]:
        return [self.python, "-P", str(Path(__file__).with_name("launch.py"))]

    def request(self, wildcards: Any, output: Any) -> list[str]:
        file = self.studies[wildcards.study].path if self.in_charge else ""
        return [str(file), str(self.settings.scenarios_per_job or 0), self.run]

    def solve_need(self, resource: str) -> Callable[..., int]:
        def need(wildcards: Any, attempt: int) -> int:
            folder = self._folder(wildcards.study).ticket_path("results", wildcards.ticket)
            return on_attempt(
                read_json(folder / "plan.json")["jobs"][int(wildcards.job)][resource], attempt
            )

        return need

    def study_need(self, resource: str) -> Callable[..., int]:
        def need(wildcards: Any, attempt: int) -> int:
            study = self.studies.get(wildcards.study)
            sizes = (
                (study.size, sum(axis.rows.size for axis in study.given_axes)) if study else (0, 0)
            )
            return on_attempt(study_needs(*sizes)[resource], attempt)

        return need

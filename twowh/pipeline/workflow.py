"""Support for projects of the first release, whose `twowh init` copied the rules into each.

Those copies import `Pipeline` from here. The current rules use `twowh.pipeline.steering`.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from twowh import registry
from twowh.pipeline.state import STAGES
from twowh.pipeline.steering import Steering, Wildcards
from twowh.store.files import UNREADABLE, read_record


class Pipeline(Steering):
    """`Steering`, with the names and behaviour that the first release's rules expect."""

    def __init__(self, config: Mapping[str, Any], workflow: Any) -> None:
        super().__init__(config, workflow, registry)
        self.solve_need = self.needs.of_solver_job
        self.study_need = self.needs.of_study
        self.study_threads = self.needs.threads

    def before(self, stage: str) -> Callable[[Wildcards], list[str]]:
        """Return an input function for a stage: the plan, or the previous stage's manifest."""
        if stage == "results":
            return self.plan_file
        earlier = self.folder("{study}").manifest(STAGES[STAGES.index(stage) - 1])
        return self.if_stale(stage, earlier.as_posix())

    def index_request(self, wildcards: Wildcards, output: Any) -> str:
        """An argument that those rules pass to the index job, which has no use for it."""
        return "-"

    def solved(self, checkpoints: Any) -> Callable[[Wildcards], list[str]]:
        """Return an input function for the receipts of a study's solver jobs.

        The old `plan` rule has no input that could start it. So for stale results, this deletes the
        plan's log and asks for that file, which makes Snakemake plan again.
        """
        planned = super().solved(checkpoints)

        def receipts(wildcards: Wildcards) -> list[str]:
            folder = self.folder(wildcards.study)
            with suppress(*UNREADABLE):
                if read_record(folder.plan)["run"] == self.run.name:
                    return planned(wildcards)
            if not self.invocation.is_in_charge or (wildcards.study, "results") not in self.stale:
                return planned(wildcards)
            log = folder.logs / "plan.log"
            if self.invocation.runs_jobs and not self.invocation.is_dry:
                log.unlink(missing_ok=True)
            return self._inputs(wildcards.study, "results", [log])

        return receipts

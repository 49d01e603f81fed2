"""What the rules ask for their resources. A cluster job reads the answers from the plan."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from twowh.pipeline.state import Folder
from twowh.store.records import UNREADABLE, read_record

Wildcards = Any
UNKNOWN_NEEDS = {"mem_mb": 2000, "runtime": 15, "threads": 1}


@cache
def _read_plan(plan: Path, _modified_ns: int) -> Any:
    """A plan's record. It is read once for each version, and not for each of its jobs."""
    return read_record(plan)


def on_attempt(need: float, attempt: int) -> int:
    """A need, doubled for each attempt after the first."""
    return int(math.ceil(need) * 2 ** (attempt - 1))


@dataclass(frozen=True)
class Needs:
    """The needs of every job that writes to one folder of results."""

    results: Path
    outlines: Mapping[str, Mapping[str, Any]]
    """The outline of each study that this process has read."""

    def of_solver_job(self, resource: str) -> Callable[..., int]:
        """A function that gives a solver job's need of this resource."""

        def need(wildcards: Wildcards, attempt: int) -> int:
            needs = self._planned(wildcards.study, "jobs", int(wildcards.job))
            return on_attempt(needs[resource], attempt)

        return need

    def of_study(self, resource: str) -> Callable[..., int]:
        """A function that gives the need of this resource in a study's other jobs."""

        def need(wildcards: Wildcards, attempt: int) -> int:
            return on_attempt(self._outline(wildcards.study)[resource], attempt)

        return need

    def threads(self, wildcards: Wildcards) -> int:
        """How many threads a study's other jobs can use."""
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

"""Plans for a shared warehouse: cached one by one, and written out as a study's results."""

import json
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet as pq

from twowh.inventory.sharing.allocation import FIGURES, Allocation, Problem, allocate, plan_columns
from twowh.inventory.warehouse.problems import cases_of
from twowh.store.cache import CACHE_FORMAT, Cache
from twowh.store.code import sharing_fingerprint
from twowh.store.files import atomically
from twowh.store.parquet import write_batches
from twowh.study.axes import Columns, digest
from twowh.study.design import Study


def plan_path(cache: Cache, problem: Problem) -> Path:
    return cache.path(digest(tuple(problem), sharing_fingerprint())).with_suffix(".npz")


def cached_plan(path: Path) -> Allocation | None:
    """None if it is absent or damaged, which the archive's checksums show."""
    try:
        with path.open("rb") as file, np.load(file) as stored:
            figures = dict(zip(FIGURES, stored["figures"].tolist(), strict=True))
            return Allocation(stored["offer"], stored["share"], figures)
    except (OSError, ValueError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile):
        return None


def rows_to_plan(study: Study, cache: Cache) -> int:
    missing = (cached_plan(plan_path(cache, case.problem)) is None for case in cases_of(study))
    return sum(missing) * len(study.chosen.axes[0])


def _plan(cache: Cache, problem: Problem) -> Allocation:
    path = plan_path(cache, problem)
    if (plan := cached_plan(path)) is None:
        plan = allocate(problem)
        stored: dict[str, Any] = plan._asdict() | {"figures": [plan.figures[n] for n in FIGURES]}
        with atomically(path) as draft, draft.open("wb") as file:
            np.savez(file, format_version=CACHE_FORMAT, **stored)
    return plan


def write_plans(path: Path, study: Study, cache: Cache) -> None:
    """A row for each plan and product. The figures of each whole plan go in the metadata."""
    plans = [_plan(cache, case.problem) for case in cases_of(study)]

    def batches() -> Iterator[Columns]:
        for (problem, rows), plan in zip(cases_of(study), plans, strict=True):
            columns = study.rows_at(rows[plan.offer]) | plan_columns(problem, plan)
            yield {"capacity": columns["capacity"]} | study.in_order(columns)

    figures = [
        {name: value if np.isfinite(value) else None for name, value in plan.figures.items()}
        for plan in plans
    ]
    write_batches(path, batches(), study=study.name, design=study.design_digest, plans=figures)


def read_figures(path: Path) -> list[dict[str, float | None]]:
    return list(json.loads(pq.read_metadata(path).metadata[b"twowh"])["plans"])

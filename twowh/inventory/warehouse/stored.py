"""Allocations of a shared warehouse: cached one by one, and written out as a study's results."""

import json
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from twowh.inventory.fingerprints import sharing_fingerprint
from twowh.inventory.sharing.allocation import FIGURES, Allocation, Problem
from twowh.inventory.warehouse.problems import Case
from twowh.inventory.warehouse.rows import allocation_columns, plan_figures
from twowh.models.columns import Columns
from twowh.store.cache import CACHE_FORMAT, Cache
from twowh.store.files import atomically
from twowh.study.axes import digest
from twowh.study.study import Study

STAGGERED = "staggered_"
"""Before a figure: that of the plan with staggered deliveries."""
_OF_SECOND_OPINION = ("rents", "annual_profit", "break_even_rent", "usual_peak_space")


def allocation_path(cache: Cache, problem: Problem) -> Path:
    """The file in the cache for this problem, named by its numbers and by the search's code."""
    return cache.path(digest(tuple(problem), sharing_fingerprint())).with_suffix(".npz")


def cached_allocation(path: Path) -> Allocation | None:
    """The allocation in a file. None if it is absent or damaged, which its checksums show."""
    try:
        with path.open("rb") as file, np.load(file) as stored:
            figures = dict(zip(FIGURES, stored["figures"].tolist(), strict=True))
            return Allocation(stored["offer"], stored["share"], figures)
    except (OSError, ValueError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile):
        return None


def store_allocation(path: Path, allocation: Allocation) -> None:
    """Write an allocation to the cache."""
    stored: dict[str, Any] = allocation._asdict()
    stored["figures"] = [allocation.figures[name] for name in FIGURES]
    with atomically(path) as draft, draft.open("wb") as file:
        np.savez(file, format_version=CACHE_FORMAT, **stored)


def second_opinion(problem: Problem, found: Allocation, confidence: float) -> Problem | None:
    """The problem with staggered deliveries, if deliveries on one day made its plan rent."""
    if found.figures["rents"] == 1 and problem.confidence > confidence:
        return problem._replace(confidence=confidence)
    return None


def _from_cache(cache: Cache, problem: Problem) -> Allocation:
    if (found := cached_allocation(allocation_path(cache, problem))) is None:
        raise FileNotFoundError(f"{allocation_path(cache, problem)} has left the cache")
    return found


def write_allocations(
    path: Path, study: Study, cache: Cache, cases: Callable[[], Iterable[Case]], confidence: float
) -> None:
    """Write a row for each allocation and product, and each one's figures in the metadata."""
    from twowh.store.parquet import write_batches  # Arrow is slow to import

    allocations, figures = [], []
    for problem, _ in cases():
        allocations.append(found := _from_cache(cache, problem))
        its = plan_figures(problem, found, confidence)
        other = second_opinion(problem, found, confidence)
        staggered = plan_figures(other, _from_cache(cache, other), confidence) if other else {}
        its |= {STAGGERED + name: staggered.get(name, np.nan) for name in _OF_SECOND_OPINION}
        figures.append({name: value if np.isfinite(value) else None for name, value in its.items()})

    def batches() -> Iterator[Columns]:
        for (problem, rows), allocation in zip(cases(), allocations, strict=True):
            columns = study.rows_at(rows[allocation.offer]) | allocation_columns(
                problem, allocation
            )
            yield {"capacity": columns["capacity"]} | study.in_order(columns)

    write_batches(
        study.model, path, batches(), study=study.name, design=study.design_digest, plans=figures
    )


def read_figures(path: Path) -> list[dict[str, float | None]]:
    """The figures of each allocation in a study's results."""
    import pyarrow.parquet as pq

    return list(json.loads(pq.read_metadata(path).metadata[b"twowh"])["plans"])

"""The two ways in which a study's rows get solved: as blocks of scenarios, or as joint tasks.

Either way, what the cache lacks is packed into solver jobs, and the results are then put together
from the cache. `solving_of` chooses, and nothing else in the pipeline needs to know.
"""

import logging
import math
import os
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from twowh.analyses.analysis import with_derived
from twowh.extension import Extension, JointSolver
from twowh.models.protocol import Model
from twowh.store.blocks import BATCH_ROWS, Block, volume
from twowh.store.cache import Cache, Entry
from twowh.store.parquet import solve_block
from twowh.store.planner import Cover, cover, overlap, pack
from twowh.store.results import write_results
from twowh.study.axes import columns_at
from twowh.study.study import DATASET_ROWS, Study, Task

log = logging.getLogger(__name__)

MOST_TASK_JOBS = 200
FEWEST_ROWS_A_JOB = 50
"""Tasks that are smaller than this share a job, as starting one would take longer than they do."""


class Job(NamedTuple):
    """One solver job."""

    request: dict[str, Any]
    """What it is to solve, as JSON."""
    scenarios: int
    needs: dict[str, float]


class Plan(NamedTuple):
    """What is left to solve of a study."""

    to_solve: int
    job_count: int
    jobs: Iterator[Job]
    """They are described only when they are asked for, which `twowh plan` never does."""
    damaged: list[Path]


class Collected(NamedTuple):
    """What came up while a study's results were put together."""

    solved: int
    """The rows that were lost from the cache since the plan, and were solved on the spot."""
    damaged: list[Path]
    checksums: dict[Path, int]
    """Those of the result files that are cached blocks too."""


class Solving(ABC):
    """One study, and the cache in its folder of results."""

    def __init__(self, study: Study, results: Path) -> None:
        self.study, self.cache = study, Cache(results, study.model)

    @abstractmethod
    def plan(self, scenarios_per_job: int | None, run: str = "") -> Plan:
        """Subtract the cache from the study. This writes nothing."""

    @abstractmethod
    def collect(self, path: Path, run: str, threads: int) -> Collected:
        """Write the study's scenarios.parquet from the cache."""

    @abstractmethod
    def used(self, entries: list[Entry]) -> tuple[list[Entry], set[Path]]:
        """The blocks among these that the study uses, and any other files of the cache."""


class BlockSolving(Solving):
    """Rows that do not depend on each other, and so are cached in blocks."""

    def plan(self, scenarios_per_job: int | None, run: str = "") -> Plan:
        # Blocks that this very run has solved are passed over, so that the plan does not depend
        # on which other study's jobs happened to finish first.
        space, (entries, unreadable) = self._space(), self.cache.entries()
        found = cover(space, (entry for entry in entries if entry.run != run), Entry.looks_sound)
        seconds = None
        if self.study.model.is_timed and found.missing:
            seconds = measured_seconds(self.study.model, space.part(max(found.missing, key=volume)))
        packed = pack(found.missing, scenarios_per_job, seconds)
        jobs = (self._job([space.part(box) for box in boxes], seconds) for boxes in packed)
        damaged = [*unreadable, *(entry.path for entry in found.damaged)]
        return Plan(found.missing_count, len(packed), jobs, damaged)

    def _space(self) -> Block:
        return Block.of(self.study.model, self.study.space)

    def _job(self, blocks: list[Block], measured: float | None) -> Job:
        model = self.study.model
        request = {
            "model": os.path.relpath(model.file) if model.file else model.name,
            "fingerprint": model.fingerprint(),
            "blocks": [block.to_json() for block in blocks],
        }
        return Job(
            request, sum(block.size for block in blocks), block_needs(model, blocks, measured)
        )

    def collect(self, path: Path, run: str, threads: int) -> Collected:
        space, found = self._space(), self._checked_cover(threads)
        lost, damaged = found.missing_count, [entry.path for entry in found.damaged]
        for block_file in damaged:
            log.warning("%s: %s", self.study.name, damage_note(block_file))
            self.cache.discard(block_file)
        if lost and not damaged:
            log.warning("%s: %s", self.study.name, _loss_note(lost))
        for box in (box for job in pack(found.missing, None) for box in job):
            block = space.part(box)
            solve_block(self.cache, block, run)
            if (entry := self.cache.entry(block.key)) is None:
                gone = self.cache.path(block.key)
                raise FileNotFoundError(f"{gone} was deleted as soon as it was written")
            found.cached.append((entry, [box]))
        extend = partial(with_derived, self.study)
        return Collected(
            lost, damaged, write_results(path, self.study, Cover(found.cached), extend)
        )

    def _checked_cover(self, threads: int) -> Cover:
        """The cover of the study, with the checksum of every block in it verified."""
        space, (entries, _) = self._space(), self.cache.entries()
        found = cover(space, entries, lambda _: True)
        with ThreadPoolExecutor(threads) as pool:
            if all(pool.map(Entry.is_sound, (entry for entry, _ in found.cached))):
                return found
        return cover(space, entries, Entry.is_sound)

    def used(self, entries: list[Entry]) -> tuple[list[Entry], set[Path]]:
        space = self._space()
        return [entry for entry in entries if overlap(space, entry.block)], set()


class TaskSolving(Solving):
    """Rows that a joint problem ties together, which is cached task by task."""

    def __init__(self, study: Study, results: Path, solver: JointSolver) -> None:
        super().__init__(study, results)
        self.solver = solver

    def plan(self, scenarios_per_job: int | None, run: str = "") -> Plan:
        tasks = enumerate(self.solver.tasks(self.study, self.cache))
        missing = [(number, task) for number, task in tasks if not task.is_solved]
        to_solve = sum(task.rows for _, task in missing)
        rows_a_job = scenarios_per_job or max(
            FEWEST_ROWS_A_JOB, math.ceil(to_solve / MOST_TASK_JOBS)
        )
        each = max(rows_a_job // missing[0][1].rows, 1) if missing else 1
        packed = [dict(missing[start : start + each]) for start in range(0, len(missing), each)]
        jobs = (
            Job(
                {"tasks": list(its)},
                sum(task.rows for task in its.values()),
                task_needs(self.study, its.values()),
            )
            for its in packed
        )
        return Plan(to_solve, len(packed), jobs, [])

    def solve(self, numbers: Collection[int] | None = None) -> int:
        """Solve these tasks, or all, where the cache lacks them. Returns the count of rows."""
        solved = 0
        for number, task in enumerate(self.solver.tasks(self.study, self.cache)):
            if (numbers is None or number in numbers) and not task.is_solved:
                task.solve()
                solved += task.rows
        return solved

    def collect(self, path: Path, run: str, threads: int) -> Collected:
        if lost := self.solve():
            log.warning("%s: %s", self.study.name, _loss_note(lost))
        self.solver.write_results(path, self.study, self.cache)
        return Collected(lost, [], {})

    def used(self, entries: list[Entry]) -> tuple[list[Entry], set[Path]]:
        return [], {
            path for task in self.solver.tasks(self.study, self.cache) for path in task.files
        }


def solving_of(extension: Extension, study: Study, results: Path) -> Solving:
    """The way in which a study is solved into this folder of results."""
    if study.joint and extension.joint_solver:
        return TaskSolving(study, results, extension.joint_solver)
    return BlockSolving(study, results)


def damage_note(path: Path) -> str:
    """What to say of a damaged block."""
    return f"The cached block {path.name} was damaged. What is needed from it is solved again."


def _loss_note(scenarios: int) -> str:
    return f"{scenarios} scenarios have left the cache, and are solved again."


TIMING_SECONDS, MOST_TIMED = 0.3, 1024
CAUTION = 5
"""A node may be this much slower than the machine that timed a model, or a scenario harder."""


def measured_seconds(model: Model, block: Block) -> float:
    """The time that one of a block's scenarios takes, from ever larger samples of it."""
    model.explore(block.scenarios(0, 0))  # so that its one-time checks are not timed
    count = 1
    while True:
        rows = np.random.default_rng(0).choice(min(block.size, 2**62), count, replace=False)
        sample = columns_at(block.axes, np.unravel_index(rows, list(map(len, block.axes))))
        started = time.perf_counter()
        model.explore(model.scenarios_in(sample))
        spent = time.perf_counter() - started
        # A study that is this small, or this quick, is one job however it is timed.
        is_small = spent / count * block.size < TIMING_SECONDS * 10
        if is_small or spent > TIMING_SECONDS or count >= MOST_TIMED:
            return spent / count
        count = min(4 * count, block.size)


def block_needs(
    model: Model, blocks: list[Block], measured: float | None = None
) -> dict[str, float]:
    """Megabytes and minutes for a job of blocks. It streams, so it holds one batch at a time.

    `measured` is the seconds of a scenario, if the plan has timed some. Else the model estimates.
    """
    seconds = 0.0
    for block in blocks:
        values = {name: axis.column(name) for axis in block.axes for name in axis.names}
        seconds += block.size * (CAUTION * measured if measured else model.seconds_each(values))
    in_memory = min(max(block.size for block in blocks), BATCH_ROWS)
    axis_bytes = sum(axis.rows.nbytes for block in blocks for axis in block.axes)
    return {"mem_mb": 600 + (2000 * in_memory + 5 * axis_bytes) / 1e6, "runtime": 5 + seconds / 60}


def task_needs(study: Study, tasks: Collection[Task]) -> dict[str, float]:
    """Megabytes and minutes for a job that reads a study, and solves these tasks in turn."""
    needs = outline(study)
    return {
        "mem_mb": needs["mem_mb"] + max(task.megabytes for task in tasks),
        "runtime": needs["runtime"] + sum(task.seconds for task in tasks) / 60,
    }


def outline(study: Study) -> dict[str, Any]:
    """All that the rules need to know of a study. Cluster jobs read it from the plan.

    The needs are those of the jobs that stream through the whole study. In a large study they are
    the end of a run, when the other cores have fallen idle, and so they get two.
    """
    tied = [tie.axis for tie in study.ties] if study.recipe.formulas else []
    axis_values = sum(axis.rows.size for axis in (*study.design.given_axes, *tied))
    rows_in_memory = study.result_rows if study.joint else 0
    return {
        "is_dataset": study.is_dataset,
        "mem_mb": 2000 + (200 * axis_values + 2000 * rows_in_memory) / 1e6,
        "runtime": 15 + 3e-6 * study.size / 60,
        "threads": 2 if study.size >= DATASET_ROWS else 1,
    }

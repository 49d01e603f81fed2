"""Planning what is left to solve of a study, and collecting its results from the cache.

Start with `Solving`. `BlockSolving` handles independent scenarios, which are cached in blocks, and
`TaskSolving` handles joint problems, which are cached task by task. `solving_of` chooses between
them. Either way, what the cache lacks is packed into solver jobs.

The functions at the end estimate the memory and time to ask a cluster for. They ask for several
times what was measured.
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
from twowh.store.parquet import solve_block, solve_blocks
from twowh.store.planner import Cover, cover, overlap, pack
from twowh.store.results import write_results
from twowh.study.axes import columns_at
from twowh.study.study import DATASET_ROWS, Study, Task

log = logging.getLogger(__name__)

MOST_TASK_JOBS = 200
FEWEST_ROWS_A_JOB = 50
"""Tasks that are smaller than this share a job, as starting one would take longer than they do."""


class JobSize(NamedTuple):
    """How large a solver job may be. With neither limit, jobs are sized to the work."""

    scenarios: int | None = None
    seconds: float | None = None
    """A limit for a model that is timed. Jobs still grow, so that there are at most about 200."""


class Job(NamedTuple):
    """One solver job."""

    request: dict[str, Any]
    """What it is to solve, as JSON."""
    scenarios: int
    needs: dict[str, float]
    """The resources to ask for: `mem_mb` in megabytes, and `runtime` in minutes."""


class Plan(NamedTuple):
    """What is left to solve of a study: its rows, its jobs, and any damaged files of the cache."""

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
    """The checksum of each result file that is also a cached block."""
    used: list[Path]
    """The files of the cache that the results were made from."""


class Solving(ABC):
    """The way in which one study is solved, with the cache in the folder of all `results`."""

    def __init__(self, study: Study, results: Path) -> None:
        self.study, self.cache = study, Cache(results, study.model)

    @abstractmethod
    def plan(self, job_size: JobSize, run: str = "") -> Plan:
        """Find what the cache lacks of the study, and pack it into jobs. This writes nothing.

        Args:
            job_size: How large a job may be.
            run: The name of the current run. Blocks that it has solved do not count as cached.
        """

    @abstractmethod
    def solve_job(self, request: dict[str, Any]) -> None:
        """Solve what one job of the plan asks for into the cache."""

    @abstractmethod
    def collect(self, path: Path, run: str, threads: int) -> Collected:
        """Write the study's results from the cache, first solving any rows that it has lost.

        Args:
            path: The study's scenarios.parquet.
            run: The name of the current run, which is recorded in any new block.
            threads: How many threads may verify the checksums of blocks.
        """

    @abstractmethod
    def used(self, entries: list[Entry]) -> tuple[list[Entry], set[Path]]:
        """Return the blocks among `entries` that the study uses, and its other cache files."""


class BlockSolving(Solving):
    """Rows that do not depend on each other, and so are cached in blocks."""

    def plan(self, job_size: JobSize, run: str = "") -> Plan:
        """Pack the scenarios that no cached block covers into jobs; see `Solving.plan`."""
        # Blocks that this very run has solved are passed over, so that the plan does not depend
        # on which other study's jobs happened to finish first.
        space, (entries, unreadable) = self._space(), self.cache.entries()
        found = cover(space, (entry for entry in entries if entry.run != run), Entry.looks_sound)
        seconds = None
        if self.study.model.is_timed and found.missing:
            seconds = measured_seconds(self.study.model, space.part(max(found.missing, key=volume)))
        most = job_size.scenarios
        if seconds and job_size.seconds and not most:
            most = math.ceil(max(job_size.seconds / seconds, found.missing_count / 200))
        packed = pack(found.missing, most, seconds)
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
            "texts": model.texts_given,
            "blocks": [block.to_json() for block in blocks],
        }
        return Job(
            request, sum(block.size for block in blocks), block_needs(model, blocks, measured)
        )

    def solve_job(self, request: dict[str, Any]) -> None:
        solve_blocks(self.cache, request["blocks"], request["run"])

    def collect(self, path: Path, run: str, threads: int) -> Collected:
        """Verify the blocks, solve what is lost, and write the results; see `Solving.collect`."""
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
        checksums = write_results(path, self.study, Cover(found.cached), extend)
        return Collected(lost, damaged, checksums, [entry.path for entry, _ in found.cached])

    def _checked_cover(self, threads: int) -> Cover:
        """The cover of the study, with the checksum of every block in it verified."""
        space, (entries, _) = self._space(), self.cache.entries()
        found = cover(space, entries, lambda _: True)
        with ThreadPoolExecutor(threads) as pool:
            if all(pool.map(Entry.is_sound, (entry for entry, _ in found.cached))):
                return found
        return cover(space, entries, Entry.is_sound)

    def used(self, entries: list[Entry]) -> tuple[list[Entry], set[Path]]:
        """Return the blocks among `entries` that overlap the study, and no other files."""
        space = self._space()
        return [entry for entry in entries if overlap(space, entry.block)], set()


class TaskSolving(Solving):
    """Rows that a joint problem ties together, and so are solved and cached task by task."""

    def __init__(self, study: Study, results: Path, solver: JointSolver) -> None:
        super().__init__(study, results)
        self.solver = solver

    def plan(self, job_size: JobSize, run: str = "") -> Plan:
        """Pack the unsolved tasks into jobs, never splitting a task; see `Solving.plan`."""
        tasks = enumerate(self.solver.tasks(self.study, self.cache))
        missing = [(number, task) for number, task in tasks if not task.is_solved]
        to_solve = sum(task.rows for _, task in missing)
        rows_a_job = job_size.scenarios or max(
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
        """Solve the uncached tasks among `numbers` (None means all), and count their rows."""
        solved = 0
        for number, task in enumerate(self.solver.tasks(self.study, self.cache)):
            if (numbers is None or number in numbers) and not task.is_solved:
                task.solve()
                solved += task.rows
        return solved

    def solve_job(self, request: dict[str, Any]) -> None:
        log.info("tasks %s: %d rows solved", request["tasks"], self.solve(request["tasks"]))

    def collect(self, path: Path, run: str, threads: int) -> Collected:
        """Solve any task that the cache has lost, and write the study's results to `path`."""
        if lost := self.solve():
            log.warning("%s: %s", self.study.name, _loss_note(lost))
        self.solver.write_results(path, self.study, self.cache)
        return Collected(lost, [], {}, list(self.used([])[1]))

    def used(self, entries: list[Entry]) -> tuple[list[Entry], set[Path]]:
        """Return no blocks, and the cache files of all of the study's tasks."""
        return [], {
            path for task in self.solver.tasks(self.study, self.cache) for path in task.files
        }


def solving_of(extension: Extension, study: Study, results: Path) -> Solving:
    """Choose how a study is solved into `results`: by tasks if it is joint, or else by blocks."""
    if study.joint and extension.joint_solver:
        return TaskSolving(study, results, extension.joint_solver)
    return BlockSolving(study, results)


def damage_note(path: Path) -> str:
    """Return the warning for a damaged block of the cache."""
    return f"The cached block {path.name} was damaged. What is needed from it is solved again."


def _loss_note(scenarios: int) -> str:
    return f"{scenarios} scenarios have left the cache, and are solved again."


TIMING_SECONDS, MOST_TIMED = 0.3, 1024
CAUTION = 5
"""A node may be this much slower than the machine that timed a model, or a scenario harder."""


def measured_seconds(model: Model, block: Block) -> float:
    """Measure the seconds that one scenario of a block takes, on ever larger random samples."""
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
    """Estimate `mem_mb` (megabytes) and `runtime` (minutes) for a job that solves these blocks.

    The job holds one batch of rows at a time. `measured` is the seconds for one scenario, if the
    plan timed some. Otherwise the model's own estimate is used.
    """
    seconds = 0.0
    for block in blocks:
        values = {name: axis.column(name) for axis in block.axes for name in axis.names}
        seconds += block.size * (CAUTION * measured if measured else model.seconds_each(values))
    in_memory = min(max(block.size for block in blocks), BATCH_ROWS)
    axis_bytes = sum(axis.rows.nbytes for block in blocks for axis in block.axes)
    return {"mem_mb": 600 + (2000 * in_memory + 5 * axis_bytes) / 1e6, "runtime": 5 + seconds / 60}


def task_needs(study: Study, tasks: Collection[Task]) -> dict[str, float]:
    """Estimate `mem_mb` (megabytes) and `runtime` (minutes) to read a study and solve its tasks."""
    needs = outline(study)
    return {
        "mem_mb": needs["mem_mb"] + max(task.megabytes for task in tasks),
        "runtime": needs["runtime"] + sum(task.seconds for task in tasks) / 60,
    }


def outline(study: Study) -> dict[str, Any]:
    """Return all that the rules need to know of a study. Cluster jobs read this from the plan.

    Returns:
        `is_dataset`, which says whether the results are a folder of parts, and the `mem_mb`
        (megabytes), `runtime` (minutes) and `threads` of the jobs that read the whole study. For a
        large study these jobs come last, when other cores are idle, and so get two threads.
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

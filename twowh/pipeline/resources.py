"""Memory and time to ask a cluster for: several times what was measured."""

import time
from collections.abc import Collection
from typing import Any

import numpy as np

from twowh.models.protocol import Model
from twowh.store.blocks import BATCH_ROWS, Block
from twowh.study.axes import columns_at
from twowh.study.joint import Task
from twowh.study.study import DATASET_ROWS, Study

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

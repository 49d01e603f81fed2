"""Memory and time to ask a cluster for: several times what was measured, and more at each retry."""

import math

from twowh.store.blocks import BATCH_ROWS, Block
from twowh.study.axes import axis_with
from twowh.study.design import DATASET_ROWS, Study

MICROSECONDS_PER_SCENARIO = 30
MICROSECONDS_WITH_SPREAD = 200
SECONDS_PER_PLAN = 60
SECONDS_PER_OFFER = 0.005
UNKNOWN_NEEDS = {"mem_mb": 2000, "runtime": 15, "threads": 1}


def solve_needs(blocks: list[Block]) -> dict[str, float]:
    """Solving streams, so memory grows with a job only up to one batch, and with its axes."""
    seconds = 0.0
    for block in blocks:
        spreads = axis_with(block.axes, "defect_spread").column("defect_spread")
        random_share = float((spreads > 0).mean())
        seconds += (
            1e-6
            * block.size
            * (MICROSECONDS_PER_SCENARIO + random_share * MICROSECONDS_WITH_SPREAD)
        )
    in_memory = min(max(block.size for block in blocks), BATCH_ROWS)
    axis_bytes = sum(axis.rows.nbytes for block in blocks for axis in block.axes)
    return {"mem_mb": 600 + (2000 * in_memory + 5 * axis_bytes) / 1e6, "runtime": 5 + seconds / 60}


def study_needs(study: Study) -> dict[str, float]:
    """For the jobs that stream through a whole study and read its scenario file.

    In a large study they are the end of a run, when the other cores have fallen idle.
    """
    tied = [tie.axis for tie in study.ties] if study.recipe.formulas else []
    axis_values = sum(axis.rows.size for axis in (*study.given_axes, *tied))
    megabytes, seconds = _sharing_needs(study)
    return {
        "mem_mb": 2000 + 200 * axis_values / 1e6 + megabytes,
        "runtime": 15 + (3e-6 * study.size + seconds) / 60,
        "threads": 2 if study.size >= DATASET_ROWS else 1,
    }


def _sharing_needs(study: Study) -> tuple[float, float]:
    """Megabytes and seconds. Plans are made one at a time, but all their rows are tabulated."""
    if not study.warehouse:
        return 0, 0
    plans = len(study.warehouse.capacities) * study.chosen.points
    offers = study.size / study.chosen.points
    megabytes = 0.03 * offers + 0.002 * plans * offers
    return megabytes, plans * (SECONDS_PER_PLAN + SECONDS_PER_OFFER * offers)


def on_attempt(need: float, attempt: int) -> int:
    return int(math.ceil(need) * 2 ** (attempt - 1))

"""A study's plan, the same for the workflow and for `twowh plan`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from twowh.pipeline.resources import study_needs
from twowh.store.blocks import Block
from twowh.store.boxes import Box
from twowh.store.cache import Cache, Entry
from twowh.store.cover import cover, pack
from twowh.study.design import Study


@dataclass(frozen=True)
class Plan:
    space: Block
    jobs: list[list[Box]]
    to_solve: int
    damaged: list[Path]


def plan_study(study: Study, cache: Cache, scenarios_per_job: int | None, run: str = "") -> Plan:
    """Reads the cache and writes nothing.

    Blocks that `run` itself has solved are passed over, so that the plan does not depend on which
    other study's jobs happened to finish first.
    """
    space = Block.of(study.space)
    if study.warehouse:
        from twowh.inventory.warehouse.stored import rows_to_plan  # Arrow is slow to import

        return Plan(space, [], rows_to_plan(study, cache), [])
    entries, unreadable = cache.entries()
    found = cover(space, (entry for entry in entries if entry.run != run), Entry.looks_sound)
    damaged = [*unreadable, *(entry.path for entry in found.damaged)]
    return Plan(space, pack(found.missing, scenarios_per_job), found.missing_count, damaged)


def outline(study: Study) -> dict[str, Any]:
    """All that the rules need to know of a study. Cluster jobs read it from the plan."""
    return {"is_dataset": study.is_dataset, **study_needs(study)}


def damage_note(path: Path) -> str:
    return f"The cached block {path.name} was damaged. What is needed from it is solved again."

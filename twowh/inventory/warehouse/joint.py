"""A shared warehouse as a joint problem of the workflow, with a task for each allocation."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from twowh.inventory.sharing.allocation import Problem, allocate
from twowh.inventory.warehouse.inputs import PER_PRODUCT
from twowh.inventory.warehouse.problems import Case, cases_of
from twowh.inventory.warehouse.rows import ADDED_COLUMNS
from twowh.inventory.warehouse.stored import (
    allocation_path,
    cached_allocation,
    second_opinion,
    store_allocation,
    write_allocations,
)
from twowh.reading.formulas import Formula
from twowh.reading.yaml_file import Document
from twowh.store.cache import Cache
from twowh.study.definitions import Definitions
from twowh.study.joint import Joint, Task
from twowh.study.study import Study

SECONDS_PER_ALLOCATION = 60
SECONDS_PER_OFFER = 0.05
MEGABYTES_PER_OFFER = 0.15


class AllocationTask(Task):
    """The search for one allocation: at one capacity, and one point of the grid."""

    def __init__(self, problem: Problem, confidence: float) -> None:
        """An allocation that rents is also made for staggered deliveries, at this confidence."""
        self.problem, self.confidence, offers = problem, confidence, len(problem.product)
        self.rows = int(problem.product.max()) + 1
        self.seconds = SECONDS_PER_ALLOCATION + SECONDS_PER_OFFER * offers
        self.megabytes = MEGABYTES_PER_OFFER * offers

    def paths(self, cache: Cache) -> list[Path]:
        problems = (self.problem, self.problem._replace(confidence=self.confidence))
        return [allocation_path(cache, problem) for problem in problems]

    def is_solved(self, cache: Cache) -> bool:
        return self._missing(cache) is None

    def solve(self, cache: Cache) -> None:
        # Only the first answer shows whether a second one, for staggered deliveries, is wanted.
        if first := self._missing(cache):
            store_allocation(allocation_path(cache, first), allocate(first))
        if second := self._missing(cache):
            store_allocation(allocation_path(cache, second), allocate(second))

    def _missing(self, cache: Cache) -> Problem | None:
        """The first of its problems that the cache has no answer to."""
        found = cached_allocation(allocation_path(cache, self.problem))
        if found is None:
            return self.problem
        other = second_opinion(self.problem, found, self.confidence)
        return other if other and cached_allocation(allocation_path(cache, other)) is None else None


@dataclass(frozen=True)
class Warehouse(Joint):
    """One owned warehouse that a file's products share, at each of some capacities."""

    key = "warehouse"
    added_columns = ADDED_COLUMNS
    takes_over = tuple(PER_PRODUCT)

    capacities: tuple[float, ...]
    rent: float
    space: str
    """The space of a unit as it was written. The study's recipe works it out, as SPACE."""
    is_staggered: bool
    confidence: float
    unit: str
    """What space is measured in."""

    def amount(self, number: str) -> str:
        """An amount of space, with its unit."""
        return f"{number} {self.unit}"

    def settings(self) -> dict[str, Any]:
        settings = {
            "capacity": self.capacities,
            "space_per_unit": self.space,
            "rent_per_year": self.rent,
        }
        staggering = {"deliveries": "staggered", "confidence": self.confidence}
        return settings | staggering if self.is_staggered else settings

    def check_definitions(self, document: Document, definitions: Definitions) -> None:
        """Complain of what would give each product a warehouse or a rent of its own."""
        formulas = [each for each in definitions.of.values() if isinstance(each, Formula)]
        for name, reason in PER_PRODUCT.items():
            origin, value = definitions.origins.get(name, self.key), definitions.of.get(name)
            is_off = origin.startswith(("baseline", "default")) and value == 0
            if origin != self.key and not is_off:
                document.complain(
                    (self.key,), f"{name} is given by {origin}, but {reason}. Remove it."
                )
            for formula in formulas:
                if name in formula.names:
                    found = f"the formula {formula.text} reads {name}, but {reason}"
                    document.complain((self.key,), f"{found}. Change it.")

    def result_rows(self, study: Study) -> int:
        return study.scenarios.size * len(self.capacities)

    def cases(self, study: Study) -> Iterator[Case]:
        """Each allocation's problem, by capacity and then by point."""
        return cases_of(
            study, self.capacities, self.rent, self.confidence if self.is_staggered else 1.0
        )

    def tasks(self, study: Study) -> Iterator[Task]:
        return (AllocationTask(case.problem, self.confidence) for case in self.cases(study))

    def write_results(self, path: Path, study: Study, cache: Cache) -> None:
        write_allocations(path, study, cache, lambda: self.cases(study), self.confidence)


def warehouse_of(study: Study) -> Warehouse:
    """The warehouse of a study that is known to have one."""
    assert isinstance(study.joint, Warehouse)
    return study.joint

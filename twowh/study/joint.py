"""A problem that ties a file's rows together, so that they cannot be solved one by one.

A model may read such a problem from a section of the study file. It wraps the design: its rows,
alternatives and points are what the problem's tasks are made from.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from twowh.reading.yaml_file import Document
    from twowh.store.cache import Cache
    from twowh.study.baseline import Definitions
    from twowh.study.study import Study


class Task(ABC):
    """One piece of a joint problem, which a solver job can solve and cache by itself."""

    rows: int
    """How many rows of the results it gives."""
    seconds: float
    megabytes: float
    """With `seconds`, a generous estimate of what it takes."""

    @abstractmethod
    def paths(self, cache: "Cache") -> list[Path]:
        """The files in the cache that may hold its answer."""

    @abstractmethod
    def is_solved(self, cache: "Cache") -> bool:
        """Whether the cache has all of its answer, undamaged."""

    @abstractmethod
    def solve(self, cache: "Cache") -> None:
        """Write what the cache lacks of it."""


class Joint(ABC):
    """The settings of a joint problem. Its text, by `str`, must cover all that decides results."""

    key: ClassVar[str]
    """The name of its section."""
    added_columns: ClassVar[tuple[str, ...]] = ()
    """The columns that its results have beside the model's."""
    takes_over: ClassVar[Collection[str]] = ()
    """The parameters that it sets or finds itself."""

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """Its section, resolved."""

    @abstractmethod
    def check_definitions(self, document: "Document", definitions: "Definitions") -> None:
        """Complain of any value or formula that cannot stand beside it."""

    @abstractmethod
    def result_rows(self, study: "Study") -> int:
        """The number of rows in its results, which have only the alternatives that win."""

    @abstractmethod
    def tasks(self, study: "Study") -> Iterator[Task]:
        """Its tasks, always in the same order."""

    @abstractmethod
    def write_results(self, path: Path, study: "Study", cache: "Cache") -> None:
        """Write scenarios.parquet, once every task is solved."""

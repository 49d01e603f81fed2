"""A second file that a model reads beside the scenario file, or in its place."""

from abc import ABC, abstractmethod
from pathlib import Path

from twowh.reading.table import Table


class Attachment(ABC):
    """What was read of such a file. The model's own choice of columns joins it to the rows."""

    path: Path

    @property
    @abstractmethod
    def digest(self) -> str:
        """A digest of all that was read, so that an edit of the file makes the tables again."""

    @abstractmethod
    def rows(self) -> Table:
        """The table that stands in for a scenario file, in a study that names none."""

"""What the tables, the plots and the page of a study are made from."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from twowh.analysis.evidence import Analysis, read_frame
from twowh.study.study import Study


@dataclass(frozen=True)
class View:
    """A study with its analysis, and with its rows if they are few enough to hold."""

    study: Study
    analysis: Analysis
    rows: pd.DataFrame | None
    """Every scenario at its best alternative, if the study is flat or has a joint problem."""
    every_row: pd.DataFrame | None = None
    """The same with the alternatives that lose, too."""

    @classmethod
    def of(cls, study: Study, analysis: Analysis, results: Path, winners: Path) -> "View":
        """The view of a study whose results, and perhaps whose winners, are in these files."""
        if study.joint:
            return cls(study, analysis, read_frame(results))
        if not study.is_flat:
            return cls(study, analysis, None)
        every_row = read_frame(results)
        rows = read_frame(winners) if study.design.has_alternatives else every_row
        return cls(study, analysis, rows, every_row)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables of the analysis, by name."""
        return self.analysis.tables

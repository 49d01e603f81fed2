"""What the report's questions are given, and the way from a finding to its question's words."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd

from twowh.analysis.analyse import OF_INVENTORY, questions_of
from twowh.analysis.evidence import Analysis, Finding, read_frame
from twowh.study.design import Study


@dataclass(frozen=True)
class View:
    study: Study
    analysis: Analysis
    rows: pd.DataFrame | None
    """Every scenario at its best alternative, if the study is flat. With a warehouse, the plans."""
    every_row: pd.DataFrame | None = None
    """The same with the alternatives that lose, too."""

    @classmethod
    def of(cls, study: Study, analysis: Analysis, results: Path, winners: Path) -> "View":
        if study.warehouse:
            return cls(study.chosen, analysis, read_frame(results))
        every_row = read_frame(results) if study.is_flat else None
        rows = read_frame(winners) if study.is_flat and study.choice else every_row
        return cls(study.chosen, analysis, rows, every_row)

    @property
    def whole(self) -> Study:
        return self.study.chosen_from or self.study

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return self.analysis.tables

    def gather(self, part: str) -> Iterator[Any]:
        """The `sheets` or the `plots` of each question that has any."""
        for question in map(_module, questions_of(self.study)):
            yield from getattr(question, part, lambda _: ())(self)

    def sentence(self, finding: Finding) -> str:
        say = getattr(_module(finding.question), f"say_{finding.kind}")
        return str(say(self.study, **finding.facts))


def _module(question: str) -> ModuleType:
    home = "inventory.sentences" if question in OF_INVENTORY else "report.questions"
    return import_module(f"twowh.{home}.{question}")

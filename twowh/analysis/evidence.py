"""What each question is given, and what it gives back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
from numpy.typing import NDArray

from twowh.analysis.winners import Ranking, rank, scenario_of_rows
from twowh.inventory.maths.outputs import CODED
from twowh.inventory.maths.parameters import Array
from twowh.store.blocks import BATCH_ROWS
from twowh.store.files import atomically, read_json, write_json
from twowh.store.study_rows import read_outputs
from twowh.study.axes import Columns
from twowh.study.design import Study


@dataclass(frozen=True)
class Evidence:
    study: Study
    results: Path
    threads: int = 1
    whole: "Evidence | None" = None
    """If these are the winners of a study with choices: all its alternatives."""
    ranking: Ranking | None = None

    def of_winners(self, path: Path) -> "Evidence":
        """What most questions are about. If there is a choice, the winning rows go to `path`."""
        if self.study.choice is None or self.study.warehouse:  # a plan has only winners
            return replace(self, study=self.study.chosen)
        ranking = rank(scenario_of_rows(self.study), self.numbers("annual_profit"))
        with atomically(path) as draft, pq.ParquetFile(self.results) as file:
            pq.write_table(file.read().take(ranking.winner), draft, row_group_size=BATCH_ROWS)
        return Evidence(self.study.chosen, path, self.threads, self, ranking)

    def inputs(self, start: int, stop: int) -> Columns:
        if self.whole and self.ranking:
            return self.whole.study.rows_at(self.ranking.winner[start:stop])
        return self.study.rows(start, stop)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """Only for a study that is flat, or has a warehouse."""
        return read_frame(self.results)

    def batches(self, outputs: Sequence[str]) -> Iterator[Columns]:
        return read_outputs(self.results, outputs)

    def numbers(self, output: str) -> Array:
        return np.concatenate([as_numbers(output, b[output]) for b in self.batches([output])])


class Finding(NamedTuple):
    """Figures only. The report's module for the same question has the words for each kind."""

    kind: str
    facts: dict[str, Any]
    question: str = ""


@dataclass
class Analysis:
    """Kept on disk for the tables, the plots and the page to share."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def find(self, kind: str, /, **facts: Any) -> None:
        self.findings.append(Finding(kind, _plain(facts)))

    def save(self, folder: Path) -> None:
        with atomically(folder) as draft:
            contents = {"tables": list(self.tables), "findings": self.findings, "notes": self.notes}
            write_json(draft / "contents.json", contents)
            for name, table in self.tables.items():
                table.to_parquet(draft / f"{name}.parquet", index=False)

    @classmethod
    def load(cls, folder: Path) -> "Analysis":
        contents = read_json(folder / "contents.json")
        tables = {name: read_frame(folder / f"{name}.parquet") for name in contents["tables"]}
        return cls(tables, [Finding(*each) for each in contents["findings"]], contents["notes"])


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if pd.isna(value) else value


def read_frame(path: Path, columns: list[str] | None = None) -> pd.DataFrame:
    with pq.ParquetFile(path) as file:
        return file.read(columns, use_threads=False).to_pandas(use_threads=False)


def as_numbers(name: str, column: NDArray[Any]) -> Array:
    """A yes or no as 1 or 0, and NaN for whatever is missing or endless."""
    missing = column < 0 if name in CODED else np.isinf(column)
    return np.where(missing, np.nan, column) if missing.any() else column.astype(float, copy=False)

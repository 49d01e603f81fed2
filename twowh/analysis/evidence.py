"""What each question is given, and what it gives back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
from numpy.typing import NDArray

from twowh.analysis.derived import ranking_of
from twowh.models.columns import Array, Columns, Index
from twowh.models.ranking import Ranking
from twowh.models.table import QuantityTable
from twowh.store.blocks import BATCH_ROWS
from twowh.store.files import atomically, read_json, write_json
from twowh.store.study_rows import read_outputs
from twowh.study.study import Study


@dataclass(frozen=True)
class Evidence:
    """A study's results. Where it has alternatives, these are only the winners' rows."""

    study: Study
    results: Path
    threads: int = 1
    ranking: Ranking | None = None
    all_results: Path | None = None
    """The file with the results of every alternative, if there is a ranking."""
    left_out: Index = field(default_factory=lambda: np.empty(0, int))
    """If these are the totals of a file, the rows of it that they lack."""

    def of_winners(self, path: Path) -> "Evidence":
        """What questions are given. If there are alternatives, the winning rows go to `path`."""
        study = self.study
        if not study.design.has_alternatives or study.joint:  # whose results are only winners
            return self
        ranking = ranking_of(study, self.numbers(study.model.objective))
        with atomically(path) as draft, pq.ParquetFile(self.results) as file:
            pq.write_table(file.read().take(ranking.winner), draft, row_group_size=BATCH_ROWS)
        return Evidence(study, path, self.threads, ranking, self.results)

    @property
    def every_row(self) -> "Evidence":
        """The same study, with the alternatives that lose too."""
        return Evidence(self.study, self.all_results or self.results, self.threads)

    def inputs(self, start: int, stop: int) -> Columns:
        """The inputs of a run of these rows."""
        if self.ranking:
            return self.study.rows_at(self.ranking.winner[start:stop])
        return self.study.rows(start, stop)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """All rows at once. This is only for a study that is flat, or has a joint problem."""
        return read_frame(self.results)

    def batches(self, outputs: Sequence[str]) -> Iterator[Columns]:
        """These columns, a batch of rows at a time."""
        return read_outputs(self.study.model, self.results, outputs)

    def numbers(self, output: str) -> Array:
        """One whole column, as `as_numbers` gives it."""
        model = self.study.model
        return np.concatenate(
            [as_numbers(model, output, b[output]) for b in self.batches([output])]
        )

    def by_file_row(self, output: str) -> Array:
        """The same with a row for each row of the study's file, and a column for each point."""
        rows, values = self.study.scenarios.file_rows, self.numbers(output)
        return values.reshape(-1, rows).T if self.study.joint else values.reshape(rows, -1)


class Finding(NamedTuple):
    """A statement as figures only. Its question has a sentence for each kind."""

    kind: str
    facts: dict[str, Any]
    question: str = ""


@dataclass
class Analysis:
    """The answers to a study's questions, kept on disk for its tables, plots and page to share."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    has_optima: bool = True
    """Whether any scenario has an optimum, and so whether there is anything to plot."""

    def find(self, kind: str, /, **facts: Any) -> None:
        """Add a finding of this kind, with the figures that its sentence needs."""
        self.findings.append(Finding(kind, _plain(facts)))

    def save(self, folder: Path) -> None:
        """Write the analysis as a folder, which appears whole or not at all."""
        with atomically(folder) as draft:
            write_json(draft / "contents.json", vars(self) | {"tables": list(self.tables)})
            for name, table in self.tables.items():
                table.to_parquet(draft / f"{name}.parquet", index=False)

    @classmethod
    def load(cls, folder: Path) -> "Analysis":
        """Read what `save` wrote."""
        contents = read_json(folder / "contents.json")
        tables = {name: read_frame(folder / f"{name}.parquet") for name in contents["tables"]}
        return cls(
            tables,
            [Finding(*each) for each in contents["findings"]],
            contents["notes"],
            contents["has_optima"],
        )


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if pd.isna(value) else value


def read_frame(path: Path, columns: list[str] | None = None) -> pd.DataFrame:
    """Read a Parquet file, or some of its columns, on one thread."""
    with pq.ParquetFile(path) as file:
        return file.read(columns, use_threads=False).to_pandas(use_threads=False)


def first_row(table: pd.DataFrame) -> dict[str, Any]:
    """A table's first row as plain values, with None for what is missing."""
    return dict(_plain(table.head(1).to_dict("records")[0]))


def as_numbers(table: QuantityTable, name: str, column: NDArray[Any]) -> Array:
    """A column with yes and no as 1 and 0, and with NaN for whatever is missing or endless."""
    missing = column < 0 if name in table.coded else np.isinf(column)
    return np.where(missing, np.nan, column) if missing.any() else column.astype(float, copy=False)

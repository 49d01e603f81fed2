"""All the tidy tables of one study, kept on disk for the tables, plots and page to share."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from twowh.analysis import sobol
from twowh.analysis.baseline import Answer, answer
from twowh.analysis.comparison import compare
from twowh.analysis.cube import is_file_axis
from twowh.analysis.frames import to_frame
from twowh.analysis.one_at_a_time import move_table
from twowh.analysis.summaries import grid_summaries
from twowh.model.outputs import CASES
from twowh.store.files import atomically, read_json, write_json
from twowh.store.results import read_outputs, result_files
from twowh.study.design import Study


@dataclass
class Analysis:
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def baseline(self) -> Answer:
        (row,) = self.tables["baseline"].to_dict("records")
        return {name: None if pd.isna(value) else value for name, value in row.items()}

    def save(self, folder: Path) -> None:
        with atomically(folder) as draft:
            write_json(draft / "contents.json", {"tables": list(self.tables), "notes": self.notes})
            for name, table in self.tables.items():
                table.to_parquet(draft / f"{name}.parquet", index=False)

    @classmethod
    def load(cls, folder: Path) -> "Analysis":
        contents = read_json(folder / "contents.json")
        tables = {name: read_frame(folder / f"{name}.parquet") for name in contents["tables"]}
        return cls(tables, contents["notes"])


def read_frame(path: Path, columns: list[str] | None = None) -> pd.DataFrame:
    with pq.ParquetFile(path) as file:
        return file.read(columns, use_threads=False).to_pandas(use_threads=False)


def flat_results(study: Study, results: Path) -> pd.DataFrame | None:
    return read_frame(results) if study.is_flat else None


def analyse(study: Study, results: Path, statuses: dict[str, int], threads: int) -> Analysis:
    columns, marginals = answer(study)
    analysis = Analysis()
    tables = analysis.tables
    tables["baseline"] = to_frame(columns)
    tables["marginal_values"] = to_frame(marginals).drop(columns="scenario")
    tables["shares"] = _shares(results, statuses)
    if study.sobol:
        drawn = read_frame(results, [*study.sobol.ranges, "status", *sobol.OUTPUTS])
        if drawn["order_quantity"].isna().any():
            tables["sobol"] = sobol.indices(study.sobol, {})
            tables["infeasible_ranges"], note = sobol.infeasible_ranges(study.sobol, drawn)
            analysis.notes.append(note)
        else:
            outputs = {name: drawn[name].to_numpy() for name in sobol.OUTPUTS}
            tables["sobol"] = sobol.indices(study.sobol, outputs)
            analysis.notes += sobol.ranking_notes(study.sobol, tables["sobol"])
    elif study.kind == "one_at_a_time":
        tables["moves"] = move_table(study.moves, read_frame(results))
    elif any(not (is_file_axis(study, axis) and study.is_flat) for axis in study.swept):
        # A scenario file of ordinary size needs no summary: its rows speak for themselves.
        tables |= grid_summaries(study, results, threads)
    if study.published:
        wanted = [*study.published.keys, *study.published.figures, "status"]
        tables["published"] = compare(study.published, _frames(results, wanted))
    return analysis


def _frames(results: Path, columns: list[str]) -> Iterator[pd.DataFrame]:
    for path in result_files(results):
        with pq.ParquetFile(path) as file:
            for group in range(file.num_row_groups):
                yield file.read_row_group(group, columns, use_threads=False).to_pandas()


def _shares(results: Path, statuses: dict[str, int]) -> pd.DataFrame:
    counts = np.zeros(len(CASES) + 1, int)
    for batch in read_outputs(results, ["case"]):
        counts += np.bincount(batch["case"] + 1, minlength=len(counts))
    rows = [("status", *row) for row in statuses.items()]
    rows += [("case", *row) for row in zip(CASES, counts[1:], strict=True)]
    table = pd.DataFrame(rows, columns=["column", "value", "scenarios"]).query("scenarios > 0")
    return table.assign(share=table["scenarios"] / sum(statuses.values()))

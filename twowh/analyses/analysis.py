"""What an analysis is: results in; tables, findings, sentences and plots out."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twowh.libraries import pd, pq
from twowh.models.columns import Array, Columns, Index, Ranking, rank, row_count, take
from twowh.models.quantities import QuantityTable
from twowh.report.plots import Frame
from twowh.report.tables import ReportTable
from twowh.store.blocks import BATCH_ROWS
from twowh.store.files import atomically, read_json, write_json
from twowh.store.results import read_outputs
from twowh.study.schema import PlotLayout
from twowh.study.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def with_derived(study: Study, batches: Iterable[Columns]) -> Iterator[Columns]:
    """All of a study's solved rows in turn, with the derived outputs if it has them."""
    model = study.model
    if not study.has_derived:
        yield from batches
        return
    extended = (rows | model.derive(rows, study.presentation.within) for rows in batches)
    if not study.design.has_alternatives:
        yield from extended
        return
    # A scenario's alternatives may stand anywhere in its file, so all rows are needed at once.
    parts = list(extended)
    rows = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    rows |= model.against_rivals(rows, ranking_of(study, rows[model.objective]))
    for start, stop in pairwise(np.cumsum([0, *map(row_count, parts)])):
        yield take(rows, slice(start, stop))


def ranking_of(study: Study, objective: Array) -> Ranking:
    """The ranking of a study's alternatives, given the objective in each of its rows."""
    return rank(study.design.scenario_of_rows(), study.model.merit(objective))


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

    def of_winners(self, path: Path) -> Evidence:
        """What questions are given. If there are alternatives, the winning rows go to `path`."""
        study = self.study
        if not study.design.has_alternatives or study.joint:  # whose results are only winners
            return self
        ranking = ranking_of(study, self.numbers(study.model.objective))
        with atomically(path) as draft, pq.ParquetFile(self.results) as file:
            pq.write_table(file.read().take(ranking.winner), draft, row_group_size=BATCH_ROWS)
        return Evidence(study, path, self.threads, ranking, self.results)

    @property
    def every_row(self) -> Evidence:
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
    analysis: str = ""


@dataclass
class Answers:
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
    def load(cls, folder: Path) -> Answers:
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


Answering = Callable[[Evidence, Answers], None]
"""A function that answers a question, by adding tables, findings and notes to an analysis."""


def analyse(evidence: Evidence, analyses: Mapping[str, Answering]) -> Answers:
    """Answer these questions in turn. Each finding is marked with the name of its question."""
    answers = Answers()
    for name, answer in analyses.items():
        known = len(answers.findings)
        answer(evidence, answers)
        answers.findings[known:] = [f._replace(analysis=name) for f in answers.findings[known:]]
    return answers


@dataclass(frozen=True)
class View:
    """A study with its analysis, and with its rows if they are few enough to hold."""

    study: Study
    answers: Answers
    rows: pd.DataFrame | None
    """Every scenario at its best alternative, if the study is flat or has a joint problem."""
    every_row: pd.DataFrame | None = None
    """The same with the alternatives that lose, too."""

    @classmethod
    def of(cls, study: Study, answers: Answers, results: Path, winners: Path) -> View:
        """The view of a study whose results, and perhaps whose winners, are in these files."""
        if study.joint:
            return cls(study, answers, read_frame(results))
        if not study.is_flat:
            return cls(study, answers, None)
        every_row = read_frame(results)
        rows = read_frame(winners) if study.design.has_alternatives else every_row
        return cls(study, answers, rows, every_row)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables of the analysis, by name."""
        return self.answers.tables


class Sentence(NamedTuple):
    """The words for one kind of finding, and where on the page they stand."""

    say: Callable[..., str]
    """It is given the study, and then the finding's facts by name."""
    place: Literal["lead", "box", "action", "list"] = "list"
    """A lead is a warning above all else, a box is an answer, and an action is left to someone."""
    heading: str = ""
    """The heading of its box. If empty, that is the name of the scenario that is shown in full."""
    rank: int | None = 0
    """The first finding of the lowest rank stands for its study on the index. None never does."""


def _nothing(_: View) -> tuple[()]:
    return ()


def no_figures(evidence: Evidence, answers: Answers) -> None:
    """The answer of a question that only shows the figures of others."""


class Analysis(NamedTuple):
    """One row of a model's table of questions."""

    name: str
    is_asked: Callable[[Study], object]
    answer: Answering
    """Works out its tables and findings, as figures only."""
    sentences: Mapping[str, Sentence] = MappingProxyType({})
    """One for each kind of finding that `answer` makes."""
    report_tables: Callable[[View], Iterable[ReportTable]] = _nothing
    """Its tables, for reading."""
    plots: Callable[[View], Iterable[str]] = _nothing
    """The kinds of plot that show its answer."""

    def say(self, study: Study, finding: Finding) -> str:
        """One of its findings in words."""
        return self.sentences[finding.kind].say(study, **finding.facts)

    def boxed(self, heading: str) -> Analysis:
        """The same question, with all of its sentences in one box."""
        sentences = {
            kind: each._replace(place="box", heading=heading)
            for kind, each in self.sentences.items()
        }
        return self._replace(sentences=sentences)


Draw = Callable[[Frame], "Figure"]
Preparing = Callable[[View, PlotLayout], Draw | None]


class Drawing(NamedTuple):
    """How one kind of plot is made."""

    prepare: Preparing
    """It picks the figures out of a view, and gives None if there is nothing to show."""
    title: str
    """What it shows. It is empty for a plot that makes its own, and {values} names its outputs."""
    caption: str
    """A {noun} in it stands for the model's word for its decisions."""


def values_of(view: View, layout: PlotLayout, usual: Sequence[str] = ()) -> list[str]:
    """The outputs that a layout names; else the usual ones; else the model's main ones."""
    return layout.values or list(usual or view.study.model.main_outputs)

"""What an analysis is: results in; tables, findings, sentences and plots out."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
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
from twowh.report.page import Contents, Said
from twowh.report.plots import Draw, Frame, Plot
from twowh.report.tables import ReportTable, for_writing, laid_out
from twowh.report.wording import Wording, listed
from twowh.store.blocks import BATCH_ROWS
from twowh.store.files import atomically, read_json, write_json
from twowh.store.results import read_outputs
from twowh.study.presentation import FORMATS, PlotKind, inches, is_off, shows_alternatives
from twowh.study.schema import Look, PlotLayout
from twowh.study.study import Study

if TYPE_CHECKING:
    pass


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
    featured: str = ""
    """The table whose one row is the scenario that is shown in full, if there is one."""
    featured_as: str = ""
    """What to call that scenario."""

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
        findings = [Finding(*each) for each in contents["findings"]]
        return cls(**contents | {"tables": tables, "findings": findings})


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


@dataclass(frozen=True)
class View:
    """What tables, plots and the page are made from: the answers, and the rows if they are few."""

    words: Wording
    answers: Answers
    rows: pd.DataFrame | None = None
    """Every scenario at its best alternative, if the study is flat or has a joint problem."""
    every_row: pd.DataFrame | None = None
    """The rows of a flat study, with the alternatives that lose."""

    @classmethod
    def of(cls, words: Wording, answers: Answers, results: Path, winners: Path) -> View:
        """The view of a study whose results, and perhaps whose winners, are in these files."""
        study = words.study
        if study.joint:
            return cls(words, answers, read_frame(results))
        if not study.is_flat:
            return cls(words, answers)
        every_row = read_frame(results)
        rows = read_frame(winners) if study.design.has_alternatives else every_row
        return cls(words, answers, rows, every_row)

    @property
    def study(self) -> Study:
        """The study that is shown."""
        return self.words.study

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables of figures among the answers, by name."""
        return self.answers.tables

    @property
    def featured(self) -> dict[str, Any] | None:
        """The inputs and results of the scenario that is shown in full, if there is one."""
        return first_row(self.tables[self.answers.featured]) if self.answers.featured else None


class Sentence(NamedTuple):
    """The words for one kind of finding, and where on the page they stand."""

    say: Callable[..., str]
    """It is given the wording, and then the finding's facts by name."""
    place: Literal["lead", "box", "action", "list"] = "list"
    """A lead is a warning above all else, a box is an answer, and an action is left to someone."""
    heading: str = ""
    """The heading of its box. If empty, that is the name of the scenario that is shown in full."""
    rank: int | None = 0
    """The first finding of the lowest rank stands for its study on the index. None never does."""


class Analysis(NamedTuple):
    """One thing that a study finds out, whole: its figures, sentences, tables and plots."""

    name: str
    is_asked: Callable[[Study], object]
    """Whether a study has it."""
    answer: Callable[[Evidence, Answers], None] = lambda evidence, answers: None
    """Works out its tables and findings, as figures only, and adds them to the answers."""
    sentences: Mapping[str, Sentence] = MappingProxyType({})
    """One for each kind of finding that `answer` makes."""
    report_tables: Callable[[View], Iterable[ReportTable]] = lambda _: ()
    """Its tables, for reading."""
    plots: Callable[[View], Iterable[str]] = lambda _: ()
    """The kinds of plot that show its answer."""
    needs: tuple[str, ...] = ()
    """The tables that `answer` reads, and that an earlier analysis must have made."""

    def say(self, words: Wording, finding: Finding) -> str:
        """One of its findings in words."""
        return self.sentences[finding.kind].say(words, **finding.facts)

    def boxed(self, heading: str) -> Analysis:
        """This analysis, with all of its sentences in one box under that heading."""
        sentences = {
            kind: each._replace(place="box", heading=heading)
            for kind, each in self.sentences.items()
        }
        return self._replace(sentences=sentences)


Preparing = Callable[[View, PlotLayout], Draw | None]


@dataclass(frozen=True, kw_only=True)
class Drawing(PlotKind):
    """A kind of plot, with how it is made."""

    prepare: Preparing
    """It picks the figures out of a view, and gives None if there is nothing to show."""
    title: str = ""
    """What it shows. It is empty for a plot that makes its own, and {values} names its outputs."""
    caption: str
    """A {noun} in it stands for the model's word for its decisions."""


def values_of(view: View, layout: PlotLayout, usual: Sequence[str] = ()) -> list[str]:
    """The outputs that a layout names; else the usual ones; else the model's main ones."""
    return layout.values or list(usual or view.study.model.main_outputs)


def analyse(evidence: Evidence, analyses: Iterable[Analysis]) -> Answers:
    """Work these analyses out in turn. Each finding is marked with the name of its own."""
    answers = Answers()
    for analysis in analyses:
        if lacking := set(analysis.needs) - answers.tables.keys():
            raise LookupError(f"{analysis.name} must come after what makes {sorted(lacking)}")
        known = len(answers.findings)
        analysis.answer(evidence, answers)
        new = answers.findings[known:]
        answers.findings[known:] = [each._replace(analysis=analysis.name) for each in new]
    return answers


def study_sentences(view: View, analyses: Iterable[Analysis]) -> list[Said]:
    """Every finding of a study in words, in order."""
    by_name, said = {each.name: each for each in analyses}, []
    for finding in view.answers.findings:
        analysis = by_name[finding.analysis]
        _, place, heading, rank = analysis.sentences[finding.kind]
        said.append(Said(analysis.say(view.words, finding), finding.kind, place, heading, rank))
    return said


def study_tables(view: View, analyses: Iterable[Analysis]) -> list[ReportTable]:
    """The tables that a study lays out, and then those of its analyses.

    One of ours gives way to the user's of the same name.
    """
    study, own = view.study, []
    for name, layout in study.presentation.tables.items():
        has_all = shows_alternatives(study, layout.rows + layout.columns)
        own.append(laid_out(name, layout, view.words, view.every_row if has_all else view.rows))
    taken = {table.name.casefold() for table in own}
    ours = [table for each in analyses for table in each.report_tables(view)]
    ours = [table for table in ours if table.name not in taken]
    ours.sort(key=lambda table: table.place != "open")
    labels = study.design.label_columns
    return [replace(table, data=for_writing(table.data, labels)) for table in (*own, *ours)]


def study_plots(
    view: View, analyses: Iterable[Analysis], drawings: Iterable[Drawing]
) -> list[Plot]:
    """The plots of a study's analyses and those that it lays out, if they have something to show.

    `drawings` are the kinds of plot that its model has. Plots of one scenario come last.
    """
    study, words, shown = view.study, view.words, view.study.presentation
    look, kinds = shown.look or Look(), {kind.name: kind for kind in drawings}
    usual = {kind: PlotLayout(kind=kind) for each in analyses for kind in each.plots(view)}
    plots = []
    for name, layout in (usual | shown.plots).items():
        if layout is None:
            continue
        kind = kinds[str(layout.kind)]
        if not view.answers.has_optima and not kind.is_of_one_scenario:
            continue
        if draw := kind.prepare(view, layout):
            first, *others = map(words.quantity, values_of(view, layout))
            values = listed([first.label, *map(words.in_lower_case, others)])
            title = layout.title or look.title or kind.title.format(values=values)
            frame = Frame(words, None if is_off(title) else title, inches(layout.size or look.size))
            wanted = {"png", "pdf", *map(str.casefold, (*look.formats, *layout.formats))}
            formats = [suffix for suffix in FORMATS if suffix in wanted]
            caption = kind.caption.format(noun=study.model.noun)
            plots.append(
                Plot(name, kind.name, caption, draw, frame, formats, kind.is_of_one_scenario)
            )
    return sorted(plots, key=lambda plot: plot.of_one_scenario)


def page_contents(
    view: View, analyses: Sequence[Analysis], plots: Sequence[tuple[Plot, Path]]
) -> Contents:
    """All that a study's page shows of these analyses. `plots` has each one's PNG file."""
    answers, baseline = view.answers, view.tables.get("baseline")
    return Contents(
        said=study_sentences(view, analyses),
        tables=study_tables(view, analyses),
        plots=plots,
        notes=answers.notes,
        baseline={} if baseline is None else baseline.iloc[0].to_dict(),
        scenario=answers.featured_as,
    )

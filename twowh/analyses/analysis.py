"""What an analysis is, and the functions that run analyses and present their answers.

Start at `Analysis`. Its work has two stages, so that tables, plots and the page can be made by
separate jobs without calculating anything twice:

1. `analyse` gives each analysis the `Evidence`, which is a study and its solved results. The
   analysis adds tables of numbers and `Finding`s to the `Answers`, which are saved to disk.
2. A `View` of those answers is passed to `study_sentences`, `study_tables`, `study_plots` and
   `page_contents`. A `Sentence` puts one kind of finding into words, and a `Drawing` makes one kind
   of plot.

A scenario may have several alternatives (options, or rival rows of a scenario file), each solved as
a row of its own. Analyses usually see only the best, which is called the winner. A study is flat if
it is small enough for a table of every row. It is joint if its rows are solved together, as when
products share a warehouse.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twowh.libraries import pd, pq
from twowh.models.columns import Array, Columns, Index, Ranking, rank, row_count, take
from twowh.models.quantities import QuantityTable
from twowh.report.page import Contents, Said
from twowh.report.plots import Draw, Frame, Plot
from twowh.report.tables import ReportTable, for_writing, laid_out, with_symbol_headings
from twowh.report.wording import Wording, listed
from twowh.store.blocks import BATCH_ROWS
from twowh.store.files import atomically, read_json, write_json
from twowh.store.results import read_located, read_outputs
from twowh.study.axes import size_of
from twowh.study.presentation import FORMATS, PlotKind, inches, is_off, shows_alternatives
from twowh.study.schema import Look, PlotLayout
from twowh.study.study import Study


def with_derived(study: Study, batches: Iterable[Columns]) -> Iterator[Columns]:
    """Add the model's derived outputs to a study's solved rows, if the study has them.

    `batches` must hold every row of the design in order, with inputs and outputs. The same batches
    are yielded, extended. If the study has both derived outputs and alternatives, all rows are held
    in memory at once, because some of those outputs compare the alternatives.
    """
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
    """Rank the alternatives of each scenario, given the objective in every row of the design."""
    return rank(study.design.scenario_of_rows(), study.model.merit(objective))


@dataclass(frozen=True)
class Evidence:
    """What an analysis is given: a study, and access to its solved results.

    After `of_winners`, the results have one row for each scenario, that of its best alternative.
    `every_row` leads back to the alternatives that lose.
    """

    study: Study
    results: Path
    """The Parquet file of results or, for a very large grid, their folder."""
    threads: int = 1
    """How many threads an analysis may use."""
    ranking: Ranking | None = None
    """The ranking of the alternatives, as row numbers of `all_results`, or None."""
    all_results: Path | None = None
    """The file with the results of every alternative, if there is a ranking."""
    left_out: Mapping[str, Index] = field(default_factory=dict)
    """If the results are totals over a scenario file: for each, the rows that are not in it."""

    def of_winners(self, path: Path) -> Evidence:
        """Write each scenario's best alternative to `path`, and return the evidence of those rows.

        A study that is joint or has no alternatives gets this evidence back, and no file.
        """
        study = self.study
        if not study.design.has_alternatives or study.joint:  # joint results are all winners
            return self
        ranking = ranking_of(study, self.numbers(study.model.objective))
        with atomically(path) as draft, pq.ParquetFile(self.results) as file:
            pq.write_table(file.read().take(ranking.winner), draft, row_group_size=BATCH_ROWS)
        return Evidence(study, path, self.threads, ranking, self.results)

    @property
    def every_row(self) -> Evidence:
        """The evidence of the same study over all its rows, including alternatives that lose."""
        return Evidence(self.study, self.all_results or self.results, self.threads)

    def inputs(self, start: int, stop: int) -> Columns:
        """Return the input columns of the results' rows from `start` up to but excluding `stop`."""
        if self.ranking:
            return self.study.rows_at(self.ranking.winner[start:stop])
        return self.study.rows(start, stop)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """All the results in one DataFrame. Use it only where they are known to fit in memory."""
        return read_frame(self.results)

    def batches(self, outputs: Sequence[str]) -> Iterator[Columns]:
        """Read the named columns of the results, a batch of rows at a time."""
        return read_outputs(self.study.model, self.results, outputs)

    def numbers(self, output: str) -> Array:
        """Read one whole column as floats, in the order of the design.

        Yes and no become 1 and 0, and what is missing or infinite becomes NaN.
        """
        study, model = self.study, self.study.model
        if not self.results.is_dir():
            batches = self.batches([output])
            return np.concatenate([as_numbers(model, output, each[output]) for each in batches])
        # A folder has its rows in the order of the cache, so each is put in its place.
        axes, values = study.design.axes, np.empty(study.size)
        offsets = [np.arange(len(axis)) * size_of(axes[at + 1 :]) for at, axis in enumerate(axes)]
        for rows, column in read_located(self.results, study, output, offsets):
            values[rows] = as_numbers(model, output, column)
        return values

    def by_file_row(self, output: str) -> Array:
        """Read one whole column as floats, in the shape (rows of the scenario file, points).

        A point is one grid setting, draw or move that the file is crossed with. Missing and
        infinite values are NaN.
        """
        rows, values = self.study.scenarios.file_rows, self.numbers(output)
        return values.reshape(-1, rows).T if self.study.joint else values.reshape(rows, -1)


class Finding(NamedTuple):
    """One statement that an analysis makes, as data that is not yet put into words.

    Attributes:
        kind: The key of its `Sentence` in the analysis's `sentences`.
        facts: Plain values, which are passed to that sentence as keyword arguments.
        analysis: The name of the analysis that made it, which `analyse` fills in.
    """

    kind: str
    facts: dict[str, Any]
    analysis: str = ""


@dataclass
class Answers:
    """What a study's analyses have found, kept on disk for its tables, plots and page to share.

    The `tables` hold unrounded numbers, by name. The `notes` are finished sentences that warn the
    reader of a limit of the results.
    """

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    has_optima: bool = True
    """Whether any scenario has an optimum, and so whether there is anything to plot."""
    undetermined: list[str] = field(default_factory=list)
    """The decisions that no scenario has a value of, and that plots leave out."""
    featured: str = ""
    """The table whose one row is the scenario that is shown in full, if there is one."""
    featured_as: str = ""
    """What to call that scenario in a heading, such as 'At the baseline'."""

    def find(self, kind: str, /, **facts: Any) -> None:
        """Add a finding of this kind, with the facts that its sentence takes as arguments.

        The facts are converted to what JSON can hold: arrays and tuples to lists, NaN to None.
        """
        self.findings.append(Finding(kind, _plain(facts)))

    def save(self, folder: Path) -> None:
        """Write contents.json and a Parquet file for each table, as a folder that appears whole."""
        with atomically(folder) as draft:
            write_json(draft / "contents.json", vars(self) | {"tables": list(self.tables)})
            for name, table in self.tables.items():
                table.to_parquet(draft / f"{name}.parquet", index=False)

    @classmethod
    def load(cls, folder: Path) -> Answers:
        """Read the answers back from a folder that `save` wrote."""
        contents = read_json(folder / "contents.json")
        tables = {name: read_frame(folder / f"{name}.parquet") for name in contents["tables"]}
        findings = [Finding(*each) for each in contents["findings"]]
        return cls(**contents | {"tables": tables, "findings": findings})


def _plain(value: Any) -> Any:
    """Convert a value and its contents to plain Python types, with None for what is missing."""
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
    """Return a table's first row as plain values by column name, with None for what is missing."""
    return dict(_plain(table.head(1).to_dict("records")[0]))


def as_numbers(table: QuantityTable, name: str, column: NDArray[Any]) -> Array:
    """Convert a column of results to floats, with NaN for what is missing or infinite.

    `table` is the model's table of quantities, in which the column is `name`. A coded column keeps
    its codes, so no and yes become 0 and 1.
    """
    missing = column < 0 if name in table.coded else np.isinf(column)
    return np.where(missing, np.nan, column) if missing.any() else column.astype(float, copy=False)


@dataclass(frozen=True)
class View:
    """What sentences, tables and plots are made from: wording, answers and perhaps the rows."""

    words: Wording
    answers: Answers
    rows: pd.DataFrame | None = None
    """Every scenario at its best alternative, if the study is flat or has a joint problem."""
    every_row: pd.DataFrame | None = None
    """All rows of a flat study, including alternatives that lose. None if it is joint or large."""

    @classmethod
    def of(cls, words: Wording, answers: Answers, results: Path, winners: Path) -> View:
        """Make a study's view, reading its rows only if it is flat or joint.

        Args:
            words: The study's wording, which holds the study itself.
            answers: What its analyses found.
            results: The Parquet file of all its results.
            winners: The file that `Evidence.of_winners` wrote. It is read only if the study has
                alternatives.
        """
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
        """The answers' tables of numbers, by name."""
        return self.answers.tables

    @property
    def featured(self) -> dict[str, Any] | None:
        """The inputs and results of the scenario that is shown in full, if there is one."""
        return first_row(self.tables[self.answers.featured]) if self.answers.featured else None


class Sentence(NamedTuple):
    """The words for one kind of finding, and where on the page they stand."""

    say: Callable[..., str]
    """The function that returns the text, given the wording and then the facts by name."""
    place: Literal["lead", "box", "action", "list"] = "list"
    """A lead is a warning at the top, a box an answer, an action a task, and the list the rest."""
    heading: str = ""
    """The heading of its box. If empty, that is the name of the scenario that is shown in full."""
    rank: int | None = 0
    """The first finding of the lowest rank stands for its study on the index. None never does."""


class Analysis(NamedTuple):
    """One method of analysis: when it applies, its calculation, and how its answers are shown."""

    name: str
    is_asked: Callable[[Study], object]
    """Returns a true value if a study is to have this analysis."""
    answer: Callable[[Evidence, Answers], None] = lambda evidence, answers: None
    """Does the calculation, and adds its tables and findings to the answers in place."""
    sentences: Mapping[str, Sentence] = MappingProxyType({})
    """One for each kind of finding that `answer` makes."""
    report_tables: Callable[[View], Iterable[ReportTable]] = lambda _: ()
    """Makes its tables for the report, from the answers in the view."""
    plots: Callable[[View], Iterable[str]] = lambda _: ()
    """Gives the names of the `Drawing`s that a study gets by default with this analysis."""
    needs: tuple[str, ...] = ()
    """The tables that `answer` reads, and that an earlier analysis must have made."""

    def say(self, words: Wording, finding: Finding) -> str:
        """Put one of this analysis's findings into words."""
        return self.sentences[finding.kind].say(words, **finding.facts)

    def boxed(self, heading: str) -> Analysis:
        """Return a copy of this analysis with all its sentences in one box under `heading`."""
        sentences = {
            kind: each._replace(place="box", heading=heading)
            for kind, each in self.sentences.items()
        }
        return self._replace(sentences=sentences)


Preparing = Callable[[View, PlotLayout], Draw | None]
"""Picks a plot's data from a view. It returns a function that draws on a `Frame`, or None."""


@dataclass(frozen=True, kw_only=True)
class Drawing(PlotKind):
    """A kind of plot, with the function that prepares it, its default title and its caption."""

    prepare: Preparing
    """Picks the data out of a view, and returns None if there is nothing to show."""
    title: str = ""
    """The default title, in which {values} names the outputs. Empty if the plot makes its own."""
    caption: str
    """A {noun} in it stands for the model's word for its decisions."""


def values_of(view: View, layout: PlotLayout, usual: Sequence[str] = ()) -> list[str]:
    """Return the outputs to plot: the layout's, else `usual`, else the study's main outputs."""
    usual = usual or view.study.main_outputs
    shown = [name for name in usual if name not in view.answers.undetermined]
    return layout.values or shown or list(usual)


def analyse(evidence: Evidence, analyses: Iterable[Analysis]) -> Answers:
    """Run the analyses in order, and return their answers. Each finding names its analysis.

    Raises:
        LookupError: If an analysis needs a table that no earlier one has made.
    """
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
    """Put every finding into words, in order. `analyses` must include all that made a finding."""
    by_name, said = {each.name: each for each in analyses}, []
    for finding in view.answers.findings:
        analysis = by_name[finding.analysis]
        _, place, heading, rank = analysis.sentences[finding.kind]
        said.append(Said(analysis.say(view.words, finding), finding.kind, place, heading, rank))
    return said


def study_tables(view: View, analyses: Iterable[Analysis]) -> list[ReportTable]:
    """Make a report's tables: those that the study file lays out, then those of the analyses.

    An analysis's table is dropped if the study file has one of the same name. Of the analyses'
    tables, those that are shown open on the page come first.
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
    held = {hold: name for name, hold in study.model.holds.items()}
    tables = [replace(each, data=for_writing(each.data, labels, held)) for each in (*own, *ours)]
    if study.presentation.has_symbol_headings:
        return [with_symbol_headings(view.words, table) for table in tables]
    return tables


def study_plots(
    view: View, analyses: Iterable[Analysis], drawings: Iterable[Drawing]
) -> list[Plot]:
    """Prepare a study's plots, without drawing them yet.

    These are the analyses' default plots and those that the study file lays out, less any that it
    turns off or that have nothing to show. Each gets at least the formats PNG and PDF.

    Args:
        view: The study's view.
        analyses: The analyses that the study has.
        drawings: The kinds of plot that its model has. Of two with one name, the later is used.

    Returns:
        The plots, with those of a single scenario last.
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
    """Gather all that a study's page shows. `plots` pairs each plot with its PNG file."""
    answers, baseline = view.answers, view.tables.get("baseline")
    return Contents(
        said=study_sentences(view, analyses),
        tables=study_tables(view, analyses),
        plots=plots,
        notes=answers.notes,
        baseline={} if baseline is None else baseline.iloc[0].to_dict(),
        scenario=answers.featured_as,
    )


def varies(values: Array, noise: float) -> bool:
    """Tell whether the range of the values exceeds `noise` times their largest size, NaN aside."""
    known = values[~np.isnan(values)]
    return bool(len(known) and np.ptp(known) > noise * np.abs(known).max())

"""The rows of a scenario file: the best and the worst, their table and bars, and their totals."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from twowh.analyses.analysis import Analysis, Answers, Drawing, Evidence, Sentence, View, values_of
from twowh.analyses.grid_scan import varies
from twowh.analyses.published import row_keys
from twowh.libraries import pd
from twowh.models.columns import NOISE, Columns, Index, take
from twowh.models.protocol import STATUS
from twowh.reading.data_frame import to_frame
from twowh.report.plots import GREY, INK, Draw, Frame, bar_rows, drawn
from twowh.report.tables import MOST_INPUTS_PRINTED, ReportTable, key, keys_of, result_columns
from twowh.report.wording import Wording, counted, shortened, some_named
from twowh.store.files import atomically
from twowh.study.design import varying_names
from twowh.study.options import OPTION
from twowh.study.presentation import NEEDS_FLAT_FILE, has_flat_file
from twowh.study.schema import PlotLayout
from twowh.study.study import Study, reference_point, row_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def answer(evidence: Evidence, answers: Answers) -> None:
    """Find the best row and the worst, in a file that is crossed with nothing."""
    study, model = evidence.study, evidence.study.model
    objective = evidence.numbers(model.objective)
    merit = model.merit(objective)
    if study.scenarios.points == 1 and varies(merit, NOISE):
        ends = [int(np.nanargmax(merit)), int(np.nanargmin(merit))]
        best, worst = zip(row_names(study, ends), objective[ends], strict=True)
        answers.find("range", best=best, worst=worst)


MOST_BARS = 20


def plain_bars(words: Wording, ax: Axes, results: pd.DataFrame, output: str) -> None:
    """Draw a bar of one output for each row."""
    ax.barh(range(len(results)), drawn(words, results, output).fillna(0), 0.7, color=GREY, lw=0)


def row_bars(
    results: pd.DataFrame,
    names: np.ndarray,
    outputs: list[str],
    draw_bars: Callable[[Wording, Axes, pd.DataFrame, str], None],
    frame: Frame,
) -> Figure:
    """A file's rows, with a panel for each output. Of many, those with most of the last."""
    words = frame.words
    heading, most_bars = "", MOST_BARS // (2 if frame.is_narrow else 1)
    if len(results) > most_bars:
        heading = f"Top {most_bars} of {len(results):,} by {words.subject(outputs[-1])}"
        largest = drawn(words, results, outputs[-1]).sort_values(ascending=False)
        results = results.loc[largest.index[:most_bars]]
    model, most = words.model, 22 if frame.is_narrow else 36
    none = f" (no {model.noun})"
    labels = [
        shortened(name, most) if is_solved else shortened(name, most - len(none)) + none
        for name, is_solved in zip(
            names[results.index], results[model.objective].notna(), strict=True
        )
    ]
    figure, axes, _ = frame.panels(len(outputs), 0.8 + 0.28 * len(results))
    for ax, output in zip(axes, outputs, strict=True):
        draw_bars(words, ax, results, output)
        if f"published_{output}" in results:
            # Matplotlib leaves a label that starts with _ out of the key.
            label = "published" if ax is axes[0] else "_published"
            printed = drawn(words, results, f"published_{output}")
            ax.plot(printed, range(len(results)), "x", color=INK, mew=1, ms=4, label=label)
        is_first = ax.get_subplotspec().is_first_col()  # type: ignore[union-attr]
        bar_rows(words, ax, labels if is_first else [""] * len(labels), words.with_unit(output))
    frame.legend(figure, title=heading or None)
    if heading and not figure.legends:
        figure.supxlabel(heading, fontsize="medium")
    return figure


def rows_of_file(view: View) -> tuple[pd.DataFrame, np.ndarray]:
    """A file's rows and their names, at the point that changes nothing, with any published."""
    assert view.rows is not None
    study = view.study
    rows = _with_published(view, view.rows).iloc[reference_point(study) :: study.scenarios.points]
    return rows.reset_index(drop=True), np.array(row_names(study, range(len(rows))), object)


def _with_published(view: View, results: pd.DataFrame) -> pd.DataFrame:
    """The results, with no column of the user's that could be taken for a published one."""
    results = results.drop(columns=results.filter(regex="^published_").columns)
    if not view.study.presentation.published or view.study.design.has_alternatives:
        return results
    table = view.tables["published"]
    keys = keys_of(table)
    printed = table.filter(regex="^published_").set_axis(row_keys(table[list(map(key, keys))]))
    printed = printed[~printed.index.duplicated()].reindex(row_keys(results[keys]))
    return results.join(printed.set_axis(results.index))


def prepare_rows(view: View, layout: PlotLayout) -> Draw:
    return partial(row_bars, *rows_of_file(view), values_of(view, layout), plain_bars)


MOST_LABELS_PRINTED = 2


def say_range(words: Wording, best: tuple[str, float], worst: tuple[str, float]) -> str:
    """The row with the best objective, and the row with the worst."""
    objective = words.model.objective
    first, last = (
        f"{shortened(name, 60)} ({words.amount(objective, words.sign(objective) * value)})"
        for name, value in (best, worst)
    )
    return f"The best {words.subject(objective)} is that of {first}, and the worst that of {last}."


def naming_columns(study: Study) -> tuple[list[str], list[str]]:
    """The columns that tell a file's rows apart: all of them, and those few that fit a page."""
    labels, crossed = study.design.label_columns, varying_names(study.scenarios.crossed)
    if labels:
        names, printed = [*labels, *crossed], [*labels[:MOST_LABELS_PRINTED], *crossed]
    else:
        names = [*study.scenarios.file_axis.varying, *crossed]
        printed = names[:MOST_INPUTS_PRINTED]
    if OPTION in labels and study.design.has_alternatives:
        printed.append(OPTION)
    return names, printed


def main_table(view: View, hidden_source: str = "") -> ReportTable:
    """The table of every row. Inputs whose source ends in `hidden_source` are only in its CSV."""
    study, rows = view.study, view.every_row
    assert rows is not None
    names, printed = naming_columns(study)
    results = view.words.style.printed
    inputs = [
        name for name in (*study.design.file_axis.names, *study.recipe.formulas) if name in rows
    ]
    if hidden_source:
        inputs = [
            name for name in inputs if not study.sources.get(name, "").endswith(hidden_source)
        ]
    columns = result_columns(
        view.words, rows, [*printed, *results, *names, *inputs], [*printed, *results]
    )
    return ReportTable("main", f"{study.presentation.title}: every scenario", rows, columns)


def winners_table(words: Wording, winners: Columns, results: Sequence[str]) -> ReportTable:
    """A short table of a file's best alternatives: what tells them apart, and these results."""
    table = to_frame(words.model, winners)
    names = [*naming_columns(words.study)[1], *words.study.alternative_labels]
    names += [name for name in results if name in table]
    title = f"The best {words.model.noun} for each {words.row_noun}"
    return ReportTable("summary", title, table, result_columns(words, table, names))


class Review(NamedTuple):
    """What `twowh solve` says of a file's rows, and the tables for reading in its workbook."""

    notes: list[str]
    report_tables: list[ReportTable]


def review_rows(words: Wording, rows: Columns, winners: Index) -> Review:
    """The review of a file's solved rows, of which `winners` are the best alternatives."""
    return Review([], [winners_table(words, take(rows, winners), words.style.at_terminal)])


def report_tables(view: View) -> Iterator[ReportTable]:
    """The table of every row, unless there are too many."""
    if view.every_row is not None:
        yield main_table(view)


def plots(view: View) -> Iterator[str]:
    """The bars of the rows, unless there are too many."""
    if view.rows is not None:
        yield "rows"


ANALYSIS = Analysis(
    "rows",
    lambda study: study.design.file,
    answer,
    {"range": Sentence(say_range)},
    report_tables,
    plots,
)


def of_totals(evidence: Evidence, path: Path) -> Evidence:
    """The evidence with one row for each draw or move, written to `path`. Most studies have none.

    A row of the file that lacks an optimum anywhere is in no total, so that like meets like.
    """
    study, model = evidence.study, evidence.study.model
    if not study.design.is_of_totals:
        return evidence
    is_kept = ~np.isnan(evidence.by_file_row(model.objective)).any(axis=1)
    read = (name for event in study.events for name in event.reads)
    totals = {}
    for name in dict.fromkeys([model.objective, *study.presentation.subjects, *read]):
        values = evidence.by_file_row(name)[is_kept]
        values = values[~np.isnan(values).any(axis=1)]
        totals[name] = values.sum(axis=0) if len(values) else np.full(values.shape[1], np.nan)
    status = model.statuses[0].name if is_kept.any() else "without a total"
    with atomically(path) as draft:
        pd.DataFrame(totals).assign(**{STATUS: status}).to_parquet(draft, index=False)
    return replace(evidence, results=path, ranking=None, left_out=np.flatnonzero(~is_kept))


MOST_NAMED = 8


def find_summed(evidence: Evidence, answers: Answers) -> None:
    """Say which of the file's rows the totals are over."""
    study, left_out = evidence.study, evidence.left_out
    answers.has_optima = len(left_out) < study.scenarios.file_rows
    answers.find(
        "summed",
        count=study.scenarios.file_rows - len(left_out),
        left_out=len(left_out),
        names=row_names(study, left_out[:MOST_NAMED]),
    )


def say_summed(words: Wording, count: int, left_out: int, names: list[str]) -> str:
    """How many rows the totals have, and those that they lack."""
    step, noun = "draw" if words.study.design.sample else "move", words.row_noun
    told = f"These are totals over {counted(count, noun)}, and each {step} applies to all at once."
    if left_out:
        named = some_named([shortened(name, 60) for name in names], left_out)
        told += f" Left out of every total, for lack of a best {words.model.noun}"
        told += f" in one {step} or more: {named}."
    return told


SUMMED = Analysis("summed", lambda _: True, find_summed, {"summed": Sentence(say_summed, rank=3)})


ROW_BARS = Drawing(
    "rows",
    NEEDS_FLAT_FILE,
    has_flat_file,
    prepare=prepare_rows,
    title="{values} of each row",
    caption="Each row at its best {noun}.",
)

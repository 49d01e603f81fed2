"""The rows of a scenario file: the best and the worst, their table and bars, and their totals.

`ANALYSIS` names the best and the worst row, and gives the table (`main_table`) and the plot
(`row_bars`) of the rows. `review_rows` makes the short table for `twowh solve`.

If a file is sampled, or its inputs are moved one at a time, the study is about the sums over its
rows. `of_totals` then makes the evidence that the Monte Carlo, Sobol and one-at-a-time analyses
read, and `SUMMED` tells the reader which rows are in those sums.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from twowh.analyses.analysis import (
    Analysis,
    Answers,
    Drawing,
    Evidence,
    Sentence,
    View,
    values_of,
    varies,
)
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
    """Find the rows with the best and the worst objective, if they differ and there is no grid."""
    study, model = evidence.study, evidence.study.model
    objective = evidence.numbers(model.objective)
    merit = model.merit(objective)
    if study.scenarios.points == 1 and varies(merit, NOISE):
        ends = [int(np.nanargmax(merit)), int(np.nanargmin(merit))]
        best, worst = zip(row_names(study, ends), objective[ends], strict=True)
        answers.find("range", best=best, worst=worst)


MOST_BARS = 20


def plain_bars(words: Wording, ax: Axes, results: pd.DataFrame, output: str) -> None:
    """Draw on `ax` a grey bar of `output` for each row of `results`, with no bar where missing."""
    ax.barh(range(len(results)), drawn(words, results, output).fillna(0), 0.7, color=GREY, lw=0)


def row_bars(
    results: pd.DataFrame,
    names: np.ndarray,
    outputs: list[str],
    draw_bars: Callable[[Wording, Axes, pd.DataFrame, str], None],
    frame: Frame,
) -> Figure:
    """Draw bars for a file's rows, with a panel for each output and crosses for published values.

    Args:
        results: The rows, indexed by their positions in `names`.
        names: The name of each row.
        outputs: The outputs to draw. If the rows are too many, those with the largest values of the
            last output are shown.
        draw_bars: Draws one panel's bars, with the arguments of `plain_bars`.
        frame: The figure's size, title and wording.
    """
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
    """Return the results of a file's rows, with any published values, and the rows' names.

    Each row is at its best alternative and, if there is a grid, at the point where the grid changes
    nothing. The view must have `rows`.
    """
    assert view.rows is not None
    study = view.study
    rows = _with_published(view, view.rows).iloc[reference_point(study) :: study.scenarios.points]
    return rows.reset_index(drop=True), np.array(row_names(study, range(len(rows))), object)


def _with_published(view: View, results: pd.DataFrame) -> pd.DataFrame:
    """Add the `published_*` columns to the results, dropping the user's own of such names."""
    ours = [f"published_{name}" for name in (*view.study.model.outputs, "gap")]
    results = results.drop(columns=ours, errors="ignore")
    if not view.study.presentation.published or view.study.design.has_alternatives:
        return results
    table = view.tables["published"]
    keys = keys_of(table)
    printed = table.filter(regex="^published_").set_axis(row_keys(table[list(map(key, keys))]))
    printed = printed[~printed.index.duplicated()].reindex(row_keys(results[keys]))
    return results.join(printed.set_axis(results.index))


def prepare_rows(view: View, layout: PlotLayout) -> Draw:
    """Prepare the bars of a file's rows, for the outputs that the layout names or the main ones."""
    return partial(row_bars, *rows_of_file(view), values_of(view, layout), plain_bars)


MOST_LABELS_PRINTED = 2


def say_range(words: Wording, best: tuple[str, float], worst: tuple[str, float]) -> str:
    """Name the best and the worst row. Each is given as its name and its objective as stored."""
    objective = words.model.objective
    first, last = (
        f"{shortened(name, 60)} ({words.amount(objective, words.sign(objective) * value)})"
        for name, value in (best, worst)
    )
    return f"The best {words.subject(objective)} is that of {first}, and the worst that of {last}."


def naming_columns(study: Study) -> tuple[list[str], list[str]]:
    """Return the columns that tell a file's rows apart: all, and the few that fit a page."""
    labels, crossed = study.design.label_columns, varying_names(study.scenarios.crossed)
    if labels:
        leading = study.design.leading_labels(MOST_LABELS_PRINTED)
        names = [*labels, *crossed]
        printed = [*(name for name in labels if name in leading), *crossed]
    else:
        names = [*study.scenarios.file_axis.varying, *crossed]
        printed = names[:MOST_INPUTS_PRINTED]
    if OPTION in labels and study.design.has_alternatives:
        printed.append(OPTION)
    return names, printed


def main_table(view: View, hidden_source: str = "") -> ReportTable:
    """Make the table `main`, with every row of a flat study, including alternatives that lose.

    An input whose entry in `study.sources` ends in `hidden_source` is not displayed, unless it is
    needed to tell rows apart. It is still in the table's CSV file.
    """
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
    """Make the short table `summary` of a file's rows, each at its best alternative.

    It shows the columns that name each row of `winners`, and those of the outputs `results` that
    `winners` has.
    """
    table = to_frame(words.model, winners)
    names = [*naming_columns(words.study)[1], *words.study.alternative_labels]
    names += [name for name in results if name in table]
    title = f"The best {words.model.noun} for each {words.row_noun}"
    return ReportTable("summary", title, table, result_columns(words, table, names))


class Review(NamedTuple):
    """What `twowh solve` adds to a file's results: notes, and tables for a person to read."""

    notes: list[str]
    report_tables: list[ReportTable]


def review_rows(words: Wording, rows: Columns, winners: Index) -> Review:
    """Make the default review of a file's solved rows: no notes, and the table `summary`.

    `winners` has the position in `rows` of each scenario's best alternative.
    """
    return Review([], [winners_table(words, take(rows, winners), words.style.at_terminal)])


def report_tables(view: View) -> Iterator[ReportTable]:
    """Yield the table `main`, of every row, if the study is flat."""
    if view.every_row is not None:
        yield main_table(view)


def plots(view: View) -> Iterator[str]:
    """Name the default plot, `rows`, if the view has the study's rows."""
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
    """Sum a sampled or moved file's results over its rows, and return the evidence of the sums.

    The sums are written to `path`, with a row for each draw or move. Any other study gets its
    evidence back unchanged. A row of the file that lacks an optimum in any draw or move is left out
    of every total, so that the totals can be compared. A row that lacks only some other output is
    left out of that output's totals.
    """
    study, model = evidence.study, evidence.study.model
    if not study.design.is_of_totals:
        return evidence
    lacks_optimum = np.isnan(evidence.by_file_row(model.objective)).any(axis=1)
    read = (name for event in study.events for name in event.reads)
    totals, left_out = {}, {}
    for name in dict.fromkeys([model.objective, *study.presentation.subjects, *read]):
        values = evidence.by_file_row(name)
        is_left_out = lacks_optimum | np.isnan(values).any(axis=1)
        left_out[name], values = np.flatnonzero(is_left_out), values[~is_left_out]
        totals[name] = values.sum(axis=0) if len(values) else np.full(values.shape[1], np.nan)
    status = "without a total" if lacks_optimum.all() else model.statuses[0].name
    with atomically(path) as draft:
        pd.DataFrame(totals).assign(**{STATUS: status}).to_parquet(draft, index=False)
    return replace(evidence, results=path, ranking=None, left_out=left_out)


MOST_NAMED = 8


def find_summed(evidence: Evidence, answers: Answers) -> None:
    """Add the findings on which of the file's rows are in the totals, and record whether any is."""
    study = evidence.study
    left_out = evidence.left_out[study.model.objective]
    answers.has_optima = len(left_out) < study.scenarios.file_rows
    answers.find(
        "summed",
        count=study.scenarios.file_rows - len(left_out),
        left_out=len(left_out),
        names=row_names(study, left_out[:MOST_NAMED]),
    )
    for output in study.presentation.subjects:
        if len(more := np.setdiff1d(evidence.left_out[output], left_out)):
            names = row_names(study, more[:MOST_NAMED])
            answers.find("partly_summed", output=output, left_out=len(more), names=names)


def say_summed(words: Wording, count: int, left_out: int, names: list[str]) -> str:
    """Say how many rows the totals are over, and which are left out.

    `count` rows are summed and `left_out` are not. `names` has the first few of the latter.
    """
    rows = counted(count, words.row_noun)
    told = f"These are totals over {rows}, and each {_step(words)} applies to all at once."
    if left_out:
        told += f" Left out of every total, for lack of a best {words.model.noun} "
        told += _lacking(words, left_out, names)
    return told


def say_partly_summed(words: Wording, output: str, left_out: int, names: list[str]) -> str:
    """Name the rows that have an optimum throughout, and yet are not in one output's totals."""
    start = f"Left out of the {words.subject(output)}, for lack of that result"
    return f"{start} {_lacking(words, left_out, names)}"


def _step(words: Wording) -> str:
    return "draw" if words.study.design.sample else "change"


def _lacking(words: Wording, count: int, names: list[str]) -> str:
    named = some_named([shortened(name, 60) for name in names], count)
    return f"in one {_step(words)} or more: {named}."


SUMMED = Analysis(
    "summed",
    lambda _: True,
    find_summed,
    {
        "summed": Sentence(say_summed, rank=3),
        "partly_summed": Sentence(say_partly_summed, rank=None),
    },
)


ROW_BARS = Drawing(
    "rows",
    NEEDS_FLAT_FILE,
    has_flat_file,
    prepare=prepare_rows,
    title="{values} of each row",
    caption="Each row at its best {noun}.",
)

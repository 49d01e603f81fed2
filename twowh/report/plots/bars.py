"""Bar plots: the tornado, Sobol indices, and a scenario file's rows."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from twowh.analysis.questions.indices import ORDERS
from twowh.analysis.questions.moves import NOT_MOVED
from twowh.models.protocol import STATUS
from twowh.report.labels import named, with_unit, wording
from twowh.report.number_text import as_given, shortened
from twowh.report.phrases import subject
from twowh.report.plots.frame import Frame, as_mathtext
from twowh.report.plots.style import BLUE, GREY, INK, ORANGE, RED, drawn, folded, plain_axis
from twowh.report.questions.moves import shown_change

MOST_BARS = 20


def bar_rows(
    ax: Axes, labels: Sequence[str], x_label: str, suffix: str = "", ticks: int = 4
) -> None:
    """Label the rows of a plot of horizontal bars, from the top down."""
    ax.set_yticks(range(len(labels)), map(as_mathtext, labels), parse_math=True)
    ax.set(ylim=(len(labels) - 0.4, -0.6), xlabel=folded(x_label, 26))
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.axvline(0, color=INK, lw=0.8)
    low, high = ax.get_xlim()
    plain_axis(ax.xaxis, ticks if 1e-2 < high - low < 1e4 else 2, suffix)


def tornado(moves: pd.DataFrame, outputs: list[str], frame: Frame) -> Figure:
    """A panel for each output, with a bar for each move and the largest effects first."""
    parameter, moved_by = map(wording().model.spare_name, ("parameter", "change"))
    changes = sorted(set(moves[moved_by]) - {0}, key=abs, reverse=True)
    largest = max(map(abs, changes), default=1)
    colours = {
        change: sns.light_palette(BLUE if change < 0 else RED, as_cmap=True)(
            0.15 + 0.85 * abs(change) / largest
        )
        for change in changes
    }
    made = moves.iloc[1:].groupby(parameter).filter(lambda its: (its[STATUS] != NOT_MOVED).any())
    figure, axes, _ = frame.panels(len(outputs), 0.8 + 0.26 * made[parameter].nunique())
    is_marked = False
    for ax, output in zip(axes, outputs, strict=True):
        effect = shown_change(moves, output)
        sizes = effect.values * (100 if effect.is_percent else 1)
        table = made.assign(size=sizes).pivot(index=parameter, columns=moved_by, values="size")
        swing = table.max(axis=1).clip(lower=0) - table.min(axis=1).clip(upper=0)
        table = table.loc[swing.fillna(-1).sort_values(ascending=False, kind="stable").index]
        for rank, change in enumerate(changes):
            # Smaller moves are thinner, so that none hides a larger one.
            height = 0.8 - 0.5 * rank / len(changes)
            ax.barh(range(len(table)), table[change].fillna(0), height, color=colours[change], lw=0)
        gaps = table.isna().any(axis=1)
        is_marked |= bool(gaps.any())
        ax.use_sticky_edges = False
        labels = [named(name) + (" *" if gap else "") for name, gap in gaps.items()]
        bar_rows(ax, labels, effect.heading, ticks=3)
    key = [
        Patch(color=colours[c], label=f"{'+' if c > 0 else ''}{as_given(100 * c)}%")
        for c in sorted(changes)
    ]
    frame.legend(figure, key, "Input moved by" + (" (* a move has no result)" if is_marked else ""))
    return figure


def sobol_bars(table: pd.DataFrame, frame: Frame) -> Figure:
    """A panel for each output, with each input's first-order and total index."""
    outputs = list(table["output"].unique())
    figure, axes, _ = frame.panels(len(outputs), 1 + 0.36 * table["parameter"].nunique())
    for ax, output in zip(axes, outputs, strict=True):
        ranked = table[table["output"] == output].sort_values("total_order", ascending=False)
        for order, colour, shift in zip(ORDERS, (BLUE, ORANGE), (-0.19, 0.19), strict=True):
            rows = np.arange(len(ranked)) + shift
            ax.barh(rows, ranked[order], 0.38, color=colour, lw=0)
            ax.hlines(rows, ranked[f"{order}_low"], ranked[f"{order}_high"], color=INK, lw=1.2)
        bar_rows(ax, [named(name) for name in ranked["parameter"]], "Share of variance", ticks=3)
        ax.set_title(named(output))
    key = [
        Patch(color=BLUE, label="alone (first order)"),
        Patch(color=ORANGE, label="with interactions (total order)"),
    ]
    frame.legend(figure, key + ax.plot([], [], color=INK, label="95% interval"))
    return figure


def plain_bars(ax: Axes, results: pd.DataFrame, output: str) -> None:
    """Draw a bar of one output for each row."""
    ax.barh(range(len(results)), drawn(results, output).fillna(0), 0.7, color=GREY, lw=0)


def row_bars(
    results: pd.DataFrame,
    names: np.ndarray,
    outputs: list[str],
    draw_bars: Callable[[Axes, pd.DataFrame, str], None],
    frame: Frame,
) -> Figure:
    """A file's rows, with a panel for each output. Of many, those with most of the last."""
    heading, most_bars = "", MOST_BARS // (2 if frame.is_narrow else 1)
    if len(results) > most_bars:
        heading = f"Top {most_bars} of {len(results):,} by {subject(outputs[-1])}"
        largest = drawn(results, outputs[-1]).sort_values(ascending=False)
        results = results.loc[largest.index[:most_bars]]
    model, most = wording().model, 22 if frame.is_narrow else 36
    none = f" (no {model.noun})"
    labels = [
        shortened(name, most) if is_solved else shortened(name, most - len(none)) + none
        for name, is_solved in zip(
            names[results.index], results[model.objective].notna(), strict=True
        )
    ]
    figure, axes, _ = frame.panels(len(outputs), 0.8 + 0.28 * len(results))
    for ax, output in zip(axes, outputs, strict=True):
        draw_bars(ax, results, output)
        if f"published_{output}" in results:
            # Matplotlib leaves a label that starts with _ out of the key.
            label = "published" if ax is axes[0] else "_published"
            printed = drawn(results, f"published_{output}")
            ax.plot(printed, range(len(results)), "x", color=INK, mew=1, ms=4, label=label)
        is_first = ax.get_subplotspec().is_first_col()  # type: ignore[union-attr]
        bar_rows(ax, labels if is_first else [""] * len(labels), with_unit(output))
    frame.legend(figure, title=heading or None)
    if heading and not figure.legends:
        figure.supxlabel(heading, fontsize="medium")
    return figure

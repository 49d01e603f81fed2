"""Bar plots: the tornado, Sobol indices, and a scenario file's rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from twowh.analysis.questions.indices import ORDERS
from twowh.report.labels import as_given, named, shortened, with_unit
from twowh.report.phrases import subject
from twowh.report.plots.frame import Frame, as_mathtext
from twowh.report.plots.style import BLUE, GREY, INK, ORANGE, RED, drawn, folded, plain_axis
from twowh.report.questions.moves import shown_change

MOST_BARS = 20


def bar_rows(
    ax: Axes, labels: Sequence[str], x_label: str, suffix: str = "", ticks: int = 4
) -> None:
    ax.set_yticks(range(len(labels)), map(as_mathtext, labels), parse_math=True)
    ax.set(ylim=(len(labels) - 0.4, -0.6), xlabel=folded(x_label, 26))
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.axvline(0, color=INK, lw=0.8)
    low, high = ax.get_xlim()
    plain_axis(ax.xaxis, ticks if 1e-2 < high - low < 1e4 else 2, suffix)


def tornado(moves: pd.DataFrame, outputs: list[str], frame: Frame) -> Figure:
    changes = sorted(set(moves["change"]) - {0}, key=abs, reverse=True)
    largest = max(map(abs, changes), default=1)
    colours = {
        change: sns.light_palette(BLUE if change < 0 else RED, as_cmap=True)(
            0.15 + 0.85 * abs(change) / largest
        )
        for change in changes
    }
    made = (
        moves.iloc[1:].groupby("parameter").filter(lambda its: (its["status"] != "not moved").any())
    )
    figure, axes, _ = frame.panels(len(outputs), 0.8 + 0.26 * made["parameter"].nunique())
    is_marked = False
    for ax, output in zip(axes, outputs, strict=True):
        effect = shown_change(moves, output)
        sizes = effect.values * (100 if effect.is_percent else 1)
        table = made.assign(size=sizes).pivot(index="parameter", columns="change", values="size")
        swing = table.max(axis=1).clip(lower=0) - table.min(axis=1).clip(upper=0)
        table = table.loc[swing.fillna(-1).sort_values(ascending=False, kind="stable").index]
        for rank, change in enumerate(changes):
            # Smaller moves are thinner, so that none hides a larger one.
            height = 0.8 - 0.5 * rank / len(changes)
            ax.barh(range(len(table)), table[change].fillna(0), height, color=colours[change], lw=0)
        gaps = table.isna().any(axis=1)
        is_marked |= bool(gaps.any())
        ax.use_sticky_edges = False
        labels = [named(name) + " *" * gap for name, gap in gaps.items()]
        bar_rows(ax, labels, effect.heading, ticks=3)
    key = [
        Patch(color=colours[c], label=f"{'+' * (c > 0)}{as_given(100 * c)}%")
        for c in sorted(changes)
    ]
    frame.legend(figure, key, "Input moved by" + " (* a move has no result)" * is_marked)
    return figure


def sobol_bars(table: pd.DataFrame, frame: Frame) -> Figure:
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


def products(results: pd.DataFrame, names: np.ndarray, outputs: list[str], frame: Frame) -> Figure:
    """A panel for each result. Of many rows, those with the most of the last."""
    heading, most_bars = "", MOST_BARS // (2 if frame.is_narrow else 1)
    if len(results) > most_bars:
        heading = f"Top {most_bars} of {len(results):,} by {subject(outputs[-1])}"
        results = results.loc[
            drawn(results, outputs[-1]).sort_values(ascending=False).index[:most_bars]
        ]
    lots, rows = results["order_quantity"], range(len(results))
    most = 22 if frame.is_narrow else 36
    labels = [
        shortened(name, most) if has_lot else shortened(name, most - 9) + " (no lot)"
        for name, has_lot in zip(names[results.index], lots.notna(), strict=True)
    ]
    figure, axes, _ = frame.panels(len(outputs), 0.8 + 0.28 * len(results))
    for ax, output in zip(axes, outputs, strict=True):
        if output == "order_quantity":
            owned = np.minimum(lots, results["owned_capacity"]).fillna(0)
            owned *= results.get("dispatch", "") != "rented_only"
            rented = lots.fillna(0) - owned
            label = "owned warehouse" if rented.any() else "best lot"
            ax.barh(rows, owned, 0.7, color=BLUE, lw=0, label=label * bool(owned.any()))
            if rented.any():
                ax.barh(rows, rented, 0.7, owned, color=ORANGE, lw=0, label="rented warehouse")
        else:
            ax.barh(rows, drawn(results, output).fillna(0), 0.7, color=GREY, lw=0)
        for column, marker, label in (
            (f"current_{output}", "D", "current lot"),
            (f"published_{output}", "x", "_" * (ax is not axes[0]) + "published"),
        ):
            if column in results:
                ax.plot(drawn(results, column), rows, marker, color=INK, mew=1, ms=4, label=label)
        is_first = ax.get_subplotspec().is_first_col()  # type: ignore[union-attr]
        bar_rows(ax, labels if is_first else [""] * len(labels), with_unit(output))
    frame.legend(figure, title=heading or None)
    if heading and not figure.legends:
        figure.supxlabel(heading, fontsize="medium")
    return figure

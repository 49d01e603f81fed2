"""Bar plots for the other designs: the tornado, Sobol indices, and a scenario file's lots."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from twowh.analysis.sobol import ORDERS
from twowh.report.labels import as_given, named, with_unit
from twowh.report.plots.style import BLUE, GREY, INK, ORANGE, RED, new_figure, plain_axis

MOST_BARS = 20


def _bar_rows(ax: Axes, labels: list[str], x_label: str, suffix: str = "") -> None:
    ax.set_yticks(range(len(labels)), labels)
    ax.set(ylim=(len(labels) - 0.4, -0.6), xlabel=x_label)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.axvline(0, color=INK, lw=0.8)
    plain_axis(ax.xaxis, 4, suffix)


def tornado(title: str, moves: pd.DataFrame) -> Figure:
    moves = moves.iloc[1:]
    changes = sorted(set(moves["change"]) - {0}, key=abs, reverse=True)
    largest = max(map(abs, changes), default=1)
    colours = {
        change: sns.light_palette(BLUE if change < 0 else RED, as_cmap=True)(
            0.15 + 0.85 * abs(change) / largest
        )
        for change in changes
    }
    figure = new_figure(title, 1.3 + 0.26 * moves["parameter"].nunique())
    effects = (("profit_change", "Change in profit TPU"), ("lot_change", "Change in lot size y"))
    for ax, (effect, x_label) in zip(figure.subplots(1, 2), effects, strict=True):
        table = 100 * moves.pivot(index="parameter", columns="change", values=effect)
        swing = table.max(axis=1).clip(lower=0) - table.min(axis=1).clip(upper=0)
        table = table.loc[swing.fillna(-1).sort_values(ascending=False, kind="stable").index]
        for rank, change in enumerate(changes):
            # Smaller moves are thinner, so that none hides a larger one.
            height = 0.8 - 0.5 * rank / len(changes)
            ax.barh(range(len(table)), table[change].fillna(0), height, color=colours[change], lw=0)
        marks = table.isna().any(axis=1).map({True: " *", False: ""})
        _bar_rows(ax, [named(name) + mark for name, mark in marks.items()], x_label, "%")
        ax.use_sticky_edges = False
    key = [
        Patch(color=colours[c], label=f"{'+' if c > 0 else ''}{as_given(100 * c)}%")
        for c in sorted(changes)
    ]
    note = "   (* has a move without a result: see the main table)" * bool(
        moves["lot_change"].isna().any()
    )
    figure.legend(
        handles=key, title="Parameter moved by" + note, loc="outside lower center", ncols=8
    )
    return figure


def sobol_bars(title: str, table: pd.DataFrame) -> Figure:
    outputs = list(table["output"].unique())
    figure = new_figure(title, 1.5 + 0.36 * table["parameter"].nunique())
    for ax, output in zip(
        figure.subplots(1, len(outputs), squeeze=False).flat, outputs, strict=True
    ):
        ranked = table[table["output"] == output].sort_values("total_order", ascending=False)
        for order, colour, shift in zip(ORDERS, (BLUE, ORANGE), (-0.19, 0.19), strict=True):
            rows = np.arange(len(ranked)) + shift
            ax.barh(rows, ranked[order], 0.38, color=colour, lw=0)
            ax.hlines(rows, ranked[f"{order}_low"], ranked[f"{order}_high"], color=INK, lw=1.2)
        _bar_rows(ax, [named(name) for name in ranked["parameter"]], "Share of variance")
        ax.set_title(named(output))
    key = [
        Patch(color=BLUE, label="alone (first order)"),
        Patch(color=ORANGE, label="with interactions (total order)"),
    ]
    key += ax.plot([], [], color=INK, label="95% interval")
    figure.legend(handles=key, loc="outside lower center", ncols=3)
    return figure


def products(title: str, results: pd.DataFrame, names: pd.Series) -> Figure:
    """Lots beside profits or gains. Of many rows, those with the most at stake."""
    gains = "switching_gain" in results and results["switching_gain"].notna().any()
    stake = "switching_gain" if gains else "annual_profit"
    if len(results) > MOST_BARS:
        title += f": the top {MOST_BARS} of {len(results):,} by {'gain' if gains else 'profit'}"
        results = results.sort_values(stake, ascending=False).head(MOST_BARS)
    labels = (
        names[results.index]
        .where(results["order_quantity"].notna(), names + " (no best lot)")
        .tolist()
    )
    rows = range(len(results))
    figure = new_figure(title, 1.3 + 0.3 * len(results))
    left, right = figure.subplots(1, 2)
    owned = np.minimum(results["order_quantity"], results["owned_capacity"]).fillna(0)
    left.barh(rows, owned, 0.7, color=BLUE, lw=0, label="owned warehouse")
    left.barh(
        rows,
        results["order_quantity"].fillna(0) - owned,
        0.7,
        owned,
        color=ORANGE,
        lw=0,
        label="rented warehouse",
    )
    right.barh(rows, results[stake].fillna(0), 0.7, color=GREY, lw=0)
    for ax, column, marker, label in (
        (left, "current_order_quantity", "D", "current lot"),
        (left, "published_order_quantity", "x", "published"),
        (right, f"published_{stake}", "x", "_published"),
    ):
        if column in results:
            ax.plot(
                results[column], rows, marker, color=INK, mew=1, ms=5, label=label, clip_on=False
            )
    _bar_rows(left, labels, with_unit("order_quantity"))
    _bar_rows(right, [""] * len(labels), with_unit(stake))
    figure.legend(loc="outside lower center", ncols=4)
    return figure

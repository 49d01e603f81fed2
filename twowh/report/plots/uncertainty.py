"""The spread of results over a sample, and the pairs of inputs that act together."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from twowh.report.labels import named, with_unit
from twowh.report.plots.bars import bar_rows
from twowh.report.plots.frame import Frame
from twowh.report.plots.style import BLUE, INK, ORANGE, drawn, folded, plain_axis

MOST_PAIRS = 10
BINS = 40
_SHADE = "#E8E8E8"


def histograms(draws: pd.DataFrame, marks: Mapping[str, tuple[float, str]], frame: Frame) -> Figure:
    """A histogram of each output, with a labelled line for any that `marks` has a value for."""
    figure, axes, characters = frame.panels(len(draws.columns), 2.5)
    key = [Patch(color=_SHADE, label="5% to 95%"), Line2D([], [], color=INK, label="median")]
    for ax, output in zip(axes, draws, strict=True):
        values = drawn(draws, output).dropna()
        least, low, median, high, most = values.quantile([0.002, 0.05, 0.5, 0.95, 0.998])
        # A long tail would leave all the rest in a bar or two.
        is_long = np.ptp(values) > 2 * (most - least) > 0
        shown = values[values.between(least, most)] if is_long else values
        ax.axvspan(low, high, color=_SHADE, lw=0)
        weights = np.full(len(shown), 100 / len(values))
        ax.hist(shown, BINS, weights=weights, color=BLUE, lw=0)
        ax.axvline(median, color=INK, lw=1.2)
        if output in marks:
            at, label = marks[output]
            key.append(ax.axvline(at, color=ORANGE, lw=1.8, ls="--", label=label))
        label = with_unit(output) + (", without the outer 0.4%" if is_long else "")
        ax.set(xlabel=folded(label, characters), ylabel="Share of draws")
        plain_axis(ax.yaxis, 4, "%")
        plain_axis(ax.xaxis, 4 if np.ptp(shown) > 1e-2 and shown.abs().max() < 1e5 else 2)
    frame.legend(figure, key)
    return figure


def pair_bars(table: pd.DataFrame, frame: Frame) -> Figure:
    """A panel for each output, with a bar for each of the pairs that add most."""
    by_output = table.groupby("output", sort=False)
    count = min(by_output.size().max(), MOST_PAIRS)
    figure, axes, _ = frame.panels(len(by_output), 1 + 0.26 * count)
    for ax, (output, pairs) in zip(axes, by_output, strict=True):
        top = pairs.nlargest(count, "second_order")
        ax.barh(range(count), top["second_order"], 0.7, color=BLUE, lw=0)
        ends = top["second_order_low"], top["second_order_high"]
        ax.hlines(range(count), *ends, color=INK, lw=1.2)
        # On one scale for a trace and for a share that matters, up to 1%.
        ax.set_xlim(right=max(ax.get_xlim()[1], 0.01))
        labels = [named(f"{row.parameter}, {row.other}") for row in top.itertuples()]
        bar_rows(ax, labels, "Share of variance", ticks=3)
        ax.set_title(named(output))
    title = f"The largest {count} of {len(pairs)} pairs" if len(pairs) > count else None
    key = [Patch(color=BLUE, label="second order"), Line2D([], [], color=INK, label="95% interval")]
    frame.legend(figure, key, title)
    return figure

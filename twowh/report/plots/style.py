"""The colours that all plots share, and the helpers that keep their axes legible."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib import ticker
from matplotlib.axes import Axes

from twowh.report.labels import sign
from twowh.report.number_text import as_given, decimals_for, fixed

PALETTE = sns.color_palette("colorblind")
BLUE, ORANGE, GREEN, RED = PALETTE[:4]
INK, GREY = "#222222", "#777777"


def drawn(table: pd.DataFrame, name: str) -> pd.Series:
    """A column as plain numbers, with costs positive."""
    values = table[name].astype("Float64").astype(float)
    return values.where(np.isfinite(values)) * sign(name) + 0.0


def folded(label: str, characters: int) -> str:
    """A label on lines of about this many characters."""
    return "\n".join(textwrap.wrap(label, max(characters, 12), break_long_words=False))


class PlainNumbers(ticker.Formatter):
    """Tick labels with thousands separators, enough decimals to differ, and no offset."""

    def __init__(self, suffix: str = "") -> None:
        self.suffix = suffix

    def __call__(self, value: float, _position: int | None = None) -> str:
        return as_given(value) + self.suffix

    def format_ticks(self, values: list[float]) -> list[str]:
        step = abs(values[1] - values[0]) if len(values) > 1 else 0
        decimals = decimals_for(step, 1)
        decimals += not math.isclose(round(step, decimals), step, rel_tol=1e-6)
        return [fixed(value, decimals) + self.suffix for value in values]


def plain_axis(axis: Any, ticks: int = 5, suffix: str = "") -> None:
    """Give an axis a few round ticks, written as plain numbers."""
    axis.set_major_locator(ticker.MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(PlainNumbers(suffix))


def result_axis(ax: Axes, label: str) -> None:
    """The vertical axis of a result. One that is constant gets room, not magnified rounding."""
    low, high = ax.get_ylim()
    if high - low < 1e-6 * abs(high):
        ax.set_ylim(low - 0.01 * abs(low), high + 0.01 * abs(high))
    plain_axis(ax.yaxis)
    ax.set_ylabel(label)
    ax.grid(axis="y", color="#E6E6E6")
    ax.set_axisbelow(True)


def level_labels(levels: Sequence[Any]) -> list[str]:
    """The label of each value of an axis."""
    return [
        level if isinstance(level, str) else as_given(float(f"{level:.5g}")) for level in levels
    ]


def thinned(count: int, most: int) -> list[int]:
    """Evenly spread positions, the first and the last among them."""
    return sorted({round(at) for at in np.linspace(0, count - 1, min(count, most))})


def label_levels(axis: Any, levels: Sequence[Any], characters: int, offset: float = 0) -> None:
    """Ticks for levels at 0, 1, 2 and so on: as many as fit in this many characters."""
    labels = level_labels(levels)
    room = 1 if axis.axis_name == "y" else max(map(len, labels)) + 2
    shown = range(0, len(labels), -(-len(labels) // max(characters // room, 1)))
    axis.set_ticks([at + offset for at in shown], [labels[at] for at in shown], rotation=0)


def input_positions(ax: Axes, values: pd.Series, characters: int) -> pd.Series:
    """Set the ticks, and return where the values go: to scale, on a log scale, or in a row."""
    levels = values.unique()
    if values.dtype.kind not in "fiu" or np.isinf(levels).any():
        order = sorted(levels) if values.dtype.kind in "fiu" else list(levels)
        label_levels(ax.xaxis, order, characters)
        return values.map({level: at for at, level in enumerate(order)})
    levels = levels.astype(float)
    if len(levels) > 3 and levels.min() > 0 and np.median(levels) < 0.15 * levels.max():
        exponents = np.log10(np.sort(levels))
        shown = thinned(len(levels), max(2, characters // 10))
        ax.set_xticks(
            exponents[shown], level_labels([float(f"{10**e:.3g}") for e in exponents[shown]])
        )
        label = ax.get_xlabel()
        ax.set_xlabel(label + ("\n" if len(label) + 8 > characters else ", ") + "log scale")
        return np.log10(values)
    labels = level_labels(np.sort(levels).tolist())
    nearest = np.diff(np.sort(levels)).min(initial=np.inf) / (np.ptp(levels) or 1)
    if nearest * characters >= max(map(len, labels)) + 2:
        ax.set_xticks(np.sort(levels), labels)
    else:
        plain_axis(ax.xaxis, max(2, characters // (max(map(len, labels[:: len(labels) - 1])) + 5)))
    return values

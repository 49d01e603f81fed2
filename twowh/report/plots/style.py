"""The one look that all plots share, and the axis helpers that keep them legible."""

import logging
import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import seaborn as sns
from cycler import cycler
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from twowh.report.labels import as_given, decimals_for, fixed, shortened

PALETTE = sns.color_palette("colorblind")
BLUE, ORANGE, GREEN, RED = PALETTE[:4]
INK, GREY = "#222222", "#777777"
FORMATS: dict[str, dict[str, Any]] = {
    ".png": {"pil_kwargs": {"compress_level": 3}},
    ".pdf": {"metadata": {"CreationDate": None}},
}
WIDTH = 9.0
"""In inches, of every figure, so that text is the same size in all of them."""

_CJK_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Source Han Sans", "WenQuanYi Zen Hei"),
    *("Droid Sans Fallback", "Arial Unicode MS", "Hiragino Sans", "Microsoft YaHei"),
)


@contextmanager
def plot_style(users_text: str) -> Iterator[None]:
    settings: Any = {
        **sns.axes_style("ticks"),
        **sns.plotting_context("paper", font_scale=1.1),
        "axes.prop_cycle": cycler(color=PALETTE),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.useoffset": False,
        "figure.titlesize": 12,
        "figure.constrained_layout.h_pad": 0.07,
        "figure.constrained_layout.w_pad": 0.09,
        "legend.frameon": False,
        "lines.markeredgewidth": 0,
        "font.family": ["DejaVu Sans", *_fallback_fonts(users_text)],
        "text.parse_math": False,  # a $ is money
        "pdf.fonttype": 42,  # journals refuse Type 3
    }
    with mpl.rc_context(settings):
        yield


def _fallback_fonts(text: str) -> list[str]:
    if max(text, default="") < "\u2e80":
        return []
    manager = font_manager.fontManager
    # Matplotlib's list of fonts may be older than the font.
    known = {font.fname for font in manager.ttflist}
    for path in font_manager.findSystemFonts():
        if "CJK" in path and path not in known:
            manager.addfont(path)
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    installed = {font.name for font in manager.ttflist}
    return [name for name in _CJK_FONTS if name in installed][:1]


def new_figure(title: str, height: float) -> Figure:
    lines = textwrap.wrap(shortened(title, 170), 90 if max(title, default="") < "\u2e80" else 48)
    figure = Figure(figsize=(WIDTH, height + 0.2 * len(lines)), dpi=150, layout="constrained")
    FigureCanvasAgg(figure)
    figure.suptitle("\n".join(lines))
    return figure


def save(figure: Figure, folder: Path, name: str) -> bool:
    """As PNG and PDF. False if some character has no glyph in any installed font."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        # savefig would lay the figure out and draw it twice for each format.
        engine = figure.get_layout_engine()
        assert engine is not None
        engine.execute(figure)
        figure.set_layout_engine(None)
        for suffix, options in FORMATS.items():
            figure.savefig(folder / (name + suffix), **options)
    return not any("missing from font" in str(warning.message) for warning in caught)


class PlainNumbers(ticker.Formatter):
    """Thousands separators, and as many decimals as tell the ticks apart. Never an offset."""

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
    """Sets the ticks, and returns where the values go: to scale, on a log scale, or in a row."""
    levels = values.unique()
    if values.dtype.kind not in "fiu" or np.isinf(levels).any():
        order = sorted(levels) if values.dtype.kind in "fiu" else list(levels)
        label_levels(ax.xaxis, order, characters)
        return values.map({level: at for at, level in enumerate(order)})
    levels = levels.astype(float)
    if len(levels) > 3 and levels.min() > 0 and np.median(levels) < 0.15 * levels.max():
        exponents = np.log10(np.sort(levels))
        shown = thinned(len(levels), characters // 10)
        ax.set_xticks(
            exponents[shown], level_labels([float(f"{10**e:.3g}") for e in exponents[shown]])
        )
        label = ax.get_xlabel()
        ax.set_xlabel(label + ("\n" if "\n" in label else ", ") + "log scale")
        return np.log10(values)
    labels = level_labels(np.sort(levels).tolist())
    nearest = np.diff(np.sort(levels)).min(initial=np.inf) / (np.ptp(levels) or 1)
    if nearest * characters >= max(map(len, labels)) + 2:
        ax.set_xticks(np.sort(levels), labels)
    else:
        plain_axis(ax.xaxis, max(2, characters // (max(map(len, labels[:: len(labels) - 1])) + 5)))
    return values

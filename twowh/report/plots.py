"""What all plots share: the frame of a figure, its style, and legible axes, bars and maps.

Each plot is drawn by its own analysis. Start with `Frame`, which makes figures of a set width in
which text keeps a legible size. A `Plot` pairs a frame with a drawing function, and `save` writes
the figure. The other functions label axes and cells, and measure the room for that in characters.
"""

from __future__ import annotations

import logging
import math
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from twowh.libraries import mpl, pd, sns
from twowh.report.wording import Wording, as_given, decimals_for, fixed, has_math, shortened
from twowh.study.presentation import SCREEN_INCHES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.text import Text

PALETTE = [
    *("#0173B2", "#DE8F05", "#029E73", "#D55E00", "#CC78BC"),
    *("#CA9161", "#FBAFE4", "#949494", "#ECE133", "#56B4E9"),
]
"""The palette "colorblind" of seaborn, written out so that naming a colour loads no library."""
BLUE, ORANGE, GREEN, RED = PALETTE[:4]
INK, GREY = "#222222", "#777777"


def drawn(words: Wording, table: pd.DataFrame, name: str) -> pd.Series:
    """Return a column as floats with the sign that readers see. Missing or infinite is NaN."""
    values = table[name].astype("Float64").astype(float)
    return values.where(np.isfinite(values)) * words.sign(name) + 0.0


def folded(label: str, characters: int) -> str:
    """Wrap a label into lines of about this many characters, taking 12 as the least width."""
    return "\n".join(textwrap.wrap(label, max(characters, 12), break_long_words=False))


def _plain_numbers(suffix: str) -> Any:
    """A formatter of ticks, with thousands separators, enough decimals to differ, and no offset."""

    # In here, since its base class loads Matplotlib.
    class PlainNumbers(mpl.ticker.Formatter):
        def __call__(self, value: float, _position: int | None = None) -> str:
            return as_given(value) + suffix

        def format_ticks(self, values: list[float]) -> list[str]:
            step = abs(values[1] - values[0]) if len(values) > 1 else 0
            decimals = decimals_for(step, 1)
            decimals += not math.isclose(round(step, decimals), step, rel_tol=1e-6)
            return [fixed(value, decimals) + suffix for value in values]

    return PlainNumbers()


def plain_axis(axis: Any, ticks: int = 5, suffix: str = "") -> None:
    """Give an axis round ticks, at most `ticks` intervals, as plain numbers ending in `suffix`."""
    axis.set_major_locator(mpl.ticker.MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(_plain_numbers(suffix))


def result_axis(ax: Axes, label: str) -> None:
    """Label the vertical axis of a result, and give it plain ticks and grid lines.

    A result that is all but constant gets 1% of room each way, so that rounding is not magnified.
    """
    low, high = ax.get_ylim()
    if high - low < 1e-6 * abs(high):
        ax.set_ylim(low - 0.01 * abs(low), high + 0.01 * abs(high))
    plain_axis(ax.yaxis)
    ax.set_ylabel(label)
    ax.grid(axis="y", color="#E6E6E6")
    ax.set_axisbelow(True)


def level_labels(levels: Sequence[Any]) -> list[str]:
    """Return a label for each level of an axis. Numbers keep five significant digits."""
    return [
        level if isinstance(level, str) else as_given(float(f"{level:.5g}")) for level in levels
    ]


def thinned(count: int, most: int) -> list[int]:
    """Pick at most `most` evenly spread positions from 0 to `count - 1`, starting with 0."""
    return sorted({round(at) for at in np.linspace(0, count - 1, min(count, most))})


def label_levels(axis: Any, levels: Sequence[Any], characters: int, offset: float = 0) -> None:
    """Label levels that are drawn at 0, 1, 2 and so on, skipping some if they do not all fit.

    Args:
        axis: The horizontal or vertical axis of a panel.
        levels: The values, in the order in which they are drawn.
        characters: The room along the axis: characters if horizontal, and lines if vertical.
        offset: A shift of every tick, such as 0.5 for the centres of cells.
    """
    labels = level_labels(levels)
    room = 1 if axis.axis_name == "y" else max(map(len, labels)) + 2
    shown = range(0, len(labels), -(-len(labels) // max(characters // room, 1)))
    axis.set_ticks([at + offset for at in shown], [labels[at] for at in shown], rotation=0)


def input_positions(ax: Axes, values: pd.Series, characters: int) -> pd.Series:
    """Set the horizontal ticks for an input, and return the position of each of its values.

    Levels are evenly spaced if they are text or any is infinite. Four or more positive levels whose
    median is under 15% of the largest go on a log scale. All others are drawn to scale.
    `characters` is the room across the panel.
    """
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


_SAVING: dict[str, dict[str, Any]] = {
    "png": {"pil_kwargs": {"compress_level": 3}},
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
}
"""Options by format. Dates are left out, so that the same plot gives the same file."""
_CJK_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Source Han Sans", "WenQuanYi Zen Hei"),
    *("Droid Sans Fallback", "Arial Unicode MS", "Hiragino Sans", "Microsoft YaHei"),
)
_SCREEN_POINTS = 10.56
"""The size of labels in the default figure, in points."""


@dataclass(frozen=True)
class Frame:
    """The wording, title and width of one figure, and the text sizes that follow from them.

    `width` is in inches. The "default figure" is one of `SCREEN_INCHES`, made for the screen.
    """

    words: Wording
    title: str | None
    """Its title, or None for a figure without one."""
    width: float = SCREEN_INCHES

    @property
    def points(self) -> float:
        """The size of labels. Ticks and legends have 11/12 of it, and never under 7 points."""
        return _SCREEN_POINTS if self.width >= SCREEN_INCHES else 8.5 if self.width > 5 else 8.0

    @property
    def room(self) -> float:
        """How much text fits across it, where 1 is the default figure."""
        return self.width / SCREEN_INCHES * _SCREEN_POINTS / self.points

    @property
    def inches_on_screen(self) -> float:
        """The width at which its text is as large as that of the default figure."""
        return self.room * SCREEN_INCHES

    @property
    def is_narrow(self) -> bool:
        """Whether it is so narrow that panels and legends must be stacked."""
        return self.room < 0.9

    def characters(self, at_full_width: int) -> int:
        """How many characters fit, where this many fit the default figure."""
        return int(at_full_width * self.room)

    def figure(self, height: float, default_title: str = "", more_if_narrow: float = 0) -> Figure:
        """Make an empty figure with its title.

        Args:
            height: The height without the title, in inches of the default figure. It shrinks with
                the size of the text.
            default_title: The title to use if the frame's own is the empty string.
            more_if_narrow: Inches to add to `height` if the frame is narrow.
        """
        from matplotlib.backends.backend_agg import FigureCanvasAgg

        if self.is_narrow:
            height += more_if_narrow
        title = "" if self.title is None else shortened(self.title or default_title, 170)
        lines = textwrap.wrap(
            title, self.characters(84 if max(title, default="") < "\u2e80" else 46)
        )
        height = (height + 0.2 * len(lines)) * self.points / _SCREEN_POINTS
        dpi = 150 if self.width >= SCREEN_INCHES else 300
        figure = mpl.figure.Figure(figsize=(self.width, height), dpi=dpi, layout="constrained")
        FigureCanvasAgg(figure)
        if lines:
            figure.suptitle("\n".join(lines))
        return figure

    def panels(
        self, count: int, height: float, most_across: int = 2
    ) -> tuple[Figure, list[Axes], int]:
        """Make a figure with a grid of panels.

        Args:
            count: The number of panels.
            height: The height of each, in inches of the default figure.
            most_across: How many fit side by side in the default figure.

        Returns:
            The figure, its panels row by row, and how many characters fit across one panel.
        """
        across = min(count, max(1, int(most_across * self.room + 0.2)))
        down = -(-count // across)
        figure = self.figure(0.6 + down * height, more_if_narrow=0.4)
        axes = list(figure.subplots(down, across, squeeze=False).flat)
        for unused in axes[count:]:
            unused.remove()
        return figure, axes[:count], self.characters(76) // across - 4

    def legend(self, figure: Figure, handles: Sequence[Any] = (), title: str | None = None) -> None:
        """Put a legend below the figure, in as many columns as fit.

        Without `handles`, it lists all that is labelled in the figure's panels.
        """
        handles = handles or [
            each for ax in figure.axes for each in ax.get_legend_handles_labels()[0]
        ]
        if handles:
            lengths = sorted((len(handle.get_label()) + 7 for handle in handles), reverse=True)
            fitting = (
                n for n in range(len(handles), 1, -1) if sum(lengths[:n]) <= self.characters(112)
            )
            figure.legend(
                handles=handles, title=title, loc="outside lower center", ncols=next(fitting, 1)
            )

    @contextmanager
    def styled(self, fonts: Sequence[str]) -> Iterator[None]:
        """Apply the package's Matplotlib style, at this frame's text size, within a `with` block.

        `fonts` are the fallbacks for characters that DejaVu Sans lacks.
        """
        from cycler import cycler

        settings: Any = {
            **sns.axes_style("ticks"),
            **sns.plotting_context("paper", font_scale=1.1 * self.points / _SCREEN_POINTS),
            "axes.prop_cycle": cycler(color=PALETTE),
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.formatter.useoffset": False,
            "figure.titlesize": 12 * self.points / _SCREEN_POINTS,
            "figure.constrained_layout.h_pad": 0.07 if self.width > 5 else 0.04,
            "figure.constrained_layout.w_pad": 0.09 if self.width > 5 else 0.04,
            "legend.frameon": False,
            "lines.markeredgewidth": 0,
            "font.family": ["DejaVu Sans", *fonts],
            "text.parse_math": False,  # a $ is money
            "pdf.fonttype": 42,  # journals refuse Type 3
            "svg.hashsalt": "twowh",
        }
        fonts_log = logging.getLogger("matplotlib.font_manager")
        level = fonts_log.level
        try:
            if fonts:  # or it warns of each weight that a fallback font lacks
                fonts_log.setLevel(logging.ERROR)
            with mpl.rc_context():
                mpl.rc_file_defaults()  # so that a notebook's own style does not reach our figures
                mpl.rcParams.update(settings)
                yield
        finally:
            fonts_log.setLevel(level)


Draw = Callable[[Frame], "Figure"]


class Plot(NamedTuple):
    """One plot, ready to be drawn by `draw(frame)`.

    `name` is the stem of its files, and `formats` are their suffixes. A plot `of_one_scenario`
    shows only the featured scenario, so studies with the same baseline can share its files.
    """

    name: str
    kind: str
    caption: str
    draw: Draw
    frame: Frame
    formats: list[str]
    of_one_scenario: bool


def fallback_fonts(text: str) -> list[str]:
    """Name one installed East Asian font if the text needs it and there is one, or else none."""
    if max(text, default="") < "\u2e80":
        return []
    manager = mpl.font_manager.fontManager
    # Matplotlib's list of fonts may be older than the font.
    known = {font.fname for font in manager.ttflist}
    for path in mpl.font_manager.findSystemFonts():
        if "CJK" in path and path not in known:
            manager.addfont(path)
    installed = {font.name for font in manager.ttflist}
    return [name for name in _CJK_FONTS if name in installed][:1]


def as_mathtext(words: Wording, text: str) -> str:
    """Prepare a text for Matplotlib, so that only marked symbols are read as mathematics."""
    return words.with_math(text, lambda part: part.replace("$", r"\$"))


def save(words: Wording, figure: Figure, folder: Path, name: str, formats: Sequence[str]) -> bool:
    """Write a figure to `folder/name.suffix` for each of `formats`: "png", "pdf" or "svg".

    Returns:
        Whether the fonts had every character of the figure.
    """
    # Only text with one of our symbols is read as mathematics.
    texts: list[Text] = [
        *figure.texts,
        *(t for key in figure.legends for t in (key.get_title(), *key.texts)),
    ]
    for ax in figure.axes:
        texts += [*ax.texts, ax.title, ax.xaxis.label, ax.yaxis.label]
    for text in texts:
        if has_math(text.get_text()):
            text.set(text=as_mathtext(words, text.get_text()), parse_math=True)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        # savefig would lay the figure out and draw it twice for each format.
        engine = figure.get_layout_engine()
        assert engine is not None
        engine.execute(figure)
        figure.set_layout_engine(None)
        for suffix in formats:
            figure.savefig(folder / f"{name}.{suffix}", **_SAVING[suffix])
    return not any("missing from font" in str(warning.message) for warning in caught)


def bar_rows(words: Wording, ax: Axes, labels: Sequence[str], x_label: str, ticks: int = 4) -> None:
    """Set up the axes of a plot of horizontal bars, with a line at zero.

    Args:
        words: The wording that marked any symbols in the labels.
        ax: The panel, with its bars already drawn at 0, 1, 2 and so on.
        labels: The label of each bar, from the top down.
        x_label: The label of the horizontal axis.
        ticks: The most intervals between ticks. A very wide or very narrow range gets two.
    """
    ax.set_yticks(range(len(labels)), map(partial(as_mathtext, words), labels), parse_math=True)
    ax.set(ylim=(len(labels) - 0.4, -0.6), xlabel=folded(x_label, 26))
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.axvline(0, color=INK, lw=0.8)
    low, high = ax.get_xlim()
    plain_axis(ax.xaxis, ticks if 1e-2 < high - low < 1e4 else 2)


NO_RESULT = "#DDDDDD"
"""The colour that stands for a missing result."""


def write_in_cells(ax: Any, mesh: Any, texts: pd.DataFrame, characters: int) -> bool:
    """Write a text in each cell of a heat map, if they all fit, and return whether they did.

    Args:
        ax: The panel of the map.
        mesh: The coloured cells. Their brightness decides between dark and white text.
        texts: The texts, in the shape of the map.
        characters: The room across the panel.
    """
    longest = max(len(text) for text in texts.to_numpy().flat)
    if len(texts) > 14 or (longest + 1) * len(texts.columns) > characters:
        return False
    colours, size = mesh.to_rgba(mesh.get_array()), min(8, mpl.rcParams["xtick.labelsize"])
    for (row, column), text in np.ndenumerate(texts.to_numpy()):
        ink = INK if sns.utils.relative_luminance(colours[row, column]) > 0.3 else "white"
        label = ax.text(
            column + 0.5, row + 0.5, text, ha="center", va="center", color=ink, size=size
        )
        label.set_in_layout(False)
    return True

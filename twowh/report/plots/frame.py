"""A figure of a set width, in which text keeps a legible size and panels make room for it."""

import logging
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib as mpl
import seaborn as sns
from cycler import cycler
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from twowh.report.labels import has_math, with_math
from twowh.report.number_text import shortened
from twowh.report.plots.style import PALETTE
from twowh.study.look import SCREEN_INCHES

_SAVING: dict[str, dict[str, Any]] = {
    "png": {"pil_kwargs": {"compress_level": 3}},
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
}
_CJK_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Source Han Sans", "WenQuanYi Zen Hei"),
    *("Droid Sans Fallback", "Arial Unicode MS", "Hiragino Sans", "Microsoft YaHei"),
)
_SCREEN_POINTS = 10.56


@dataclass(frozen=True)
class Frame:
    """The title and the width, in inches, of one figure."""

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
        """An empty figure. `height` is in inches of the default one, and shrinks with the text."""
        if self.is_narrow:
            height += more_if_narrow
        title = "" if self.title is None else shortened(self.title or default_title, 170)
        lines = textwrap.wrap(
            title, self.characters(84 if max(title, default="") < "\u2e80" else 46)
        )
        height = (height + 0.2 * len(lines)) * self.points / _SCREEN_POINTS
        dpi = 150 if self.width >= SCREEN_INCHES else 300
        figure = Figure(figsize=(self.width, height), dpi=dpi, layout="constrained")
        FigureCanvasAgg(figure)
        if lines:
            figure.suptitle("\n".join(lines))
        return figure

    def panels(
        self, count: int, height: float, most_across: int = 2
    ) -> tuple[Figure, list[Axes], int]:
        """A figure, its panels of this height, and how many characters fit across each."""
        across = min(count, max(1, int(most_across * self.room + 0.2)))
        down = -(-count // across)
        figure = self.figure(0.6 + down * height, more_if_narrow=0.4)
        axes = list(figure.subplots(down, across, squeeze=False).flat)
        for unused in axes[count:]:
            unused.remove()
        return figure, axes[:count], self.characters(76) // across - 4

    def legend(self, figure: Figure, handles: Sequence[Any] = (), title: str | None = None) -> None:
        """Put a legend below the figure, in as many columns as fit."""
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
        """A context in which figures get our style, at this frame's size of text."""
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
        with mpl.rc_context(settings):
            yield


def fallback_fonts(text: str) -> list[str]:
    """The installed fonts to fall back on, if a text has East Asian characters."""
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


def as_mathtext(text: str) -> str:
    """A text for Matplotlib, in which only our own symbols are mathematics."""
    return with_math(text, lambda part: part.replace("$", r"\$"))


def save(figure: Figure, folder: Path, name: str, formats: Sequence[str]) -> bool:
    """Write a figure in each format. This returns False if no font had some character."""
    # Only text with one of our symbols is read as mathematics.
    texts: list[Text] = [
        *figure.texts,
        *(t for key in figure.legends for t in (key.get_title(), *key.texts)),
    ]
    for ax in figure.axes:
        texts += [*ax.texts, ax.title, ax.xaxis.label, ax.yaxis.label]
    for text in texts:
        if has_math(text.get_text()):
            text.set(text=as_mathtext(text.get_text()), parse_math=True)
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

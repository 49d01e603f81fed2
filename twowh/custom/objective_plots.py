"""The plots of a user's objective around the baseline's optimum: lines, contours and a surface.

Start at the three `Drawing`s at the end. Their data come from `optimality.Surroundings`.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from twowh.analyses.analysis import Drawing, Preparing, View, first_row
from twowh.analyses.baseline import Solution
from twowh.custom.model import FunctionModel
from twowh.custom.optimality import Surroundings
from twowh.libraries import mpl, pd
from twowh.report.plots import (
    BLUE,
    NO_RESULT,
    RED,
    Draw,
    Frame,
    as_mathtext,
    folded,
    plain_axis,
    result_axis,
)
from twowh.report.wording import decimals_for, fixed
from twowh.study.schema import PlotLayout

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BEST: dict[str, Any] = {
    "marker": "o",
    "color": RED,
    "mec": "white",
    "ms": 7,
    "ls": "",
    "zorder": 3,
}


def along_each(table: pd.DataFrame, best: Solution, frame: Frame) -> Figure:
    """Draw a panel for each decision, with the objective along it and the optimum marked.

    `table` comes from `Surroundings.along_each`, and `best` is the solved scenario.
    """
    words = frame.words
    model = words.model
    figure, axes, room = frame.panels(len(model.decisions), 2.5)
    for ax, name in zip(axes, model.decisions, strict=True):
        line = table[table["decision"] == name]
        is_whole = words.quantity(name).rounding == "as given"
        ax.plot(line["x"], line["objective"], "o" if is_whole else "-", color=BLUE, ms=3)
        if best[name] is not None:  # an undetermined decision has no best value
            ax.plot(best[name], best[model.objective], clip_on=False, **_BEST)
        for x in _barred_runs(line["x"].to_numpy(), line["objective"].isna().to_numpy()):
            ax.axvspan(*x, color=NO_RESULT, lw=0)
        ax.set_xlabel(folded(words.with_unit(name), room))
        plain_axis(ax.xaxis, 4)
        result_axis(ax, folded(words.with_unit(model.objective), 28))
    frame.legend(figure, _key(table))
    return figure


def _barred_runs(x: np.ndarray, is_barred: np.ndarray) -> list[tuple[float, float]]:
    """The stretches of x that are not allowed, each from the last allowed point to the next."""
    edges = np.flatnonzero(np.diff(is_barred, prepend=False, append=False))
    return [(x[max(a - 1, 0)], x[min(b, len(x) - 1)]) for a, b in edges.reshape(-1, 2)]


def over_pairs(table: pd.DataFrame, best: Solution, frame: Frame) -> Figure:
    """Draw a contour map of the objective for each pair of decisions, with the optimum marked.

    `table` comes from `Surroundings.over_pairs`, and `best` is the solved scenario. The contours
    crowd towards the best value, since the objective is flat there.
    """
    words = frame.words
    model, pairs = words.model, table.groupby(["across", "up"], sort=False)
    figure, axes, room = frame.panels(len(pairs), 3.0)
    for ax, ((across, up), its) in zip(axes, pairs, strict=True):
        cells = its.pivot(index="y", columns="x", values="objective")
        levels = np.unique(its["objective"].dropna().quantile(_shares(model.maximizes)))
        ax.set_facecolor(NO_RESULT)
        if min(cells.shape) > 1 and len(levels) > 1:
            colours = mpl.colormaps["viridis" if model.maximizes else "viridis_r"]
            norm = mpl.colors.BoundaryNorm(levels, colours.N)
            filled = ax.contourf(cells.columns, cells.index, cells, levels, cmap=colours, norm=norm)
            bar = figure.colorbar(filled, ax=ax, label=folded(words.with_unit(model.objective), 32))
            places = decimals_for(np.diff(levels).min(), 1)
            ticks = levels[::2].tolist()
            bar.set_ticks(ticks, labels=[fixed(tick, places) for tick in ticks])
        if None not in (best[across], best[up]):
            ax.plot(best[across], best[up], clip_on=False, **_BEST)
        ax.set(xlabel=folded(words.with_unit(across), room), ylabel=folded(words.with_unit(up), 32))
        plain_axis(ax.xaxis, 4)
        plain_axis(ax.yaxis, 4)
    frame.legend(figure, _key(table))
    return figure


def _shares(is_best_highest: bool) -> np.ndarray:
    """The quantiles at which colours change."""
    shares = np.linspace(0, 1, 11) ** 2
    return 1 - shares if is_best_highest else shares


def _key(table: pd.DataFrame) -> list[Any]:
    key: list[Any] = [mpl.lines.Line2D([], [], label="best found", **_BEST)]
    if table["objective"].isna().any():
        key.append(mpl.patches.Patch(color=NO_RESULT, label="not allowed"))
    return key


def _of_table(name: str, draw: Callable[[pd.DataFrame, Solution, Frame], Figure]) -> Preparing:
    """Make a `Drawing`'s `prepare`, which draws the table `name` if the answers have it."""

    def prepare(view: View, _: PlotLayout) -> Draw | None:
        if name not in view.tables:
            return None
        return partial(draw, view.tables[name], first_row(view.tables["baseline"]))

    return prepare


SURFACE_REACH = 0.45
"""Further from the optimum than this share, a steep corner would make all the rest look flat."""


def surface(table: pd.DataFrame, best: Solution, frame: Frame) -> Figure:
    """Draw the objective over one pair of decisions in 3-D, with the optimum marked.

    `table` comes from `Surroundings.over_pairs`, and `best` is the solved scenario.
    """
    words, objective = frame.words, frame.words.model.objective
    across, up = table["across"].iloc[0], table["up"].iloc[0]
    cells = table.pivot(index="y", columns="x", values="objective")
    figure = frame.figure(3.6 if frame.is_narrow else 5.4)
    # In the order of drawing, so that the surface cannot hide the optimum.
    ax: Any = figure.add_subplot(projection="3d", computed_zorder=False)
    ax.plot_surface(
        *np.meshgrid(cells.columns, cells.index),
        cells.to_numpy(),
        cmap="viridis" if words.model.maximizes else "viridis_r",
        edgecolor=(1, 1, 1, 0.35),
        linewidth=0.25,
    )
    ax.plot([best[across]], [best[up]], [best[objective]], **_BEST)
    # The viewer stands at the best corner of a bowl, and so looks into it.
    corners = cells.fillna(cells.max().max()).to_numpy()[[0, 0, -1, -1], [0, -1, -1, 0]]
    ax.view_init(elev=26, azim=(-130, -50, 50, 130)[int(corners.argmin())])
    ax.set_box_aspect((4, 4, 3), zoom=0.78 if frame.is_narrow else 0.92)
    for axis, name in ((ax.xaxis, across), (ax.yaxis, up), (ax.zaxis, objective)):
        plain_axis(axis, 4)
        if words.quantity(name).rounding == "as given":
            axis.get_major_locator().set_params(integer=True)
        axis.set_pane_color((1, 1, 1, 0))
        axis.set_label_text(folded(words.with_unit(name), 28))
    # `plots.save` sets symbols as mathematics, but knows of no third axis.
    ax.set_zlabel(as_mathtext(words, ax.get_zlabel()), parse_math=True, labelpad=10)
    ax.tick_params(axis="z", pad=4)
    frame.legend(figure, _key(table)[:1])
    return figure


def prepare_surface(view: View, layout: PlotLayout) -> Draw | None:
    """Prepare the surface over the layout's x and y, by default the first two decisions."""
    model, best = view.study.model, first_row(view.tables["baseline"])
    assert isinstance(model, FunctionModel)
    if best[model.objective] is None:
        return None
    others = (name for name in model.decisions if name not in (layout.x, layout.y))
    pair = (layout.x or next(others), layout.y or next(others))
    around = Surroundings(model, best)
    return partial(
        surface, pd.DataFrame(around.over_pairs([pair], SURFACE_REACH)), best | around.best
    )


ALONG_EACH = Drawing(
    "objective",
    has_values=False,
    is_of_one_scenario=True,
    prepare=_of_table("along_each", along_each),
    title="The objective along each decision",
    caption="The objective along each decision, with the others held at their best.",
)


OVER_PAIRS = Drawing(
    "objective_pairs",
    has_values=False,
    is_of_one_scenario=True,
    prepare=_of_table("over_pairs", over_pairs),
    title="The objective over pairs of decisions",
    caption="The objective over pairs of decisions. The colours are closer together near the best.",
)


SURFACE = Drawing(
    "surface",
    "two decisions or more, and no scenario file",
    lambda study: len(study.model.decisions) > 1 and not study.design.file,
    roles=("x", "y"),
    has_values=False,
    has_decisions_as_axes=True,
    prepare=prepare_surface,
    title="The objective over two decisions",
    caption="The objective at the baseline over two decisions, with any others held at their best.",
)

"""The objective around the baseline's optimum: along each decision, and over pairs of them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from twowh.analysis.evidence import first_row
from twowh.analysis.scenario import Answer
from twowh.report.labels import quantity, with_unit, wording
from twowh.report.number_text import decimals_for, fixed
from twowh.report.plots.drawings import GENERAL_DRAWINGS, Draw, Drawing, Preparing
from twowh.report.plots.frame import Frame
from twowh.report.plots.maps import NO_RESULT
from twowh.report.plots.style import BLUE, RED, folded, plain_axis, result_axis
from twowh.report.view import View
from twowh.study.schema import PlotLayout

_BEST: dict[str, Any] = {
    "marker": "o",
    "color": RED,
    "mec": "white",
    "ms": 7,
    "ls": "",
    "zorder": 3,
}


def along_each(table: pd.DataFrame, best: Answer, frame: Frame) -> Figure:
    """A panel for each decision, with the objective along it and the optimum marked."""
    model = wording().model
    figure, axes, room = frame.panels(len(model.decisions), 2.5)
    for ax, name in zip(axes, model.decisions, strict=True):
        line = table[table["decision"] == name]
        is_whole = quantity(name).rounding == "as given"
        ax.plot(line["x"], line["objective"], "o" if is_whole else "-", color=BLUE, ms=3)
        ax.plot(best[name], best[model.objective], clip_on=False, **_BEST)
        for x in _barred_runs(line["x"].to_numpy(), line["objective"].isna().to_numpy()):
            ax.axvspan(*x, color=NO_RESULT, lw=0)
        ax.set_xlabel(folded(with_unit(name), room))
        plain_axis(ax.xaxis, 4)
        result_axis(ax, folded(with_unit(model.objective), 28))
    frame.legend(figure, _key(table))
    return figure


def _barred_runs(x: np.ndarray, is_barred: np.ndarray) -> list[tuple[float, float]]:
    """The stretches of x that are not allowed, each from the last allowed point to the next."""
    edges = np.flatnonzero(np.diff(is_barred, prepend=False, append=False))
    return [(x[max(a - 1, 0)], x[min(b, len(x) - 1)]) for a, b in edges.reshape(-1, 2)]


def over_pairs(table: pd.DataFrame, best: Answer, frame: Frame) -> Figure:
    """A map for each pair of decisions. Its colours crowd towards the best, where all is flat."""
    model, pairs = wording().model, table.groupby(["across", "up"], sort=False)
    figure, axes, room = frame.panels(len(pairs), 3.0)
    for ax, ((across, up), its) in zip(axes, pairs, strict=True):
        cells = its.pivot(index="y", columns="x", values="objective")
        levels = np.unique(its["objective"].dropna().quantile(_shares(model.maximizes)))
        ax.set_facecolor(NO_RESULT)
        if min(cells.shape) > 1 and len(levels) > 1:
            colours = mpl.colormaps["viridis" if model.maximizes else "viridis_r"]
            norm = BoundaryNorm(levels, colours.N)
            filled = ax.contourf(cells.columns, cells.index, cells, levels, cmap=colours, norm=norm)
            bar = figure.colorbar(filled, ax=ax, label=folded(with_unit(model.objective), 32))
            places = decimals_for(np.diff(levels).min(), 1)
            ticks = levels[::2].tolist()
            bar.set_ticks(ticks, labels=[fixed(tick, places) for tick in ticks])
        ax.plot(best[across], best[up], clip_on=False, **_BEST)
        ax.set(xlabel=folded(with_unit(across), room), ylabel=folded(with_unit(up), 32))
        plain_axis(ax.xaxis, 4)
        plain_axis(ax.yaxis, 4)
    frame.legend(figure, _key(table))
    return figure


def _shares(is_best_highest: bool) -> np.ndarray:
    """The quantiles at which colours change."""
    shares = np.linspace(0, 1, 11) ** 2
    return 1 - shares if is_best_highest else shares


def _key(table: pd.DataFrame) -> list[Any]:
    key: list[Any] = [Line2D([], [], label="best found", **_BEST)]
    if table["objective"].isna().any():
        key.append(Patch(color=NO_RESULT, label="not allowed"))
    return key


def _of_table(name: str, draw: Callable[[pd.DataFrame, Answer, Frame], Figure]) -> Preparing:
    def prepare(view: View, _: PlotLayout) -> Draw | None:
        if name not in view.tables:
            return None
        return partial(draw, view.tables[name], first_row(view.tables["baseline"]))

    return prepare


DRAWINGS = GENERAL_DRAWINGS | {
    "objective": Drawing(
        _of_table("along_each", along_each),
        "The objective along each decision",
        "The objective along each decision, with the others held at their best.",
    ),
    "objective_pairs": Drawing(
        _of_table("over_pairs", over_pairs),
        "The objective over pairs of decisions",
        "The objective over pairs of decisions. The colours are closer together near the best.",
    ),
}

"""Maps over two axes of a grid: results, and where renting pays."""

from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from twowh.analysis.questions.effects import value_column
from twowh.inventory.maths.outputs import CASES
from twowh.report.labels import decimals_for, fixed, sign, with_unit
from twowh.report.plots.frame import Frame
from twowh.report.plots.style import (
    INK,
    PALETTE,
    folded,
    label_levels,
    plain_axis,
)
from twowh.report.tables.sheet import axis_values
from twowh.study.schema import PlotLayout

NO_LOT = "#DDDDDD"
_MAIN_CASE_COLOURS = {
    "0": PALETTE[1],
    "1": PALETTE[0],
    "2": PALETTE[2],
    "3": PALETTE[4],
    "4": PALETTE[8],
}


def _cells(by_pair: pd.DataFrame, x: str, y: str, column: str) -> pd.DataFrame:
    """A row for each value of y and a column for each value of x, in the table's order."""
    pair = by_pair[by_pair["axis"].isin((x, y)) & by_pair["other_axis"].isin((x, y))]
    across, down = (
        pd.factorize(pd.MultiIndex.from_frame(pair[list(map(value_column, axis.split(", ")))]))[0]
        for axis in (x, y)
    )
    cells = pair[column].set_axis(pd.MultiIndex.from_arrays([down, across])).unstack()
    labels = [
        axis_values(pair.groupby(at).head(1), axis).tolist()
        for at, axis in ((down, y), (across, x))
    ]
    return cells.set_axis(labels[0], axis=0).set_axis(labels[1], axis=1)


def _draw_map(
    ax: Any, cells: pd.DataFrame, layout: PlotLayout, characters: int, **options: Any
) -> Any:
    ax.set_facecolor(NO_LOT)
    mesh = ax.pcolormesh(
        np.ma.masked_invalid(cells.to_numpy(float)), rasterized=cells.size > 2500, **options
    )
    label_levels(ax.xaxis, list(cells.columns), characters, offset=0.5)
    label_levels(ax.yaxis, list(cells.index), 12, offset=0.5)
    ax.set(
        xlabel=folded(with_unit(str(layout.x)), characters + 8),
        ylabel=folded(with_unit(str(layout.y)), 32),
    )
    return mesh


def write_in_cells(ax: Any, mesh: Any, texts: pd.DataFrame, characters: int) -> bool:
    """False if they would not fit."""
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


def _mark_partial(ax: Any, by_pair: pd.DataFrame, layout: PlotLayout, count: str) -> list[Patch]:
    """Hatches the cells that lack some of their scenarios, and returns what the key needs."""
    share = by_pair.get(count, by_pair["with_best_lot"]) / by_pair["scenarios"]
    cells = _cells(
        by_pair.assign(with_best_lot=share), str(layout.x), str(layout.y), "with_best_lot"
    ).to_numpy()
    key = [Patch(color=NO_LOT, label="no result")] * bool((cells == 0).any())
    if (partial := (cells > 0) & (cells < 1)).any():
        look: dict[str, Any] = {
            "hatch": "/",
            "facecolor": "none",
            "edgecolor": "#B0B0B0",
            "lw": 0,
        }
        ax.pcolor(np.ma.masked_array(cells, ~partial), **look)
        key.append(Patch(label="some scenarios left out", **look))
    return key


def heatmap(panels: dict[str, PlotLayout], by_pair: pd.DataFrame, frame: Frame) -> Figure:
    """A panel for each result, over that result's own pair of axes."""
    figure, axes, room = frame.panels(len(panels), 3.0)
    characters, key = room - 4, dict[object, Patch]()
    averaged = bool((by_pair["scenarios"] > 1).any())
    for ax, (output, layout) in zip(axes, panels.items(), strict=True):
        cells = _cells(by_pair, str(layout.x), str(layout.y), f"mean_{output}") * sign(output) + 0.0
        low, high = np.nan_to_num([cells.min().min(), cells.max().max()])
        margin = (0.01 * abs(high) or 1) if high - low <= 1e-6 * abs(high) else 0
        mesh = _draw_map(
            ax, cells, layout, characters, cmap="viridis", vmin=low - margin, vmax=high + margin
        )
        key |= {p.get_label(): p for p in _mark_partial(ax, by_pair, layout, f"count_{output}")}
        decimals = decimals_for(max(-low, high), 4)
        texts = cells.map(lambda v, n=decimals: "" if np.isnan(v) else fixed(v, n))
        write_in_cells(ax, mesh, texts, characters + 6 * (not frame.is_narrow) - 3)
        plain_axis(figure.colorbar(mesh, ax=ax).ax.yaxis)
        ax.set_title(folded(with_unit(f"mean_{output}" if averaged else output), room))
    frame.legend(figure, list(key.values()))
    return figure


def regions(layout: PlotLayout, by_pair: pd.DataFrame, frame: Frame) -> Figure:
    """Each cell's case; or, if cells hold several, the share that rents and the main cases."""
    figure = frame.figure(3.9 + 0.9 * frame.is_narrow)
    ax, characters = figure.subplots(), frame.characters(84) - 14
    x, y = str(layout.x), str(layout.y)
    cases = _cells(by_pair, x, y, "cases")
    if cases.map(lambda text: " " in text).any(axis=None):
        share = 100 * _cells(by_pair, x, y, "share_renting")
        mesh = _draw_map(ax, share, layout, characters, cmap="cividis_r", vmin=0, vmax=100)
        plain_axis(
            figure.colorbar(mesh, ax=ax, label="Scenarios in which renting pays").ax.yaxis,
            suffix="%",
        )
        main_cases = cases.map(lambda text: " ".join(sorted({case[0] for case in text.split()})))
        if write_in_cells(ax, mesh, main_cases, characters + 10):
            title = "In the cells: the main cases that occur (0 is without renting)"
            ax.set_title(folded(title, characters + 8))
        frame.legend(figure, _mark_partial(ax, by_pair, layout, "with_best_lot"))
    else:
        met = [case for case in CASES if (cases == case).any(axis=None)]
        colours = [
            sns.light_palette(_MAIN_CASE_COLOURS[case[0]], 7)[int(case[2]) + 1] for case in met
        ]
        numbers = cases.map(lambda case: met.index(case) if case else np.nan)
        mesh = _draw_map(
            ax,
            numbers,
            layout,
            characters,
            cmap=ListedColormap(colours),
            vmin=-0.5,
            vmax=len(met) - 0.5,
        )
        patches = [
            Patch(color=colour, label=f"{case}: {'does not rent' if case < '1' else 'rents'}")
            for case, colour in zip(met, colours, strict=True)
        ]
        frame.legend(figure, patches + _mark_partial(ax, by_pair, layout, "with_best_lot"), "Case")
        write_in_cells(ax, mesh, cases, characters + 10)
    return figure

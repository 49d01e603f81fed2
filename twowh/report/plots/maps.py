"""Maps over two axes of a grid."""

from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from twowh.analysis.keys import key
from twowh.analysis.questions.effects import solved_column
from twowh.report.labels import sign, with_unit, wording
from twowh.report.number_text import decimals_for, fixed
from twowh.report.plots.frame import Frame
from twowh.report.plots.style import (
    INK,
    folded,
    label_levels,
    plain_axis,
)
from twowh.report.tables.sheet import axis_values
from twowh.study.schema import PlotLayout

NO_RESULT = "#DDDDDD"


def map_cells(by_pair: pd.DataFrame, x: str, y: str, column: str) -> pd.DataFrame:
    """A row for each value of y and a column for each value of x, in the table's order."""
    pair = by_pair[by_pair["axis"].isin((x, y)) & by_pair["other_axis"].isin((x, y))]
    across, down = (
        pd.factorize(pd.MultiIndex.from_frame(pair[list(map(key, axis.split(", ")))]))[0]
        for axis in (x, y)
    )
    cells = pair[column].set_axis(pd.MultiIndex.from_arrays([down, across])).unstack()
    labels = [
        axis_values(pair.groupby(at).head(1), axis).tolist()
        for at, axis in ((down, y), (across, x))
    ]
    return cells.set_axis(labels[0], axis=0).set_axis(labels[1], axis=1)


def draw_map(
    ax: Any, cells: pd.DataFrame, layout: PlotLayout, characters: int, **options: Any
) -> Any:
    """Colour the cells, and label the axes. The options are those of pcolormesh."""
    ax.set_facecolor(NO_RESULT)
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
    """Write a text in each cell of a map, if they all fit. This returns whether they did."""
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


def mark_partial(ax: Any, by_pair: pd.DataFrame, layout: PlotLayout, count: str) -> list[Patch]:
    """Hatch the cells that lack some of their scenarios, and return what the key needs."""
    share = by_pair.get(count, by_pair[solved_column(wording().model)]) / by_pair["scenarios"]
    cells = map_cells(by_pair.assign(share=share), str(layout.x), str(layout.y), "share").to_numpy()
    legend = [Patch(color=NO_RESULT, label="no result")] if (cells == 0).any() else []
    if (partial := (cells > 0) & (cells < 1)).any():
        look: dict[str, Any] = {
            "hatch": "/",
            "facecolor": "none",
            "edgecolor": "#B0B0B0",
            "lw": 0,
        }
        ax.pcolor(np.ma.masked_array(cells, ~partial), **look)
        legend.append(Patch(label="some scenarios left out", **look))
    return legend


def heatmap(panels: dict[str, PlotLayout], by_pair: pd.DataFrame, frame: Frame) -> Figure:
    """A panel for each result, over that result's own pair of axes."""
    figure, axes, room = frame.panels(len(panels), 3.0)
    characters, legend = room - 4, dict[object, Patch]()
    averaged = bool((by_pair["scenarios"] > 1).any())
    for ax, (output, layout) in zip(axes, panels.items(), strict=True):
        cells = (
            map_cells(by_pair, str(layout.x), str(layout.y), f"mean_{output}") * sign(output) + 0.0
        )
        low, high = np.nan_to_num([cells.min().min(), cells.max().max()])
        margin = (0.01 * abs(high) or 1) if high - low <= 1e-6 * abs(high) else 0
        mesh = draw_map(
            ax, cells, layout, characters, cmap="viridis", vmin=low - margin, vmax=high + margin
        )
        legend |= {p.get_label(): p for p in mark_partial(ax, by_pair, layout, f"count_{output}")}
        decimals = decimals_for(max(-low, high), 4)
        texts = cells.map(lambda v, n=decimals: "" if np.isnan(v) else fixed(v, n))
        write_in_cells(ax, mesh, texts, characters - 3 if frame.is_narrow else characters + 3)
        plain_axis(figure.colorbar(mesh, ax=ax).ax.yaxis)
        ax.set_title(folded(with_unit(f"mean_{output}" if averaged else output), room))
    frame.legend(figure, list(legend.values()))
    return figure

"""Maps over two axes of a grid: results, and where renting pays."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from twowh.model.outputs import CASES
from twowh.report.labels import decimals_for, fixed, with_unit
from twowh.report.plots.style import (
    INK,
    PALETTE,
    label_levels,
    new_figure,
    plain_axis,
)
from twowh.report.tables.catalogue import axis_values
from twowh.study.schema import PlotLayout

_NO_LOT = "#DDDDDD"
_MAIN_CASE_COLOURS = {"0": PALETTE[1], "1": PALETTE[0], "2": PALETTE[2], "3": PALETTE[4]}


def _cells(by_pair: pd.DataFrame, x: str, y: str, column: str) -> pd.DataFrame:
    """A row for each value of y and a column for each value of x, in the table's order."""
    pair = by_pair[by_pair["axis"].isin((x, y)) & by_pair["other_axis"].isin((x, y))]
    across, down = (
        pd.factorize(pd.MultiIndex.from_frame(pair[axis.split(", ")]))[0] for axis in (x, y)
    )
    cells = pair.assign(across=across, down=down).pivot(
        index="down", columns="across", values=column
    )
    labels = [
        axis_values(pair.groupby(at).head(1), axis).tolist()
        for at, axis in ((down, y), (across, x))
    ]
    return cells.set_axis(labels[0], axis=0).set_axis(labels[1], axis=1)


def _draw_map(
    ax: Any, cells: pd.DataFrame, layout: PlotLayout, characters: int, **options: Any
) -> Any:
    ax.set_facecolor(_NO_LOT)
    mesh = ax.pcolormesh(
        np.ma.masked_invalid(cells.to_numpy(float)), rasterized=cells.size > 2500, **options
    )
    label_levels(ax.xaxis, list(cells.columns), characters, offset=0.5)
    label_levels(ax.yaxis, list(cells.index), 12, offset=0.5)
    ax.set(xlabel=with_unit(str(layout.x)), ylabel=with_unit(str(layout.y)))
    return mesh


def _write_in_cells(ax: Any, mesh: Any, texts: pd.DataFrame, characters: int) -> bool:
    """False if they would not fit."""
    longest = max(len(text) for text in texts.to_numpy().flat)
    if len(texts) > 14 or (longest + 1) * len(texts.columns) > characters:
        return False
    colours = mesh.to_rgba(mesh.get_array())
    for (row, column), text in np.ndenumerate(texts.to_numpy()):
        ink = INK if sns.utils.relative_luminance(colours[row, column]) > 0.3 else "white"
        label = ax.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=ink, size=8)
        label.set_in_layout(False)
    return True


def heatmap(title: str, panels: dict[str, PlotLayout], by_pair: pd.DataFrame) -> Figure:
    """A panel for each result, over that result's own pair of axes."""
    figure = new_figure(title, 3.5)
    characters = 64 // len(panels)
    averaged = bool((by_pair["scenarios"] > 1).any())
    axes = figure.subplots(1, len(panels), squeeze=False).flat
    for ax, (output, layout) in zip(axes, panels.items(), strict=True):
        cells = _cells(by_pair, str(layout.x), str(layout.y), f"mean_{output}")
        low, high = cells.min().min(), cells.max().max()
        margin = 0.01 * abs(high) if high - low < 1e-6 * abs(high) else 0
        mesh = _draw_map(
            ax, cells, layout, characters, cmap="viridis", vmin=low - margin, vmax=high + margin
        )
        decimals = decimals_for(high, 4)
        _write_in_cells(
            ax,
            mesh,
            cells.map(lambda v, n=decimals: "" if np.isnan(v) else fixed(v, n)),
            characters + 4,
        )
        plain_axis(figure.colorbar(mesh, ax=ax).ax.yaxis)
        ax.set_title(with_unit(f"mean_{output}" if averaged else output))
    return figure


def regions(title: str, layout: PlotLayout, by_pair: pd.DataFrame) -> Figure:
    """Each cell's case; or, if cells hold several, the share that rents and the main cases."""
    figure = new_figure(title, 3.9)
    ax = figure.subplots()
    x, y = str(layout.x), str(layout.y)
    cases = _cells(by_pair, x, y, "cases")
    if cases.map(lambda text: " " in text).any(axis=None):
        share = 100 * _cells(by_pair, x, y, "share_renting")
        mesh = _draw_map(ax, share, layout, 75, cmap="cividis_r", vmin=0, vmax=100)
        plain_axis(
            figure.colorbar(mesh, ax=ax, label="Scenarios in which renting pays").ax.yaxis,
            suffix="%",
        )
        main_cases = cases.map(lambda text: " ".join(sorted({case[0] for case in text.split()})))
        if _write_in_cells(ax, mesh, main_cases, 95):
            ax.set_title("In the cells: the main cases that occur (0 is without renting)", size=9)
    else:
        met = [case for case in CASES if (cases == case).any(axis=None)]
        colours = [
            sns.light_palette(_MAIN_CASE_COLOURS[case[0]], 7)[int(case[2]) + 1] for case in met
        ]
        numbers = cases.map(lambda case: met.index(case) if case else np.nan)
        mesh = _draw_map(
            ax, numbers, layout, 70, cmap=ListedColormap(colours), vmin=-0.5, vmax=len(met) - 0.5
        )
        patches = [
            Patch(color=colour, label=f"{case}: {'does not rent' if case < '1' else 'rents'}")
            for case, colour in zip(met, colours, strict=True)
        ]
        patches += [Patch(color=_NO_LOT, label="no best lot")] * bool((cases == "").any(axis=None))
        ax.legend(
            handles=patches,
            title="Case",
            loc="upper left",
            bbox_to_anchor=(1, 1),
            labelspacing=0.25,
        )
        _write_in_cells(ax, mesh, cases, 95)
    return figure

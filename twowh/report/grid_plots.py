"""Plots of a grid: lines, heat maps, the map of renting and cases, and main effects."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from twowh.model.outputs import CASES
from twowh.report.labels import decimals_for, fixed, named, quantity, with_unit
from twowh.report.sheets import axis_values
from twowh.report.style import (
    BLUE,
    INK,
    PALETTE,
    input_positions,
    label_levels,
    level_labels,
    new_figure,
    plain_axis,
    result_axis,
    thinned,
)
from twowh.study.columns import HEADLINES
from twowh.study.schema import PlotLayout

MOST_LINES = 7
MOST_FACETS = 3
_MARKERS = "osD^vP*"
_NO_LOT = "#DDDDDD"
_MAIN_CASE_COLOURS = {"0": PALETTE[1], "1": PALETTE[0], "2": PALETTE[2], "3": PALETTE[4]}


def _some_levels(table: pd.DataFrame, axis: str | None, most: int) -> list[Any]:
    if axis is None:
        return [None]
    levels = table[axis].unique()
    levels = np.sort(levels) if table[axis].dtype.kind == "f" else levels
    return [levels[at] for at in thinned(len(levels), most)]


def _where(table: pd.DataFrame, axis: str | None, level: Any) -> pd.DataFrame:
    return table if axis is None else table[table[axis] == level]


def lines(
    title: str, layout: PlotLayout, results: pd.DataFrame, published: pd.DataFrame | None
) -> Figure:
    """Results along x, as means over any axis without a role. Published values are black crosses."""
    x, hue, facet = str(layout.x), layout.hue, layout.facet
    roles = [axis for axis in (x, hue, facet) if axis]
    table = results.assign(**{axis: axis_values(results, axis) for axis in roles})
    means = table.groupby(roles, sort=False)[layout.values].mean().reset_index()
    hues, facets = _some_levels(means, hue, MOST_LINES), _some_levels(means, facet, MOST_FACETS)
    crosses = None
    if published is not None and {name for axis in roles for name in axis.split(", ")} <= set(
        published
    ):
        crosses = published.assign(**{axis: axis_values(published, axis) for axis in roles})

    count = len(layout.values)
    shape = (count, len(facets)) if facet else (-(-count // 2), min(count, 2))
    figure = new_figure(title, 0.6 + 2.7 * shape[0])
    panels = iter(figure.subplots(*shape, squeeze=False, sharey="row" if facet else False).flat)
    handles: dict[str, Any] = {}
    for output in layout.values:
        for column, facet_level in enumerate(facets):
            ax = next(panels)
            shown = _where(means, facet, facet_level)
            shown = shown.assign(position=input_positions(ax, shown[x], 72 // shape[1]))
            for level, colour, marker in zip(hues, PALETTE, _MARKERS, strict=False):
                line = _where(shown, hue, level).sort_values("position")
                (handle,) = ax.plot(
                    line["position"],
                    line[output],
                    color=colour,
                    marker=marker if len(line) <= 25 else "",
                )
                handles |= {level_labels([level])[0]: handle} if hue else {}
            if crosses is not None and f"published_{output}" in crosses:
                points = shown[shown[hue].isin(hues)] if hue else shown
                points = points[[*roles, "position"]].merge(crosses, on=roles)
                (handles["published"],) = ax.plot(
                    points["position"], points[f"published_{output}"], "x", color=INK, mew=1, ms=7
                )
            prefix = "Mean " if len(means) < len(results) else ""
            label = with_unit(output)
            result_axis(
                ax, "" if column else prefix + (label[0].lower() + label[1:] if prefix else label)
            )
            ax.set_xlabel(with_unit(x))
            if facet and output == layout.values[0]:
                ax.set_title(f"{named(facet)} = {level_labels([facet_level])[0]}")
    for unused in panels:
        unused.remove()
    if handles:
        heading = with_unit(hue) if hue else None
        figure.legend(
            handles.values(), handles, title=heading, loc="outside lower center", ncols=len(handles)
        )
    return figure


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


def _write_in_cells(ax: Any, mesh: Any, texts: pd.DataFrame, characters: int) -> None:
    longest = max(len(text) for text in texts.to_numpy().flat)
    if len(texts) > 14 or (longest + 1) * len(texts.columns) > characters:
        return
    colours = mesh.to_rgba(mesh.get_array())
    for (row, column), text in np.ndenumerate(texts.to_numpy()):
        ink = INK if sns.utils.relative_luminance(colours[row, column]) > 0.3 else "white"
        label = ax.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=ink, size=8)
        label.set_in_layout(False)


def heatmap(title: str, layout: PlotLayout, by_pair: pd.DataFrame) -> Figure:
    """Grey cells have no best lot."""
    figure = new_figure(title, 3.5)
    characters = 64 // len(layout.values)
    averaged = bool((by_pair["scenarios"] > 1).any())
    for ax, output in zip(
        figure.subplots(1, len(layout.values), squeeze=False).flat, layout.values, strict=True
    ):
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
    """Each cell's case; or, where a cell holds many scenarios, the share that rents and their main cases."""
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
        ax.set_title("In the cells: the main cases that occur (0 is without renting)", size=9)
        cases = cases.map(lambda text: " ".join(sorted({case[0] for case in text.split()})))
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


def main_effects(title: str, by_axis: pd.DataFrame, axes: list[str]) -> Figure:
    """The mean along each axis, in a band from the least to the greatest value."""
    columns = min(len(axes), 4)
    rows = -(-len(axes) // columns)
    figure = new_figure(title, 0.4 + 2 * rows * (1.7 if rows > 1 else 2.4))
    grid = figure.subplots(2 * rows, columns, squeeze=False)
    for output, panels in zip(HEADLINES[:2], grid.reshape(2, -1), strict=True):
        low, high = by_axis[f"min_{output}"].min(), by_axis[f"max_{output}"].max()
        for at, (ax, axis) in enumerate(zip(panels, axes, strict=False)):
            levels = by_axis[by_axis["axis"] == axis]
            position = input_positions(ax, axis_values(levels, axis), 76 // columns)
            ax.fill_between(
                position,
                levels[f"min_{output}"],
                levels[f"max_{output}"],
                color=BLUE,
                alpha=0.15,
                lw=0,
            )
            ax.plot(
                position,
                levels[f"mean_{output}"],
                color=BLUE,
                marker="o" if len(levels) <= 15 else "",
                ms=3.5,
            )
            ax.set_ylim(
                low - 0.03 * (high - low) - 1e-9 * abs(low),
                high + 0.03 * (high - low) + 1e-9 * abs(high) + 1e-12,
            )
            about = quantity(output)
            result_axis(ax, "" if at % columns else f"{named(output)}\n({about.unit})")
            ax.tick_params(labelleft=not at % columns, left=not at % columns)
            ax.set_xlabel(with_unit(axis).replace(" (", "\n(") if columns > 2 else with_unit(axis))
        for unused in panels[len(axes) :]:
            unused.remove()
    key = [
        Line2D([], [], color=BLUE, label="mean"),
        Patch(color=BLUE, alpha=0.15, lw=0, label="least to greatest"),
    ]
    figure.legend(handles=key, loc="outside lower center", ncols=2)
    return figure

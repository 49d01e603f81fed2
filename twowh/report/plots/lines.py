"""Results along the axes of a grid: lines and facets, and main effects."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from twowh.reading.columns import HEADLINES
from twowh.report.labels import named, quantity, with_unit
from twowh.report.plots.style import (
    BLUE,
    INK,
    PALETTE,
    input_positions,
    level_labels,
    new_figure,
    result_axis,
    thinned,
)
from twowh.report.tables.catalogue import axis_values
from twowh.study.schema import PlotLayout

MOST_LINES = 7
MOST_FACETS = 3
MOST_MARKED_POINTS = 25
_MARKERS = "osD^vP*"
_CROSS: dict[str, Any] = {"marker": "x", "color": INK, "mew": 1, "ms": 7, "ls": ""}


def lines(
    title: str, layout: PlotLayout, results: pd.DataFrame, published: pd.DataFrame | None
) -> Figure:
    """Results along x, as means over any axis without a role."""
    x, hue, facet = str(layout.x), layout.hue, layout.facet
    roles = [axis for axis in (x, hue, facet) if axis]
    points = (
        _with_axis_columns(results, roles)
        .groupby(roles, sort=False)[layout.values]
        .mean()
        .reset_index()
    )
    averaged = len(points) < len(results)
    if published is not None and set(", ".join(roles).split(", ")) <= set(published):
        printed = _with_axis_columns(published, roles).set_index(roles).filter(regex="^published_")
        points = points.merge(printed.reset_index(), how="left", on=roles)
    points = points.assign(line=points[hue] if hue else 0, panel=points[facet] if facet else 0)
    hues, facets = (
        _some_levels(points["line"], MOST_LINES),
        _some_levels(points["panel"], MOST_FACETS),
    )
    points = points[points["line"].isin(hues)]

    count = len(layout.values)
    rows, columns = (count, len(facets)) if facet else (-(-count // 2), min(count, 2))
    figure = new_figure(title, 0.6 + 2.7 * rows)
    panels = iter(
        figure.subplots(rows, columns, squeeze=False, sharey="row" if facet else False).flat
    )
    for output in layout.values:
        for column, level in enumerate(facets):
            ax = next(panels)
            ax.set_xlabel(with_unit(x))
            shown = points[points["panel"] == level]
            _draw_lines(
                ax, shown.assign(x=input_positions(ax, shown[x], 72 // columns)), output, hues
            )
            result_axis(ax, "" if column else with_unit(f"mean_{output}" if averaged else output))
            if facet and output == layout.values[0]:
                ax.set_title(f"{named(facet)} = {level_labels([level])[0]}")
    for unused in panels:
        unused.remove()

    looks = zip(level_labels(hues) if hue else (), PALETTE, _MARKERS, strict=False)
    key = [
        Line2D([], [], label=label, color=colour, marker=marker) for label, colour, marker in looks
    ]
    if any(f"published_{output}" in points for output in layout.values):
        key.append(Line2D([], [], label="published", **_CROSS))
    if key:
        figure.legend(
            handles=key, title=hue and with_unit(hue), loc="outside lower center", ncols=len(key)
        )
    return figure


def _with_axis_columns(table: pd.DataFrame, axes: list[str]) -> pd.DataFrame:
    return table.assign(**{axis: axis_values(table, axis) for axis in axes})


def _some_levels(values: pd.Series, most: int) -> list[Any]:
    levels = np.sort(values.unique()) if values.dtype.kind == "f" else values.unique()
    return [levels[at] for at in thinned(len(levels), most)]


def _draw_lines(ax: Axes, points: pd.DataFrame, output: str, hues: list[Any]) -> None:
    points = points.sort_values("x").assign(line=lambda p: p["line"].map(hues.index).astype(str))
    order = [str(at) for at in range(len(hues))]
    if points[output].notna().any():
        sns.lineplot(
            # A line breaks where there is no best lot.
            points.assign(stretch=points[output].isna().groupby(points["line"]).cumsum()),
            x="x",
            y=output,
            hue="line",
            hue_order=order,
            palette=PALETTE[: len(hues)],
            style="line",
            style_order=order,
            markers=points["x"].nunique() <= MOST_MARKED_POINTS and list(_MARKERS[: len(hues)]),
            dashes=False,
            markeredgewidth=0,
            units="stretch",
            estimator=None,
            legend=False,
            ax=ax,
        )
    if f"published_{output}" in points:
        ax.plot(points["x"], points[f"published_{output}"], **_CROSS)


def main_effects(title: str, by_axis: pd.DataFrame, axes: list[str]) -> Figure:
    """The mean along each axis, in a band from the least to the greatest value."""
    columns = min(len(axes), 4)
    rows = -(-len(axes) // columns)
    figure = new_figure(title, 0.4 + 2 * rows * (1.7 if rows > 1 else 2.4))
    grid = figure.subplots(2 * rows, columns, squeeze=False)
    for output, panels in zip(HEADLINES[:2], grid.reshape(2, -1), strict=True):
        low, high = by_axis[f"min_{output}"].min(), by_axis[f"max_{output}"].max()
        margin = 0.03 * (high - low) or 0.01 * abs(high) or 1
        for at, (ax, axis) in enumerate(zip(panels, axes, strict=False)):
            levels = by_axis[by_axis["axis"] == axis]
            ax.set_xlabel(with_unit(axis).replace(" (", "\n(" if columns > 2 else " ("))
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
            ax.set_ylim(low - margin, high + margin)
            about = quantity(output)
            result_axis(ax, "" if at % columns else f"{named(output)}\n({about.unit})")
            ax.tick_params(labelleft=not at % columns, left=not at % columns)
        for unused in panels[len(axes) :]:
            unused.remove()
    key = [
        Line2D([], [], color=BLUE, label="mean"),
        Patch(color=BLUE, alpha=0.15, lw=0, label="least to greatest"),
    ]
    figure.legend(handles=key, loc="outside lower center", ncols=2)
    return figure

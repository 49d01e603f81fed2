"""Results along the axes of a grid. A point that lacks some of its scenarios stands apart."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from twowh.analysis.keys import keys_of
from twowh.analysis.questions.effects import solved_column
from twowh.report.labels import named, sign, with_unit, wording
from twowh.report.plots.frame import Frame
from twowh.report.plots.style import (
    BLUE,
    INK,
    PALETTE,
    drawn,
    folded,
    input_positions,
    level_labels,
    result_axis,
    thinned,
)
from twowh.report.tables.sheet import axis_values
from twowh.study.schema import PlotLayout

MOST_LINES = 7
MOST_FACETS = 3
MOST_MARKED_POINTS = 25
_MARKERS = "osD^vP*"
_CROSS: dict[str, Any] = {"marker": "x", "color": INK, "mew": 1, "ms": 7, "ls": ""}
_HOLLOW: dict[str, Any] = {"marker": "o", "mfc": "white", "mew": 1, "ms": 5, "ls": ""}
LINE_ROLES = ("x", "hue", "facet")


def by_role(table: pd.DataFrame, layout: PlotLayout) -> pd.DataFrame:
    """The axes of a table, under the names of their roles."""
    axes = {role: getattr(layout, role) for role in LINE_ROLES}
    return pd.DataFrame(
        {role: axis_values(table, axis) if axis else 0 for role, axis in axes.items()}
    )


def lines(
    layout: PlotLayout, results: pd.DataFrame, published: pd.DataFrame | None, frame: Frame
) -> Figure:
    """Results along x, as means over any axis without a role."""
    values = {output: drawn(results, output) for output in layout.values}
    groups = by_role(results, layout).assign(**values).groupby(list(LINE_ROLES), sort=False)
    partial = groups.count().lt(groups.size(), axis=0).add_prefix("partial_")
    points = groups.mean().join(partial).reset_index()
    axes = [axis for role in LINE_ROLES if (axis := getattr(layout, role))]
    if published is not None and set(", ".join(axes).split(", ")) <= set(keys_of(published)):
        names = [f"published_{output}" for output in layout.values]
        printed = {name: drawn(published, name) for name in names if name in published}
        points = points.merge(by_role(published, layout).assign(**printed), how="left")
    prefix = "mean_" if groups.ngroups < len(results) else ""
    return plot_points(layout, points, prefix, "scenarios", frame)


def plot_points(
    layout: PlotLayout, points: pd.DataFrame, prefix: str, noun: str, frame: Frame
) -> Figure:
    """Lines through points that have a column for each role, and each value with its partial_ flag.

    `prefix` says which statistic the values are, and `noun` what a partial point lacks.
    """
    hues, facets = (
        _some_levels(points["hue"], MOST_LINES),
        _some_levels(points["facet"], MOST_FACETS),
    )
    points = points[points["hue"].isin(hues)]
    count = len(layout.values) * len(facets)
    figure, axes, characters = frame.panels(count, 2.7, len(facets) if layout.facet else 2)
    panels = iter(axes)
    for output in layout.values:
        row = [next(panels) for _ in facets]
        for ax, level in zip(row, facets, strict=True):
            ax.set_xlabel(folded(with_unit(str(layout.x)), characters))
            shown = points[points["facet"] == level]
            if ax is not row[0]:
                ax.sharey(row[0])
            _draw_lines(
                ax, shown.assign(x=input_positions(ax, shown["x"], characters)), output, hues
            )
            if layout.facet:
                title = f"{named(layout.facet)} = {level_labels([level])[0]}"
                ax.set_title(folded(title, characters + 6))
        for ax in row:
            is_first = ax.get_subplotspec().is_first_col() or not layout.facet  # type: ignore[union-attr]
            result_axis(ax, folded(with_unit(prefix + output), 28) if is_first else "")
            ax.tick_params(labelleft=is_first)

    looks = zip(level_labels(hues) if layout.hue else (), PALETTE, _MARKERS, strict=False)
    key = [Line2D([], [], label=label, color=colour, marker=mark) for label, colour, mark in looks]
    if any(f"published_{output}" in points for output in layout.values):
        key.append(Line2D([], [], label="published", **_CROSS))
    if any((points[f"partial_{o}"] & points[o].notna()).any() for o in layout.values):
        key.append(_partial_key(noun))
    frame.legend(figure, key, layout.hue and with_unit(layout.hue))
    return figure


def _partial_key(noun: str) -> Line2D:
    return Line2D([], [], label=f"some {noun} left out", color=INK, **_HOLLOW)


def _some_levels(values: pd.Series, most: int) -> list[Any]:
    levels = np.sort(values.unique()) if values.dtype.kind == "f" else values.unique()
    return [levels[at] for at in thinned(len(levels), most)]


def _draw_lines(ax: Axes, points: pd.DataFrame, output: str, hues: list[Any]) -> None:
    points = points.sort_values("x").assign(hue=lambda p: p["hue"].map(hues.index).astype(str))
    ax.update_datalim([(x, 0) for x in points["x"].iloc[[0, -1]]], updatey=False)
    order, partial = [str(at) for at in range(len(hues))], points[f"partial_{output}"]
    whole = points[output].mask(partial)
    if whole.notna().any():
        sns.lineplot(
            # A line breaks where a scenario has no value.
            points.assign(whole=whole, stretch=whole.isna().groupby(points["hue"]).cumsum()),
            x="x",
            y="whole",
            hue="hue",
            hue_order=order,
            palette=PALETTE[: len(hues)],
            style="hue",
            style_order=order,
            markers=points["x"].nunique() <= MOST_MARKED_POINTS and list(_MARKERS[: len(hues)]),
            dashes=False,
            markeredgewidth=0,
            units="stretch",
            estimator=None,
            legend=False,
            ax=ax,
        )
    for hue, apart in points[partial].groupby("hue"):
        ax.plot(apart["x"], apart[output], color=PALETTE[int(hue)], **_HOLLOW)
    if f"published_{output}" in points:
        ax.plot(points["x"], points[f"published_{output}"], **_CROSS)
    ax.autoscale_view()


def main_effects(
    by_axis: pd.DataFrame, axes: list[str], outputs: list[str], frame: Frame
) -> Figure:
    """The mean along each axis, in a band from the least to the greatest value."""
    columns = min(len(axes), max(1, round(4 * frame.room)))
    rows = -(-len(axes) // columns)
    figure = frame.figure(
        0.6 + len(outputs) * rows * (2.4 if rows == 1 else 1.8 if rows == 2 else 1.45)
    )
    grid = figure.subplots(len(outputs) * rows, columns, squeeze=False)
    characters, any_partial = frame.characters(84) // columns - 2 - 8 // columns, False
    for output, panels in zip(outputs, grid.reshape(len(outputs), -1), strict=True):
        mean, *ends = (by_axis[f"{of}_{output}"] * sign(output) for of in ("mean", "min", "max"))
        partial = (
            by_axis.get(f"count_{output}", by_axis[solved_column(wording().model)])
            < by_axis["scenarios"]
        )
        any_partial |= bool((partial & mean.notna()).any())
        for at, (ax, axis) in enumerate(zip(panels, axes, strict=False)):
            its = by_axis["axis"] == axis
            ax.set_xlabel(folded(with_unit(axis), characters + 4))
            position = input_positions(ax, axis_values(by_axis[its], axis), characters)
            ax.fill_between(position, *(end[its] for end in ends), color=BLUE, alpha=0.15, lw=0)
            marker = "o" if its.sum() <= 15 else ""
            ax.plot(position, mean.mask(partial)[its], color=BLUE, marker=marker, ms=3.5)
            ax.plot(position, mean.where(partial)[its], color=BLUE, **_HOLLOW)
            if mean.notna().any():
                low, high = np.nanmin(ends), np.nanmax(ends)
                margin = 0.03 * (high - low) or 0.01 * abs(high) or 1
                ax.set_ylim(low - margin, high + margin)
            result_axis(ax, "" if at % columns else folded(with_unit(output), 16))
            ax.tick_params(labelleft=not at % columns, left=not at % columns)
        for unused in panels[len(axes) :]:
            unused.remove()
    key = [
        Line2D([], [], color=BLUE, label="mean"),
        Patch(color=BLUE, alpha=0.15, lw=0, label="least to greatest"),
    ]
    if any_partial:
        key = [*key, _partial_key("scenarios")]
    frame.legend(figure, key)
    return figure

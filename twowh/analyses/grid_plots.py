"""The plots of a full factorial grid: lines, main effects and heatmaps.

Start at the three `Drawing`s at the end. Each has a `prepare_*` function that picks its data, and a
function that draws them: `lines` from the study's rows, and `main_effects` and `heatmap` from the
tables `by_axis` and `by_pair` of `grid_effects`.

A role is the part that a grid's axis plays in a plot: x, y, hue (one line for each value) or facet
(one panel for each). A mean that lacks some of its scenarios is called partial. It cannot be
compared with the others, so it is drawn hollow or hatched.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from twowh.analyses.analysis import Drawing, View, values_of
from twowh.analyses.grid_effects import axis_name, solved_column
from twowh.libraries import mpl, pd, sns
from twowh.report.plots import (
    BLUE,
    INK,
    NO_RESULT,
    PALETTE,
    Draw,
    Frame,
    drawn,
    folded,
    input_positions,
    label_levels,
    level_labels,
    plain_axis,
    result_axis,
    thinned,
    write_in_cells,
)
from twowh.report.tables import axis_values, column_named, key, keys_of, without_mark
from twowh.report.wording import Wording, decimals_for, fixed
from twowh.study.presentation import NEEDS_TWO_AXES, plain_axes
from twowh.study.schema import PlotLayout
from twowh.study.study import FLAT_ROWS
from twowh.study.values import FILE_AXIS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def with_roles(
    view: View, layout: PlotLayout, roles: Sequence[str], weight: pd.Series | None = None
) -> PlotLayout:
    """Return a copy of the layout in which the roles name whole axes, as far as there are axes.

    Args:
        view: The study's view.
        layout: The plot's layout. A role that names an input gets that input's axis.
        roles: The roles to fill. Among the open ones, the earlier gets the longer axis.
        weight: How much each axis matters, by name. If given, the heaviest free axes are used.
    """
    lengths = {axis_name(view.study, axis): len(axis) for axis in view.study.scenarios.grid}
    chosen = {
        role: next(axis for axis in lengths if column in axis.split(", "))
        for role in roles
        if (column := getattr(layout, role))
    }
    free = [axis for axis in reversed(lengths) if axis not in chosen.values()]
    open_roles = [role for role in roles if role not in chosen]
    if weight is not None:
        heaviest = sorted(free, key=lambda axis: -weight.get(axis, 0))[: len(open_roles)]
        free = [axis for axis in free if axis in heaviest]
    free.sort(key=lambda axis: -lengths[axis])
    return layout.model_copy(update=chosen | dict(zip(open_roles, free, strict=False)))


MOST_LINES = 7
MOST_FACETS = 3
MOST_MARKED_POINTS = 25
_MARKERS = "osD^vP*"
_CROSS: dict[str, Any] = {"marker": "x", "color": INK, "mew": 1, "ms": 7, "ls": ""}
_HOLLOW: dict[str, Any] = {"marker": "o", "mfc": "white", "mew": 1, "ms": 5, "ls": ""}
LINE_ROLES = ("x", "hue", "facet")
MAP_ROLES = ("x", "y")


def by_role(table: pd.DataFrame, layout: PlotLayout) -> pd.DataFrame:
    """Return a table's axis values as the columns x, hue and facet, with 0 for an unused role."""
    axes = {role: getattr(layout, role) for role in LINE_ROLES}
    return pd.DataFrame(
        {role: axis_values(table, axis) if axis else 0 for role, axis in axes.items()}
    )


def lines(
    layout: PlotLayout, results: pd.DataFrame, published: pd.DataFrame | None, frame: Frame
) -> Figure:
    """Draw the layout's outputs along its x axis, as means over any axis that has no role.

    `results` has a row for each scenario. `published` is the answers' table of that name, or None.
    Its values are drawn as crosses, if it has all the plotted axes.
    """
    words = frame.words
    # As keys, since a result may have the name of a role.
    values = {key(output): drawn(words, results, output) for output in layout.values}
    groups = by_role(results, layout).assign(**values).groupby(list(LINE_ROLES), sort=False)
    partial = (
        groups.count().lt(groups.size(), axis=0).rename(columns=without_mark).add_prefix("partial_")
    )
    points = groups.mean().join(partial).reset_index()
    axes = [axis for role in LINE_ROLES if (axis := getattr(layout, role))]
    if published is not None and set(", ".join(axes).split(", ")) <= set(keys_of(published)):
        names = [f"published_{output}" for output in layout.values]
        printed = {name: drawn(words, published, name) for name in names if name in published}
        points = points.merge(by_role(published, layout).assign(**printed), how="left")
    prefix = "mean_" if groups.ngroups < len(results) else ""
    return plot_points(layout, points, prefix, "scenarios", frame)


def plot_points(
    layout: PlotLayout, points: pd.DataFrame, prefix: str, noun: str, frame: Frame
) -> Figure:
    """Draw lines through points, with a panel for each output and facet and a line for each hue.

    Args:
        layout: The outputs to draw, and the axis in each role.
        points: The columns x, hue and facet. For each output, its values as shown, under its
            name or its key; a flag
            `partial_<output>`; and optionally `published_<output>`.
        prefix: The statistic that the values are, for labels: 'mean_', 'total_' or ''.
        noun: What a partial point lacks some of, such as 'scenarios', for the legend.
        frame: The figure's size, title and wording.
    """
    words = frame.words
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
            ax.set_xlabel(folded(words.with_unit(str(layout.x)), characters))
            shown = points[points["facet"] == level]
            if ax is not row[0]:
                ax.sharey(row[0])
            _draw_lines(
                ax, shown.assign(x=input_positions(ax, shown["x"], characters)), output, hues
            )
            if layout.facet:
                title = f"{words.named(layout.facet)} = {level_labels([level])[0]}"
                ax.set_title(folded(title, characters + 6))
        for ax in row:
            is_first = ax.get_subplotspec().is_first_col() or not layout.facet  # type: ignore[union-attr]
            result_axis(ax, folded(words.with_unit(prefix + output), 28) if is_first else "")
            ax.tick_params(labelleft=is_first)

    looks = zip(level_labels(hues) if layout.hue else (), PALETTE, _MARKERS, strict=False)
    key = [
        mpl.lines.Line2D([], [], label=label, color=colour, marker=mark)
        for label, colour, mark in looks
    ]
    if any(f"published_{output}" in points for output in layout.values):
        key.append(mpl.lines.Line2D([], [], label="published", **_CROSS))
    if any((points[f"partial_{o}"] & column_named(points, o).notna()).any() for o in layout.values):
        key.append(_partial_key(noun))
    frame.legend(figure, key, layout.hue and words.with_unit(layout.hue))
    return figure


def _partial_key(noun: str) -> mpl.lines.Line2D:
    return mpl.lines.Line2D([], [], label=f"some {noun} left out", color=INK, **_HOLLOW)


def _some_levels(values: pd.Series, most: int) -> list[Any]:
    """Pick at most `most` of the distinct values, in rising order if they are floats."""
    levels = np.sort(values.unique()) if values.dtype.kind == "f" else values.unique()
    return [levels[at] for at in thinned(len(levels), most)]


def _draw_lines(ax: Axes, points: pd.DataFrame, output: str, hues: list[Any]) -> None:
    """Draw one panel: a line for each hue, hollow partial points, and published crosses."""
    points = points.sort_values("x").assign(hue=lambda p: p["hue"].map(hues.index).astype(str))
    ax.update_datalim([(x, 0) for x in points["x"].iloc[[0, -1]]], updatey=False)
    order, partial = [str(at) for at in range(len(hues))], points[f"partial_{output}"]
    whole = column_named(points, output).mask(partial)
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
        ax.plot(apart["x"], column_named(apart, output), color=PALETTE[int(hue)], **_HOLLOW)
    if f"published_{output}" in points:
        ax.plot(points["x"], points[f"published_{output}"], **_CROSS)
    ax.autoscale_view()


def main_effects(
    by_axis: pd.DataFrame, axes: list[str], outputs: list[str], frame: Frame
) -> Figure:
    """Draw each output's mean along each axis, in a band from its least to its greatest value.

    `by_axis` is the answers' table of that name, and `axes` names the axes to draw.
    """
    words = frame.words
    columns = min(len(axes), max(1, round(4 * frame.room)))
    rows = -(-len(axes) // columns)
    figure = frame.figure(
        0.6 + len(outputs) * rows * (2.4 if rows == 1 else 1.8 if rows == 2 else 1.45)
    )
    grid = figure.subplots(len(outputs) * rows, columns, squeeze=False)
    characters, any_partial = frame.characters(84) // columns - 2 - 8 // columns, False
    for output, panels in zip(outputs, grid.reshape(len(outputs), -1), strict=True):
        mean, *ends = (
            by_axis[f"{of}_{output}"] * words.sign(output) for of in ("mean", "min", "max")
        )
        partial = (
            by_axis.get(f"count_{output}", by_axis[solved_column(words.model)])
            < by_axis["scenarios"]
        )
        any_partial |= bool((partial & mean.notna()).any())
        for at, (ax, axis) in enumerate(zip(panels, axes, strict=False)):
            its = by_axis["axis"] == axis
            ax.set_xlabel(folded(words.with_unit(axis), characters + 4))
            position = input_positions(ax, axis_values(by_axis[its], axis), characters)
            ax.fill_between(position, *(end[its] for end in ends), color=BLUE, alpha=0.15, lw=0)
            marker = "o" if its.sum() <= 15 else ""
            ax.plot(position, mean.mask(partial)[its], color=BLUE, marker=marker, ms=3.5)
            ax.plot(position, mean.where(partial)[its], color=BLUE, **_HOLLOW)
            if mean.notna().any():
                low, high = np.nanmin(ends), np.nanmax(ends)
                margin = 0.03 * (high - low) or 0.01 * abs(high) or 1
                ax.set_ylim(low - margin, high + margin)
            result_axis(ax, "" if at % columns else folded(words.with_unit(output), 16))
            ax.tick_params(labelleft=not at % columns, left=not at % columns)
        for unused in panels[len(axes) :]:
            unused.remove()
    key = [
        mpl.lines.Line2D([], [], color=BLUE, label="mean"),
        mpl.patches.Patch(color=BLUE, alpha=0.15, lw=0, label="least to greatest"),
    ]
    if any_partial:
        key = [*key, _partial_key("scenarios")]
    frame.legend(figure, key)
    return figure


def map_cells(by_pair: pd.DataFrame, x: str, y: str, column: str) -> pd.DataFrame:
    """Pivot a column of the table `by_pair`: a row for each value of axis y, a column for x's.

    The values keep the table's order, and label the rows and columns.
    """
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
    words: Wording,
    ax: Any,
    cells: pd.DataFrame,
    layout: PlotLayout,
    characters: int,
    **options: Any,
) -> Any:
    """Draw coloured cells with labelled axes, and return the mesh.

    Args:
        words: The study's wording.
        ax: The Matplotlib axes to draw on.
        cells: The values, as `map_cells` gives them. NaN gets the colour for no result.
        layout: The layout whose x and y name the grid's axes.
        characters: The room for labels along the x axis, in characters.
        **options: Passed to `pcolormesh`.
    """
    ax.set_facecolor(NO_RESULT)
    mesh = ax.pcolormesh(
        np.ma.masked_invalid(cells.to_numpy(float)), rasterized=cells.size > 2500, **options
    )
    label_levels(ax.xaxis, list(cells.columns), characters, offset=0.5)
    label_levels(ax.yaxis, list(cells.index), 12, offset=0.5)
    ax.set(
        xlabel=folded(words.with_unit(str(layout.x)), characters + 8),
        ylabel=folded(words.with_unit(str(layout.y)), 32),
    )
    return mesh


def mark_partial(
    words: Wording, ax: Any, by_pair: pd.DataFrame, layout: PlotLayout, count: str
) -> list[mpl.patches.Patch]:
    """Hatch the cells of a map that lack some of their scenarios, and return legend entries.

    `count` is the column of `by_pair` that counts the scenarios with a value. If there is no such
    column, the count of those with an optimum is used.
    """
    share = by_pair.get(count, by_pair[solved_column(words.model)]) / by_pair["scenarios"]
    cells = map_cells(by_pair.assign(share=share), str(layout.x), str(layout.y), "share").to_numpy()
    legend = [mpl.patches.Patch(color=NO_RESULT, label="no result")] if (cells == 0).any() else []
    if (partial := (cells > 0) & (cells < 1)).any():
        look: dict[str, Any] = {
            "hatch": "/",
            "facecolor": "none",
            "edgecolor": "#B0B0B0",
            "lw": 0,
        }
        ax.pcolor(np.ma.masked_array(cells, ~partial), **look)
        legend.append(mpl.patches.Patch(label="some scenarios left out", **look))
    return legend


def heatmap(panels: dict[str, PlotLayout], by_pair: pd.DataFrame, frame: Frame) -> Figure:
    """Draw a map of each output's means, from the table `by_pair`.

    `panels` has a layout for each output, which names that output's own x and y axes.
    """
    words = frame.words
    figure, axes, room = frame.panels(len(panels), 3.0)
    characters, legend = room - 4, dict[object, mpl.patches.Patch]()
    averaged = bool((by_pair["scenarios"] > 1).any())
    for ax, (output, layout) in zip(axes, panels.items(), strict=True):
        cells = (
            map_cells(by_pair, str(layout.x), str(layout.y), f"mean_{output}") * words.sign(output)
            + 0.0
        )
        low, high = np.nan_to_num([cells.min().min(), cells.max().max()])
        margin = (0.01 * abs(high) or 1) if high - low <= 1e-6 * abs(high) else 0
        mesh = draw_map(
            words,
            ax,
            cells,
            layout,
            characters,
            cmap="viridis",
            vmin=low - margin,
            vmax=high + margin,
        )
        legend |= {
            p.get_label(): p for p in mark_partial(words, ax, by_pair, layout, f"count_{output}")
        }
        decimals = words.quantity(output).decimals
        if decimals is None:
            decimals = decimals_for(max(-low, high), 4)
        texts = cells.map(lambda v, n=decimals: "" if np.isnan(v) else fixed(v, n))
        write_in_cells(ax, mesh, texts, characters - 3 if frame.is_narrow else characters + 3)
        plain_axis(figure.colorbar(mesh, ax=ax).ax.yaxis)
        ax.set_title(folded(words.with_unit(f"mean_{output}" if averaged else output), room))
    frame.legend(figure, list(legend.values()))
    return figure


def prepare_lines(view: View, layout: PlotLayout) -> Draw:
    """Prepare the plot `lines`, giving the longest free axes the roles x, hue and facet in turn."""
    layout = layout.model_copy(update={"values": values_of(view, layout)})
    roles = with_roles(view, layout, LINE_ROLES)
    return partial(lines, roles, view.rows, view.tables.get("published"))


def prepare_heatmap(view: View, layout: PlotLayout) -> Draw:
    """Prepare the heatmap, by default over the two axes along which each output varies most."""
    means, panels = view.tables["by_axis"].groupby("axis"), {}
    for output in values_of(view, layout):
        weight = means[f"mean_{output}"].var(ddof=0).fillna(0)
        panels[output] = with_roles(view, layout, MAP_ROLES, weight)
    return partial(heatmap, panels, view.tables["by_pair"])


def prepare_main_effects(view: View, layout: PlotLayout) -> Draw:
    """Prepare the plot `main_effects` for every axis of the grid, or else for the file's rows."""
    table = view.tables["by_axis"]
    axes = [axis for axis in table["axis"].unique() if axis != FILE_AXIS] or [FILE_AXIS]
    return partial(main_effects, table, axes, values_of(view, layout))


LINES = Drawing(
    "lines",
    f"a plain grid of up to {FLAT_ROWS:,} scenarios",
    lambda study: plain_axes(study) and study.is_flat,
    roles=LINE_ROLES,
    prepare=prepare_lines,
    title="{values} along the grid",
    caption="Results along one axis. If there are more than seven lines, a selection is drawn.",
)


HEATMAP = Drawing(
    "heatmap",
    NEEDS_TWO_AXES,
    lambda study: plain_axes(study) > 1,
    roles=MAP_ROLES,
    prepare=prepare_heatmap,
    title="{values} over two axes",
    caption="Results over a pair of axes, averaged over any others.",
)


MAIN_EFFECTS = Drawing(
    "main_effects",
    "a grid",
    lambda study: study.scenarios.grid,
    prepare=prepare_main_effects,
    title="Main effects",
    caption="Main effects: the results along each axis, over all values of the other axes.",
)

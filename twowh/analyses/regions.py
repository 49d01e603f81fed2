"""Maps of which label holds where on a grid: a case, a number of shipments, or a winning option.

Start at `prepare_label_map`, which picks the axes for `label_map`. `REGIONS` is that map for one of
a model's results, and `alternatives` draws its winners with it too.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from twowh.analyses.analysis import Analysis, Drawing, View
from twowh.analyses.grid_effects import axis_name
from twowh.analyses.grid_plots import MAP_ROLES, with_roles
from twowh.libraries import mpl, pd
from twowh.report.plots import (
    GREY,
    NO_RESULT,
    PALETTE,
    Draw,
    Frame,
    folded,
    label_levels,
    write_in_cells,
)
from twowh.report.tables import axis_values, column_named
from twowh.report.wording import as_given, shortened
from twowh.study.presentation import label_outputs, plain_axes
from twowh.study.schema import PlotLayout
from twowh.study.study import FLAT_ROWS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_OPTIONS, MOST_CATEGORIES = 7, 18
"""The most labels that get a colour of their own. A paper may well have fifteen cases."""


def label_map(
    table: pd.DataFrame,
    labels: pd.Series,
    x: str,
    y: str | None,
    titles: tuple[str, str],
    frame: Frame,
) -> Figure:
    """Draw a map of the commonest label in each cell, with its share if that is not all.

    Args:
        table: The values of the axes, with a row for each scenario.
        labels: Each scenario's text, if it has one. The key lists the commonest first, unless they
            are categories, which keep their order.
        x: The horizontal axis.
        y: The vertical axis, or None for a map that is one strip.
        titles: The title of the key if each cell has one label, and if some have several.
        frame: The figure's size, title and wording.
    """
    words = frame.words
    places, levels = [], []
    for axis in (y, x):
        values = axis_values(table, axis) if axis else pd.Series("", table.index)
        codes, found = pd.factorize(values, sort=values.dtype.kind == "f")
        places.append(codes)
        levels.append(list(found))
    are_categories = isinstance(labels.dtype, pd.CategoricalDtype)
    shown = (
        labels.value_counts().index[: MOST_CATEGORIES if are_categories else MOST_OPTIONS].tolist()
    )
    if are_categories:
        shown, labels = (
            [each for each in labels.cat.categories if each in shown],
            labels.astype(object),
        )
    number = labels.map({label: at for at, label in enumerate(shown)})
    number = number.fillna(len(shown)).where(labels.notna(), -1).to_numpy(int)
    counts = np.zeros((len(levels[0]), len(levels[1]), len(shown) + 2))
    np.add.at(counts, (*places, number), 1)
    leader = np.ma.masked_where(~counts[..., :-1].any(axis=2), counts[..., :-1].argmax(axis=2))
    share = counts[..., :-1].max(axis=2) / counts.sum(axis=2)

    figure = frame.figure(3.9 if y else 1.9, more_if_narrow=0.7)
    ax, characters = figure.subplots(), frame.characters(84) - 12
    # Beyond the usual palette, pairs of dark and light, without the greys that mean other things.
    pairs = mpl.colormaps["tab20"]([*range(14), *range(16, 20)])
    colours: list[Any] = [*(PALETTE if len(shown) <= MOST_OPTIONS else pairs)[: len(shown)], GREY]
    ax.set_facecolor(NO_RESULT)
    mesh = ax.pcolormesh(
        leader,
        cmap=mpl.colors.ListedColormap(colours),
        vmin=-0.5,
        vmax=len(colours) - 0.5,
        rasterized=leader.size > 2500,
    )
    label_levels(ax.xaxis, levels[1], characters, offset=0.5)
    label_levels(ax.yaxis, levels[0], 12, offset=0.5)
    ax.set(
        xlabel=folded(words.with_unit(x), characters),
        ylabel=folded(words.with_unit(y), 32) if y else "",
    )
    is_mixed = (share > 0) & (share < 1)
    texts = pd.DataFrame(np.where(is_mixed, np.char.mod("%d%%", np.floor(100 * share)), ""))
    # The key's room is judged by its labels, and would be too little for many short ones.
    width = 4 if len(shown) > MOST_OPTIONS else 0
    key = [
        mpl.patches.Patch(color=colours[at], label=shortened(label, 30).ljust(width))
        for at, label in enumerate([*shown, "another"])
        if (leader == at).any()
    ]
    if np.ma.is_masked(leader):
        key.append(mpl.patches.Patch(color=NO_RESULT, label=f"no {words.model.noun}"))
    title = titles[is_mixed.any().item()]
    if is_mixed.any() and write_in_cells(ax, mesh, texts, characters + 10):
        title += " (with its share, if not all)"
    frame.legend(figure, key, title)
    return figure


def prepare_label_map(
    view: View, layout: PlotLayout, table: pd.DataFrame, labels: pd.Series, *titles: str
) -> Draw:
    """Prepare `label_map`, by default over the axes along which the labels change most."""
    study, texts = view.study, labels.astype(object)
    is_label = pd.get_dummies(texts.where(texts.isin(texts.unique()[:8])))
    weight = {
        axis_name(study, axis): is_label.groupby([column_named(table, n) for n in axis.varying])
        .mean()
        .std()
        .sum()
        for axis in study.scenarios.grid
    }
    roles = with_roles(view, layout, MAP_ROLES, pd.Series(weight))
    x, y = str(roles.x or roles.y), roles.x and roles.y
    return partial(label_map, table, labels, x, y, (titles[0], titles[1]))


def prepare_regions(view: View, layout: PlotLayout) -> Draw | None:
    """Prepare the map of the result that the layout names, or else of the first that varies."""
    rows, outputs = view.rows, label_outputs(view.study)
    assert rows is not None
    output = layout.hue or next((name for name in outputs if rows[name].nunique() > 1), outputs[0])
    labels = rows[output].astype("category").cat.rename_categories(as_given)
    name = view.words.named(output)
    return prepare_label_map(view, layout, rows, labels, name, f"{name}, most often")


def plots(view: View) -> Iterator[str]:
    """Name the default plot, `regions`, if a result in words varies over the grid."""
    rows = view.rows
    if rows is not None and any(rows[name].nunique() > 1 for name in view.study.model.texts):
        yield "regions"


ANALYSIS = Analysis("regions", lambda study: plain_axes(study) > 1, plots=plots)

REGIONS = Drawing(
    "regions",
    f"a plain grid of up to {FLAT_ROWS:,} scenarios",
    lambda study: plain_axes(study) and study.is_flat,
    roles=MAP_ROLES,
    shows_labels=True,
    prepare=prepare_regions,
    title="Regions of the grid",
    caption="What holds at the best {noun}, in each part of the grid.",
)

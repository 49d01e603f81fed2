"""The kinds of plot that every model has: the caption of each, and the figures that it shows."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from twowh.analysis.changes import varies
from twowh.analysis.keys import key, keys_of
from twowh.analysis.questions.choices import margins_of
from twowh.analysis.questions.comparison import row_keys
from twowh.analysis.questions.effects import axis_name
from twowh.analysis.reference import reference_point
from twowh.analysis.row_names import row_names
from twowh.report.plots import bars, choices, lines, maps, uncertainty
from twowh.report.plots.frame import Frame
from twowh.report.view import View
from twowh.study.names import FILE_AXIS
from twowh.study.plot_kinds import GENERAL_KINDS
from twowh.study.schema import PlotLayout

Draw = Callable[[Frame], Figure]
Preparing = Callable[[View, PlotLayout], Draw | None]
_ROLES = {kind.name: kind.roles for kind in GENERAL_KINDS}


class Drawing(NamedTuple):
    """How one kind of plot is made."""

    prepare: Preparing
    """It picks the figures out of a view, and gives None if there is nothing to show."""
    title: str
    """What it shows. It is empty for a plot that makes its own, and {values} names its outputs."""
    caption: str
    """A {noun} in it stands for the model's word for its decisions."""


def values_of(view: View, layout: PlotLayout, usual: Sequence[str] = ()) -> list[str]:
    """The outputs that a layout names; else the usual ones; else the model's main ones."""
    return layout.values or list(usual or view.study.model.main_outputs)


def with_roles(
    view: View, layout: PlotLayout, roles: Sequence[str], weight: pd.Series | None = None
) -> PlotLayout:
    """The layout with an axis for each open role: those of most weight, and for x the longest."""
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


def _lines(view: View, layout: PlotLayout) -> Draw:
    layout = layout.model_copy(update={"values": values_of(view, layout)})
    roles = with_roles(view, layout, _ROLES["lines"])
    return partial(lines.lines, roles, view.rows, view.tables.get("published"))


def _heatmap(view: View, layout: PlotLayout) -> Draw:
    means, panels = view.tables["by_axis"].groupby("axis"), {}
    for output in values_of(view, layout):
        weight = means[f"mean_{output}"].var(ddof=0).fillna(0)
        panels[output] = with_roles(view, layout, _ROLES["heatmap"], weight)
    return partial(maps.heatmap, panels, view.tables["by_pair"])


def _main_effects(view: View, layout: PlotLayout) -> Draw:
    table = view.tables["by_axis"]
    axes = [axis for axis in table["axis"].unique() if axis != FILE_AXIS] or [FILE_AXIS]
    return partial(lines.main_effects, table, axes, values_of(view, layout))


def _tornado(view: View, layout: PlotLayout) -> Draw | None:
    moves, outputs = view.tables["moves"], values_of(view, layout, view.study.presentation.outputs)
    outputs = [o for o in outputs if moves[o].notna().iloc[0] and moves[o].notna().sum() > 1]
    return partial(bars.tornado, moves, outputs) if outputs else None


def _of_indices(name: str, draw: Callable[[pd.DataFrame, Frame], Figure]) -> Preparing:
    def prepare(view: View, layout: PlotLayout) -> Draw | None:
        table, outputs = view.tables[name], values_of(view, layout, view.study.presentation.outputs)
        table = table[table["output"].isin(outputs)]
        return partial(draw, table) if len(table) else None

    return prepare


def histograms_of(
    view: View, layout: PlotLayout, marks: Mapping[str, tuple[float, str]] | None = None
) -> Draw | None:
    """The spread of the draws. `marks` has a value and its label for any of the outputs."""
    draws, outputs = view.tables["draws"], values_of(view, layout, view.study.presentation.outputs)
    about = view.study.model.outputs
    draws = draws[[name for name in outputs if varies(draws[name].to_numpy(), about[name].noise)]]
    return partial(uncertainty.histograms, draws, marks or {}) if len(draws.columns) else None


def rows_of_file(view: View) -> tuple[pd.DataFrame, np.ndarray]:
    """A file's rows and their names, at the point that changes nothing, with any published."""
    assert view.rows is not None
    study = view.study
    rows = _with_published(view, view.rows).iloc[reference_point(study) :: study.scenarios.points]
    return rows.reset_index(drop=True), np.array(row_names(study, range(len(rows))), object)


def _with_published(view: View, results: pd.DataFrame) -> pd.DataFrame:
    """The results, with no column of the user's that could be taken for a published one."""
    results = results.drop(columns=results.filter(regex="^published_").columns)
    if not view.study.presentation.published or view.study.design.has_alternatives:
        return results
    table = view.tables["published"]
    keys = keys_of(table)
    printed = table.filter(regex="^published_").set_axis(row_keys(table[list(map(key, keys))]))
    printed = printed[~printed.index.duplicated()].reindex(row_keys(results[keys]))
    return results.join(printed.set_axis(results.index))


def _rows(view: View, layout: PlotLayout) -> Draw:
    return partial(bars.row_bars, *rows_of_file(view), values_of(view, layout), bars.plain_bars)


def _choices(view: View, _: PlotLayout) -> Draw | None:
    study, design, table = view.study, view.study.design, view.tables.get("alternatives")
    if table is not None and len(table) <= choices.MOST_BARS:
        names = row_names(study, range(study.scenarios.file_rows)) if design.file else []
        return partial(choices.shortfalls, table, names)
    table = margins_of(study.model, view.tables["choices"])
    if design.sample:
        table = table.head(design.sample.draws)
    if design.groups is not None:
        table = table[table["runner_up"].notna()]
    return partial(choices.wins, table) if table["option"].notna().any() else None


def _winners(view: View, layout: PlotLayout) -> Draw:
    table, study = view.tables["choices"], view.study
    winner = pd.get_dummies(
        table["option"].where(table["option"].isin(table["option"].unique()[:8]))
    )
    weight = {
        axis_name(study, axis): winner.groupby([table[key(name)] for name in axis.varying])
        .mean()
        .std()
        .sum()
        for axis in study.scenarios.grid
    }
    roles = with_roles(view, layout, _ROLES["winners"], pd.Series(weight))
    return partial(choices.winners, table, str(roles.x or roles.y), roles.x and roles.y)


GENERAL_DRAWINGS = {
    "lines": Drawing(
        _lines,
        "{values} along the grid",
        "Results along one axis. Of more than seven lines, a selection.",
    ),
    "heatmap": Drawing(
        _heatmap, "{values} over two axes", "Results over a pair of axes, averaged over any others."
    ),
    "main_effects": Drawing(
        _main_effects,
        "What each axis does by itself",
        "Each axis by itself, over all values of the others.",
    ),
    "rows": Drawing(_rows, "{values} of each row", "Each row at its best {noun}."),
    "tornado": Drawing(
        _tornado,
        "What each input does when it moves by itself",
        "The change from the baseline when one input moves and the {noun} is chosen anew.",
    ),
    "sobol": Drawing(
        _of_indices("sobol", bars.sobol_bars),
        "Which inputs drive the results",
        "How much of each result's variance is due to each input.",
    ),
    "second_order": Drawing(
        _of_indices("second_order", uncertainty.pair_bars),
        "Which inputs act together",
        "What each pair of inputs adds to their shares alone.",
    ),
    "uncertainty": Drawing(
        histograms_of,
        "How far the results spread",
        "Results over the draws, with the {noun} chosen for each.",
    ),
    "choices": Drawing(
        _choices,
        "How the alternatives compare",
        "The alternatives compared, each at its own best {noun}.",
    ),
    "winners": Drawing(
        _winners, "Where each alternative wins", "The best alternative at each point of the grid."
    ),
}

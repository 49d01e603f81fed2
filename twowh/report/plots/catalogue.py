"""Which plots suit a study's shape, with the study file's changes."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from twowh.analysis.analyse import Analysis
from twowh.analysis.comparison import row_keys
from twowh.analysis.summaries import FILE_AXIS, axis_name
from twowh.report.findings import row_names
from twowh.report.plots import bars, lines, maps, scenario
from twowh.study.design import Study
from twowh.study.layouts import ROLES
from twowh.study.schema import PlotLayout

_CAPTIONS = {
    "lines": "Results along one axis, where there is a best lot. Of many lines, a selection.",
    "heatmap": "Results over a pair of axes, averaged over any others. Grey marks no best lot.",
    "regions": "Where renting pays, and which case of the paper's Table 1 holds.",
    "main_effects": "Each axis by itself, over all values of the others.",
    "tornado": "The change from the baseline when one parameter moves and the lot is chosen anew.",
    "sobol": "How much of each result's variance is due to each parameter.",
    "products": "The best lot of each row, and where it is stored.",
    "stock": "Screening ends at tw in the owned warehouse and at ts in the rented one, which is "
    "empty at tr. The supplier is paid at M, and the next lot arrives at T.",
    "profit_curve": "The curve has a kink where renting starts (w), and where screening ends just "
    "as payment is due (xM, w + xM).",
    "profit_terms": "Yearly income and costs at the best lot.",
}


class Plot(NamedTuple):
    name: str
    caption: str
    draw: Callable[[], Figure]
    of_baseline: bool = False
    """It shows that one scenario, and nothing else of the study."""


def study_plots(study: Study, analysis: Analysis, results: pd.DataFrame | None) -> list[Plot]:
    plots: list[Plot] = []
    if (analysis.tables["shares"]["column"] == "case").any():
        plots += _grid_plots(study, analysis.tables, results)
        plots += (
            Plot(name, _CAPTIONS[name], draw)
            for name, draw in _design_plots(study, analysis.tables, results)
        )
    if (best := analysis.baseline)["order_quantity"] is not None:
        plots += (
            Plot(name, _CAPTIONS[name], partial(draw, best), of_baseline=True)
            for name, draw in (
                ("stock", scenario.stock),
                ("profit_curve", scenario.profit_against_lot),
                ("profit_terms", scenario.profit_terms),
            )
        )
    # An entry of the study file turns a built-in plot off, or has replaced it already.
    return [plot for plot in plots if study.plots.get(plot.name, True)]


def _design_plots(
    study: Study, tables: dict[str, pd.DataFrame], results: pd.DataFrame | None
) -> Iterator[tuple[str, Callable[[], Figure]]]:
    if "moves" in tables and tables["moves"]["lot_change"].iloc[1:].notna().any():
        yield "tornado", partial(bars.tornado, study.title, tables["moves"])
    if len(tables.get("sobol", ())):
        yield "sobol", partial(bars.sobol_bars, study.title, tables["sobol"])
    if "by_axis" in tables and (
        study.kind == "scenarios" or len(study.swept) > 3 or results is None
    ):
        axes = [axis for axis in tables["by_axis"]["axis"].unique() if axis != FILE_AXIS] or [
            FILE_AXIS
        ]
        yield "main_effects", partial(lines.main_effects, study.title, tables["by_axis"], axes)
    elif study.kind == "scenarios" and results is not None:
        shown = _with_published(study, results, tables)
        yield (
            "products",
            partial(bars.products, study.title, shown, row_names(study, results)),
        )


def _with_published(
    study: Study, results: pd.DataFrame, tables: dict[str, pd.DataFrame]
) -> pd.DataFrame:
    """The results, with no column of the user's that could be taken for a published one."""
    results = results.drop(columns=results.filter(regex="^published_").columns)
    if not study.published:
        return results
    keys = list(study.published.keys)
    printed = (
        tables["published"]
        .filter(regex="^published_")
        .set_axis(row_keys(tables["published"][keys]))
    )
    printed = printed[~printed.index.duplicated()].reindex(row_keys(results[keys]))
    return results.join(printed.set_axis(results.index))


def _grid_plots(
    study: Study, tables: dict[str, pd.DataFrame], results: pd.DataFrame | None
) -> Iterator[Plot]:
    if study.kind != "grid" or not study.swept:
        return
    automatic = ["lines"] * (results is not None and len(study.swept) <= 3)
    automatic += ["heatmap", "regions"] * (len(study.swept) > 1)
    layouts = {kind: PlotLayout.model_validate({"kind": kind}) for kind in automatic}
    for name, layout in (layouts | study.plots).items():
        if layout is None:
            continue
        title, with_roles = layout.title or study.title, partial(_with_roles, layout, study)
        if layout.kind == "lines":
            draw = partial(lines.lines, title, with_roles(None), results, tables.get("published"))
        elif layout.kind == "heatmap":
            shares = tables["variance"].set_index("axis")
            panels = {
                output: with_roles(shares["share_of_variance"][shares["output"] == output])
                for output in layout.values
            }
            draw = partial(maps.heatmap, title, panels, tables["by_pair"])
        else:
            sway = tables["by_axis"].groupby("axis")["share_renting"].std().fillna(0)
            draw = partial(maps.regions, title, with_roles(sway), tables["by_pair"])
        yield Plot(name, _CAPTIONS[str(layout.kind)], draw)


def _with_roles(layout: PlotLayout, study: Study, weight: pd.Series | None) -> PlotLayout:
    """Gives the open roles to the axes of most weight, if any is given, and x to the longest."""
    lengths = {axis_name(study, axis): len(axis) for axis in study.swept}
    roles = ROLES[str(layout.kind)]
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

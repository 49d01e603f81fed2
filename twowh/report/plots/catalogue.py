"""Each kind of plot with its caption and data, and the plots that a study gets."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from twowh.analysis.changes import varies
from twowh.analysis.questions.comparison import row_keys
from twowh.analysis.questions.effects import FILE_AXIS, axis_name
from twowh.analysis.row_names import row_names
from twowh.analysis.scenario import Answer, has_own_baseline
from twowh.inventory.plots import scenario, warehouse
from twowh.report.labels import shortened
from twowh.report.plots import bars, choices, lines, maps, uncertainty
from twowh.report.plots.frame import Frame
from twowh.report.view import View
from twowh.study.layouts import ROLES, SCENARIO_PLOTS
from twowh.study.look import FORMATS, inches, is_off
from twowh.study.schema import Look, PlotLayout

Draw = Callable[[Frame], Figure]


class Plot(NamedTuple):
    name: str
    kind: str
    caption: str
    draw: Draw
    frame: Frame
    formats: list[str]

    @property
    def of_one_scenario(self) -> bool:
        return self.kind in SCENARIO_PLOTS


def study_plots(view: View) -> list[Plot]:
    study, look = view.study, view.study.look or Look()
    layouts = {kind: PlotLayout(kind=kind) for kind in view.gather("plots")} | study.plots
    has_lots = study.warehouse or (view.tables["shares"]["column"] == "case").any()
    plots = []
    for name, layout in layouts.items():
        if layout is None or not (has_lots or layout.kind in SCENARIO_PLOTS):
            continue
        kind = str(layout.kind)
        prepare, caption = _KINDS[kind]
        if draw := prepare(view, layout):
            title = layout.title or look.title or ("" if kind in SCENARIO_PLOTS else study.title)
            frame = Frame(None if is_off(title) else title, inches(layout.size or look.size))
            wanted = {"png", "pdf", *map(str.casefold, (*look.formats, *layout.formats))}
            plots.append(
                Plot(name, kind, caption, draw, frame, [f for f in FORMATS if f in wanted])
            )
    return sorted(plots, key=lambda plot: plot.of_one_scenario)


def shown_scenario(view: View) -> tuple[Answer, str]:
    """The one that is drawn in full, and what to call it."""
    is_file = view.study.kind == "scenarios"
    table = view.tables.get("largest" if is_file else "baseline")
    if table is None:
        return {"order_quantity": None}, ""
    (row,) = table.to_dict("records")
    best = {name: None if pd.isna(value) else value for name, value in row.items()}
    if is_file:
        return best, f"The largest: {shortened(str(best.pop('name')), 80)}"
    return best, "At the baseline" if has_own_baseline(view.study) else "At the first scenario"


def _of_scenario(
    draw: Callable[[Answer, Frame], Figure],
) -> Callable[[View, PlotLayout], Draw | None]:
    def prepare(view: View, _: PlotLayout) -> Draw | None:
        best, _name = shown_scenario(view)
        return None if best["order_quantity"] is None else partial(draw, best)

    return prepare


def _values(layout: PlotLayout, usual: list[str]) -> list[str]:
    return layout.values if "values" in layout.model_fields_set else usual


def _lines(view: View, layout: PlotLayout) -> Draw:
    roles = _with_roles(view, layout, None)
    return partial(lines.lines, roles, view.rows, view.tables.get("published"))


def _heatmap(view: View, layout: PlotLayout) -> Draw:
    means = view.tables["by_axis"].groupby("axis")
    panels = {
        output: _with_roles(view, layout, means[f"mean_{output}"].var(ddof=0).fillna(0))
        for output in layout.values
    }
    return partial(maps.heatmap, panels, view.tables["by_pair"])


def _regions(view: View, layout: PlotLayout) -> Draw:
    sway = view.tables["by_axis"].groupby("axis")["share_renting"].std().fillna(0)
    return partial(maps.regions, _with_roles(view, layout, sway), view.tables["by_pair"])


def _main_effects(view: View, layout: PlotLayout) -> Draw:
    table = view.tables["by_axis"]
    axes = [axis for axis in table["axis"].unique() if axis != FILE_AXIS] or [FILE_AXIS]
    return partial(lines.main_effects, table, axes, layout.values)


def _totals(view: View, layout: PlotLayout) -> Draw | None:
    if "totals" not in view.tables:
        return None
    table, study = view.tables["totals"], view.study
    axes = sorted((axis for axis in study.axes[1:] if len(axis) > 1), key=len, reverse=True)
    names = [axis_name(study, axis) for axis in axes]
    roles = dict(zip(ROLES["lines"], names, strict=False))
    chosen = layout.model_copy(update=roles | {"values": _values(layout, ["annual_profit"])})
    return partial(lines.totals, chosen, table, len(study.axes[0]))


def _tornado(view: View, layout: PlotLayout) -> Draw | None:
    moves = view.tables["moves"]
    outputs = _values(layout, list(view.study.outputs))
    outputs = [o for o in outputs if moves[o].notna().iloc[0] and moves[o].notna().sum() > 1]
    return partial(bars.tornado, moves, outputs) if outputs else None


def _of_indices(
    name: str, draw: Callable[[pd.DataFrame, Frame], Figure]
) -> Callable[[View, PlotLayout], Draw | None]:
    def prepare(view: View, layout: PlotLayout) -> Draw | None:
        table = view.tables[name]
        table = table[table["output"].isin(_values(layout, list(view.study.outputs)))]
        return partial(draw, table) if len(table) else None

    return prepare


def _uncertainty(view: View, layout: PlotLayout) -> Draw | None:
    draws, outputs = view.tables["draws"], _values(layout, list(view.study.outputs))
    draws = draws[[name for name in outputs if varies(draws[name].to_numpy())]]
    lot = next(iter(view.tables["robust"]["order_quantity"]), None)
    return partial(uncertainty.histograms, draws, lot) if len(draws.columns) else None


def _products(view: View, layout: PlotLayout) -> Draw | None:
    if view.rows is None or "largest" not in view.tables:
        return None
    study = view.study
    rows = _with_published(view, view.rows).iloc[
        view.tables["largest"]["point"].item() :: study.points
    ]
    names = np.array(row_names(study, range(len(rows))), object)
    has_gains = "switching_gain" in rows and (rows["switching_gain"] > 0).any()
    usual = ["order_quantity", "switching_gain" if has_gains else "annual_profit"]
    return partial(bars.products, rows.reset_index(drop=True), names, _values(layout, usual))


def _choices(view: View, _: PlotLayout) -> Draw | None:
    study, table = view.study, view.tables.get("alternatives")
    if table is not None and len(table) <= choices.MOST_BARS:
        names = row_names(study, range(len(study.axes[0]))) if study.kind == "scenarios" else []
        return partial(choices.shortfalls, table, names)
    table = view.tables["choices"].iloc[: study.sobol.draws if study.sobol else None]
    contested = (
        table[table["runner_up"].notna()]
        if view.whole.choice and view.whole.choice.groups is not None
        else table
    )
    return partial(choices.wins, contested) if contested["option"].notna().any() else None


def _winners(view: View, layout: PlotLayout) -> Draw:
    table = view.tables["choices"]
    winner = pd.get_dummies(
        table["option"].where(table["option"].isin(table["option"].unique()[:8]))
    )
    sway = {
        name: winner.groupby([table[part] for part in name.split(", ")]).mean().std().sum()
        for name in (axis_name(view.study, axis) for axis in view.study.grid)
    }
    roles = _with_roles(view, layout, pd.Series(sway))
    return partial(choices.winners, table, str(roles.x or roles.y), roles.x and roles.y)


def _capacity(view: View, _: PlotLayout) -> Draw | None:
    plans = view.tables["capacities"]
    return (
        partial(warehouse.against_capacity, plans) if plans["annual_profit"].count() > 1 else None
    )


def _space(view: View, _: PlotLayout) -> Draw | None:
    products = view.tables["first_plan"]
    is_used = products[["owned_space", "rented_space"]].any(axis=None)
    return partial(warehouse.space_taken, products) if is_used else None


def _with_published(view: View, results: pd.DataFrame) -> pd.DataFrame:
    """The results, with no column of the user's that could be taken for a published one."""
    results = results.drop(columns=results.filter(regex="^published_").columns)
    if not view.study.published or view.whole.choice:
        return results
    keys, table = list(view.study.published.keys), view.tables["published"]
    printed = table.filter(regex="^published_").set_axis(row_keys(table[keys]))
    printed = printed[~printed.index.duplicated()].reindex(row_keys(results[keys]))
    return results.join(printed.set_axis(results.index))


def _with_roles(view: View, layout: PlotLayout, weight: pd.Series | None) -> PlotLayout:
    """Gives the open roles to the axes of most weight, if any is given, and x to the longest."""
    lengths = {axis_name(view.study, axis): len(axis) for axis in view.study.grid}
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


_KINDS: dict[str, tuple[Callable[[View, PlotLayout], Draw | None], str]] = {
    "lines": (_lines, "Results along one axis. Of more than seven lines, a selection."),
    "heatmap": (_heatmap, "Results over a pair of axes, averaged over any others."),
    "regions": (_regions, "Where renting pays, and which case of the paper's Table 1 holds."),
    "main_effects": (_main_effects, "Each axis by itself, over all values of the others."),
    "totals": (_totals, "The total over the products, with each lot chosen anew."),
    "tornado": (
        _tornado,
        "The change from the baseline when one input moves and the lot is chosen anew.",
    ),
    "sobol": (
        _of_indices("sobol", bars.sobol_bars),
        "How much of each result's variance is due to each input.",
    ),
    "second_order": (
        _of_indices("second_order", uncertainty.pair_bars),
        "What each pair of inputs adds to their shares alone.",
    ),
    "uncertainty": (_uncertainty, "Results over the draws, with the lot chosen for each."),
    "choices": (_choices, "The alternatives compared, each at its own best lot."),
    "winners": (_winners, "Where each alternative wins."),
    "products": (_products, "Each row at its best lot."),
    "capacity": (_capacity, "The best plan of each kind. A missing point has no plan that fits."),
    "space": (_space, "The products that take most space, just after a delivery."),
    "stock": (
        _of_scenario(scenario.stock),
        "Stock at the exact optimum, until the next delivery at T. Where marked, tw and ts end the "
        "owned and the rented warehouse's screening, t1 and tr empty them, and M is payment.",
    ),
    "profit_curve": (
        _of_scenario(scenario.profit_against_lot),
        "How much a lot other than the best gives up. Any kink is where renting starts (w), or "
        "where screening ends just as payment is due (xM, w + xM).",
    ),
    "profit_terms": (
        _of_scenario(scenario.profit_terms),
        "The yearly amounts at the exact optimum.",
    ),
}

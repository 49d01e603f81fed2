"""This model's own kinds of plot: the caption of each, and the figures that it is drawn from."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from twowh.analysis.questions.effects import axis_name
from twowh.analysis.scenario import Answer
from twowh.inventory.plots import products, regions, scenario, warehouse
from twowh.report.extension import report_extension_of
from twowh.report.plots.bars import row_bars
from twowh.report.plots.drawings import (
    GENERAL_DRAWINGS,
    Draw,
    Drawing,
    Preparing,
    histograms_of,
    rows_of_file,
    values_of,
    with_roles,
)
from twowh.report.plots.frame import Frame
from twowh.report.plots.lines import LINE_ROLES
from twowh.report.view import View
from twowh.study.schema import PlotLayout


def _of_scenario(draw: Callable[[Answer, Frame], Figure]) -> Preparing:
    def prepare(view: View, _: PlotLayout) -> Draw | None:
        best, _name = report_extension_of(view.study.model).shown_scenario(view)
        return partial(draw, best) if best and best["order_quantity"] is not None else None

    return prepare


def _regions(view: View, layout: PlotLayout) -> Draw:
    weight = view.tables["by_axis"].groupby("axis")["share_renting"].std().fillna(0)
    roles = with_roles(view, layout, ("x", "y"), weight)
    return partial(regions.regions, roles, view.tables["by_pair"])


def _totals(view: View, layout: PlotLayout) -> Draw | None:
    if "totals" not in view.tables:
        return None
    study = view.study
    names = [axis_name(study, axis) for axis in sorted(study.scenarios.grid, key=len, reverse=True)]
    roles = dict(zip(LINE_ROLES, names, strict=False))
    chosen = layout.model_copy(
        update=roles | {"values": values_of(view, layout, ["annual_profit"])}
    )
    return partial(products.totals, chosen, view.tables["totals"], study.scenarios.file_rows)


def _products(view: View, layout: PlotLayout) -> Draw | None:
    if view.rows is None or "largest" not in view.tables:
        return None
    rows, names = rows_of_file(view)
    has_gains = "switching_gain" in rows and (rows["switching_gain"] > 0).any()
    usual = ["order_quantity", "switching_gain" if has_gains else "annual_profit"]
    return partial(row_bars, rows, names, values_of(view, layout, usual), products.product_bars)


def _uncertainty(view: View, layout: PlotLayout) -> Draw | None:
    robust_lots = view.tables["robust"]["order_quantity"] if "robust" in view.tables else []
    marks = {"order_quantity": (robust_lots[0], "robust lot")} if len(robust_lots) else {}
    return histograms_of(view, layout, marks)


def _capacity(view: View, _: PlotLayout) -> Draw | None:
    plans = view.tables["capacities"]
    return (
        partial(warehouse.against_capacity, plans) if plans["annual_profit"].count() > 1 else None
    )


def _space(view: View, _: PlotLayout) -> Draw | None:
    shares = view.tables["first_plan"]
    is_used = shares[["owned_space", "rented_space"]].any(axis=None)
    return partial(warehouse.space_taken, shares) if is_used else None


DRAWINGS = GENERAL_DRAWINGS | {
    "uncertainty": GENERAL_DRAWINGS["uncertainty"]._replace(prepare=_uncertainty),
    "regions": Drawing(
        _regions,
        "Where renting pays",
        "Each cell is one pair of values, over all values of any other axes.",
    ),
    "totals": Drawing(
        _totals,
        "The total along the grid",
        "The total over the products, with each lot chosen anew.",
    ),
    "products": Drawing(
        _products, "The best lots, and what they come to", "Each at its own best lot."
    ),
    "capacity": Drawing(
        _capacity,
        "With renting and without, at each capacity",
        "The best plan of each kind. A missing point has no plan that fits.",
    ),
    "space": Drawing(
        _space,
        "Which products take the space",
        "The products that take most space, just after a delivery.",
    ),
    "stock": Drawing(
        _of_scenario(scenario.stock),
        "",
        "Stock at the exact optimum, from one delivery to the next. Dotted lines mark where a "
        "warehouse is screened or empty, and where payment is due.",
    ),
    "profit_curve": Drawing(
        _of_scenario(scenario.profit_against_lot),
        "",
        "How much a lot other than the best gives up. Any kink is where renting starts, or where "
        "screening ends just as payment is due.",
    ),
    "profit_terms": Drawing(
        _of_scenario(scenario.profit_terms), "", "The yearly amounts at the exact optimum."
    ),
}

"""Profit against the capacity of a shared warehouse, and who takes its space."""

import pandas as pd
from matplotlib.figure import Figure

from twowh.report.labels import column_quantity, with_unit
from twowh.report.number_text import as_given, shortened
from twowh.report.plots.bars import MOST_BARS
from twowh.report.plots.frame import Frame
from twowh.report.plots.style import (
    BLUE,
    GREEN,
    ORANGE,
    drawn,
    input_positions,
    plain_axis,
    result_axis,
)


def against_capacity(plans: pd.DataFrame, frame: Frame) -> Figure:
    """The profit at each capacity that was tried, with renting and without."""
    figure, (ax,), characters = frame.panels(1, 3.2)
    plans = plans.sort_values("capacity")
    ax.set_xlabel(f"Capacity of the owned warehouse ({column_quantity('capacity').unit})")
    places = input_positions(ax, plans["capacity"], characters)
    for name, label, colour, marker in (
        ("profit_without_renting", "Without renting", BLUE, "o"),
        ("profit_with_renting", "With renting, rent included", ORANGE, "s"),
        ("staggered_annual_profit", "With staggered deliveries", GREEN, "D"),
    ):
        if plans[name].notna().any():
            marked = marker if len(plans) <= 30 else ""
            values = drawn(plans.assign(annual_profit=plans[name]), "annual_profit")
            ax.plot(places, values, color=colour, marker=marked, label=label)
    result_axis(ax, with_unit("total_annual_profit"))
    frame.legend(figure)
    return figure


def space_taken(products: pd.DataFrame, frame: Frame) -> Figure:
    """The owned and the rented space of the products that take most."""
    total = products["owned_space"] + products["rented_space"]
    shown = products.loc[total.nlargest(MOST_BARS).index].dropna()
    figure, (ax,), characters = frame.panels(1, 0.9 + 0.2 * len(shown))
    places, owned = range(len(shown)), shown["owned_space"]
    ax.barh(places, owned, color=BLUE, label="Share of the owned warehouse")
    if shown["rented_space"].any():
        ax.barh(places, shown["rented_space"], left=owned, color=ORANGE, label="Rented")
    ax.set_yticks(places, [shortened(name, characters // 2) for name in shown["name"]])
    ax.set_ylim(len(shown) - 0.4, -0.6)
    plain_axis(ax.xaxis, max(2, characters // 14))
    capacity = as_given(products["capacity"].iloc[0])
    ax.set_xlabel(f"Space ({column_quantity('capacity').unit}), at a capacity of {capacity}")
    frame.legend(figure)
    return figure

"""Plots of a file's products: the lot of each, and their totals along a grid."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from twowh.inventory.quantities import CURRENT_LOT
from twowh.report.plots.bars import plain_bars
from twowh.report.plots.frame import Frame
from twowh.report.plots.lines import LINE_ROLES, by_role, plot_points
from twowh.report.plots.style import BLUE, INK, ORANGE, drawn
from twowh.study.schema import PlotLayout


def product_bars(ax: Axes, results: pd.DataFrame, output: str) -> None:
    """Draw a bar for each product. A lot's is split by warehouse, and has the current lot on it."""
    if output != "order_quantity":
        plain_bars(ax, results, output)
        return
    lots, rows = results[output], range(len(results))
    owned = np.minimum(lots, results["owned_capacity"]).fillna(0)
    if "dispatch" in results:
        owned = owned.mask(results["dispatch"] == "rented_only", 0)
    rented = lots.fillna(0) - owned
    label = "owned warehouse" if rented.any() else "best lot"
    ax.barh(rows, owned, 0.7, color=BLUE, lw=0, label=label if owned.any() else "")
    if rented.any():
        ax.barh(rows, rented, 0.7, owned, color=ORANGE, lw=0, label="rented warehouse")
    if CURRENT_LOT.name in results:
        current = drawn(results, CURRENT_LOT.name)
        ax.plot(current, rows, "D", color=INK, mew=1, ms=4, label="current lot")


def totals(layout: PlotLayout, table: pd.DataFrame, products: int, frame: Frame) -> Figure:
    """The totals along x. A point that lacks some of the file's products stands apart."""
    values = {output: drawn(table, output).where(table["products"] > 0) for output in layout.values}
    partial = {f"partial_{output}": table["products"] < products for output in layout.values}
    groups = (
        by_role(table, layout).assign(**values, **partial).groupby(list(LINE_ROLES), sort=False)
    )
    points = groups.agg(dict.fromkeys(values, "mean") | dict.fromkeys(partial, "any")).reset_index()
    return plot_points(layout, points, "total_", "products", frame)
